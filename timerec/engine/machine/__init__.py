"""How kernels are compiled, and the memory that they work on. No other wing imports numba.

`jit` has the decorators, and `cache` keeps compiled code. `tables` lays named rows out in one buffer, and `lowering`
teaches numba to read them. `trail` takes changes back when a search backtracks, as constraint solvers commonly do.

State: the trail. Technique: trailing, as in the Warren Abstract Machine.
"""
