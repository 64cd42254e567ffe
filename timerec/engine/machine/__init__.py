"""The only files that know numba's insides."""
