"""The moments of the cycles: by the wall clock, or by a clock that starts anywhere and runs at any speed."""

import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from itertools import count

from timerec.errors import InputError
from timerec.formats.gtfs.realtime import day_start
from timerec.formats.text.limits import DAY
from timerec.live.store import Store
from timerec.railway.scenario import Scenario


def wall_clock(store: Store) -> float:
    """Seconds since the midnight before the store's first run, so that a restart at 1:10 gives 25:10."""
    midnight = store.setting("midnight")
    if midnight is None:
        midnight = _midnight(store.timetable)
        store.keep_setting("midnight", midnight)
    return max(0.0, time.time() - midnight)


def _midnight(timetable: Scenario) -> float:
    """That of the timetable's own day and time zone while it lasts; or else the local one."""
    if timetable.service_day is not None:
        with suppress(InputError):  # a machine without time zones
            start = day_start(timetable.service_day)
            if 0 <= time.time() - start < max(DAY, *(train.due + DAY // 8 for train in timetable.trains)):
                return start
    # From the clock's reading, so that on a day with a change of daylight saving it is right at the start.
    now = datetime.now()
    return now.timestamp() - (now - now.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()


def paced(start: float, period: int, speed: float = 1) -> Iterator[int]:
    """The start, and then each multiple of the period as it comes. Periods missed during a long cycle are skipped."""
    began = time.time()  # unlike the monotonic clock, it runs on while the machine sleeps
    now = int(start)
    while True:
        yield now
        due = (now // period + 1) * period
        time.sleep(max(0.0, (due - start) / speed - (time.time() - began)))
        now = max(due, int(start + (time.time() - began) * speed) // period * period)


def unpaced(start: int, period: int) -> Iterator[int]:
    """The start, and then every multiple of the period at once."""
    yield start
    yield from count((start // period + 1) * period, period)
