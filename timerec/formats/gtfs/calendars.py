"""The days on which a feed's trips run."""

from datetime import date

from timerec.errors import InputError
from timerec.formats.gtfs.archive import Archive
from timerec.formats.published import ServiceCalendar
from timerec.formats.text.fields import shown

_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def read_services(archive: Archive) -> dict[str, ServiceCalendar]:
    if "calendar.txt" not in archive and "calendar_dates.txt" not in archive:
        raise InputError(f"{archive.path}: has neither calendar.txt nor calendar_dates.txt")
    services: dict[str, ServiceCalendar] = {}
    tables = (
        ("calendar.txt", ("start_date", "end_date", *_WEEK), _add_period),
        ("calendar_dates.txt", ("date", "exception_type"), _add_exception),
    )
    for table, columns, add in tables:
        for row, (name, *cells) in archive.rows(table, ("service_id", *columns)) if table in archive else ():
            service = services.setdefault(name, ServiceCalendar())
            try:
                add(service, cells, archive.sound(table, row))
            except InputError as error:
                service.fault = service.fault or str(error)
    return services


def _add_period(service: ServiceCalendar, cells: list[str], where: str) -> None:
    start, end, *week = cells
    for weekday, cell in zip(_WEEK, week, strict=True):
        if cell not in ("0", "1"):
            raise InputError(f"{where}: {weekday} must be 0 or 1, not {shown(cell)}")
    days = range(_day(start, f"{where}: start_date"), _day(end, f"{where}: end_date") + 1)
    service.periods.append((days, [cell == "1" for cell in week]))


def _add_exception(service: ServiceCalendar, cells: list[str], where: str) -> None:
    day, kind = cells
    if kind not in ("1", "2"):
        raise InputError(f"{where}: exception_type must be 1 or 2, not {shown(kind)}")
    service.exceptions[_day(day, f"{where}: date")] = kind == "1"


def _day(cell: str, where: str) -> int:
    try:
        return date.fromisoformat(cell).toordinal()
    except ValueError:
        raise InputError(f"{where}: {shown(cell)} is not a date such as 20260311") from None
