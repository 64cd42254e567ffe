"""Better schedules from a given one. Nothing here proves anything.

A move frees a few trains that are in each other's way (`neighbourhoods`, `moves`) and schedules them again with a short
branch and bound (`reschedule`). `improvement` makes one move after another, `sweep` does so while it builds a schedule
from early to late, and `recombination` joins the better parts of two schedules. A `Planner` holds one worker's
schedule, and `episodes` says what the workers do next. Their figures are in `tuning`.

State: `State`, which adds the next move and the best schedule seen. Technique: large neighbourhood search with
simulated annealing, a beam search over a rolling horizon, and partition crossover.
"""
