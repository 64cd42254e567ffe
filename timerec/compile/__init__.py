"""Turns scenarios and DISPLIB problems into the engine's one problem form, and its solutions back."""
