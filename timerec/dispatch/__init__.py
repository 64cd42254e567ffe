"""Dispatching: one solve, the seven objectives side by side, studies, and why no schedule exists."""
