"""Day after day: each service day's trains on one line of time, and the few days that a moment needs."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import lru_cache

from timerec.formats.scenario.document import parse_day, parse_scenario, scenario_data
from timerec.formats.scenario.special import TURNAROUND
from timerec.formats.text.limits import DAY
from timerec.railway.days import ServiceDay
from timerec.railway.misfits import turnaround_fault
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Meet, Pairing, Restriction, Separation, SpecialRule, TrackOrder, Turnaround
from timerec.railway.trains import Category, FeedTrip, Train

MOST_DAYS = 364
"""A train's id has no year, and no time is above `limits.TIME`."""
_BEHIND, _AHEAD = 18 * 3600, 12 * 3600
"""Only the days within so many seconds of the clock are read, so a cycle costs the same on every day."""
_LATEST_ENTRY = DAY + 12 * 3600
"""A day is no longer read some hours after this."""


def days_around(calendar: ServiceDay, now: int, ahead: int = _AHEAD) -> range:
    return range(max(0, calendar.number_at(now - _BEHIND)), calendar.number_at(now + ahead) + 1)


def dated_day(scenario: Scenario, calendar: ServiceDay, day: int, alone: bool) -> Scenario | None:
    """One day's timetable as that day of the calendar: with dated ids, and times from the first day's start.

    It keeps the trains of the day before that run past midnight only if it stands `alone`, without that day.
    None if no train is left.
    """
    kept = scenario.of_trains(train for train in scenario.trains if _belongs(train, alone))
    if not kept.trains:
        return None
    offset, midnight = calendar.feed_offset(day), datetime.combine(calendar.date_of(day), time())

    def moved(seconds: int) -> int:
        """A feed counts from noon less twelve hours, and other timetables go by the clock."""
        if scenario.service_day is not None:
            return seconds + offset
        return max(0, calendar.seconds(midnight + timedelta(seconds=seconds)))

    def dated(name: str) -> str:
        return calendar.run_id(name, day)

    trains = [
        replace(train, id=dated(train.id), enters=moved(train.enters), trip=_trip_on(train, day))
        for train in kept.trains
    ]
    special = [_dated_rule(rule, dated, moved) for rule in kept.special]
    overnight = [
        replace(turn, trains=(dated(turn.trains[0]), calendar.run_id(turn.trains[1], day + 1)), holds_track=True)
        for turn in scenario.overnight
    ]
    return replace(kept, trains=tuple(trains), special=tuple(special), overnight=tuple(overnight))


def _belongs(train: Train, alone: bool) -> bool:
    """Whether this day has the train, and not another. One that takes days to reach the line is a later day's."""
    imported = train.trip is not None and train.trip.leaves is not None
    if imported and train.enters >= _LATEST_ENTRY:
        return False
    return alone or not _is_overnight(train) or (imported and train.enters + DAY >= _LATEST_ENTRY)


def _is_overnight(train: Train) -> bool:
    """Whether it set out on an earlier day."""
    return re.search(r"/prev(/\d+)?\Z", train.id) is not None or bool(train.trip and train.trip.day < 0)


def _trip_on(train: Train, day: int) -> FeedTrip:
    """How a feed knows the train on that day, when its id is no longer the trip's."""
    trip = train.trip or FeedTrip()
    portions = tuple(replace(portion, day=portion.day + day) for portion in trip.portions)
    own_day = -1 if trip.leaves is None and _is_overnight(train) else trip.day  # older imports do not record it
    return replace(trip, id=trip.id or train.id, day=day + own_day, portions=portions)


def _dated_rule(rule: SpecialRule, dated: Callable[[str], str], moved: Callable[[int], int]) -> SpecialRule:
    """A rule without trains or times is the same on every day."""
    if isinstance(rule, Pairing):
        return replace(rule, trains=(dated(rule.trains[0]), dated(rule.trains[1])))
    if isinstance(rule, Separation | TrackOrder):
        return replace(rule, train=dated(rule.train))
    if isinstance(rule, Closure | Restriction):
        return replace(rule, start=moved(rule.start), end=moved(rule.end))
    return rule


def day_text(scenario: Scenario, calendar: ServiceDay, day: int, alone: bool) -> str | None:
    """The `dated_day` as a database keeps it: JSON without the track, which all days share."""
    dated = dated_day(scenario, calendar, day, alone)
    if dated is None:
        return None
    data = scenario_data(dated)
    stored = {key: data[key] for key in ("categories", "trains", "special")}
    stored["overnight"] = [[*turn.trains, turn.time, turn.guessed] for turn in dated.overnight]
    return json.dumps(stored, separators=(",", ":"))


@lru_cache(maxsize=4)  # a desk opens the database for each question
def parsed(line: str, day: str | None, source: str) -> Scenario:
    """The scenario that a database was made from, or that line with a day's trains."""
    if day is None:
        return parse_scenario(json.loads(line), source)
    data = json.loads(day)
    overnight = tuple(Turnaround((a, b), after, True, guessed) for a, b, after, guessed in data.pop("overnight"))
    return replace(parse_day(data, parsed(line, None, source), source), overnight=overnight)


def joined_days(calendar: ServiceDay, days: Mapping[int, Scenario | None]) -> Scenario:
    """The timetable of all these days."""
    dated = [dated_day(day, calendar, number, alone=number - 1 not in days) for number, day in days.items() if day]
    return together([day for day in dated if day], calendar)


def together(days: Sequence[Scenario], calendar: ServiceDay) -> Scenario:
    """Dated days as one timetable, on the first one's resources, with the workings from each day to the next."""
    days = [replace(day, resources=days[0].resources) for day in days]
    trains = {train.id: train for day in days for train in day.trains}
    special: list[SpecialRule] = []
    for day in days:
        earlier = set(special)  # every day repeats the rules that have no trains or times
        special += [rule for rule in day.special if rule not in earlier]
    for turn in _overnight([turn for day in days for turn in day.overnight], special, trains):
        special.append(turn)
        trains[turn.trains[1]] = replace(trains[turn.trains[1]], may_wait=True)
    first_with_id: dict[str, Category] = {}
    for category in (category for day in days for category in day.categories):
        first_with_id.setdefault(category.id, category)
    categories = tuple(first_with_id.values())
    return replace(
        days[0], trains=tuple(trains.values()), special=tuple(special), categories=categories, service_day=calendar
    )


def _overnight(
    turns: Iterable[Turnaround], rules: Sequence[SpecialRule], trains: Mapping[str, Train]
) -> Iterator[Turnaround]:
    """The workings that can be kept: both trains run, and the second has no other vehicles."""
    formed = {rule.trains[1] for rule in rules if isinstance(rule, Turnaround)}
    for turn in turns:
        first, second = (trains.get(name) for name in turn.trains)
        if first is None or second is None or second.id in formed:
            continue
        layover = second.enters - first.due
        if 0 <= layover < DAY and not turnaround_fault(first, second, holds_track=True):
            formed.add(second.id)
            yield replace(turn, time=min(turn.time, layover)) if turn.time == TURNAROUND else turn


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
