"""The days on which a feed's trips run."""

from datetime import date

from timerec.errors import InputError
from timerec.formats.gtfs.archive import Archive
from timerec.formats.published import Service
from timerec.formats.text.fields import shown

_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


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
