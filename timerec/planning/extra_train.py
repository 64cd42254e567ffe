"""The train for which a path is wanted: from a category, from a speed, or like a train of the timetable."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from math import ceil

from timerec.errors import InputError
from timerec.formats.events.names import Names
from timerec.formats.scenario import network
from timerec.formats.scenario.routes import RouteFinder
from timerec.formats.scenario.running import running_time
from timerec.formats.scenario.trains import TrainReader
from timerec.formats.text import limits
from timerec.formats.text.fields import Fields, number, shown, text
from timerec.formats.text.times import parse_duration
from timerec.railway.misfits import track_fault
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure
from timerec.railway.trains import Category, Train
from timerec.situation.shortening import cut

Stops = Sequence[str] | Mapping[str, int | str | None]
"""Places, or each place with its dwell."""
_WHERE = "the extra train"


@dataclass(frozen=True, slots=True)
class Wish:
    """The arguments of `timerec.path` that describe the train."""

    origin: str | None
    destination: str | None
    via: Sequence[str]
    category: str | None
    speed: float | None
    length: float | None
    stops: Stops | None
    like: str | None


def free_ids(scenario: Scenario, wanted: str | None) -> Iterable[str]:
    """The id that is wanted, and then others for further trains of its kind."""
    taken = {train.number for train in (*scenario.trains, *scenario.uncut)}
    if wanted is not None:
        if text(wanted, "id") in taken:
            raise InputError(f"id: there is a train {shown(wanted)} already")
        yield wanted
    numbered = (f"X{n}" for n in count(1)) if wanted is None else (f"{wanted}-{n}" for n in count(2))
    yield from (name for name in numbered if name not in taken)


def extra_train(scenario: Scenario, wish: Wish, name: str) -> Train:
    """It may enter at any time, and makes its stops in full."""
    names = Names(scenario.unamended or scenario)
    names.trains = {train.id: train for train in scenario.trains} | names.trains
    if wish.speed is not None:
        network.speed(wish.speed, "speed")
    train = _derived(scenario, names, wish) if wish.like is None else _copied(names, wish)
    if wish.length is not None:
        train = replace(train, length=number(0, limits.METRES, "m")(wish.length, "length"))
    for step in range(len(train.route)):
        if fault := track_fault(train, step):
            raise InputError(f"{_WHERE}: {fault}")
    return replace(
        train,
        id=name,
        category=replace(train.category, min_dwell=None),
        stops=train.stops & {resource.place for resource in train.route},
        enters=0,
        may_wait=True,
    )


def on_own_line(train: Train, scenario: Scenario, others: Result) -> Train:
    """The train with no choice of line, but round a closure or a train that is held until further notice."""
    blocked = {rule.resource for rule in scenario.special if isinstance(rule, Closure) and rule.end >= train.enters}
    routes = {other.id: others.routes.get(other.id, other.resource_ids) for other in scenario.trains}
    blocked |= {routes[stay.train][stay.step] for stay in others.standstills if stay.step >= 0}
    route = list(train.route)
    for leg in train.legs():
        # To go round a station's platform, it needs the other line on both sides.
        if blocked.isdisjoint(train.resource_ids[max(0, leg.start - 1) : leg.stop + 1]):
            route[leg.start : leg.stop] = [replace(train.route[j], opposite=None) for j in leg]
    return replace(train, route=tuple(route))


def _derived(scenario: Scenario, names: Names, wish: Wish) -> Train:
    """Its running times follow from lengths and speeds. Without those, they are a booked train's."""
    if wish.origin is None or wish.destination is None:
        raise InputError("say where the train runs, with --from and --to; or name a train to copy, with --like")
    category, reader = _category(scenario, wish), TrainReader(names.network, {})
    route = _route(names, reader.finder, [wish.origin, *wish.via, wish.destination])
    resources = [names.network.resources[name] for name in route]
    is_measured = all(resource.length is not None for resource in resources)
    if not (is_measured and (category.speed or all(resource.speed for resource in resources))):
        return _like_one_of_its_category(names, wish, category, route, is_measured)

    dwells = _dwells(names, wish.stops, category, {resource.place for resource in resources})
    reader.categories[category.id] = replace(category, dwell=0, length=0)
    keys = {"id": "extra", "category": category.id, "enters": 0, "route": route, "stops": sorted(dwells)}
    (train,) = reader.trains([Fields(keys, _WHERE)]).values()
    train = _no_faster_than_booked(train, names.trains.values())
    standing = [dwells.get(r.place, category.dwell) if r.place in train.stops else 0 for r in train.route]
    return replace(
        train,
        category=category,
        length=category.length,
        durations=tuple(running + dwell for running, dwell in zip(train.durations, standing, strict=True)),
        dwells=tuple(standing) if any(standing) else (),
    )


