"""The search of Mladenović et al. (Networks 67(1), 2016), under the names that they gave its procedures.

It schedules a few related trains at a time and then fixes their past. Within such a group it gives start times in
chronological order, and tightens an upper bound at each schedule. It is not complete.

State: no part of its own; its nodes are Python objects. Technique: the paper's bound, separation and search heuristics,
of which the last is a form of schedule-or-postpone branching.
"""
