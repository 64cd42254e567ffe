"""The day of a train's journey: a column that has 1 until midnight, and then 2. Some tables count from 0."""

import re
import warnings

from timerec.clock import ONE_DAY
from timerec.errors import InputError
from timerec.formats.text.fields import Fields, shown
from timerec.formats.text.limits import DAY
from timerec.formats.timetable.columns import MOMENTS
from timerec.formats.timetable.runs import goes_on_overnight
from timerec.formats.timetable.table_times import TableTimes

_NUMBER = re.compile(r"\+?\d")


def with_day_settled(rows: list[Fields], times: TableTimes, working: bool) -> list[Fields]:
    """A column `day` may hold days of the week or days of the journey."""
    filled = [row for row in rows if "day" in row]
    if not filled:
        return rows
    taken = {key for row in rows for key in ("days", "journey_day") if key in row}
    counts = working and all(_NUMBER.fullmatch(row.data["day"]) for row in filled)
    if counts and "journey_day" not in taken and ("days" in taken or _counts_the_journey(rows, times)):
        meaning = "journey_day"
    elif "days" in taken:
        raise filled[0].error("there are two columns for 'days'")
    else:
        meaning = "days"
    return [Fields({meaning if k == "day" else k: cell for k, cell in row.data.items()}, row.where) for row in rows]


def _counts_the_journey(rows: list[Fields], times: TableTimes) -> bool:
    """So it is if the number rises at a train's midnight, and all trains start with the same."""
    runs: dict[str, list[Fields]] = {}
    days: dict[str, int] = {}
    starts: set[int] = set()
    rising = None
    for row in rows:
        name = row.data["train"]
        run = runs.setdefault(name, [])
        if "day" in row and (day := int(row.data["day"])) != days.get(name):
            if day - 1 == days.get(name) and (day - 1 not in starts or goes_on_overnight(run, row, times)):
                rising = rising or row
            else:
                starts.add(day)
                run.clear()
            days[name] = day
        run.append(row)
    if rising and starts not in ({0}, {1}):
        raise rising.error(
            f"day {shown(rising.data['day'])} could be a day of the week or of its journey; "
            "give the column the title 'weekday' or 'day of journey'"
        )
    return rising is not None or starts == {0}


def counted_on(runs: list[list[Fields]], times: TableTimes) -> list[list[Fields]]:
    """With 24:07 in place of 0:07 on the second day."""
    cells = [row.data["journey_day"] for run in runs for row in run if "journey_day" in row]
    if not cells or not times.may_wrap:
        return runs
    # A table that leaves the first day blank marks only the days after it.
    blank_first = all("journey_day" not in run[0] for run in runs) and any(cell.lstrip("+") == "1" for cell in cells)
    from_zero = blank_first or any(cell == "0" or cell.startswith("+") for cell in cells)
    return [_counted_on(run, times, 0 if from_zero else 1) for run in runs]


def _counted_on(run: list[Fields], times: TableTimes, first_day: int) -> list[Fields]:
    rows, latest = [], None
    for row in run:
        own = times.of(row)
        reached = (latest or 0) // DAY
        day = row.need("journey_day", _day) - first_day if "journey_day" in row else reached
        over_midnight = len(own) == 2 and own[1] < own[0]
        if over_midnight and day > reached and latest is not None and own[0] + (day - 1) * DAY >= latest:
            day -= 1  # the number is that of its departure
        data = dict(row.data)
        for key, time in zip([key for key in MOMENTS if key in row], own, strict=True):
            later = day + 1 if over_midnight and key == "departure" else day
            if later and time < DAY:
                time += later * DAY
                data[key] = ONE_DAY.time(time)
            if latest is None and day:
                warnings.warn(
                    f"{row.where}: starts on a later day of its journey, so at {ONE_DAY.time(time)}; "
                    "to have it on the first day, count its days from here",
                    stacklevel=1,
                )
            latest = time
        rows.append(Fields(data, row.where))
    return rows


def _day(cell: str, where: str) -> int:
    if not _NUMBER.fullmatch(cell):
        raise InputError(f"{where}: {shown(cell)} is not a day of the journey, such as 1 or 2")
    return int(cell)
