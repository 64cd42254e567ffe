"""What a tab asks for."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from timerec.errors import InputError
from timerec.live.store.journal import Journal
from timerec.railway.events import Entry
from timerec.railway.objectives import select_model
from timerec.situation.log import Log

Edits = list[list[Any]]
"""Events in their JSON form, in the groups that are made and undone together."""


@dataclass(frozen=True, slots=True)
class Question:
    steps: Edits
    objective: str | None = None
    """None: the one that the desk opens with, or the one in force."""
    avoid: tuple[str, ...] = ()
    """The stations at which a plan must not turn trains."""
    finding: str = ""
    """The key of what the last search for a plan has found."""

    @classmethod
    def read(cls, data: Mapping[str, Any]) -> "Question":
        steps, objective = data.get("steps", []), data.get("objective")
        if not (isinstance(steps, list) and all(isinstance(step, list) and step for step in steps)):
            raise InputError("'steps' must be a list of lists of events")
        avoid = data.get("avoid", [])
        if not (isinstance(avoid, list) and all(isinstance(place, str) for place in avoid)):
            raise InputError("'avoid' must be a list of stations")
        if objective not in (None, "fcfs"):
            objective = select_model(str(objective)).name
        return cls(steps, objective, tuple(avoid), str(data.get("finding", "")))

    @property
    def has_plan(self) -> bool:
        return any(isinstance(event, Mapping) and "plan" in event for step in self.steps for event in step)


def key_of(steps: Edits) -> str:
    return json.dumps(steps, sort_keys=True)


def admit(log: Log, steps: Edits, now: int | None) -> tuple[list[list[Entry]], list[str]]:
    """Take the steps into the log. Return them as read, and the warnings on the last."""
    warnings: list[str] = []
    log.warn, read = warnings.append, []
    entry_of = log.read if isinstance(log, Journal) else log.reader.read  # a journal knows which run is on the line
    for step in steps:
        warnings.clear()
        news, entries = False, []
        for data in step:
            news |= log.admit(data, now)
            entries.append(entry_of(data, now))
        if not news:
            warnings.append("that is known already")
        read.append(entries)
    return read, list(dict.fromkeys(warnings))
