"""A line drafted from a published timetable, which says nothing about track. `draft.py` has the steps."""
