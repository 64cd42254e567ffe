"""What a pointer can take hold of in the diagram: trains at their stations, sections, closures and crossings."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from timerec.advice.passages import Passage, passages_of, queues
from timerec.clock import NEVER
from timerec.desk.solved import Solved
from timerec.errors import InputError
from timerec.formats.events.names import Names
from timerec.railway.runs import Schedule
from timerec.railway.scenario import Scenario
from timerec.railway.special import Connection, Meet, Turnaround
from timerec.railway.trains import Train
from timerec.railway.under_way import UnderWay
from timerec.report.pages.chart import Chart, Shape, joined
from timerec.report.pages.line_chart import train_spans
from timerec.report.wording.events import closures_in_force
from timerec.report.wording.names import PartNames

_CLOSE = 120
"""A train that comes to a station within so many seconds of an opposing one crosses it there."""
_QUEUE = 4
"""How many other trains one is taken to let by at a station, at the most."""


class Sections:
    """The names that events give to the open line between two stations."""

    def __init__(self, timetable: Scenario) -> None:
        self._names, self._known = Names(timetable), dict[tuple[str, ...], list[str]]()

    def names(self, train: Train, run: range) -> list[str]:
        """The section; or, where several lines join its stations, each of its resources."""
        ids = tuple(train.route[j].id for j in run)
        if ids not in self._known:
            ends, names = (train.route[run.start - 1].place, train.route[run.stop].place), list(ids)
            for name in "-".join(ends), "-".join(ends[::-1]):
                with suppress(InputError):
                    if set(self._names.track(name).resources) == set(ids):
                        names = [name]
                        break
            self._known[ids] = names
        return self._known[ids]


def handles(outcome: Solved, schedule: Schedule, chart: Chart, sections: Sections) -> dict[str, Any]:
    """As the page's script reads them."""
    scenario = outcome.scenario
    stations: dict[str, dict[str, Any]] = {}
    for resource in (resource for resource in scenario.resources if resource.type == "station"):
        station = stations.setdefault(resource.place, {"place": resource.place, "tracks": 0, "names": []})
        station |= {"halt": resource.halt, "names": [*station["names"], *(track.name for track in resource.tracks)]}
        ys = dict.fromkeys([*station.get("ys", ()), *(sum(span) / 2 for span in chart.all_spans(resource.id))])
        station |= {"ys": list(ys), "tracks": max(station["tracks"], resource.capacity)}
    return {
        "trains": list(_trains(scenario, schedule, chart)),
        "sections": _sections(scenario, chart, sections),
        "stations": list(stations.values()),
        "categories": [category.id for category in scenario.categories],
        "closures": list(_closures(outcome, chart)),
        "connections": list(_connections(scenario)),
        "branching": any(row.kind == "branch" for row in chart.rows),
    }


def _trains(scenario: Scenario, schedule: Schedule, chart: Chart) -> Iterator[dict[str, Any]]:
    """A call: its place, y, planned and present time, if it is over, and if the train stops."""
    state = scenario.under_way or UnderWay(now=0)
    cut, names = {train.id for train in scenario.uncut}, PartNames(scenario)
    next_trip = dict(rule.trains for rule in scenario.special if isinstance(rule, Turnaround))
    for train in scenario.trains:
        own = schedule[train.id].times if train.id in schedule else ()
        planned, calls = train.planned_times(), []
        ys = [round(sum(span) / 2, 1) for span in train_spans(train, chart)]
        past = len(state.times.get(train.id, ()))
        for j, resource in enumerate(train.route):
            if resource.type == "station":
                move = j + 1 if train.can_stop(j) else j  # its departure, or its arrival at the end
                stops = resource.place in train.stops
                time = own[move] if move < len(own) else None
                calls.append([train.call_name(j), ys[j], planned[move], time, move < past, stops])
        is_reported = past > len(state.assumed.get(train.id, ()))
        yield {
            "id": train.id,
            "calls": calls,
            "failed": train.fails_at is not None,
            "onTheLine": past > 1 or is_reported,
            "name": names.number(train.id),
            "cut": train.id in cut or train.part_of is not None,
            "nextTrip": next_trip.get(train.id),
        }


def _sections(scenario: Scenario, chart: Chart, sections: Sections) -> list[list[dict[str, Any]]]:
    """The tracks between each two stations."""
    tracks: dict[frozenset[str], dict[frozenset[str], dict[str, Any]]] = defaultdict(dict)
    by_route: dict[tuple[str, ...], Train] = {}
    for train in scenario.trains:
        by_route.setdefault(train.resource_ids, train)
    for route, train in by_route.items():
        for run in train.runs():
            ends, ids = (train.route[run.start - 1].place, train.route[run.stop].place), route[run.start : run.stop]
            if frozenset(ids) not in (known := tracks[frozenset(ends)]):
                ys = [y for name in ids for y in chart.spans[name]]
                known[frozenset(ids)] = {
                    "ends": ends,
                    "names": sections.names(train, run),
                    "measured": all(train.route[j].length for j in run),
                    "top": min(ys),
                    "bottom": max(ys),
                    "odd": train.odd_at(run.start),
                }
    return [list(each.values()) for each in tracks.values()]


