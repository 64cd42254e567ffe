"""From a timetable and its events to the situation that is solved.

The `Log` admits events. Amendments change the timetable (`amend`), and reports add up to a `Record` for each train.
At a moment `now`, each train's `position` follows from its record, and from what may be assumed (`movement`).
"""
