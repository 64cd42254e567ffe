"""The moments of the cycles: by the wall clock, or by a clock that starts anywhere and runs at any speed."""

import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import count

from timerec.formats.text.limits import DAY
from timerec.live.store import Store
from timerec.railway.days import LOCAL, ServiceDay
from timerec.railway.scenario import Scenario


def wall_clock(store: Store) -> float:
    """Seconds since the store's first day began, so that a restart at 1:10 gives 25:10. Below 0 until it does."""
    day = store.timetable.service_day
    midnight = day.start() if day and day.dated else store.setting("midnight")
    if midnight is None:
        midnight = own_day(store.timetable).start()
        store.keep_setting("midnight", midnight)
    return time.time() - midnight


def calendar_of(store: Store, coming: date | None) -> tuple[ServiceDay, int]:
    """A store's calendar, and its last day. If it has one day and no date, that is today or the day before `coming`."""
    calendar, last = store.calendar(), store.last_day()
    own, midnight = store.timetable.service_day, store.setting("midnight")
    if midnight is not None and not (own and abs(own.start() - midnight) <= 3600):
        own = _day_from(midnight, own)
    own = own or ServiceDay(coming - timedelta(days=1) if coming else date.today(), LOCAL)
    return calendar or replace(own, dated=True), last


def _day_from(midnight: int, own: ServiceDay | None) -> ServiceDay:
    """The day that begins then: in the timetable's zone, or else in the machine's, by which older loops counted."""
    if own is not None:
        day = ServiceDay(datetime.fromtimestamp(midnight + DAY // 2, own.zone).date(), own.timezone)
        if abs(day.start() - midnight) <= 3600:
            return day
    return ServiceDay(date.fromtimestamp(midnight + DAY // 2), LOCAL)


def own_day(timetable: Scenario) -> ServiceDay:
    """The timetable's, from the day before it and while it lasts; or else today, in the timetable's zone."""
    day = timetable.service_day
    if day is None:
        return ServiceDay.today(LOCAL)
    if -DAY <= time.time() - day.start() < max(DAY, *(train.due + DAY // 8 for train in timetable.trains)):
        return day
    return ServiceDay.today(day.timezone)


def paced(start: float, period: int, speed: float = 1) -> Iterator[int]:
    """The start, and then each multiple of the period as it comes. Periods missed during a long cycle are skipped.

    Until the first day begins, the clock stands at 0. If the machine's clock is set back, this one follows it.
    """
    began = time.time()  # unlike the monotonic clock, it runs on while the machine sleeps
    now = int(start)
    while True:
        yield max(0, now)
        due = (now // period + 1) * period
        time.sleep(min(period / speed, max(0.0, (due - start) / speed - (time.time() - began))))
        reading = int(start + (time.time() - began) * speed) // period * period
        now = reading if reading < due - period else max(due, reading)


def unpaced(start: int, period: int) -> Iterator[int]:
    """The start, and then every multiple of the period at once."""
    yield start
    yield from count((start // period + 1) * period, period)
