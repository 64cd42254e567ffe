"""What the reports on one train add up to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from timerec.formats.scenario.running import allowed_speed
from timerec.railway.events import END, Cancelled, Entry, Failed, Forecast, Moved
from timerec.railway.trains import Train

_SPEEDING = 0.8
"""No train takes less than this share of what its top speed, or else its timetable, allows."""


@dataclass(slots=True)
class Record:
    """All that has been reported of one train."""

    times: dict[int, int] = field(default_factory=dict)
    """When it entered the steps that were reported."""
    expected: dict[int, int] = field(default_factory=dict)
    """For a step, the earliest moment at which it will enter."""
    cancelled: bool = False
    fails_at: int | None = None
    """The step at which it has failed, until a forecast or a report says that it goes on."""
    seen_at: int = -1
    """The last step at which it has been reported failed, whether or not it still is."""
    seen_before: set[int] = field(default_factory=set)
    """The steps short of there at which it had failed earlier."""
    tracks: dict[int, str] = field(default_factory=dict)
    """The resources that reports have named, where there is a choice."""
    seen_by: int | None = None
    """When that failure was reported, if the event says so."""
    stood_until: int = 0
    """It is known not to have left that step before this moment."""
    next_forecast: int | None = None
    """Of the forecasts since that failure, the step of the nearest."""

    @classmethod
    def of(cls, train: Train, entries: Iterable[Entry], now: int | None = None) -> "Record":
        """From the train's reports in the order of their arrival, as far as they count by `now`."""
        record = cls()
        moves: dict[int, int] = {}  # also those that do not count yet
        steps: dict[str, int] = {}
        for entry in entries:
            event = entry.event
            counts = now is None or entry.counts_from <= now
            if isinstance(event, Moved):
                if not steps and not train.reverses:  # saves searching the route for each report
                    steps = {name: j for j, name in enumerate(train.resource_ids)}
                if event.resource in steps:
                    step: int | None = steps[event.resource] + event.departed
                else:
                    step = step_of(train, event, moves)
                if step is not None:
                    moves[step] = event.time
                    if counts:
                        record._move(train, step, event)
            elif not counts:
                continue
            elif isinstance(event, Forecast):
                # A recorded day may be loaded in any order, so only the movements up to `at` say where the train was.
                behind = [j for j, time in moves.items() if entry.at is None or time <= entry.at]
                record._forecast(train, event, 1 + max([record.seen_at, *behind]), entry.at)
            elif isinstance(event, Failed):
                record._fail(train, event, entry.at)
            elif isinstance(event, Cancelled):
                record.cancelled = not record.has_entered
        return record

    def _move(self, train: Train, step: int, event: Moved) -> None:
        self.times[step] = event.time
        self.cancelled = False
        if not event.departed and step < len(train.route):
            own = train.route[step]
            # An arrival at the train's own platform names only the place.
            if own.type != "station" or event.resource != own.id:
                self.tracks[step] = event.resource
        if self.fails_at is not None and step > self.fails_at:
            self.fails_at = None

    def _fail(self, train: Train, event: Failed, at: int | None) -> None:
        step = step_of_failure(train, event, self.next_step - 1)
        if step is not None:
            self.seen_before = {j for j in (*self.seen_before, self.seen_at) if 0 <= j < step}
            self.fails_at = self.seen_at = step
        elif is_set_back(train, event):  # it no longer stands, but it has come as far as its last station
            self.fails_at, self.seen_at = None, len(train.route) - 1
        else:
            return
        self.seen_by, self.stood_until, self.next_forecast = at, at or 0, None
        self.cancelled = False

    def _forecast(self, train: Train, event: Forecast, next_move: int, at: int | None) -> None:
        step = next_move
        if event.place is not None:
            station = train.step_at(event.place, next_move - 1)
            if station is None:
                return
            step = station + train.can_stop(station)
            if step == self.seen_at == len(train.route) - 1:  # it is in its last station, and has only to end
                step += 1
        if not self.seen_at < step <= len(train.route):
            return  # the failure has shown it to be further on
        time = train.booked(step) + event.delay if event.delay is not None else event.expected or 0
        self.expected[step] = time
        self.cancelled = False
        if self.fails_at is not None:  # it has stood until this forecast came
            self.stood_until = max(self.stood_until, at or 0)
        self.fails_at = None
        if self.seen_at == next_move - 1 >= 0 and (self.next_forecast is None or step <= self.next_forecast):
            # It loses that time where it has failed, and blocks that track meanwhile.
            self.next_forecast = step
            goes_on = time - (train.booked(step) - train.booked(next_move))
            self.expected[next_move] = max(goes_on, self.stood_until)

    @property
    def next_step(self) -> int:
        """The step after the last at which it was reported with a time."""
        return max(self.times, default=-1) + 1

    @property
    def known_steps(self) -> list[int]:
        """The steps at which it is known to have been: by a movement, or by a failure."""
        return sorted({*self.times, *self.seen_before, self.seen_at} - {-1})

    @property
    def has_entered(self) -> bool:
        return bool(self.times) or self.seen_at >= 0

    @property
    def step_by_step(self) -> bool:
        """Whether the train is reported at every resource, but for a lost report here and there."""
        dense = len(self.times) >= 2 and 4 * len(self.times) >= 3 * (self.next_step - min(self.times))
        return dense and bool(self.tracks)  # an arrival and a departure alone are an office's

    def expected_of(self, train: Train) -> Train:
        """The train with its forecasts, as far as no movement has overtaken them."""
        if not self.expected and self.fails_at is None:
            return train
        delay = max(0, self.expected[0] - train.enters) if 0 in self.expected else train.delay
        forecasts = dict(train.not_before) | self.expected
        ahead = sorted((step, time) for step, time in forecasts.items() if step >= max(1, self.next_step))
        return replace(train, delay=delay, not_before=tuple(ahead), fails_at=self.fails_at)


