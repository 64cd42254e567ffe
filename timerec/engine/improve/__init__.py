"""Better schedules from a given one."""
