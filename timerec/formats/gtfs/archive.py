"""A feed's tables, from a folder or a zip file, read row by row so that a national feed needs little memory."""

import csv
import io
import lzma
import os
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from operator import itemgetter
from pathlib import Path, PurePosixPath
from typing import IO

from timerec.errors import InputError
from timerec.formats.text.files import FilePath
from timerec.formats.text.zips import open_member
from timerec.formats.timetable.names import without_point

UNPACKED_FEED_BYTES = 2 * 2**30
PACKING = 200
"""How many times its packed size a large file may have. Timetables reach about 20."""
_LARGE = 32 * 2**20
_LINE = 100_000
_MAIN = "stop_times.txt"
_WESTERN = "cp1252"
_WHOLE = frozenset({
    "trip_short_name", "route_type", "direction_id", "stop_sequence", "pickup_type", "drop_off_type", "transfer_type",
    "headway_secs", "exception_type", "date", "start_date", "end_date",
    "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday",
})  # fmt: skip
"""The columns in which 5.0 means 5. Data tools write that where a column of numbers has an empty cell."""
_UNDECODED = re.compile("[\udc80-\udcff]")
_DAMAGED = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError, RuntimeError)


class Archive:
    def __init__(self, path: FilePath, encoding: str | None = None) -> None:
        """`encoding` is for rows that are not UTF-8."""
        self.path, self._encoding = os.fspath(path), encoding
        self._overfull: dict[tuple[str, int], str] = {}
        self._noted: dict[tuple[str, str], tuple[str, int]] = {}
        with self._reading(self.path):
            if os.path.isdir(path) and not any(name.name == _MAIN for name in self._files()):
                path = self.path = self._zip_inside()
            self.zipped = not os.path.isdir(path)
            names = self._members() if self.zipped else self._files()
        folders = sorted({name.parent for name in names if name.name == _MAIN}, key=lambda f: (len(f.parts), f))
        if not folders and (packed := sorted(str(name) for name in names if name.suffix.lower() == ".zip")):
            raise InputError(f"{path}: holds other zip files, such as {packed[0]!r}; unpack it, and name one of them")
        if not folders:
            raise InputError(f"{path}: is not a GTFS feed: it has no {_MAIN}")
        if folders[1:] and len(folders[0].parts) == len(folders[1].parts):
            raise InputError(f"{path}: holds several feeds, in {folders[0]} and {folders[1]}; name one of them")
        self._tables = {name.name: names[name] for name in names if name.parent == folders[0]}

    def __contains__(self, table: str) -> bool:
        return table in self._tables

    def where(self, table: str, row: int) -> str:
        return f"{self.path}: {table}: row {row}"

    def sound(self, table: str, row: int) -> str:
        """Where the row is. One with too many cells is an error, but only for those who need it."""
        if self._overfull and (cause := self._overfull.get((table, row))):
            raise InputError(f"{self.where(table, row)}: {cause}")
        return self.where(table, row)

    def note(self, table: str, cause: str, message: str) -> None:
        """Count a fault that stops nothing. The first of each cause gives the warning its words."""
        first, count = self._noted.get((table, cause), (message, 0))
        self._noted[table, cause] = first, count + 1

    def warn(self) -> None:
        for message, count in self._noted.values():
            warnings.warn(message + (f", and {count - 1:,} more like it" if count > 1 else ""), stacklevel=1)

    def rows(self, table: str, needed: Sequence[str], optional: Sequence[str] = ()) -> Iterator[tuple[int, list[str]]]:
        """Each row's number, counting the header as 1, and its cells in these columns. A missing cell is empty."""
        if table not in self:
            raise InputError(f"{self.path}: {table} is missing")
        with self._reading(f"{self.path}: {table}"), self._open(table) as file, _as_text(file) as text:
            reader = csv.reader(self._lines(text, table), skipinitialspace=True)
            try:
                header = [title.strip().lower() for title in next(filter(_filled, reader), [])]
                if not header:
                    return
                if missing := [name for name in needed if name not in header]:
                    cause = f"the column {missing[0]} is missing"
                    if len(header) == 1 and re.search("[;\t]", header[0]):
                        cause += "; GTFS separates cells by commas, not by semicolons or tabs"
                    raise InputError(f"{self.where(table, reader.line_num)}: {cause}")
                width = len(header)
                pick = itemgetter(*(header.index(name) if name in header else -1 for name in (*needed, *optional)))
                numeric = [n for n, name in enumerate((*needed, *optional)) if name in _WHOLE and name in header]
                for cells in reader:
                    if _filled(cells):
                        if len(cells) > width and _filled(cells[width:]):
                            cause = f"has {len(cells)} cells for {width} columns; put a text with commas in quotes"
                            self._overfull[table, reader.line_num] = cause
                        cells[width:] = [""] * max(1, width + 1 - len(cells))
                        yield reader.line_num, _cleaned(pick(cells), numeric)
            except csv.Error as error:
                raise InputError(f"{self.where(table, reader.line_num)}: is not CSV: {error}") from None

    def _lines(self, text: IO[str], table: str) -> Iterator[str]:
        for row, line in enumerate(iter(partial(text.readline, _LINE), ""), 1):
            if len(line) == _LINE:
                raise InputError(f"{self.where(table, row)}: is above the limit of {_LINE:,} characters")
            if "\0" in line:
                raise InputError(f"{self.where(table, row)}: is not UTF-8 text, which GTFS requires")
            yield line if line.isascii() or not _UNDECODED.search(line) else self._recoded(line, table, row)

    def _recoded(self, line: str, table: str, row: int) -> str:
        if self._encoding is None:
            doubt = f"is not UTF-8, so it is read as {_WESTERN} (if letters look wrong, give --encoding)"
            self.note(table, "encoding", f"{self.where(table, row)}: {doubt}")
        try:
            return line.encode(errors="surrogateescape").decode(self._encoding or _WESTERN, "replace")
        except (LookupError, UnicodeError):
            raise InputError(f"unknown encoding {self._encoding!r}; name a code page such as cp1250") from None

    def _files(self) -> dict[PurePosixPath, str]:
        files = [*Path(self.path).glob("*.txt")]
        if not any(file.name == _MAIN for file in files):
            files = [*Path(self.path).glob("*/*.txt")]
        return {PurePosixPath(file.relative_to(self.path).as_posix()): str(file) for file in files if file.is_file()}

    def _zip_inside(self) -> str:
        """The folder's one zip file, or the folder itself if it has none."""
        files = (file for file in Path(self.path).iterdir() if not file.name.startswith("."))
        zips = sorted(file for file in files if file.suffix.lower() == ".zip")
        if len(zips) > 1:
            raise InputError(f"{self.path}: holds several zip files, {zips[0].name} and {zips[1].name}; name one")
        return str(zips[0]) if zips else self.path

    def _members(self) -> dict[PurePosixPath, str]:
        """The stated sizes can be trusted, as no more is ever unpacked."""
        os.stat(self.path)
        if not zipfile.is_zipfile(self.path):
            raise InputError(f"{self.path}: is not a GTFS feed, which is a zip file or a folder of .txt files")
        with zipfile.ZipFile(self.path) as archive:
            members = archive.infolist()
        if sum(member.file_size for member in members) > UNPACKED_FEED_BYTES:
            raise InputError(f"{self.path}: unpacks to more than the limit of {UNPACKED_FEED_BYTES // 2**30} GB")
        for member in members:
            if member.file_size > max(_LARGE, PACKING * member.compress_size):
                raise InputError(
                    f"{self.path}: {member.filename!r} unpacks to {member.file_size // 2**20:,} MB, "
                    f"more than the limit of {PACKING} times its packed size"
                )
        return {PurePosixPath(member.filename.replace("\\", "/")): member.filename for member in members}

    @contextmanager
    def _open(self, table: str) -> Iterator[IO[bytes]]:
        if self.zipped:
            with zipfile.ZipFile(self.path) as archive, open_member(archive, self._tables[table]) as member:
                yield member
        else:
            with open(self._tables[table], "rb") as file:
                yield file

    @contextmanager
    def _reading(self, where: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"{where}: cannot be read: {error.strerror or error}") from None
        except _DAMAGED as error:
            raise InputError(f"{where}: cannot be unpacked: {error}") from None


def _as_text(file: IO[bytes]) -> IO[str]:
    return io.TextIOWrapper(file, "utf-8-sig", "surrogateescape", newline="")


def _cleaned(cells: Sequence[str], numeric: Sequence[int]) -> list[str]:
    cleaned = list(map(str.strip, cells))
    for n in numeric:
        if "." in cleaned[n]:
            cleaned[n] = without_point(cleaned[n])
    return cleaned


def _filled(cells: list[str]) -> bool:
    return any(map(str.strip, cells))
