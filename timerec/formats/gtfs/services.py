"""The days on which a feed's trips run."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

from timerec.errors import InputError
from timerec.formats.gtfs.archive import Archive
from timerec.formats.text.fields import shown

_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_YEAR = 366


@dataclass(eq=False)
class Service:
    """Days are ordinals, as `date.toordinal` gives them."""

    periods: list[tuple[range, list[bool]]] = field(default_factory=list)
    exceptions: dict[int, bool] = field(default_factory=dict)

    def runs(self, day: int) -> bool:
        if day in self.exceptions:
            return self.exceptions[day]
        return any(day in period and week[(day - 1) % 7] for period, week in self.periods)


class Days:
    """A year before and after one day. A set of these days is a number with a bit for each."""

    def __init__(self, middle: date) -> None:
        day = middle.toordinal()
        self._days = range(max(1, day - _YEAR), min(day + _YEAR, date.max.toordinal()) + 1)
        self._known: dict[Service, int] = {}

    def of(self, service: Service) -> int:
        if service not in self._known:
            self._known[service] = sum(1 << n for n, day in enumerate(self._days) if service.runs(day))
        return self._known[service]

    def only(self, day: date) -> int:
        return 1 << self._days.index(day.toordinal())

    def dates(self, days: int) -> list[date]:
        return [date.fromordinal(day) for n, day in enumerate(self._days) if days >> n & 1]


def period(services: Iterable[Service]) -> tuple[date, date] | None:
    """The first and the last day that these services cover."""
    days = []
    for service in services:
        days += [day for day, runs in service.exceptions.items() if runs]
        days += [day for span, week in service.periods if span and any(week) for day in (span[0], span[-1])]
    return (date.fromordinal(min(days)), date.fromordinal(max(days))) if days else None


def read_services(archive: Archive) -> dict[str, Service]:
    if "calendar.txt" not in archive and "calendar_dates.txt" not in archive:
        raise InputError(f"{archive.path}: has neither calendar.txt nor calendar_dates.txt")
    services: dict[str, Service] = {}
    if (table := "calendar.txt") in archive:
        for row, (name, start, end, *week) in archive.rows(table, ("service_id", "start_date", "end_date", *_WEEK)):
            where = archive.where(table, row)
            for weekday, cell in zip(_WEEK, week, strict=True):
                if cell not in ("0", "1"):
                    raise InputError(f"{where}: {weekday} must be 0 or 1, not {shown(cell)}")
            days = range(_day(start, f"{where}: start_date"), _day(end, f"{where}: end_date") + 1)
            services.setdefault(name, Service()).periods.append((days, [cell == "1" for cell in week]))
    if (table := "calendar_dates.txt") in archive:
        for row, (name, day, kind) in archive.rows(table, ("service_id", "date", "exception_type")):
            where = archive.where(table, row)
            if kind not in ("1", "2"):
                raise InputError(f"{where}: exception_type must be 1 or 2, not {shown(kind)}")
            services.setdefault(name, Service()).exceptions[_day(day, f"{where}: date")] = kind == "1"
    return services


def _day(cell: str, where: str) -> int:
    try:
        return date.fromisoformat(cell).toordinal()
    except ValueError:
        raise InputError(f"{where}: {shown(cell)} is not a date such as 20260311") from None
