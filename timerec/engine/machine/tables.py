"""Named arrays in one numpy buffer, which a kernel receives as a single pointer.

A named tuple of arrays would do the same job, but numba copies all its fields at every call: compiling then takes
minutes. Python sees ordinary numpy views, so the kernels also run with NUMBA_DISABLE_JIT=1, where indexes are checked.
"""

import ctypes
import operator
import struct
from typing import Any, ClassVar, NamedTuple, Self

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global, signature
from numba.extending import NativeValue, lower_builtin, lower_getattr_generic, models, register_model, unbox

_WORD = type(cgutils.int32_t)(64)


def record(fields: str) -> np.dtype[Any]:
    return np.dtype([(name, np.int64) for name in fields.split()], align=True)


def pack(words: list[int]) -> bytes:
    return struct.pack(f"{len(words)}q", *words)  # several times faster than np.array


class _Field(NamedTuple):
    position: int
    words: int
    """The size of one record, or of one column of a grid."""
    kind: np.dtype[Any] | None
    single: bool


class Tables:
    """A subclass lists its `records` (one each), its `rows` of records, and its `grids` with their heights.

    The buffer starts with each field's offset and length. `grid[row, column]` and all records hold 64-bit integers.
    """

    records: ClassVar[dict[str, np.dtype[Any]]] = {}
    rows: ClassVar[dict[str, np.dtype[Any]]] = {}
    grids: ClassVar[dict[str, int]] = {}
    fields: ClassVar[dict[str, _Field]]
    _numba_type_: ClassVar[Any]

    def __init_subclass__(cls) -> None:
        cls.fields = {}
        for name, kind in (cls.records | cls.rows).items():
            cls.fields[name] = _Field(len(cls.fields), kind.itemsize // 8, kind, name in cls.records)
        for name, height in cls.grids.items():
            cls.fields[name] = _Field(len(cls.fields), height, None, False)
        cls._numba_type_ = _TablesType(cls)

    def __init__(self, **lengths: int) -> None:
        """Make room for the given number of rows, or columns, of each. The content is undefined."""
        header: list[int] = []
        size = 2 * len(self.fields)
        for name, field in self.fields.items():
            length = 1 if field.single else lengths[name]
            header += (size, length)
            size += length * field.words
        self._header = header
        self.buffer = np.empty(size, np.int64)
        self.buffer[: len(header)] = header
        self.address = ctypes.addressof(ctypes.c_char.from_buffer(self.buffer.data))

    @classmethod
    def of(cls, **content: bytes) -> Self:
        """Tables with this content, given for every field in their order."""
        tables = cls(**{name: len(words) // (8 * cls.fields[name].words) for name, words in content.items()})
        tables.buffer[2 * len(content) :] = np.frombuffer(b"".join(content.values()), np.int64)
        return tables

    def length(self, name: str) -> int:
        return self._header[2 * self.fields[name].position + 1]

    def words(self, name: str) -> np.ndarray:
        field = self.fields[name]
        start, length = self._header[2 * field.position : 2 * field.position + 2]
        return self.buffer[start : start + length * field.words]

    def __getattr__(self, name: str) -> Any:
        if name not in self.fields:
            raise AttributeError(name)
        field, words = self.fields[name], self.words(name)
        view: Any = words.reshape(field.words, -1) if field.kind is None else words.view(field.kind)
        if field.kind is not None and numba.config.DISABLE_JIT:
            view = view.view(np.recarray)
        self.__dict__[name] = view[0] if field.single else view
        return self.__dict__[name]


class _TablesType(types.Type):
    def __init__(self, layout: type[Tables]) -> None:
        self.layout = layout
        super().__init__(layout.__name__)


class _ViewType(types.Type):
    """Rows of records, or a grid of integers if `item` is int64."""

    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"View{item}")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return "View", (self.item,)


@register_model(_TablesType)
class _TablesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@register_model(_ViewType)
class _ViewModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("data", types.CPointer(types.int64)), ("length", types.int64)])


@unbox(_TablesType)
def _unbox(kind: Any, tables: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(tables, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _FieldTyping(AttributeTemplate):
    key = _TablesType

    def generic_resolve(self, kind: Any, name: str) -> Any:
        return _field_type(kind.layout.fields[name]) if name in kind.layout.fields else None


def _field_type(field: _Field) -> Any:
    item = types.int64 if field.kind is None else numba.from_dtype(field.kind)
    return item if field.single else _ViewType(item)


@lower_getattr_generic(_TablesType)
def _lower_field(context: Any, builder: Any, kind: Any, buffer: Any, name: str) -> Any:
    field = kind.layout.fields[name]
    result = context.get_value_type(_field_type(field))
    if field.single:  # these come first, at offsets that are known now
        before = list(kind.layout.fields.values())[: field.position]
        offset = 2 * len(kind.layout.fields) + sum(other.words for other in before)
        return builder.bitcast(builder.gep(buffer, [_WORD(offset)], inbounds=True), result)
    start, length = (builder.load(builder.gep(buffer, [_WORD(2 * field.position + i)], inbounds=True)) for i in (0, 1))
    for load in (start, length):
        load.set_metadata("invariant.load", builder.module.add_metadata([]))
    view = builder.insert_value(result(None), builder.gep(buffer, [start], inbounds=True), 0)
    return builder.insert_value(view, length, 1)


def _index_type(view: Any) -> Any:
    return types.UniTuple(types.int64, 2) if view.item == types.int64 else types.int64


@infer_global(operator.getitem)
class _GetTyping(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        view = args[0]
        return signature(view.item, view, _index_type(view)) if isinstance(view, _ViewType) else None


@infer_global(operator.setitem)
class _SetTyping(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        view = args[0]
        return signature(types.none, view, _index_type(view), view.item) if isinstance(view, _ViewType) else None


@infer_global(len)
class _LengthTyping(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        return signature(types.int64, *args) if args and isinstance(args[0], _ViewType) else None


def _item_pointer(context: Any, builder: Any, kind: Any, view: Any, index: Any) -> Any:
    data = builder.extract_value(view, 0)
    if kind.item == types.int64:
        row = builder.mul(builder.extract_value(index, 0), builder.extract_value(view, 1))
        return builder.gep(data, [builder.add(row, builder.extract_value(index, 1))], inbounds=True)
    return builder.gep(builder.bitcast(data, context.get_value_type(kind.item)), [index], inbounds=True)


@lower_builtin(operator.getitem, _ViewType, types.Any)
def _lower_get(context: Any, builder: Any, call: Any, args: Any) -> Any:
    pointer = _item_pointer(context, builder, call.args[0], *args)
    return builder.load(pointer) if call.return_type == types.int64 else pointer


@lower_builtin(operator.setitem, _ViewType, types.Any, types.Any)
def _lower_set(context: Any, builder: Any, call: Any, args: Any) -> Any:
    view, index, item = args
    pointer = _item_pointer(context, builder, call.args[0], view, index)
    if call.args[2] == types.int64:
        builder.store(item, pointer)
    else:
        source, target = (builder.bitcast(row, _WORD.as_pointer()) for row in (item, pointer))
        for i in range(len(call.args[2].fields)):
            builder.store(builder.load(builder.gep(source, [_WORD(i)])), builder.gep(target, [_WORD(i)]))
    return context.get_dummy_value()


@lower_builtin(len, _ViewType)
def _lower_length(context: Any, builder: Any, call: Any, args: Any) -> Any:
    return builder.extract_value(args[0], 1)
