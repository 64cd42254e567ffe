"""Domains and their propagation."""
