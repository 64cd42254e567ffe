"""Schedules for people: terminal tables, train diagrams, pages and spreadsheets."""
