"""Loading the engine's compiled kernels. Numba itself loads only when there is something to solve."""

import sys


def warm_up(search: str = "auto") -> None:
    """Load the compiled kernels, or compile them on the first run."""
    from timerec.engine import warm_up as kernels

    kernels.warm_up(_announce_compiling, search == "paper")


def _announce_compiling() -> None:
    print("timerec: compiling the solver; this takes about half a minute, once", file=sys.stderr, flush=True)
