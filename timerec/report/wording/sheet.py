"""The handover sheet, and its form for the terminal."""

from collections.abc import Sequence
from typing import NamedTuple

from timerec.clock import ONE_DAY, Clock
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.report.text import printable, table
from timerec.report.wording.names import PartNames


class Section(NamedTuple):
    heading: str
    rows: Sequence[Sequence[str]]
    """The first is the header."""


class Sheet(NamedTuple):
    name: str
    now: int
    alarms: Sequence[str]
    notes: Sequence[str]
    sections: Sequence[Section]
    schedule: tuple[Scenario, Result] | None = None
    clock: Clock = ONE_DAY

    @property
    def title(self) -> str:
        return f"Handover at {self.clock.spoken(self.now, self.now)}: {self.name}"


def as_told(sheet: Sheet) -> Sheet:
    """With the names that people use for second parts."""
    if sheet.schedule is None:
        return sheet
    told = PartNames(sheet.schedule[0])
    sections = [Section(heading, [list(map(told, row)) for row in rows]) for heading, rows in sheet.sections]
    return sheet._replace(alarms=list(map(told, sheet.alarms)), notes=list(map(told, sheet.notes)), sections=sections)


def sheet_text(sheet: Sheet) -> str:
    sheet = as_told(sheet)
    parts = [sheet.alarms, [sheet.title, *sheet.notes]]
    for heading, rows in sheet.sections:
        lines = [line for line in table(rows) if line] if len(rows) > 1 else ["None."]
        parts.append([heading, *lines])
    return "\n\n".join("\n".join(map(printable, part)) for part in parts if part)
