"""What the reports on one train add up to, and whether a new one agrees with them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from timerec.clock import clock, span
from timerec.errors import InputError
from timerec.formats.scenario.running import allowed_speed
from timerec.railway.events import END, Cancelled, Entry, Failed, Forecast, Moved
from timerec.railway.places import whereabouts
from timerec.railway.trains import Train

_SPEEDING = 0.8
"""No train takes less than this share of what its top speed, or else its timetable, allows."""
_EARLY, _LATE = 10 * 60, 6 * 3600
"""A movement that is further from the timetable is more likely a slip."""


@dataclass(slots=True)
class Record:
    """All that has been reported of one train."""

    times: dict[int, int] = field(default_factory=dict)
    """When it entered the steps that were reported."""
    expected: dict[int, int] = field(default_factory=dict)
    """For a step, the earliest moment at which it will enter."""
    cancelled: bool = False
    fails_at: int | None = None
    seen_at: int = -1
    """The last step at which it has been reported failed, whether or not it still is."""
    tracks: dict[int, str] = field(default_factory=dict)
    """The resources that reports have named, where there is a choice."""

    @classmethod
    def of(cls, train: Train, entries: Iterable[Entry], now: int | None = None) -> "Record":
        """From the train's reports in the order of their arrival, as far as they count by `now`."""
        record, moves, once = cls(), dict[int, int](), dict[str, int]()
        for entry in entries:
            event, counts = entry.event, now is None or entry.counts_from <= now
            if isinstance(event, Moved):
                once = once or ({} if train.reverses else {r.id: j for j, r in enumerate(train.route)})
                step = once[event.resource] + event.departed if event.resource in once else step_of(train, event, moves)
                if step is None:
                    continue
                moves[step] = event.time
                if counts:
                    record._move(train, step, event)
            elif isinstance(event, Forecast) and counts:
                # A recorded day may be loaded in any order, so only the movements up to `at` say where the train was.
                behind = (j for j, time in moves.items() if entry.at is None or time <= entry.at)
                record._forecast(train, event, 1 + max(record.seen_at, max(behind, default=-1)))
            elif (
                isinstance(event, Failed)
                and counts
                and (step := _fails_at(train, event, max(moves, default=0))) is not None
            ):
                record.fails_at, record.seen_at, record.cancelled = step, step, False
            elif isinstance(event, Cancelled) and counts:
                record.cancelled = not record.times
        return record

    def _move(self, train: Train, step: int, event: Moved) -> None:
        self.times[step], self.cancelled = event.time, False
        # An arrival names a place, and stands for the train's own platform there.
        if (
            not event.departed
            and step < len(train.route)
            and (train.route[step].type != "station" or event.resource != train.route[step].id)
        ):
            self.tracks[step] = event.resource
        if self.fails_at is not None and step > self.fails_at:
            self.fails_at = None

    def _forecast(self, train: Train, event: Forecast, step: int) -> None:
        if event.place is not None:
            if (station := train.step_at(event.place, step - 1)) is None:
                return
            step = station + train.can_stop(station)
        if step <= len(train.route):
            self.expected[step] = train.booked(step) + event.delay if event.delay is not None else event.expected or 0
            self.cancelled = False
            if self.fails_at is not None and step >= self.fails_at + train.can_stop(self.fails_at):
                self.fails_at = None

    @property
    def next_step(self) -> int:
        return max(self.times, default=-1) + 1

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
        ahead = {j: time for j, time in (*train.not_before, *self.expected.items()) if j >= max(1, self.next_step)}
        return replace(train, delay=delay, not_before=tuple(sorted(ahead.items())), fails_at=self.fails_at)

    def judge(self, train: Train, entry: Entry, tolerance: int) -> str | None:
        """Refuse a report that cannot be true, and return a warning on one that is only unlikely."""
        event = entry.event
        if isinstance(event, Moved):
            return self._judge_movement(train, event, tolerance)
        if isinstance(event, Cancelled) and self.times:
            raise InputError(f"{train.id} has entered already, and cannot be cancelled; {_HOW_TO_END}")
        if isinstance(event, Forecast | Failed):
            step = None if event.place is None else train.step_at(event.place)
            step = _fails_at(train, event, self.next_step - 1) if isinstance(event, Failed) else step
            if event.place is not None and step is None:
                raise _off_route(train)
            if len(train.route) in self.times and entry.at is None:
                raise InputError(f"{train.id} has ended already")
            if isinstance(event, Failed) and step is not None and self.next_step > step + 1:
                raise InputError(f"{train.id} has left {event.place}: {self._last_seen(train, self.next_step - 1)}")
        return None

    def _last_seen(self, train: Train, step: int) -> str:
        return f"it was reported {whereabouts(train, step)} at {clock(self.times[step])}"

    def _judge_movement(self, train: Train, event: Moved, tolerance: int) -> str | None:
        step = step_of(train, event, self.times)
        if step is None:
            raise _off_route(train)
        claim = f"{whereabouts(train, step)} at {clock(event.time)}"
        if abs(self.times.get(step, event.time) - event.time) > tolerance and not event.correct:
            why = f"{self._last_seen(train, step)}; to replace that, mark this report as a correction"
            raise InputError(f"{train.id} cannot be {claim}: {why}")
        neighbours = (
            max((j for j in self.times if j < step), default=None),
            min((j for j in self.times if j > step), default=None),
        )
        for other in (j for j in neighbours if j is not None):
            taken = (event.time - self.times[other]) * (1 if other < step else -1)
            if taken + tolerance >= sum(least_time(train, j) for j in range(min(step, other), max(step, other))):
                continue
            if taken < 0:
                why = f"which comes {'before' if other < step else 'after'} it on its route"
            else:
                why = f"and it cannot cover that in {span(taken)}" + f"; {_HOW_TO_END}" * (event.resource == END)
            raise InputError(f"{train.id} cannot be {claim}: {self._last_seen(train, other)}, {why}")
        late = event.time - train.booked(step)
        if -_EARLY <= late <= _LATE + train.delay or self.times:
            return None
        how = f"{span(abs(late))} {'early' if late < 0 else 'late'}"
        starts = f"it starts at {train.route[0].place} at {clock(train.enters)}"
        return f"{train.id} is {how} {claim}: {starts}. If this is a slip, withdraw it"


