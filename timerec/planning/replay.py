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
from timerec.planning.likeness import TRUE_TO_LIFE
from timerec.planning.pool import run_all
from timerec.planning.random_delays import percentile
from timerec.planning.record import RecordedDay, Skipped, places_of, read_days
from timerec.planning.ways import WAYS, StudiedDay, study_day
from timerec.railway.objectives import select_model
from timerec.report.wording import recorded as wording

_RESAMPLES = 2000
_OFTEN = 3, 0.05
"""A place is suspect if so many days, and such a share of all, are impossible there."""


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
            "left_out": [
                {"date": day.date, "train": faulty.train.id, "reason": faulty.reason}
                for day in self.days
                for faulty in day.left_out
            ],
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
        places = Counter(place for day in self.skipped for place in day.places)
        places.update(place for day in self.days for place in places_of(day.left_out))
        notes = [wording.missing_loop_note(place, days) for place, days in places.most_common() if days >= least]
        recorded, model = (sum(day.values[way] for day in self.days) for way in ("recorded", "dispatchers"))
        if abs(model - recorded) > TRUE_TO_LIFE * recorded:
            notes.append(wording.model_note(self.objective, recorded, model))
        reordered = Counter(way for day in self.days for way in day.reordered)
        notes += [wording.reordered_note(way, days) for way, days in reordered.items()]
        if unproved := sum(not day.proved for day in self.days):
            notes.append(wording.unproved_note(unproved))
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
