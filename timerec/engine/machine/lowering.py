"""Teach numba the types of `tables.py`, and the machine code for `tables.part`, `rows[i]` and `len(rows)`.

In a kernel, Tables are a pointer to their buffer, rows are a pointer and a length, and a record is a pointer.
No index is checked, and a negative one does not count from the end.
"""

import operator
from typing import Any

import numba
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global, signature
from numba.extending import NativeValue, lower_builtin, lower_getattr_generic, models, register_model, unbox

WORD = type(cgutils.int32_t)(64)


class TablesType(types.Type):
    def __init__(self, layout: Any) -> None:
        self.layout = layout
        super().__init__(layout.__name__)


class _RowsType(types.Type):
    """Rows of records, or of integers if `item` is int64."""

    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"Rows{item}")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return "Rows", (self.item,)


@register_model(TablesType)
class _TablesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, WORD.as_pointer())


@register_model(_RowsType)
class _RowsModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("data", types.CPointer(types.int64)), ("length", types.int64)])


@unbox(TablesType)
def _unbox(kind: Any, tables: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(tables, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _PartTyping(AttributeTemplate):
    key = TablesType

    def generic_resolve(self, kind: Any, name: str) -> Any:
        return _part_type(kind.layout, name) if name in kind.layout.parts else None


_PART_TYPES: dict[tuple[Any, str], Any] = {}


def _part_type(layout: Any, name: str) -> Any:
    if (layout, name) not in _PART_TYPES:
        item = numba.from_dtype(layout.parts[name].kind)
        _PART_TYPES[layout, name] = item if name in layout.offsets else _RowsType(item)
    return _PART_TYPES[layout, name]


def word_at(builder: Any, pointer: Any, index: Any) -> Any:
    """The address of a word, counted from a pointer of any type."""
    if pointer.type != WORD.as_pointer():
        pointer = builder.bitcast(pointer, WORD.as_pointer())
    return builder.gep(pointer, [WORD(index) if isinstance(index, int) else index], inbounds=True)


def _header(builder: Any, buffer: Any, index: int) -> Any:
    word = builder.load(word_at(builder, buffer, index))
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return word


def start_of_part(builder: Any, kind: Any, buffer: Any, name: str) -> Any:
    offset = kind.layout.offsets.get(name) or _header(builder, buffer, 2 * kind.layout.positions[name])
    return word_at(builder, buffer, offset)


@lower_getattr_generic(TablesType)
def _lower_part(context: Any, builder: Any, kind: Any, buffer: Any, name: str) -> Any:
    result, start = context.get_value_type(_part_type(kind.layout, name)), start_of_part(builder, kind, buffer, name)
    if name in kind.layout.offsets:
        return builder.bitcast(start, result)
    length = _header(builder, buffer, 2 * kind.layout.positions[name] + 1)
    return builder.insert_value(builder.insert_value(result(None), start, 0), length, 1)


@infer_global(operator.getitem)
class _GetTyping(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        rows = args[0]
        return signature(rows.item, rows, types.int64) if isinstance(rows, _RowsType) else None


@infer_global(operator.setitem)
class _SetTyping(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        rows = args[0]
        return signature(types.none, rows, types.int64, rows.item) if isinstance(rows, _RowsType) else None


@infer_global(len)
class _LengthTyping(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        return signature(types.int64, *args) if args and isinstance(args[0], _RowsType) else None


def _row_pointer(context: Any, builder: Any, kind: Any, rows: Any, index: Any) -> Any:
    data = builder.extract_value(rows, 0)
    if kind.item != types.int64:
        data = builder.bitcast(data, context.get_value_type(kind.item))
    return builder.gep(data, [index], inbounds=True)


def _copy_record(builder: Any, kind: Any, source: Any, target: Any) -> None:
    for i in range(len(kind.fields)):
        builder.store(builder.load(word_at(builder, source, i)), word_at(builder, target, i))


@lower_builtin(operator.getitem, _RowsType, types.Any)
def _lower_get(context: Any, builder: Any, call: Any, args: Any) -> Any:
    pointer = _row_pointer(context, builder, call.args[0], *args)
    return builder.load(pointer) if call.return_type == types.int64 else pointer


@lower_builtin(operator.setitem, _RowsType, types.Any, types.Any)
def _lower_set(context: Any, builder: Any, call: Any, args: Any) -> Any:
    rows, index, item = args
    pointer = _row_pointer(context, builder, call.args[0], rows, index)
    if call.args[2] == types.int64:
        builder.store(item, pointer)
    else:
        _copy_record(builder, call.args[2], item, pointer)
    return context.get_dummy_value()


@lower_builtin(len, _RowsType)
def _lower_length(context: Any, builder: Any, call: Any, args: Any) -> Any:
    return builder.extract_value(args[0], 1)


def copy_record(source: Any, target: Any) -> None:
    """Give one record the content of another of its kind."""
    for name in source.dtype.names:
        target[name] = source[name]


@infer_global(copy_record)
class _CopyTyping(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        return signature(types.none, *args) if args[0] == args[1] else None


@lower_builtin(copy_record, types.Record, types.Record)
def _lower_copy(context: Any, builder: Any, call: Any, args: Any) -> Any:
    _copy_record(builder, call.args[0], *args)
    return context.get_dummy_value()