_HOW_TO_END = 'if it goes no further than a station, say where it "ends"'


def step_of(train: Train, event: Moved, reported: Mapping[int, int]) -> int | None:
    """The step that the train has entered; None if that is no longer part of its route.

    Where it comes twice, it is that which is nearer in time, for a train as late as it was last reported.
    """
    steps = [j + event.departed for j, r in enumerate(train.route) if event.resource in (r.id, r.opposite)]
    if len(steps) > 1:
        last = max(reported, default=None)
        late = train.delay if last is None else reported[last] - train.booked(last)
        return min(steps, key=lambda j: abs(event.time - late - train.booked(j)))
    return steps[0] if steps else len(train.route) if event.resource == END else None


def _fails_at(train: Train, event: Failed, here: int) -> int | None:
    """On the open line it is in the first block that it has not been reported to have left."""
    step = train.step_at(event.place, here if event.ahead is None else 0)
    if step is None or event.ahead is None:
        return step
    line = [j for j in range(step + 1, train.step_at(event.ahead, step) or 0) if train.route[j].type != "station"]
    ahead = [j for j in line if j >= here] or line[-1:]
    return next((j for j in ahead if train.route[j].type == "block"), ahead[0] if ahead else None)


def _off_route(train: Train) -> InputError:
    return InputError(f"{train.id} now runs only from {train.route[0].place} to {train.route[-1].place}")


def least_time(train: Train, step: int) -> float:
    """Without a length and a speed, a timetable is taken to be padded by no more than half."""
    resource, planned = train.route[step], train.durations[step] - train.dwell(step)
    if resource.type == "station":
        return 0
    speed = allowed_speed(resource, train.category, train.odd_at(step))
    return _SPEEDING * (min(planned, 3.6 * resource.length / speed) if resource.length and speed else planned / 2)
