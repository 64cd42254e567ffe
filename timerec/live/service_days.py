"""Day after day: each service day's trains on one line of time, and the few days that a moment needs."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import lru_cache

from timerec.formats.scenario.document import parse_scenario, scenario_data
from timerec.formats.scenario.special import TURNAROUND, turnaround_fault
from timerec.formats.text.limits import DAY
from timerec.railway.days import ServiceDay
from timerec.railway.scenario import Scenario
from timerec.railway.special import Meet, Pairing, Turnaround
from timerec.railway.trains import FeedTrip, Train

MOST_DAYS = 364
"""A train's id has no year, and no time is above `limits.TIME`."""
_BEHIND, _AHEAD = 18 * 3600, 12 * 3600


def days_around(calendar: ServiceDay, now: int, ahead: int = _AHEAD) -> range:
    return range(max(0, calendar.number_at(now - _BEHIND)), calendar.number_at(now + ahead) + 1)


def day_text(scenario: Scenario, calendar: ServiceDay, day: int, alone: bool) -> str | None:
    """A day's trains and rules as JSON, with dated ids; None without trains.

    Only if it stands `alone` does it keep those of the day before that run past midnight.
    """
    offset, midnight = calendar.offset(day), datetime.combine(calendar.date_of(day), time())

    def moved(seconds: int) -> int:
        """A feed counts from noon less twelve hours, and other timetables go by the clock."""
        if scenario.service_day is not None:
            return seconds + offset
        return max(0, calendar.seconds(midnight + timedelta(seconds=seconds)))

    def dated(train: Train) -> Train:
        trip = train.trip or FeedTrip()
        portions = tuple(replace(portion, day=portion.day + day) for portion in trip.portions)
        trip = replace(trip, id=trip.id or train.id, day=day - _is_overnight(train), portions=portions)
        return replace(train, id=calendar.run_id(train.id, day), enters=moved(train.enters), trip=trip)

    kept = scenario.of_trains(train for train in scenario.trains if alone or not _is_overnight(train))
    data = scenario_data(replace(kept, trains=tuple(map(dated, kept.trains))))
    for rule in data["special"]:
        rule |= {"trains": [calendar.run_id(name, day) for name in rule["trains"]]} if "trains" in rule else {}
        rule |= {"train": calendar.run_id(rule["train"], day)} if "train" in rule else {}
        rule |= {key: moved(rule[key]) for key in ("from", "to") if key in rule}
    overnight = [
        [calendar.run_id(turn.trains[0], day), calendar.run_id(turn.trains[1], day + 1), turn.time, turn.guessed]
        for turn in scenario.overnight
    ]
    data = {key: data[key] for key in ("categories", "trains", "special")} | {"overnight": overnight}
    return json.dumps(data, separators=(",", ":")) if kept.trains else None


def _is_overnight(train: Train) -> bool:
    return train.id.endswith("/prev") or bool(train.trip and train.trip.day < 0)


@lru_cache(maxsize=4)  # a desk opens the database for each question
def parsed(line: str, day: str | None, source: str) -> Scenario:
    """The scenario that a database was made from, or that line with a day's trains."""
    if day is None:
        return parse_scenario(json.loads(line), source)
    data = json.loads(day)
    overnight = tuple(Turnaround((a, b), after, True, guessed) for a, b, after, guessed in data.pop("overnight"))
    return replace(parse_scenario(json.loads(line) | data, source), overnight=overnight)


def joined_days(calendar: ServiceDay, days: Mapping[int, Scenario | None]) -> Scenario:
    """The timetable of all these days."""
    line = json.dumps(scenario_data(next(day for day in days.values() if day)))
    texts = [day and day_text(day, calendar, number, number - 1 not in days) for number, day in days.items()]
    return together([parsed(line, text, "scenario") for text in texts if text], calendar)


def together(days: Sequence[Scenario], calendar: ServiceDay) -> Scenario:
    trains = {train.id: train for day in days for train in day.trains}
    special = [rule for day in days for rule in day.special]
    for turn in _overnight([turn for day in days for turn in day.overnight], special, trains):
        special.append(turn)
        trains[turn.trains[1]] = replace(trains[turn.trains[1]], may_wait=True)
    categories = tuple({category.id: category for day in days for category in day.categories}.values())
    return replace(
        days[0], trains=tuple(trains.values()), special=tuple(special), categories=categories, service_day=calendar
    )


def _overnight(turns: Iterable[Turnaround], rules: Sequence[object], trains: dict[str, Train]) -> Iterator[Turnaround]:
    fed = {rule.trains[1] for rule in rules if isinstance(rule, Turnaround)}
    for turn in (turn for turn in turns if trains.keys() >= set(turn.trains) and turn.trains[1] not in fed):
        first, second = (trains[name] for name in turn.trains)
        if 0 <= (layover := second.enters - first.due) < DAY and not turnaround_fault(first, second, True):
            fed.add(second.id)
            yield replace(turn, time=min(turn.time, layover) if turn.time == TURNAROUND else turn.time)


def needed_from(scenario: Scenario) -> dict[str, int]:
    """When each train is first needed: at its entry, or with the first train that must wait for it.

    One whose vehicles hold a track for it is needed from their arrival.
    """
    needed, due = {train.id: train.entry for train in scenario.trains}, {t.id: t.due for t in scenario.trains}
    awaited: dict[str, list[str]] = {id_: [] for id_ in needed}
    for rule in scenario.special:
        if isinstance(rule, Pairing):
            awaited[rule.trains[1]].append(rule.trains[0])
        if isinstance(rule, Meet):
            awaited[rule.trains[0]].append(rule.trains[1])
        if isinstance(rule, Turnaround) and rule.holds_track:
            needed[rule.trains[1]] = min(needed[rule.trains[1]], due[rule.trains[0]])
    stack = sorted(needed, key=needed.__getitem__, reverse=True)
    while stack:
        train = stack.pop()
        for other in awaited[train]:
            if needed[other] > needed[train]:
                needed[other] = needed[train]
                stack.append(other)
    return needed
