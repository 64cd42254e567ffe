"""What runs when a line is blocked: the search over service plans. The engine schedules each."""
