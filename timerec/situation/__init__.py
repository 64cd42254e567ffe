"""From a timetable and its events to the situation that is solved.

The `Log` admits events. Amendments change the timetable (`amend`), and reports add up to a `Record` for each train.
At a moment `now`, the engine finds the trains' `positions`: those that fit all records, nearest to the `expectation`.
"""
