"""The events that have been sent, and the gate that each new one must pass."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from timerec.clock import clock
from timerec.errors import InputError
from timerec.formats.events.reader import EventReader
from timerec.formats.text.time_of_day import warn
from timerec.railway.events import Added, Cancelled, Closed, Ends, Entry, Event, Forecast, Starts
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train
from timerec.situation.amend import amend
from timerec.situation.record import Record
from timerec.situation.sources import record_of


def standing(entries: Iterable[Entry], now: int | None = None) -> list[Entry]:
    """The entries that have not been withdrawn by `now`. A feed withdraws only its own."""
    kept: list[Entry] = []
    for entry in entries:
        if not entry.withdraw:
            kept.append(entry)
        elif now is None or entry.counts_from <= now:
            kept = [earlier for earlier in kept if earlier.event != entry.event or (entry.feed and not earlier.feed)]
    return kept


def in_effect(amendments: Iterable[Entry], now: int | None) -> list[Event]:
    """A person's come last, and so have the last word."""
    entries = sorted(standing(amendments, now), key=lambda entry: not entry.feed)
    return [entry.event for entry in entries if now is None or entry.counts_from <= now]


class Log:
    """A timetable's events, kept in memory. A subclass may keep them elsewhere, by `entries`, `append` and `forget`."""

    def __init__(self, timetable: Scenario, warn: Callable[[str], None] = warn) -> None:
        self.warn = warn
        self.sent: list[Entry] = []
        self._entries: dict[str | None, list[Entry]] = defaultdict(list)
        self.replace_timetable(timetable)

    def replace_timetable(self, timetable: Scenario) -> None:
        self.timetable, self.reader = timetable, EventReader(timetable, lambda message: self.warn(message))
        self._amended: tuple[list[Event], Scenario, dict[str, Train]] = [], timetable, dict(self.reader.names.trains)

    def entries(self, subject: str | None) -> list[Entry]:
        """A train's reports in the order of their arrival; for None, the amendments."""
        return self._entries[subject]

    def append(self, entry: Entry) -> None:
        self.sent.append(entry)
        self._entries[entry.subject].append(entry)

    def forget(self, entry: Entry) -> None:
        """A feed's forecasts are too many to keep with a withdrawal each."""
        self.sent.remove(entry)
        self._entries[entry.subject].remove(entry)

    def amendments(self, now: int | None = None) -> list[Event]:
        return in_effect(self.entries(None), now)

    def amended(self, now: int | None = None) -> tuple[Scenario, dict[str, Train]]:
        """The timetable as amended by `now`, and its trains by id."""
        return self.amended_by(self.amendments(now))

    def amended_by(self, events: list[Event]) -> tuple[Scenario, dict[str, Train]]:
        if events != self._amended[0]:
            scenario = amend(self.timetable, events)
            self._amended = events, scenario, {train.id: train for train in scenario.trains}
        return self._amended[1:]

    def record(self, train: Train, now: int | None = None) -> Record:
        return record_of(train, standing(self.entries(train.id), now), now, self.timetable.rules.report_tolerance)

    def admit(self, data: object, now: int | None = None) -> bool:
        """Take in an event in its JSON form. False if it says nothing new; InputError if it is refused."""
        self.amended()  # so that the reader has seen every extra train
        return self.enter(self.reader.read(data, now))

    def enter(self, entry: Entry) -> bool:
        """A person's report is judged by what persons have reported, and a feed's by whoever reads the feed."""
        scenario, trains = self.amended()
        earlier = self.entries(entry.subject)
        in_force = [other for other in standing(earlier) if other.feed == entry.feed or entry.withdraw]
        known = any(other.event == entry.event for other in in_force)
        if entry.at is not None and entry in earlier:  # a replay that is resumed
            return False
        if entry.withdraw:
            if not any(other.event == entry.event for other in earlier):
                raise InputError('there is no such event to withdraw; send it again as it was, with "withdraw": true')
            news = known
        elif entry.subject is None:
            news = amend(self.timetable, self.amendments(), entry.event) != scenario or not known
            self._judge(entry.event, scenario, trains)
        elif (train := trains.get(entry.subject)) is None:
            raise InputError(f"{entry.subject} does not run")
        elif entry.feed:
            news = not known or entry.at is not None
        else:
            record = Record.of(train, in_force)
            warning = record.judge(train, entry, scenario.rules.report_tolerance)
            news = not known or self.record(train) != self._record_with(train, entry)
            if isinstance(entry.event, Cancelled) and self.record(train).times:
                warning = f"by the feed, {train.id} has entered already; if that is so, withdraw this and end it"
            if warning and news:
                self.warn(warning)
        if news:
            self.append(entry)
            self.learn(entry)
        return news

    def _record_with(self, train: Train, entry: Entry) -> Record:
        return record_of(train, [*standing(self.entries(train.id)), entry], None, self.timetable.rules.report_tolerance)

    def take_back(self, event: Event) -> None:
        """The feed no longer says so."""
        entry = Entry(event, feed=True)
        if isinstance(event, Forecast) and entry in self.entries(event.train):
            self.forget(entry)
        else:
            self.append(entry._replace(withdraw=True))

    def learn(self, entry: Entry) -> None:
        if isinstance(entry.event, Added) and not entry.withdraw:
            self.reader.names.trains[entry.event.train.id] = entry.event.train

    def _judge(self, event: Event, scenario: Scenario, trains: dict[str, Train]) -> None:
        """A train cannot be taken off track where it has been reported, unless it is set back to its last station."""
        if isinstance(event, Closed) and scenario.trains and not (scenario.service_day and scenario.service_day.dated):
            end = max(train.due + train.delay for train in scenario.trains)
            if event.start > end:
                when = f"at {clock(event.start)}, after the timetable's end at {clock(end)}"
                self.warn(f"the closure of {event.track.name!r} begins {when}")
        if not isinstance(event, Ends | Starts):
            return
        starting = event.becomes if isinstance(event, Ends) else event.train
        for name in {event.train, starting or event.train} & trains.keys():
            train, step = trains[name], trains[name].step_at(event.place)
            reported = Record.of(train, [entry for entry in standing(self.entries(name)) if not entry.feed]).times
            if step is None or not reported:
                continue
            if name == starting and min(reported) < step:
                raise InputError(f"{name} has entered already, so it cannot start at {event.place}")
            if name != starting and train.can_stop(step) and max(reported) >= train.next_station(step + 1):
                raise InputError(f"{name} has passed {event.place}, and has been reported at a later station")
