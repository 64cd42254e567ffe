"""Changes that can be taken back: `assign` notes a field's old value on the trail, and `undo` restores it.

The trail knows a field by its place in the buffer, so any field of any part can be trailed. Each function is here
twice: in Python, for running without the compiler, and as the machine code that numba puts in place of a call.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin

from timerec.engine.machine.lowering import WORD, TablesType, start_of_part, word_at
from timerec.engine.machine.tables import One, Record, Stack, Tables, record


class Trailed(Tables):
    trail = One(record("length"))
    changes = Stack(record("address old"))


def assign(s: Trailed, row: Record, field: str, value: int) -> None:
    """Set `row.field`, until `undo`. In a kernel, `field` must be a constant. The caller must leave room."""
    address = np.frombuffer(row, np.int64).ctypes.data + row.dtype.fields[field][1]
    s.changes[s.trail["length"]] = address, row[field]
    s.trail["length"] += 1
    row[field] = value


def undo(s: Trailed, mark: int) -> None:
    """Restore every assigned field to what it was when the trail was `mark` long."""
    for address, old in s.changes[mark : s.trail["length"]].tolist()[::-1]:
        s.buffer[(address - s.address) // 8] = old
    s.trail["length"] = mark


@infer_global(assign)
class _AssignTyping(AbstractTemplate):
    prefer_literal = True

    def generic(self, args: Any, keywords: Any) -> Any:
        tables, row, field, _ = args
        known = isinstance(field, types.StringLiteral) and field.literal_value in row.fields
        return signature(types.none, tables, row, field, types.int64) if known else None


@infer_global(undo)
class _UndoTyping(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        return signature(types.none, args[0], types.int64)


def _change(builder: Any, kind: Any, buffer: Any, number: Any) -> tuple[Any, Any]:
    """Where the two fields of one of the changes are."""
    change = word_at(builder, start_of_part(builder, kind, buffer, "changes"), builder.shl(number, WORD(1)))
    return change, word_at(builder, change, 1)


@lower_builtin(assign, TablesType, types.Record, types.StringLiteral, types.int64)
def _lower_assign(context: Any, builder: Any, call: Any, args: Any) -> Any:
    (kind, row_kind, name, _), (buffer, row, _, value) = call.args, args
    field = word_at(builder, row, row_kind.offset(name.literal_value) // 8)
    length_at = start_of_part(builder, kind, buffer, "trail")
    length, old = builder.load(length_at), builder.load(field)
    address_at, old_at = _change(builder, kind, buffer, length)
    builder.store(builder.ptrtoint(field, WORD), address_at)
    builder.store(old, old_at)
    builder.store(builder.add(length, WORD(1)), length_at)
    builder.store(value, field)
    return context.get_dummy_value()


@lower_builtin(undo, TablesType, types.int64)
def _lower_undo(context: Any, builder: Any, call: Any, args: Any) -> Any:
    kind, (buffer, mark) = call.args[0], args
    length_at = start_of_part(builder, kind, buffer, "trail")
    last = builder.sub(builder.load(length_at), WORD(1))
    with cgutils.for_range_slice(builder, last, builder.sub(mark, WORD(1)), WORD(-1), inc=False) as (number, _):
        address_at, old_at = _change(builder, kind, buffer, number)
        builder.store(builder.load(old_at), builder.inttoptr(builder.load(address_at), WORD.as_pointer()))
    builder.store(mark, length_at)
    return context.get_dummy_value()
