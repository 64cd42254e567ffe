"""Trains, their categories, and how far they have come."""

from collections.abc import Iterator, Mapping, Sized
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, compress, pairwise
from numbers import Real
from typing import NamedTuple

from timerec.errors import InputError
from timerec.railway.days import number_of
from timerec.railway.network import Resource, StationTrack


@dataclass(frozen=True, slots=True)
class Category:
    """What trains of one kind share. Times are seconds, speed is km/h."""

    id: str
    name: str
    priority: int
    stop_time: int = 0
    start_time: int = 0
    release_time: int = 1
    release_time_standing: int = 1
    stops: frozenset[str] = frozenset()
    speed: float | None = None
    dwell: int = 0
    min_dwell: int | None = None
    """The shortest that a late train may make a planned stop. Without it, stops are never shortened."""
    length: float = 0
    platform: bool = True
    """Whether its planned stops need a track with a platform. One that needs none is freight."""
    stock: str | None = None
    """Categories of one stock can use each other's vehicles. By default each has its own."""
    turnaround: int | None = None
    """What its vehicles need between two trips, in a working that the timetable does not have."""


class FeedCall(NamedTuple):
    """A trip's call that is not one of the train's."""

    sequence: int
    stop_id: str
    arrival: int | None
    departure: int | None


@dataclass(frozen=True, slots=True)
class FeedTrip:
    """How a GTFS feed knows a train. Its times count from the start of the trip's own service day."""

    id: str | None = None
    """Its `trip_id`, where that is not the train's id."""
    start: int | None = None
    """Tells apart the trains of one trip that runs by frequency."""
    stops: tuple[tuple[int, str], ...] = ()
    """The `stop_sequence` and the place of each call."""
    route: str | None = None
    direction: int | None = None
    leaves: int | None = None
    """When it leaves its first stop, which may be off the line."""
    day: int = 0
    """Its service day, counted from the scenario's."""
    elsewhere: tuple[FeedCall, ...] = ()
    portions: tuple["FeedTrip", ...] = ()
    """The other trips that run as parts of this train."""

    def sequences_on(self, train: "Train") -> dict[int, int]:
        """The `stop_sequence` of each of the train's steps that is a call of this trip."""
        sequences, since = {}, 0
        for sequence, place in sorted(self.stops):
            step = train.step_at(place, since)
            if step is not None:
                sequences[step], since = sequence, step + 1
        return sequences


