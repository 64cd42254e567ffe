"""GTFS: the timetable of a public feed, and its real-time updates."""
