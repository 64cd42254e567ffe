"""TimeRec: real-time train rescheduling."""
