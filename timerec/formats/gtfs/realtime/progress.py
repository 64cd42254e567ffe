"""What a message says of one train: how far it runs, what it has done, and what it is expected to do."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from types import MappingProxyType
from typing import NamedTuple

from timerec.formats.gtfs.realtime.calls import AFTER, BEFORE, CallUpdate, TimeUpdate, TripPoint
from timerec.railway.events import Cancelled, Ends, Event, Forecast, Moved, Skips, Starts
from timerec.railway.trains import Train, second_id


class TripProgress(NamedTuple):
    """Steps are those of the train in the timetable."""

    train: Train
    runs: range
    """From its first step to its last. Empty if it is cancelled."""
    skips: frozenset[int] = frozenset()
    moves: Mapping[int, Moved] = MappingProxyType({})
    delays: Mapping[int, int] = MappingProxyType({})
    """On leaving each station, and under BEFORE on entering."""
    begins: int = 0
    """The message says nothing of the stations before this step."""
    to_come: int = AFTER
    """The first step that it is said not to have entered for certain."""
    gap: tuple[int, int] | None = None
    """If it runs in two parts: the last step of the first, and the first step of the second."""

    def part_at(self, step: int) -> int:
        """1 for a step of the second part, and otherwise 0. Each part has its own vehicles, and so its own times."""
        return 1 if self.gap and step >= self.gap[1] else 0

    def alterations(self) -> list[Event]:
        train, runs = self.train, self.runs
        if len(runs) < 2:
            return [Cancelled(train.id)]
        stops = [j for j in runs[1:-1] if train.route[j].place in train.stops and j not in train.reverses]
        events: list[Event] = []
        if runs[0] > 0:
            events.append(Starts(train.id, train.call_name(runs[0])))
        last_part, resumes = train.id, len(train.route)
        if self.gap and self.gap[0] in runs and self.gap[1] in runs[:-1]:
            (ends, resumes), last_part = self.gap, second_id(train, {})
            events.append(Ends(train.id, train.call_name(ends), resumes=train.call_name(resumes), second=last_part))
            stops = [j for j in stops if not ends <= j <= resumes]
        if runs.stop < len(train.route):
            events.append(Ends(last_part, train.call_name(runs[-1])))
        skipped = (j for j in stops if j in self.skips)
        return events + [Skips(train.id if j < resumes else last_part, train.call_name(j)) for j in skipped]

    def forecasts(self) -> Iterator[Forecast]:
        """Only those that do not follow from an earlier one."""
        train, carried = self.train, None
        if len(self.runs) < 2:
            return
        for step in (BEFORE, *self.runs):
            if carried is not None and step > self.runs[0]:
                begins_anew = step in self.skips or (self.gap is not None and step == self.gap[1])
                carried = None if begins_anew else max(0, carried - train.spare(step))
            if step in self.delays and (carried is None or self.delays[step] > carried):
                carried = self.delays[step]
                yield Forecast(train.id, None if step == BEFORE else train.call_name(step), carried)


def served(train: Train, points: Sequence[TripPoint], calls: Sequence[CallUpdate], portion: bool) -> range:
    """The steps from the trip's first call that is not skipped to its last."""
    skipped = {call.point for call in calls if call.skipped}
    made = [
        point.step for point in (*points, *(call.point for call in calls)) if point.is_call and point not in skipped
    ]
    own = [point.step for point in points if point.is_call and BEFORE < point.step < AFTER]
    first, last = (own[0], own[-1]) if portion and own else (0, len(train.route) - 1)
    if not skipped:
        return range(first, last + 1)
    return range(max(first, min(made)), min(last, max(made)) + 1) if made else range(0)


def split(runs: range, points: Sequence[TripPoint], calls: Sequence[CallUpdate]) -> list[range]:
    """The steps of each part that runs, where calls say that the train ends or starts there. It has two at most."""
    ends, starts = {call.point.step for call in calls if call.ends}, {call.point.step for call in calls if call.starts}
    skipped = {call.point for call in calls if call.skipped}
    made = [point.step for point in points if point.is_call and point.step in runs and point not in skipped]
    if not made:
        return [runs]
    first, parts = made[0] if made[0] in starts else runs.start, []
    for step, following in pairwise(made):
        if step in ends and following in starts:
            parts.append(range(first, step + 1))
            first = following
    parts.append(range(first, made[-1] + 1 if made[-1] in ends else runs.stop))
    parts = [part for part in parts if len(part) > 1]
    return parts if len(parts) <= 2 else [runs]


def in_parts(first: TripProgress, second: TripProgress) -> TripProgress:
    """The second part has other vehicles, so it does not inherit the delay of the first."""
    delays = {step: delay for step, delay in second.delays.items() if step in second.runs}
    return first._replace(
        runs=range(first.runs.start, second.runs.stop),
        skips=first.skips | second.skips,
        moves={**first.moves, **second.moves},
        delays={**first.delays, **delays},
        to_come=min(first.to_come, second.to_come),
        gap=(first.runs[-1], second.runs.start),
    )


