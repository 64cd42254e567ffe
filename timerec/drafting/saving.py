"""A draft's two files: written together, and never over a person's work."""

import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path

from timerec.drafting.draft import Draft
from timerec.drafting.evidence import remarks
from timerec.drafting.own_line import OwnLine
from timerec.drafting.writing import scenario_toml
from timerec.errors import InputError
from timerec.formats.text.files import check_writable, write_atomic
from timerec.formats.text.toml_text import comment, one_line

_NOTES = "\n# The import's notes. A later one replaces the comments from here on.\n"
_SEAL = "\n# By this, a later import knows whether the two files were edited: {} {}\n"
_SEALS = re.escape(_SEAL).replace(r"\{\}", r"(\w+)")
_SEALED = re.compile(_SEALS.encode().replace(b"\\\n", rb"\r?\n"))
_OLD_NOTES = re.compile(rf"{re.escape(_NOTES)}(?:#.*\n|\n)*?{_SEALS}|{_SEALS}")
_OWN = b"own"
"""Seals a file with the user's track apart, so that a first draft never takes its place unasked."""


class Targets:
    """Where the scenario and its timetable go. The timetable never takes the place of its source."""

    def __init__(self, path: Path, source: Path, own: OwnLine | None) -> None:
        self.path, self.own = path, own
        self.in_place = bool(own and _same(path, own.path))
        named = own.data.get("timetable") if own and self.in_place else None
        self.name = named if isinstance(named, str) and named.lower().endswith(".csv") else f"{path.stem}.csv"
        if _same(self.table, source):
            self.name = f"{path.stem}-drafted.csv"

    @property
    def table(self) -> Path:
        return self.path.parent / self.name

    def check(self, force: bool) -> None:
        """Refuse to replace any file but those of an earlier import, as that left them, and the line that is kept."""
        for target in (self.path, self.table):
            check_writable(target)
        if force:
            return
        scenario = self.path.read_bytes() if self.path.exists() else None
        seal = _SEALED.search(scenario or b"")
        if scenario is not None and not self.in_place and not self._is_intact(scenario):
            keep = "" if self.own else f"keep its track with --line {self.path}, "
            cause = f"already exists, and is not as an import left it; {keep}choose another name, or --force"
            raise InputError(f"{self.path}: {cause}")
        if self.table.exists() and not (seal and _digest(self.table.read_bytes()) == seal[2].decode()):
            cause = "already exists, and is not as an import left it; choose another name with -o, or --force"
            raise InputError(f"{self.table}: {cause}")

    def _is_intact(self, scenario: bytes) -> bool:
        if not (seal := _SEALED.search(scenario)) or seal.end() < len(scenario):
            return False
        marks = (b"", _OWN) if self.own else (b"",)
        return any(_digest(mark + scenario[: seal.start()]) == seal[1].decode() for mark in marks)

    def _feed(self, draft: Draft) -> str:
        """Its path from the scenario's folder."""
        path = Path(draft.published.path).resolve()
        with suppress(ValueError):  # on another drive
            path = Path(os.path.relpath(path, self.path.resolve().parent))
        return path.as_posix() if draft.published.is_feed and str(path).isprintable() else ""

    def save(self, draft: Draft) -> None:
        assert draft.table, "only a proved draft is saved"
        text = scenario_toml(draft, self.name, self._feed(draft))
        text = _OLD_NOTES.sub("", text) + _notes(draft)
        rows, mark = draft.table, _OWN if self.own else b""
        text += _SEAL.format(_digest(mark + text.encode()), _digest(rows.encode()))
        if self.own and "\r\n" in self.own.text:
            text = text.replace("\n", "\r\n")
        old = self.table.read_bytes() if self.table.exists() else None
        write_atomic(self.table, rows)
        try:
            write_atomic(self.path, text)
        except BaseException:
            with suppress(OSError, InputError):
                if old is None:
                    os.unlink(self.table)
                else:
                    write_atomic(self.table, old)
            raise


def _notes(draft: Draft) -> str:
    lines = []
    for heading, cases in remarks(draft):
        lines += ["", *comment(f"{heading}:"), *(f"#   {one_line(case)}" for case in cases)]
    return _NOTES + "\n".join(lines) + "\n" if lines else ""


def _same(one: Path, other: Path) -> bool:
    return one.exists() and other.exists() and one.samefile(other)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:8]