@dataclass(frozen=True, repr=False)
class Train:
    """One trip. Step j is the j-th resource of its route, and takes `durations[j]` seconds."""

    id: str
    category: Category
    enters: int
    """The planned entry, without the disturbance."""
    route: tuple[Resource, ...]
    durations: tuple[int, ...]
    odd: bool
    """Whether it sets out along the links forwards."""
    priority: int
    stops: frozenset[str]
    """The places where a stop is planned. Those with a dwell are among them."""
    delay: int = 0
    """The disturbance: how late it enters."""
    dwells: tuple[int, ...] = ()
    """For each step, the part of its duration for which the train stands by plan. Empty if it never does."""
    trip: FeedTrip | None = None
    not_before: tuple[tuple[int, int], ...] = ()
    """Forecasts: a step, and the earliest moment at which the train can enter it."""
    fails_at: int | None = None
    """The step at which it has failed, and stays until further notice."""
    may_wait: bool = False
    """Whether it may enter late although the rules let no train wait outside: it is formed from another train."""
    timetabled: tuple[int, ...] = ()
    """The timetable's durations, where a crossover, a speed restriction or a skipped stop has changed `durations`."""
    length: float = 0
    tracks: tuple[tuple[int, str], ...] = ()
    """The steps for which the timetable names a track, each with that name."""
    reverses: tuple[int, ...] = ()
    """The steps, all stations, that it leaves in the direction from which it came."""
    part_of: str | None = None
    """For the second part of a train that runs in two, the id of that train."""

    def __post_init__(self) -> None:
        """A change that is made with `replace` may come with lists, sets, or the numbers of a DataFrame."""
        for name in ("enters", "delay", "priority"):
            if type(getattr(self, name)) is not int:
                object.__setattr__(self, name, self._whole(name, getattr(self, name)))
        for name in ("durations", "dwells"):
            seconds = getattr(self, name)
            if type(seconds) is not tuple or type(sum(seconds)) is not int:
                object.__setattr__(self, name, tuple(self._whole(f"each of its {name}", each) for each in seconds))
        if type(self.route) is not tuple or type(self.stops) is not frozenset:
            object.__setattr__(self, "route", tuple(self.route))
            object.__setattr__(self, "stops", frozenset(self.stops))

    def _whole(self, what: str, value: object) -> int:
        if not (isinstance(value, Real) and float(value).is_integer()):
            raise InputError(f"train {self.id!r}: {what} must be a whole number, not {value!r}")
        return int(float(value))

    def __repr__(self) -> str:
        way = f", {self.route[0].place!r} to {self.route[-1].place!r}" if self.route else ""
        return f"<Train {self.id!r}: {self.category.id}{way}, enters {self.enters}, {len(self.route)} steps>"

    @cached_property
    def timing_fault(self) -> str | None:
        """What a change has left wrong with its numbers."""
        steps = len(self.route)
        if len(self.durations) != steps or len(self.dwells) not in (0, steps):
            return f"has {len(self.durations)} durations and {len(self.dwells)} dwells for its {steps} steps"
        if min(self.durations, default=0) < 1 or self.priority < 1:
            return "needs a priority and durations of at least 1"
        if min(self.enters, self.entry, *self.dwells) < 0:
            return "has a negative entry time or dwell"
        for step in compress(range(steps), self.dwells):
            place = self.route[step].place
            if self.dwells[step] > self.durations[step]:
                return f"dwells at {place!r} for longer than its duration there; change `dwells` too"
            if place not in self.stops:
                return f"dwells at {place!r}, which is not among its `stops`; change both together"
        return None

    @property
    def stock(self) -> str:
        return self.category.stock or self.category.id

    @property
    def number(self) -> str:
        """Its id, without the date that it has in a timetable of several days."""
        return number_of(self.id)

    @property
    def entry(self) -> int:
        return self.enters + self.delay

    @property
    def due(self) -> int:
        """The planned end, from which its delay counts."""
        return self.enters + sum(self.timetabled or self.durations)

    def arrives(self, times: Sized) -> bool:
        """Whether these times take it to its end. Those of a train that is held until further notice do not."""
        return len(times) > len(self.route)

    def dwell(self, step: int) -> int:
        return self.dwells[step] if self.dwells else 0

    def spare(self, step: int) -> int:
        """The time that it can make up by shortening a planned stop on the way."""
        least = self.category.min_dwell
        return 0 if least is None or step in (0, len(self.route) - 1) else max(0, self.dwell(step) - least)

    def stopping_for(self, least: int | None) -> "Train":
        """The train that shortens no stop to less than this."""
        if least is None or self.category.min_dwell is None or least <= self.category.min_dwell:
            return self
        return replace(self, category=replace(self.category, min_dwell=least))

    def booked(self, step: int) -> int:
        """When the timetable has it enter the step."""
        return self.enters + sum((self.timetabled or self.durations)[:step])

    def earliest(self, step: int) -> int:
        """When it can enter the step, by the forecasts."""
        return max((time for j, time in self.not_before if j == step), default=0) if self.not_before else 0

    def can_stop(self, step: int) -> bool:
        """Whether the step is a station from which it goes on."""
        return 0 <= step < len(self.route) - 1 and self.route[step].type == "station"

    def is_halt(self, step: int) -> bool:
        """Whether the step is a halt on its way, where nobody can hold it."""
        return 0 < step < len(self.route) - 1 and self.route[step].halt

    def can_wait(self, step: int) -> bool:
        return self.can_stop(step) and not self.is_halt(step)

    def odd_at(self, step: int) -> bool:
        """Its direction as it enters the step."""
        return self.odd != sum(j < step for j in self.reverses) % 2 if self.reverses else self.odd

    def calls(self) -> list[int]:
        """Where its passengers feel a delay: its planned stops after the first station, and its last station."""
        last, stops = len(self.route) - 1, self.stops
        return [*(j for j in range(1, last) if self.route[j].place in stops and self.can_stop(j)), last]

    def alighting(self, first: int = 0) -> Iterator[tuple[int, int]]:
        """Each of its `calls` after that step, with the passengers who get off there if it starts at that step."""
        boarded = self.route[first].weight
        for step in (step for step in self.calls() if step > first):
            yield step, self.priority * boarded * self.route[step].weight
            boarded += self.route[step].weight

    def fits(self, step: int, track: StationTrack, stops: bool) -> bool:
        """Whether it may use the track. It can run through one that is too short, or has no platform."""
        planned = self.route[step].place in self.stops
        if planned and self.category.platform and not track.platform:
            return False
        return not (stops or planned) or track.length is None or self.length <= track.length

    def room_to_stop(self, step: int, resource: Resource) -> int:
        """On how many of the resource's tracks it could stop at that step."""
        tracks = resource.tracks
        return sum(self.fits(step, track, stops=True) for track in tracks) if tracks else resource.capacity

    def stop_time(self, step: int) -> int:
        """What braking costs there. A planned stop has that in its duration."""
        return 0 if self.route[step].place in self.stops else self.category.stop_time

    def call_name(self, step: int) -> str:
        """The place of a station, or "Ibis (2)" where a train that has reversed comes to it again."""
        place = self.route[step].place
        again = self.reverses and any(resource.place == place for resource in self.route[:step])
        return f"{place} (2)" if again else place

    def step_at(self, place: str, since: int = 0) -> int | None:
        """Of two calls at the place, the first that is not before that step."""
        steps = [j for j, r in enumerate(self.route) if r.place == place and r.type == "station"]
        if not steps and self.reverses:
            steps = [j for j, r in enumerate(self.route) if r.type == "station" and self.call_name(j) == place]
        return next((j for j in steps if j >= since), steps[-1] if steps else None)

    def next_station(self, step: int) -> int:
        """That step if it is a station, or else the station that it leads to."""
        return next((j for j in range(step, len(self.route)) if self.route[j].type == "station"), step)

    def next_signal(self, step: int) -> int:
        """The first station from that step on that is no halt: up to there, it runs on."""
        step = self.next_station(step)
        while self.is_halt(step):
            step = self.next_station(step + 1)
        return step

    def legs(self) -> Iterator[range]:
        """Each station, and each run between two."""
        yield range(1)
        for run in self.runs():
            yield from (run, range(run.stop, run.stop + 1))

    def runs(self) -> Iterator[range]:
        """The steps between each station and the next."""
        stations = [j for j, resource in enumerate(self.route) if resource.type == "station"]
        return (range(origin + 1, goal) for origin, goal in pairwise(stations))

    def planned_times(self) -> list[int]:
        """Its times in the timetable, without the disturbance."""
        return self._planned.copy()

    @cached_property
    def _planned(self) -> list[int]:
        return list(accumulate(self.timetabled or self.durations, initial=self.enters))

    @cached_property
    def resource_ids(self) -> tuple[str, ...]:
        return tuple([resource.id for resource in self.route])

    def ideal_times(self) -> list[int]:
        """Its times after the disturbance, if nothing else were in its way."""
        times = [self.entry]
        for step, booked in enumerate(self.planned_times()[1:]):
            times.append(max(times[-1] + self.durations[step] - self.spare(step), booked if self.dwell(step) else 0))
        return times


def second_id(train: Train, taken: Mapping[str, Train], wanted: str | None = None) -> str:
    """The id of a train's second part: the one `wanted`, or else its number with a b. It has the train's date."""
    date = train.id.removeprefix(train.number)
    if wanted is not None:
        return number_of(wanted) + date if date else wanted
    number = train.number + "b"
    while number + date in taken and taken[number + date].part_of != train.id:
        number += "b"
    return number + date
