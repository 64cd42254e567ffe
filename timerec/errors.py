"""The one error that bad input raises."""


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place in it and the cause."""


class NoTrains(InputError):
    """No train runs on the day that was asked for."""
