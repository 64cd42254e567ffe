"""The events that have been sent, and the gate that each new one must pass."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from math import inf

from timerec.errors import InputError
from timerec.formats.events.reader import EventReader
from timerec.formats.text.time_of_day import warn
from timerec.railway.events import (
    Added,
    Becomes,
    Cancelled,
    Closed,
    Ends,
    Entry,
    Event,
    EventWarning,
    Forecast,
    LateClosure,
    LeftAlready,
    Measure,
    PlanChange,
    Starts,
)
from timerec.railway.running import Running
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train
from timerec.report.wording.events import overruled_note, tell
from timerec.report.wording.reports import warning_text
from timerec.situation.amend import amend, overruled
from timerec.situation.on_the_line import (
    extra_train,
    refuse_if_lost,
    refuse_if_not_formed,
    refuse_if_passed,
    steps_left,
    turn_back_refused,
)
from timerec.situation.plausibility import judge
from timerec.situation.record import Record
from timerec.situation.second_parts import fed_to, for_its_part
from timerec.situation.sources import record_of
from timerec.situation.state import held_by_failure, implied_now, state_at
from timerec.solving.kernels import warm_up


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
    """A timetable's events, kept in memory. A subclass may keep them elsewhere, by the methods from `entries` on."""

    def __init__(self, timetable: Scenario, warn: Callable[[str], None] = warn, seconds: float = inf) -> None:
        """Once searches for the past have taken so many `seconds` in all, events are judged without one."""
        self.warn, self._seconds = warn, seconds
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

    def append_plan(self, entries: list[Entry]) -> None:
        self.sent.append(Entry(PlanChange(tuple(entries)), entries[0].at))
        for entry in entries:
            self._entries[entry.subject].append(entry._replace(plan=len(self.sent)))

    def forget(self, entry: Entry) -> None:
        """A feed's forecasts are too many to keep with a withdrawal each."""
        self.sent.remove(entry)
        self._entries[entry.subject].remove(entry)

    def plans(self) -> dict[int, PlanChange]:
        """What stands of each service plan, by its number, unless that is only forecasts."""
        entries = defaultdict(list)
        for subject in (None, *self.reader.names.trains):
            for entry in standing(self.entries(subject)):
                if entry.plan:
                    entries[entry.plan].append(entry)
        plans = {number: PlanChange(tuple(own)) for number, own in sorted(entries.items())}
        return {number: plan for number, plan in plans.items() if any(isinstance(e, Measure) for e in plan.given)}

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
        entries = standing(self.entries(train.id), now)
        if train.part_of:
            entries = [*fed_to(train, standing(self.entries(train.part_of), now)), *entries]
        return record_of(train, entries, now, self.timetable.rules.report_tolerance)

    def records(self, now: int | None = None) -> dict[str, Record]:
        return {name: self.record(train, now) for name, train in self.amended(now)[1].items()}

    def state(self, now: int | None, deadline: float = inf) -> Scenario:
        """The timetable as amended, with each train where it is found."""
        return state_at(self.with_blocked_track(now), self.records(now), now, deadline)

    def taken_in_at(self, amendment: Entry) -> int | None:
        """None if nothing says when."""
        return amendment.at

    def with_blocked_track(self, now: int | None) -> Scenario:
        """As amended. A failed train that is set back loses the steps on which it stood, so closures replace them."""
        scenario, trains = self.amended(now)
        closures = []
        uncut = {train.id: train for train in scenario.uncut}  # each as it was before this log's events
        for whole in uncut.values():
            record = self.record(whole, now)
            if record.seen_at < 0 or record.seen_at in steps_left(whole, trains.get(whole.id)):
                continue
            for entry in standing(self.entries(None), now):
                event = entry.event
                if isinstance(event, Ends) and event.train == whole.id:
                    end = whole.step_at(event.place)
                    if end is not None and end < record.seen_at:
                        until = self.taken_in_at(entry) or now or implied_now(scenario, self.records(now)) or 0
                        closures += held_by_failure(scenario, whole, record, until)
                        break
        return replace(scenario, special=(*scenario.special, *closures)) if closures else scenario

    def times_alone(self, train: Train, now: int) -> list[int]:
        """The times of a train without a report, if no other were in its way. Empty if it does not run."""
        scenario, trains = self.amended(now)
        record = self.record(train, now)
        if record.cancelled or trains.get(train.id) != train:
            return []
        return Running(scenario).run_on(record.expected_of(train), ())

    def step_by_the_clock(self, train: Train, now: int) -> int:
        """The step to which a train without a report is taken to have come. Below 1, it has not set out.

        A subclass that has a schedule in force reads it from that.
        """
        alone = self.times_alone(train, now)
        if not alone or alone[1] >= now:
            return -1
        if self._seconds < inf:
            warm_up()  # that does not count
        started = time.perf_counter()
        state = self.state(now, started + self._seconds).under_way
        self._seconds -= time.perf_counter() - started
        return len(state.times.get(train.id, ())) - 1 if state else -1

    def admit(self, data: object, now: int | None = None) -> bool:
        """Take in an event in its JSON form. False if it says nothing new; InputError if it is refused."""
        self.amended()  # so that the reader has seen every extra train
        return self.enter(self.reader.read(data, now), now)

    def enter(self, entry: Entry, now: int | None = None) -> bool:
        """A person's report is judged by what persons have reported, and a feed's by whoever reads the feed."""
        if isinstance(entry.event, PlanChange):
            return self._enter_plan(entry, entry.event, now)
        earlier = self.entries(entry.subject)
        if not (entry.feed or (entry.withdraw and any(other.event == entry.event for other in earlier))):
            entry = entry._replace(event=for_its_part(entry.event, self.amended()[1]))
            earlier = self.entries(entry.subject)
        if entry.at is not None and entry in earlier:  # a replay that is resumed
            return False
        in_force = [other for other in standing(earlier) if other.feed == entry.feed or entry.withdraw]
        known = any(other.event == entry.event for other in in_force)
        moment = now if entry.at is None else entry.at
        scenario, trains = self.amended()
        warning, dropped = None, []
        if entry.withdraw:
            if not any(other.event == entry.event for other in earlier):
                raise InputError('there is no such event to withdraw; send it again as it was, with "withdraw": true')
            self._judge_withdrawal(entry)
            news = known
        elif entry.subject is None:
            amended = amend(self.timetable, self.amendments(), entry.event)
            warning = self._judge_amendment(entry, amended, moment)
            news = not known or amended != scenario
            if not entry.feed:  # a person's amendments have the last word
                dropped = overruled(self.timetable, self.amendments(), entry.event)
        elif entry.subject not in trains:
            raise InputError(f"{entry.subject} does not run")
        elif entry.feed:
            news = not known or entry.at is not None
        else:
            train = trains[entry.subject]
            warning = judge(train, Record.of(train, in_force), entry, scenario.rules.report_tolerance, scenario.clock)
            news = not known or self.record(train) != self._record_with(train, entry)
            if isinstance(entry.event, Cancelled):
                warning = self._has_left(train, moment)
        if news:
            if warning:
                self.warn(warning_text(warning, scenario.clock))
            if dropped:
                self.warn(overruled_note(dropped, scenario))
            self.append(entry)
            self.reader.names.learn(entry)
        return news

    def take_back(self, event: Event) -> None:
        """The feed no longer says so. It stays all the same if a train that a person has reported needs it."""
        entry = Entry(event, feed=True)
        if isinstance(event, Forecast) and entry in self.entries(event.train):
            self.forget(entry)
            return
        withdrawal = entry._replace(withdraw=True)
        with suppress(InputError):
            self._judge_withdrawal(withdrawal)
            self.append(withdrawal)

    def _enter_plan(self, sent: Entry, change: PlanChange, now: int | None) -> bool:
        """It is judged by what it leaves in the end, since half a plan makes no sense."""
        entries: list[Entry] = []
        for entry in (each._replace(at=sent.at) for each in change.entries):
            earlier = [*self.entries(entry.subject), *(own for own in entries if own.subject == entry.subject)]
            if sent.at is not None and any(old.plan and old._replace(plan=None) == entry for old in earlier):
                continue  # a replay that is resumed
            if entry.withdraw and not any(old.event == entry.event for old in earlier):
                raise InputError(f"there is no such event to withdraw: {tell(entry.event, self.timetable)}")
            persons = [old for old in standing(earlier) if not old.feed]
            if entry.withdraw == any(old.event == entry.event for old in persons):
                entries.append(entry)
        if not entries:
            return False
        warnings = self._judge_plan(entries, now if sent.at is None else sent.at)
        for warning in warnings:
            self.warn(warning_text(warning, self.timetable.clock))
        self.append_plan(entries)
        return True

    def _judge_plan(self, entries: list[Entry], now: int | None) -> list[LeftAlready]:
        amendments = [entry for entry in entries if entry.subject is None]
        for i, entry in enumerate(amendments):
            if not entry.withdraw:
                amend(self.timetable, in_effect([*self.entries(None), *amendments[:i]], None), entry.event)
        amended = amend(self.timetable, in_effect([*self.entries(None), *amendments], None))
        trains, doubtful = {train.id: train for train in amended.trains}, []
        for train, left in self._shortened_by(amended):
            refuse_if_passed(train, left, self.record(train, now))
            if left.start > 0:
                doubtful.append(train)

        def record_after(name: str) -> Record:
            own = [*self.entries(name), *(entry for entry in entries if entry.subject == name)]
            return Record.of(trains[name], [entry for entry in standing(own) if not entry.feed], now)

        change, running = PlanChange(tuple(entries)), self.amended()[1]
        for event in (event for event in change.given if event not in change.lifted):
            if isinstance(event, Cancelled | Forecast) and event.train not in trains:
                raise InputError(f"{event.train} does not run")
            if isinstance(event, Cancelled):
                judge(trains[event.train], record_after(event.train), Entry(event), 0)
                doubtful += [running[event.train]] if event.train in running else []
            elif isinstance(event, Becomes | Ends) and event.becomes and {event.train, event.becomes} <= trains.keys():
                pair = event.train, event.becomes
                refuse_if_not_formed(trains[pair[0]], trains[pair[1]], *map(record_after, pair))
        return [warning for train in doubtful if (warning := self._has_left(train, now))]

    def _record_with(self, train: Train, entry: Entry) -> Record:
        return record_of(train, [*standing(self.entries(train.id)), entry], None, self.timetable.rules.report_tolerance)

    def _entered_by_persons(self, train: Train) -> Record:
        return Record.of(train, [entry for entry in standing(self.entries(train.id)) if not entry.feed])

    def _judge_withdrawal(self, entry: Entry) -> None:
        if isinstance(entry.event, Added | Starts | Ends):
            amended = amend(self.timetable, in_effect([*self.entries(None), entry], None))
            for train, left in self._shortened_by(amended):
                refuse_if_lost(train, left, self._entered_by_persons(train), entry)

    def _judge_amendment(self, entry: Entry, amended: Scenario, now: int | None) -> EventWarning | None:
        event, warning = entry.event, None
        if isinstance(event, Closed) and amended.trains and not (amended.service_day and amended.service_day.dated):
            end = max(train.due + train.delay for train in amended.trains)
            return LateClosure(event, end) if event.start > end else None
        if isinstance(event, Becomes):
            first, second = (self.amended()[1][name] for name in (event.train, event.becomes))
            refuse_if_not_formed(first, second, self.record(first, now), self.record(second, now))
        if not isinstance(event, Starts | Ends):
            return None
        if entry.feed:  # a person's amendments have the last word
            amended = amend(self.timetable, in_effect([*self.entries(None), entry], None))
        if isinstance(event, Ends) and event.becomes:
            self._judge_earlier_start(event, amended, now)
        for train, left in self._shortened_by(amended):
            if isinstance(event, Ends) and train.id == event.becomes and left.start > 0:
                self._judge_turn_back(event, train, left.start, now)
            refuse_if_lost(train, left, self._entered_by_persons(train), entry)
            if isinstance(event, Starts) and not entry.feed and not self._entered_by_persons(train).has_entered:
                warning = self._has_left(train, now)
        return warning

    def _judge_earlier_start(self, event: Ends, amended: Scenario, now: int | None) -> None:
        """A successor that was cut short cannot get its first steps back once it has set out."""
        successor = self.amended()[1].get(event.becomes or "")
        if successor is None or not any(t.id == successor.id and t.enters < successor.enters for t in amended.trains):
            return
        record = self.record(successor)
        here = record.known_steps[-1] if record.has_entered else self._assumed_step(successor, now)
        if here > 0:
            start = successor.route[0].place
            raise InputError(
                f"{event.train} cannot become {successor.id} at {event.place}: {successor.id} has set out from "
                f"{start}. If it has come from {event.place}, first withdraw the event by which it starts at {start}"
            )

    def _judge_turn_back(self, event: Ends, successor: Train, start: int, now: int | None) -> None:
        """The successor is to lose its steps before `start`, so it must not be under way from them."""
        record = self.record(successor)
        if record.has_entered:
            here = record.known_steps[-1]
            under_way = record.known_steps[0] <= start or here < len(successor.route)
        else:
            here = self._assumed_step(successor, now)
            under_way = 0 < here < len(successor.route)
        if under_way:
            scenario, trains = self.amended()
            extra = extra_train(successor, start, trains, self.reader.names.network, scenario.clock)
            raise turn_back_refused(event, successor, start, here, record, extra)

    def _assumed_step(self, train: Train, now: int | None) -> int:
        """Without a clock, the reports so far set one, as they will for the solve."""
        if now is None:
            now = implied_now(self.amended()[0], self.records())
        return -1 if now is None else self.step_by_the_clock(train, now)

    def _shortened_by(self, amended: Scenario) -> Iterator[tuple[Train, range]]:
        """The trains that would lose steps, each with those that it would keep."""
        after = {train.id: train for train in amended.trains}
        for name, train in self.amended()[1].items():
            if after.get(name) is not train:
                left = steps_left(train, after.get(name))
                if len(left) < len(train.route):
                    yield train, left

    def _has_left(self, train: Train, now: int | None) -> LeftAlready | None:
        """For a train that no person has reported."""
        by_feed = self.record(train).known_steps
        if by_feed:
            return LeftAlready(train, by_feed[-1], by_feed=True)
        step = self._assumed_step(train, now)
        return LeftAlready(train, step, by_feed=False) if step > 0 else None
