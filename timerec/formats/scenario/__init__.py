"""Scenario files: the network, its trains and its special rules."""
