"""The paper's second experiment on a railway's own record: TimeRec against its dispatchers."""

import random
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

from timerec.errors import InputError
from timerec.formats.text.files import FilePath
from timerec.planning.pool import run_all
from timerec.planning.random_delays import percentile
from timerec.planning.record import RecordedDay, Skipped, read_days
from timerec.planning.ways import WAYS, StudiedDay, study_day
from timerec.railway.objectives import select_model

_RESAMPLES = 2000
_OFTEN = 3, 0.05
"""A place is suspect if so many days, and such a share of all, are impossible there."""
_TRUE_TO_LIFE = 0.1


@dataclass(frozen=True, slots=True)
class Replay:
    """Recorded days, each run in all ways."""

    name: str
    objective: str
    days: tuple[StudiedDay, ...]
    skipped: tuple[Skipped, ...]

    def summary(self) -> dict[str, Any]:
        """What `timerec study --recorded --json` prints."""
        return {
            "objective": self.objective,
            "days": len(self.days),
            "skipped": [{"date": day.date, "reason": day.reason} for day in self.skipped],
            "totals": {way: sum(day.values[way] for day in self.days) for way in WAYS},
            "against_dispatchers": {way: self._against_dispatchers(way) for way in WAYS if way != "dispatchers"},
            "notes": self.notes(),
            "by_day": [{"date": day.date, **day.values, "proved": day.proved} for day in self.days],
        }

    def _against_dispatchers(self, way: str) -> dict[str, Any]:
        """The change in per cent, with its 95% interval from resampling the days."""
        pairs, chance = [(day.values[way], day.values["dispatchers"]) for day in self.days], random.Random(0)
        draws = [_change(chance.choices(pairs, k=len(pairs))) for _ in range(_RESAMPLES if pairs[1:] else 0)]
        changes = [change for change in draws if change is not None]
        return {
            "change": _change(pairs),
            "interval": [percentile(changes, share) for share in (2.5, 97.5)] if changes else None,
            "better": sum(own < theirs for own, theirs in pairs),
            "equal": sum(own == theirs for own, theirs in pairs),
            "worse": sum(own > theirs for own, theirs in pairs),
        }

    def notes(self) -> list[str]:
        """What a reader must know before trusting the totals."""
        least = max(_OFTEN[0], _OFTEN[1] * (len(self.days) + len(self.skipped)))
        notes = [
            f"The record is impossible {place} on {days} days: there is probably a loop there that the line lacks."
            for place, days in Counter(day.place for day in self.skipped).most_common()
            if days >= least
        ]
        recorded, model = (sum(day.values[way] for day in self.days) for way in ("recorded", "dispatchers"))
        if abs(model - recorded) > _TRUE_TO_LIFE * recorded:
            notes.append(
                f"The dispatchers' orders give {model} in the model and {recorded} in the record, so the model is off. "
                "Check the line's intervals, blocks and stop times before you trust a gain."
            )
        for way, days in Counter(way for day in self.days for way in day.reordered).items():
            notes.append(f"On {days} of the days, the orders of '{way}' gave no schedule, so the nearest ones count.")
        if unproved := sum(not day.proved for day in self.days):
            notes.append(f"On {unproved} of the days, hindsight is the best that was found, and is not proved optimal.")
        return notes


def _change(pairs: list[tuple[int, int]]) -> float | None:
    base = sum(theirs for _, theirs in pairs)
    return round(100 * (sum(own for own, _ in pairs) / base - 1), 2) if base else None


def replay(
    line: FilePath,
    folder: FilePath,
    objective: str | None = None,
    *,
    encoding: str | None = None,
    time_limit: float = 30,
    executor: Executor | None = None,
    progress: Callable[[StudiedDay | Skipped], None] | None = None,
) -> Replay:
    """Run each recorded day of the folder with the orders of its dispatchers, of the live loop, and of four others.

    `time_limit` is for each solve of a whole day. Without an `executor`, threads run on all cores.
    """
    return replay_days(read_days(line, folder, encoding), objective, time_limit, executor, progress)


def replay_days(
    days: list[RecordedDay],
    objective: str | None,
    time_limit: float,
    executor: Executor | None,
    progress: Callable[[StudiedDay | Skipped], None] | None,
) -> Replay:
    name = select_model(objective or days[0].timetable.objective).name
    if not time_limit > 0:
        raise InputError("a study needs a time_limit above 0")
    outcomes = run_all(partial(study_day, objective=name, time_limit=time_limit), days, executor, progress)
    studied = tuple(day for day in outcomes if isinstance(day, StudiedDay))
    return Replay(days[0].timetable.name, name, studied, tuple(day for day in outcomes if isinstance(day, Skipped)))
