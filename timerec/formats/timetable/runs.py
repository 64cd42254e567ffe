"""Which rows of a working timetable belong together. One train number may have a run on each of several days."""

from datetime import timedelta

from timerec.formats.text import limits
from timerec.formats.text.fields import Fields, shown, text
from timerec.formats.timetable.running_days import DAY_COLUMNS, parse_dates, parse_weekdays
from timerec.formats.timetable.table_times import TableTimes

_NIGHT_REST = 2 * 3600
"""After a longer pause between an arrival and a departure, a number starts the next weekday's run."""


def named(row: Fields, train: str) -> Fields:
    return Fields({**row.data, "train": train}, f"{row.where}: train {shown(train)}")


def with_trains(rows: list[Fields]) -> list[Fields]:
    """A blank or merged cell continues the train above."""
    found, name = [], ""
    for row in rows:
        if "train" in row or not name:
            name = row.need("train", text)
        found.append(named(row, name))
    return found


def runs_of(rows: list[Fields], times: TableTimes) -> list[list[Fields]]:
    """The rows of each train on each of its days. A blank or merged cell continues that train's days."""
    runs: dict[tuple[str | None, ...], list[Fields]] = {}
    latest: dict[str, tuple[str | None, ...]] = {}
    for row in rows:
        name = row.data["train"]
        before = latest.get(name, (name, None, None))
        key = (name, *(row.data.get(column, above) for column, above in zip(DAY_COLUMNS, before[1:], strict=True)))
        if key != before and before in runs:
            if key not in runs and all(old in (None, new) for old, new in zip(before, key, strict=True)):
                runs[key] = runs.pop(before)  # its days stand in a later row
            elif _is_next_day(runs[before][0], row) and goes_on_overnight(runs[before], row, times):
                key = before
        runs.setdefault(key, []).append(row)
        latest[name] = key
    return list(runs.values())


def _is_next_day(first: Fields, row: Fields) -> bool:
    if "date" in row and "date" in first:
        return min(row.need("date", parse_dates)) - min(first.need("date", parse_dates)) == timedelta(days=1)
    if "days" in row and "days" in first:
        return row.need("days", parse_weekdays) == {(day + 1) % 7 for day in first.need("days", parse_weekdays)}
    return False


def goes_on_overnight(run: list[Fields], row: Fields, times: TableTimes) -> bool:
    """Whether a row may have another day only because its train has passed midnight."""
    if row.data.get("station") in {earlier.data.get("station") for earlier in run[:-1]}:
        return False
    if row.data.get("grid_column") != run[-1].data.get("grid_column"):
        return False
    so_far, own = ([time % limits.DAY for one in part for time in times.of(one)] for part in (run, [row]))
    if not (so_far and own):
        return True
    starts_anew = "departure" not in run[-1] and "arrival" not in row and "date" not in row
    longest = _NIGHT_REST if starts_anew else limits.DAY // 2
    return own[-1] < max(so_far) and (own[0] - so_far[-1]) % limits.DAY <= longest
