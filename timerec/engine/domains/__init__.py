"""What is still possible at a node of the search, and what follows from a decision.

Each event has an earliest and a latest time. `propagation` raises the earliest times until all arcs hold. Those times
are a candidate schedule: `bounds` prices it, and `conflicts` finds the first place where it breaks a rule, with the
help of `timelines` (who holds a resource when) and `routes` (which path a train takes). `schedule` takes trains out of
the schedule in force and puts new times in. `nogoods` says which decisions a dead end rests on.

State: `Domains`, with the times, the costs, the timelines, a search's target, the guide and the incumbent.
Technique: bounds propagation on a simple temporal network, by incremental longest paths; resources are checked lazily.
"""
