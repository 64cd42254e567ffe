"""What a contingency plan has each train do, as tables for a control room."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from timerec.advice.gaps import gaps
from timerec.advice.instructions import Instruction
from timerec.advice.vehicles import new_workings
from timerec.railway.days import number_of
from timerec.railway.service import ServicePlan
from timerec.railway.special import workings
from timerec.railway.trains import Train

_LONG_WAIT = 300
"""Seconds. Shorter waits are the dispatcher's daily work, and the diagram shows them."""
Rows = list[tuple[str, ...]]


class TrainTable(NamedTuple):
    heading: str
    rows: Rows
    """The first is the header."""


def train_tables(plan: ServicePlan, holds: Sequence[Instruction], start: int) -> list[TrainTable]:
    """The trains that turn at each station, the cancelled ones, and those that wait for long."""
    tables = [*_turning(plan, start), _cancelled(plan, start), _held(plan, holds, start)]
    return [table for table in tables if len(table.rows) > 1]


def _turning(plan: ServicePlan, now: int) -> list[TrainTable]:
    """A row follows one set of vehicles: the train that brings them, and the one that takes them on."""
    scenario, times = plan.scenario, plan.result.times
    trains, left_out = {train.id: train for train in scenario.trains}, gaps(scenario)
    ending = [gap.before.id for gap in left_out if gap.before]
    starting = [gap.after.id for gap in left_out if gap.after]
    booked = [rule.trains for rule in workings(scenario.special)]
    joined = dict.fromkeys([*new_workings(scenario), *(pair for pair in booked if pair[1] in starting)])
    pairs: list[tuple[str | None, str | None]] = list(joined)
    pairs += [(name, None) for name in ending if name not in {first for first, _ in joined}]
    pairs += [(None, name) for name in starting if name not in {second for _, second in joined}]

    def call(name: str | None, index: int) -> tuple[str, str]:
        if name is None:
            return "sidings", ""
        runs = trains[name].arrives(times.get(name, ()))
        return _number(trains[name]), scenario.clock.spoken(times[name][index], now) if runs else "held"

    by_place = defaultdict(list)
    for first, second in pairs:
        place = trains[first].route[-1].place if first else trains[str(second)].route[0].place
        booked_time = trains[first].due if first else trains[str(second)].enters
        by_place[place].append((booked_time, (*call(first, -2), *call(second, 1))))
    places = dict.fromkeys(resource.place for resource in scenario.resources if resource.place in by_place)
    header = "train", "arrives", "forms", "leaves"
    return [TrainTable(f"Turn at {place}", [header, *(row for _, row in sorted(by_place[place]))]) for place in places]


def _cancelled(plan: ServicePlan, now: int) -> TrainTable:
    rows: Rows = [("train", "from", "booked")]
    for gap in gaps(plan.scenario):
        if gap.is_whole:
            rows.append((_number(gap.train), gap.places[0], plan.scenario.clock.spoken(gap.train.booked(1), now)))
    return TrainTable("Cancel", rows)


def _held(plan: ServicePlan, holds: Sequence[Instruction], now: int) -> TrainTable:
    trains, spoken = {train.id: train for train in plan.scenario.trains}, plan.scenario.clock.spoken
    rows: Rows = [("train", "at", "from", "until")]
    formed = {second for _, second in new_workings(plan.scenario)}
    for hold in sorted(holds, key=lambda hold: hold.start):
        if hold.wait < _LONG_WAIT or (hold.outside and hold.train in formed):  # its turn says when it leaves
            continue
        place = f"outside {hold.place}" if hold.outside and not hold.starts_here else hold.place
        if hold.location.towards:
            place = f"{hold.place} – {hold.location.towards}"
        rows.append((_number(trains[hold.train]), place, spoken(hold.start, now), spoken(hold.end, now)))
    return TrainTable(f"Hold for {_LONG_WAIT // 60} min or more", rows)


def _number(train: Train) -> str:
    """Both parts of a cut train keep its number, and the table tells them apart by the station."""
    return number_of(train.part_of or train.id)