def step_of(train: Train, event: Moved, reported: Mapping[int, int]) -> int | None:
    """The step that the train has entered; None if that is no longer part of its route.

    Where it comes twice, it is that which is nearer in time, for a train as late as it was last reported.
    """
    steps = [j + event.departed for j, r in enumerate(train.route) if event.resource in (r.id, r.opposite)]
    if not steps:
        return len(train.route) if event.resource == END else None
    if len(steps) == 1:
        return steps[0]
    last = max(reported, default=None)
    late = train.delay if last is None else reported[last] - train.booked(last)
    return min(steps, key=lambda j: abs(event.time - late - train.booked(j)))


def step_of_failure(train: Train, event: Failed, last_reported: int) -> int | None:
    """On the open line it is in the first block that it has not been reported to have left."""
    if event.ahead is None:
        return train.step_at(event.place, last_reported)
    behind = train.step_at(event.place)
    if behind is None:
        return None
    ahead = train.step_at(event.ahead, behind)
    if ahead is None:  # the train now ends short of there
        ahead = len(train.route) - 1
    line = [j for j in range(behind + 1, ahead) if train.route[j].type != "station"]
    remaining = [j for j in line if j >= last_reported] or line[-1:]
    blocks = [j for j in remaining if train.route[j].type == "block"]
    return min(blocks or remaining, default=None)


def is_set_back(train: Train, event: Failed) -> bool:
    """Whether it failed on the open line beyond the station at which it now ends."""
    return event.ahead is not None and event.place == train.call_name(len(train.route) - 1)


def least_time(train: Train, step: int) -> float:
    """Without a length and a speed, a timetable is taken to be padded by no more than half."""
    resource = train.route[step]
    if resource.type == "station":
        return 0
    planned = train.durations[step] - train.dwell(step)
    speed = allowed_speed(resource, train.category, train.odd_at(step))
    if resource.length and speed:
        return _SPEEDING * min(planned, 3.6 * resource.length / speed)
    return _SPEEDING * planned / 2
