"""Files in and out: scenarios, timetables, DISPLIB and solutions."""
