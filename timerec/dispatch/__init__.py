"""Dispatching: one solve, the seven side by side, the live loop and studies."""
