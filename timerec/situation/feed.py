"""A feed's message is a state: the log is brought in line with it, and keeps only the past of earlier messages."""

from collections.abc import Collection, Iterable, Sequence

from timerec.clock import span
from timerec.errors import InputError
from timerec.formats.gtfs.realtime import TripProgress, Updates
from timerec.railway.events import Added, Cancelled, Ends, Entry, Event, Forecast, Moved, Skips, Starts
from timerec.railway.places import whereabouts
from timerec.railway.trains import Train
from timerec.situation.log import Log, standing
from timerec.situation.plausibility import judge
from timerec.situation.record import Record
from timerec.situation.sources import agrees

_EARLY = 1800
"""No published train runs so many seconds early: such a time is another's."""


def extras_of(log: Log) -> dict[str, Added]:
    """The trains that the feed has added."""
    added = (entry.event for entry in standing(log.entries(None)) if entry.feed)
    return {event.train.id: event for event in added if isinstance(event, Added)}


def follow(
    log: Log, updates: Updates, earlier: Collection[str] = (), deleted: Collection[str] = ()
) -> tuple[list[str], dict[str, str]]:
    """`earlier` are the trains on which the feed has said what it could still take back, and `deleted` those of them
    whose entities the message deletes.

    Returns those for the next message, and a warning for each train whose update could not be used in full.
    """
    follower, still = _Follower(log, updates), []
    for name in dict.fromkeys((*updates.progress, *earlier)):
        is_news = updates.whole or name in updates.progress or name in deleted
        if not is_news or follower.take(name):
            still.append(name)
    return still, follower.warnings


