"""Dispatching: one solve, the objectives side by side, studies, and why no schedule exists."""
