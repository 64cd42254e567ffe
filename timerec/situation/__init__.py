"""From a timetable and its events to the situation that is solved.

The `log` admits events: a report if it is plausible, and an amendment if it leaves every train `on_the_line`.
Amendments change the timetable (`amend`), and reports add up to a `record` for each train.
At a moment `now`, the trains' `positions` are those of the `nearest_past` to the `expectation` that fits the `facts`.
Reports that no past fits raise `doubts`. If time runs out, the `cautious_past` takes the place of the search.
"""