def progress(
    train: Train, runs: range, calls: Sequence[CallUpdate], delay: int | None, known: int, moment: int
) -> TripProgress:
    """`delay` is that of the whole trip. Times up to `known` have been seen, and the message was made at `moment`."""
    if len(runs) < 2:
        return TripProgress(train, range(0), begins=_begins(calls))
    timed = [call for call in calls if call.arrival or call.departure]
    own = [call for call in timed if call.point.step in runs]
    moves, to_come = dict[int, Moved](), AFTER
    for step, timing in (move for call in own for move in _moves(call, runs)):
        if timing.measured and (timing.time or 0) <= known:
            departed = train.route[step].type != "station"
            moves[step] = Moved(train.id, train.route[step - departed].id, timing.time or 0, departed)
        elif timing.measured or timing.doubted or (timing.time or 0) > moment:
            to_come = min(to_come, step)
    reached = max(moves, default=-1)
    delays = {
        call.point.step: _on_leaving(train, call, runs) for call in own if _last_move(call.point.step, runs) > reached
    }
    if delays.get(runs[-1], 0) < 0:  # as "on time", it would hold back a train that gains time by a skipped stop
        del delays[runs[-1]]
    if not moves:
        delays = _way_there(train, runs, timed, delay, moment) | delays
    skips = frozenset(call.point.step for call in calls if call.skipped)
    return TripProgress(train, runs, skips, moves, {j: max(0, d) for j, d in delays.items()}, _begins(calls), to_come)


def with_present_delay(said: TripProgress, calls: Sequence[CallUpdate], delay: int, moment: int) -> TripProgress:
    """The whole trip's delay holds from its last call in the past up to the next call with a time of its own.

    Some of these stations lie behind the train, and only its reports can tell which.
    """
    train, runs, behind, ahead = said.train, said.runs, BEFORE, AFTER
    for call in calls:
        if timing := call.departure or call.arrival:
            if timing.time is not None and timing.time <= moment:
                behind = max(behind, call.point.step)
            else:
                ahead = min(ahead, call.point.step)
    delays = {}
    for step in runs if delay > 0 else ():
        if behind < step < ahead and train.route[step].type == "station" and train.can_stop(step):
            delays[step] = delay
            if train.booked(_last_move(step, runs)) + delay > moment:
                break  # from here on it may make up time
    return said._replace(delays=delays | dict(said.delays))


def _last_move(step: int, runs: range) -> int:
    """The step that a train enters as it is done with a call: the next, unless it ends there."""
    return step + 1 if step < runs[-1] else step


def _begins(calls: Sequence[CallUpdate]) -> int:
    return max(0, calls[0].point.step) if calls else 0


def _moves(call: CallUpdate, runs: range) -> Iterator[tuple[int, TimeUpdate]]:
    if call.arrival:
        yield call.point.step, call.arrival
    if call.departure and call.point.step < runs[-1]:
        yield call.point.step + 1, call.departure


def _on_arriving(call: CallUpdate) -> int:
    return next(timing.delay for timing in (call.arrival, call.departure) if timing)


def _on_leaving(train: Train, call: CallUpdate, runs: range) -> int:
    step = call.point.step
    if step == runs[-1]:
        return _on_arriving(call)
    return call.departure.delay if call.departure else _on_arriving(call) - train.spare(step)


def _way_there(
    train: Train, runs: range, calls: Sequence[CallUpdate], delay: int | None, moment: int
) -> dict[int, int]:
    """How late it has been up to its first call in the message."""
    before = [call for call in calls if call.point.step == BEFORE]
    first = next((call for call in calls if call.point.step >= runs[0]), None)
    if before:
        last = before[-1].departure or before[-1].arrival
        assert last
        # A stop without a number, of a train that would have entered by now, may as well lie after the line.
        delay = last.delay if before[-1].point.sequence is not None or train.enters + last.delay > moment else delay
    if first and first.point.step == runs[0]:
        return {BEFORE: min(_on_arriving(first), _on_leaving(train, first, runs))}
    if delay is not None:
        return {BEFORE: delay}
    if first is None:
        return {}
    # A feed begins at a train's next stop. So it has left the one before, and was probably as late all along.
    behind = [j for j in runs[:-1] if j < first.point.step and train.can_stop(j)]
    stops = [j + 1 for j in behind if train.route[j].place in train.stops]
    if first.point.step > runs[-1]:
        stops.append(runs[-1])
    left = moment - 1 - train.booked(stops[-1]) if stops else -1
    if left < 0 and first.point.step > runs[-1]:
        return {}
    delay = min(_on_arriving(first), left) if left >= 0 else _on_arriving(first)
    return dict.fromkeys((BEFORE, *behind), delay)


def joined(portions: Sequence[TripProgress]) -> TripProgress:
    """A train runs while any of its portions does, as late as the latest."""
    running = [portion for portion in portions if portion.runs]
    if len(running) < 2:
        return (running or portions)[0]
    to_come = min(portion.to_come for portion in running)
    moves = sorted((item for portion in running for item in portion.moves.items()), key=lambda item: item[1].time)
    return TripProgress(
        running[0].train,
        range(min(portion.runs.start for portion in running), max(portion.runs.stop for portion in running)),
        frozenset(j for p in running for j in p.skips if all(j in o.skips or j not in o.runs for o in running)),
        {step: move for step, move in moves if step < to_come},
        dict(sorted(item for portion in running for item in portion.delays.items())),
        min(portion.begins for portion in running),
        to_come,
        next((portion.gap for portion in running if portion.gap), None),
    )
