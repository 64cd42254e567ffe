"""Polling a real-time feed."""