def _closures(outcome: Solved, chart: Chart) -> Iterator[dict[str, Any]]:
    """The closures and restrictions that events have made, as far as they have not been reopened."""
    for event, end in closures_in_force(outcome.scenario, outcome.now):
        named = {"resource": event.track.name} | ({"track": event.named} if event.named else {})
        if event.track.all_lines:
            named["tracks"] = "all"
        period = {"start": event.start, "end": end, "endless": end >= NEVER}
        spans = joined(span for name in event.track.resources for span in chart.all_spans(name))
        yield {"of": named, **period, "spans": spans, "slow": event.speed}


def _connections(scenario: Scenario) -> Iterator[dict[str, str]]:
    """Each as the event that would break it."""
    for rule in (rule for rule in scenario.special if isinstance(rule, Connection | Meet)):
        pairs = [rule.trains, rule.trains[::-1]] if isinstance(rule, Meet) else [rule.trains]
        for feeder, train in pairs:
            yield {"train": train, "leaves_without": feeder, "place": rule.place}


def crossings(outcome: Solved, chart: Chart, sections: Sections) -> tuple[list[Shape], dict[str, dict[str, str]]]:
    """A mark where one train lets another go first, and by its key the event that swaps the two."""
    shapes, swaps = [], dict[str, dict[str, str]]()
    for first, second in _givings_way(outcome):
        if first.enters < outcome.now:
            continue
        train, other, key = second.train, first.train, f"swap-{len(swaps)}"
        names = sections.names(train, second.steps)
        shared = [name for name in names if name in other.resource_ids]
        swaps[key] = {"train": train.id, "before": other.id, "resource": (shared or names)[0]}
        station, next_station = train.route[second.steps.start - 1], train.route[second.steps.stop]
        top, bottom = train_spans(train, chart)[second.steps.start - 1]
        point = max(second.arrived, _out_of_the_way(first, second)), bottom if second.odd else top
        title = f"{other.id} goes before {train.id} between {station.place} and {next_station.place}"
        shapes += [
            Shape("swap", [[point, point]], f"{title}\nClick to let {train.id} go first", train.id, key=key),
            Shape("eye", [[point, point]], train=train.id),
        ]
    return shapes, swaps


def _givings_way(outcome: Solved) -> list[tuple[Passage, Passage]]:
    """For each two trains that cross or overtake at a station: the passage that goes first, and the one that waits."""
    waits = {(held.train, held.step, held.other): held.wait for held in outcome.holds}
    passages = [p for name, train in outcome.trains.items() for p in passages_of(train, outcome.result.times[name])]
    candidates, later_trips = defaultdict(list), _later_trips(outcome.scenario)
    for first, second in _neighbours(passages):
        station = second.steps.start - 1
        if first.train is second.train or second.train.is_halt(station):
            continue
        if second.train.id in later_trips.get(first.train.id, ()):
            continue
        wait = waits.get((second.train.id, station, first.train.id))
        is_there_by = first.arrived if first.odd == second.odd else first.clears + _CLOSE
        if wait is not None or second.arrived < is_there_by:
            # At a crossing each train goes first on one side. The one to favour is the one that waits longer.
            rank = 1 if wait is None else -wait, second.arrived - _out_of_the_way(first, second)
            meeting = frozenset((first.train.id, second.train.id)), second.train.route[station].place
            candidates[meeting].append((rank, (first, second)))
    return [min(pairs, key=lambda pair: pair[0])[1] for pairs in candidates.values()]


def _later_trips(scenario: Scenario) -> dict[str, set[str]]:
    """The trains that each train's vehicles go on to form. None of them can go before it."""
    formed = defaultdict(list)
    for first, second in (rule.trains for rule in scenario.special if isinstance(rule, Turnaround)):
        formed[first].append(second)
    later: dict[str, set[str]] = {}
    for name in formed:
        later[name], waiting = set(), [name]
        while waiting:
            new = set(formed.get(waiting.pop(), ())) - later[name]
            later[name] |= new
            waiting += new
    return later


def _neighbours(passages: list[Passage]) -> Iterator[tuple[Passage, Passage]]:
    """Each passage with the next few over the same track."""
    for queue in queues(passages):
        for distance in range(1, _QUEUE + 1):
            yield from zip(queue, queue[distance:], strict=False)


def _out_of_the_way(first: Passage, second: Passage) -> int:
    """When the first train has left the station, or has come in from the other side."""
    return first.enters if first.odd == second.odd else first.clears
