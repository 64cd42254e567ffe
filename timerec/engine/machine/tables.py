"""Named arrays in one numpy buffer, which a kernel receives as a single pointer.

A named tuple of arrays would do the same job, but numba copies all its fields at every call: compiling then takes
minutes. Python sees ordinary numpy views, so the kernels also run with NUMBA_DISABLE_JIT=1, where indexes are checked.
A kernel reads a field as `rows[i].time`, and Python as `rows["time"][i]`. `lowering.py` teaches numba all this.
"""

import ctypes
import struct
from typing import Any, ClassVar, Self

import numba
import numpy as np

from timerec.engine.machine.lowering import TablesType

Record = Any  # one row of a table, whose fields kernels read as attributes

NUMBER = np.dtype(np.int64)
"""The kind of row of a plain list."""


def record(fields: str) -> np.dtype[Any]:
    """A kind of row with these fields, all 64-bit integers."""
    return np.dtype([(name, np.int64) for name in fields.split()], align=True)


def pack(words: list[int]) -> bytes:
    return struct.pack(f"{len(words)}q", *words)  # several times faster than np.array


def copy_rows(rows: np.ndarray) -> np.ndarray:
    return np.frombuffer(bytearray(rows.tobytes()), rows.dtype)  # several times faster than rows.copy()


class Rows:
    """Declares a table. `per` names the length that it is given when it is made; by default that is its own name."""

    section = 1

    def __init__(self, kind: np.dtype[Any], per: str = "") -> None:
        self.kind, self.per, self.words = kind, per, kind.itemsize // 8

    def __set_name__(self, owner: type, name: str) -> None:
        self.name, self.per = name, self.per or name

    def __get__(self, tables: "Tables", owner: type) -> Any:
        at, header = 2 * tables.positions[self.name], tables.header
        view: Any = np.ndarray(header[at + 1], self.kind, tables.buffer, 8 * header[at])
        if numba.config.DISABLE_JIT and self.kind != NUMBER:
            view = view.view(np.recarray)
        found = tables.__dict__[self.name] = view if self.section else view[0]
        return found


class One(Rows):
    """Declares a single record."""

    section = 0


class Stack(Rows):
    """Declares a table whose rows are written before they are read, so that `zero` can leave it out."""

    section = 2


class Tables:
    """A subclass declares its parts as `One`, `Rows` and `Stack`, and inherits those of its bases.

    The buffer starts with each part's offset and length. The single records follow, then the rows, then the stacks.
    """

    parts: ClassVar[dict[str, Rows]]
    positions: ClassVar[dict[str, int]]
    offsets: ClassVar[dict[str, int]]
    """Where the single records are, which is known before any length is."""
    _start: ClassVar[tuple[list[int], int]]
    _sizes: ClassVar[list[tuple[str, int]]]
    _zeroed: ClassVar[int]
    _numba_type_: ClassVar[Any]

    def __init_subclass__(cls) -> None:
        declared = [part for base in cls.__mro__[::-1] for part in vars(base).values() if isinstance(part, Rows)]
        cls.parts = {part.name: part for part in sorted(declared, key=lambda part: part.section)}
        assert len(cls.parts) == len(declared), "two parts have the same name"
        cls.positions = {name: position for position, name in enumerate(cls.parts)}
        cls.offsets, offset = {}, 2 * len(declared)
        for part in declared:
            if isinstance(part, One):
                cls.offsets[part.name], offset = offset, offset + part.words
        # Worked out once, because making its tables is a good part of a small solve.
        cls._start = [word for start in cls.offsets.values() for word in (start, 1)], offset
        cls._sizes = [(part.per, part.words) for part in cls.parts.values() if part.section]
        cls._zeroed = sum(not isinstance(part, Stack) for part in declared)
        cls._numba_type_ = TablesType(cls)

    def __init__(self, **lengths: int) -> None:
        """Make room for the given numbers of rows. The content is undefined."""
        header, size = self._start
        self.header = header = header.copy()
        for per, words in self._sizes:
            length = lengths[per]
            header += size, length
            size += length * words
        self.buffer = np.empty(size, np.int64)
        struct.pack_into(f"{len(header)}q", self.buffer.data, 0, *header)
        self.address = ctypes.addressof(ctypes.c_char.from_buffer(self.buffer.data))

    @classmethod
    def of(cls, **content: list[bytes]) -> Self:
        """Tables with this content, given in pieces for every part in their order."""
        sizes = {name: sum(map(len, pieces)) // (8 * cls.parts[name].words) for name, pieces in content.items()}
        tables = cls(**sizes)
        memory, at = tables.buffer.data.cast("B"), 16 * len(content)
        for pieces in content.values():
            for piece in pieces:
                memory[at : (at := at + len(piece))] = piece
        return tables

    def zero(self) -> None:
        stacks = self.header[2 * self._zeroed] if self._zeroed < len(self.parts) else None
        self.buffer[len(self.header) : stacks] = 0

    def length(self, name: str) -> int:
        return self.header[2 * self.positions[name] + 1]

    def words(self, name: str) -> np.ndarray:
        at = 2 * self.positions[name]
        start = self.header[at]
        return self.buffer[start : start + self.header[at + 1] * self.parts[name].words]
