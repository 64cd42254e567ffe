"""Why the schedule in force cannot be relied on. The terminal, the page, the desk and the handover all ask here."""

from dataclasses import dataclass, replace
from typing import Any

from timerec.advice.alarms import (
    Alarm,
    FeedSilent,
    LoopFault,
    LoopSilent,
    NoScheduleFound,
    TimetableEnded,
    UncheckedEvents,
)
from timerec.live.faults import log_of
from timerec.live.store import Store
from timerec.live.store.loop_state import StoredFault
from timerec.railway.scenario import Scenario
from timerec.report.wording.live import AlarmWords, alarm_words, fault


@dataclass(frozen=True, slots=True)
class LiveStatus:
    now: int
    timetable: Scenario
    alarms: tuple[Alarm, ...]
    """The gravest first."""

    def adding(self, *alarms: Alarm) -> "LiveStatus":
        return replace(self, alarms=(*alarms, *self.alarms))

    def without(self, *kinds: type[Alarm]) -> "LiveStatus":
        return replace(self, alarms=tuple(alarm for alarm in self.alarms if not isinstance(alarm, kinds)))

    def only(self, *kinds: type[Alarm]) -> "LiveStatus":
        return replace(self, alarms=tuple(alarm for alarm in self.alarms if isinstance(alarm, kinds)))

    def words(self) -> list[AlarmWords]:
        return [alarm_words(alarm, self.now, self.timetable) for alarm in self.alarms]

    def texts(self) -> list[str]:
        return [words.text for words in self.words()]

    def failure(self) -> str | None:
        """Why the schedule is out of date, if it is."""
        for alarm in self.alarms:
            if isinstance(alarm, LoopFault):
                return fault(alarm, self.timetable)
            if isinstance(alarm, NoScheduleFound):
                return alarm.failure
        return None


def status_of(store: Store, now: int) -> LiveStatus:
    alarms: list[Alarm] = []
    with store.database.transaction(write=False):
        loop, feed, calendar = store.loop_state(), store.feed(), store.calendar()
        if loop.fault:
            alarms.append(fault_alarm(store, loop.fault, now))
        if loop.is_silent and loop.last_cycle is not None:
            alarms.append(LoopSilent(loop.last_cycle))
        if failure := store.last_failure():
            alarms.append(failure)
        if feed.is_silent(now):
            alarms.append(FeedSilent(feed.name, feed.good, feed.trouble))
        if calendar and now >= calendar.offset(store.last_day() + 1):
            alarms.append(TimetableEnded(calendar.date_of(store.last_day())))
        if unchecked := store.unchecked(now):
            alarms.append(UncheckedEvents(unchecked))
        return LiveStatus(now, store.journal(now).timetable, tuple(alarms))


def fault_alarm(store: Store, stored: StoredFault, now: int) -> LoopFault:
    newest = store.newest_event(now, stored.last_event)
    return LoopFault(stored.since, stored.part, newest, log_of(store.database.path).name)


def feed_data(store: Store, now: int) -> dict[str, Any]:
    """For JSON, if the loop polls a feed."""
    feed = store.feed()
    state = {"silent": feed.is_silent(now), "last_good": feed.good, "trouble": feed.trouble or None}
    return {"feed": state} if feed.name else {}
