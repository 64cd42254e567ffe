"""Timetables as people keep them, in CSV, TSV and xlsx files."""
