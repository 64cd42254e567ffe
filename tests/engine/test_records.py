"""The records that kernels read must also work as plain Python, which is how an index out of range is found."""

import importlib
import pkgutil

import numpy as np

import timerec.engine


def test_no_field_is_hidden_by_an_attribute_of_numpy():
    """With NUMBA_DISABLE_JIT, `row.base` would be the row's array, and not its field."""
    fields = set()
    for module in pkgutil.walk_packages(timerec.engine.__path__, "timerec.engine."):
        for value in vars(importlib.import_module(module.name)).values():
            if isinstance(value, np.dtype):
                fields.update(value.names or ())
    assert "earliest" in fields
    assert not fields & set(dir(np.record))
