"""GTFS: a line and its timetable from a public feed, and its real-time updates."""
