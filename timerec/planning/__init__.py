"""Many solves or days, compared: random delays on one timetable, and the replay of recorded days."""
