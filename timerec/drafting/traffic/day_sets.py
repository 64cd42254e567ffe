"""Sets of days."""

from collections.abc import Iterable
from datetime import date

from timerec.formats.published import ServiceCalendar

_YEAR = 366


class DaySets:
    """A year before and after one day. A set of these days is a number with a bit for each."""

    def __init__(self, middle: date) -> None:
        day = middle.toordinal()
        self._days = range(max(1, day - _YEAR), min(day + _YEAR, date.max.toordinal()) + 1)
        self._known: dict[ServiceCalendar, int] = {}

    def of(self, service: ServiceCalendar) -> int:
        if service not in self._known:
            self._known[service] = sum(1 << n for n, day in enumerate(self._days) if service.runs(day))
        return self._known[service]

    def only(self, day: date) -> int:
        return 1 << self._days.index(day.toordinal())

    def dates(self, days: int) -> list[date]:
        return [date.fromordinal(day) for n, day in enumerate(self._days) if days >> n & 1]


def period(services: Iterable[ServiceCalendar]) -> tuple[date, date] | None:
    """The first and the last day that these services cover."""
    days = []
    for service in services:
        days += [day for day, runs in service.exceptions.items() if runs]
        days += [day for span, week in service.periods if span and any(week) for day in (span[0], span[-1])]
    return (date.fromordinal(min(days)), date.fromordinal(max(days))) if days else None