class _Follower:
    def __init__(self, log: Log, updates: Updates) -> None:
        self._log, self._updates, self._now = log, updates, updates.at
        self._tolerance, self.warnings = log.timetable.rules.report_tolerance, dict(updates.faults)
        self._amendments: dict[str, list[Entry]] = {}
        for entry in log.entries(None):
            event = entry.event
            if isinstance(event, Added | Starts | Ends | Skips):
                name = event.train.id if isinstance(event, Added) else event.train
                self._amendments.setdefault(name, []).append(entry)

    def take(self, name: str) -> bool:
        """Whether a later message could take anything back."""
        progress, train = self._updates.progress.get(name), self._log.reader.names.trains.get(name)
        if (train := progress.train if progress else train) is None:
            return False
        entries = [*self._amendments.get(name, ()), *self._log.entries(name)]
        in_force = standing(entries)
        said = [entry.event for entry in in_force if entry.feed]
        entered = Record.of(train, [entry for entry in in_force if not entry.feed])
        if progress and (fault := self._impossible(progress)):
            self.warnings[name], progress = f"the update on {name} is left out: {fault}", None
        if progress:
            added = [self._updates.added[name]] if name in self._updates.added else []
            events = [*added, *self._state(_after(said, progress, self._now), said, entered)]
        else:
            events = self._left(train, said)
        # What a person has withdrawn stays so.
        vetoed = [e.event for e in entries if e.withdraw and not e.feed and Entry(e.event, feed=True) in entries]
        self._restate(name, said, [event for event in events if event in said or event not in vetoed])
        if Cancelled(name) in events and Cancelled(name) not in vetoed and not self._log.record(train).cancelled:
            self.warnings[name] = f"it cancels {name}, but what has been entered for that train outranks it"
        return progress is not None or (train.due > self._now and any(not isinstance(e, Moved) for e in events))

    def _impossible(self, progress: TripProgress) -> str | None:
        train, records = progress.train, (Record(), Record())
        for step, move in sorted(progress.moves.items()):
            record = records[progress.part_at(step)]
            if (early := train.booked(step) - move.time) > _EARLY:
                return f"it would be {span(early)} early {whereabouts(train, step)}"
            try:
                judge(train, record, Entry(move), self._tolerance, self._log.timetable.clock)
            except InputError as error:
                return f"its times go backwards, or are too close. {error}"
            record.times[step] = move.time
        return None

    def _state(self, progress: TripProgress, said: Sequence[Event], entered: Record) -> list[Event]:
        """Earlier reports stay, unless the message corrects them or cannot be true beside them."""
        train, runs, moves, part_at = progress.train, progress.runs, dict(progress.moves), progress.part_at
        for step, move in sorted(_moves(train, said).items(), reverse=True):
            known = Record({j: other.time for j, other in moves.items() if part_at(j) == part_at(step)})
            if step < progress.to_come and (step in runs or not runs) and agrees(train, known, move, self._tolerance):
                moves[step] = move
        reached = [max((j for j in (*moves, *entered.known_steps) if part_at(j) == n), default=-1) for n in (0, 1)]
        if len(runs) < 2 and max(reached) > 0:  # a train that is cancelled on its way must still get off the open line
            runs = range(min(train.next_signal(max(reached)) + 1, len(train.route)))
        ahead = {j: delay for j, delay in progress.delays.items() if j + (j not in runs[-1:]) > reached[part_at(j)]}
        progress = progress._replace(runs=runs, delays=ahead)
        kept = [moves[step] for step in sorted(moves)] if runs[1:] else []
        return [*progress.alterations(), *progress.forecasts(), *kept]

    def _left(self, train: Train, said: Sequence[Event]) -> list[Event]:
        """What stays of a train that the message does not have: its past, as that it has ended short."""
        lateness = [move.time - train.booked(step) for step, move in sorted(_moves(train, said).items())][-1:]
        late = max([0, *lateness, *(event.delay or 0 for event in said if isinstance(event, Forecast))])

        def is_past(event: Event) -> bool:
            if isinstance(event, Ends | Skips):
                return train.booked(train.step_at(event.place) or 0) + late <= self._now
            if isinstance(event, Starts):
                return train.booked(1) <= self._now
            if isinstance(event, Added) and any(isinstance(other, Moved) for other in said):
                return True
            return isinstance(event, Moved) or (not isinstance(event, Forecast) and train.due <= self._now)

        return [event for event in said if is_past(event)]

    def _restate(self, name: str, said: Sequence[Event], events: Sequence[Event]) -> None:
        if any(isinstance(event, Added) and event not in events for event in said):
            kept = []  # the rest was said of the train that goes
        else:
            kept = [event for event in said if event in events]
        # A forecast goes after the next has come, since a store never deletes its newest row.
        replaced = [event for event in said if isinstance(event, Forecast) and event not in events]
        for event in reversed(said):
            if event not in kept and event not in replaced:
                self._log.take_back(event)
        for event in events:
            if event not in kept:
                try:
                    self._log.enter(Entry(event, feed=True))
                except InputError as error:
                    self.warnings[name] = f"a part of the update on {name} is left out: {error}"
        for event in replaced:
            self._log.take_back(event)


def _moves(train: Train, events: Iterable[Event]) -> dict[int, Moved]:
    moves: dict[int, Moved] = {}
    for move in (event for event in events if isinstance(event, Moved)):
        steps = [j + move.departed for j, resource in enumerate(train.route) if resource.id == move.resource]
        if steps:
            moves[min(steps, key=lambda j: abs(move.time - train.booked(j)))] = move
    return moves


def _after(said: Sequence[Event], progress: TripProgress, now: int) -> TripProgress:
    """A feed drops the stops that lie behind. Those that it had said were skipped stay so."""
    train, runs, skips = progress.train, progress.runs, set(progress.skips)
    if not progress.begins or not runs or train.booked(1) > now:
        return progress
    served = (j for j in runs if j >= progress.begins and train.route[j].type == "station" and j not in progress.skips)
    first = next(served, len(train.route))
    for event in said:
        if isinstance(event, Skips) and (step := train.step_at(event.place) or 0) < progress.begins:
            skips.add(step)
        elif isinstance(event, Starts):
            runs = range(max(runs.start, min(first, train.step_at(event.place) or 0)), runs.stop)
        elif isinstance(event, Cancelled) and progress.begins in progress.skips:
            runs = range(first, runs.stop)
    return progress._replace(runs=runs, skips=frozenset(skips))