def _no_faster_than_booked(train: Train, timetable: Iterable[Train]) -> Train:
    """Where a section has no speed limit, the trains that could be as fast show what the track allows."""
    quickest: dict[tuple[str, ...], int] = {}
    for other in timetable:
        kind = other.category
        if kind.speed and train.category.speed and kind.speed >= train.category.speed:
            for run in other.runs():
                way = other.resource_ids[run.start : run.stop]
                seconds = sum(other.durations[run.start : run.stop]) - kind.start_time - kind.stop_time
                quickest[way] = min(seconds, quickest.get(way, seconds))
    durations = list(train.durations)
    for run in train.runs():
        steps = slice(run.start, run.stop)
        least, own = quickest.get(train.resource_ids[steps], 0), sum(durations[steps])
        if own < least and not any(resource.speed for resource in train.route[steps]):
            durations[steps] = [ceil(seconds * least / own) for seconds in durations[steps]]
    return replace(train, durations=tuple(durations))


def _category(scenario: Scenario, wish: Wish) -> Category:
    """A kind that the line does not have borrows the braking and starting of its freight, or else of its slowest.

    Without any stops, it is taken to be freight.
    """
    known = {category.id: category for category in scenario.categories}
    if wish.category in known:
        category = known[wish.category]
        return category if wish.speed is None else replace(category, speed=wish.speed)
    if wish.speed is None:
        choices = f"choose from {', '.join(known)}, or give the train's --speed"
        if wish.category is None:
            raise InputError(f"the train needs a --category; {choices}")
        raise InputError(f"the line has no category {shown(wish.category)}; {choices}")
    lender = max(known.values(), key=lambda c: (not c.platform, c.stop_time + c.start_time, -c.priority))
    platform = lender.platform and bool(wish.stops)
    return replace(lender, speed=wish.speed, stops=frozenset(), priority=1, length=0, platform=platform)


def _route(names: Names, finder: RouteFinder, points: Sequence[str]) -> list[str]:
    origin, *via, destination = map(names.loosely, points)
    checked = [
        finder.station(origin, "from"),
        *(finder.point(p, "via") for p in via),
        finder.station(destination, "to"),
    ]
    return list(finder.route(checked, _WHERE))


def _dwells(names: Names, stops: Stops | None, category: Category, passed: set[str]) -> dict[str, int]:
    """An imported category has no `dwell`, as its trains bring their own. Its `min_dwell` then stands in."""
    usual = category.dwell or category.min_dwell or 0
    if stops is None:
        return dict.fromkeys(category.stops & passed, usual)
    dwells = {}
    for given, dwell in stops.items() if isinstance(stops, Mapping) else dict.fromkeys(stops).items():
        place = names.network.place(names.loosely(given), "stop")
        if place not in passed:
            raise InputError(f"stop: the train does not pass {shown(place)}")
        dwells[place] = usual if dwell is None else parse_duration(dwell, f"stop at {place}")
    return dwells


def _like_one_of_its_category(
    names: Names, wish: Wish, category: Category, route: list[str], is_measured: bool
) -> Train:
    """The quickest that runs the whole way."""
    models = []
    for train in names.trains.values():
        first = train.resource_ids.index(route[0]) if route[0] in train.resource_ids else 0
        if list(train.resource_ids[first : first + len(route)]) == route:
            models.append(cut(_as_planned(train), first, first + len(route) - 1))
    own = [train for train in models if train.category.id == category.id]
    if own and wish.speed is None and wish.stops is None:
        return min(own, key=lambda train: sum(train.durations))
    lack = "no speeds, so give the train's --speed" if is_measured else "no lengths, so give its stations their km"
    example = f", as in --like {(own or models)[0].id}" if models else " with --like"
    raise InputError(f"the running times are unknown: the line has {lack}; or copy those of a train{example}")


def _copied(names: Names, wish: Wish) -> Train:
    """All or part of a train's way. A speed can only slow it."""
    if wish.via or wish.stops is not None or wish.category is not None:
        raise InputError(
            "--like copies a train's category, way and stops; it goes with --from, --to, --speed, --length"
        )
    train = _as_planned(names.train(wish.like, near=0))
    first, last = 0, len(train.route) - 1
    if wish.origin is not None:
        first = train.step_at(names.call(train, wish.origin)) or 0
    if wish.destination is not None:
        last = train.step_at(names.call(train, wish.destination), first + 1) or 0
    if last <= first:
        raise InputError(f"{train.id} does not run from {train.route[first].place} to {train.route[last].place}")
    train = cut(train, first, last)
    if wish.speed is None:
        return train
    durations = []
    for step, resource in enumerate(train.route):
        if resource.length is None:
            raise InputError(f"speed: {resource.id!r} has no length; give the stations their km")
        durations.append(max(train.durations[step], running_time(resource.length, wish.speed) + train.dwell(step)))
    return replace(train, durations=tuple(durations), category=replace(train.category, speed=wish.speed))


def _as_planned(train: Train) -> Train:
    """Without what is its own: its delay, its booked tracks and its trip in a feed."""
    return Train(
        train.id,
        train.category,
        train.enters,
        train.route,
        train.timetabled or train.durations,
        train.odd,
        train.priority,
        train.stops,
        dwells=train.dwells,
        length=train.length,
        reverses=train.reverses,
    )
