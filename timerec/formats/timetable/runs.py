"""Which rows of a working timetable belong together. One train number may have a run on each of several days."""

from datetime import timedelta

from timerec.formats.text import limits
from timerec.formats.text.fields import Fields, shown, text
from timerec.formats.timetable.columns import MOMENTS
from timerec.formats.timetable.running_days import DAY_COLUMNS, parse_dates
from timerec.formats.timetable.table_times import TableTimes


def named(row: Fields, train: str) -> Fields:
    return Fields({**row.data, "train": train}, f"{row.where}: train {shown(train)}")


def runs_of(rows: list[Fields]) -> list[list[Fields]]:
    """The rows of each run. A blank or merged cell continues the train above, or that train's days."""
    times = TableTimes(rows)
    runs: dict[tuple[str | None, ...], list[Fields]] = {}
    latest: dict[str, tuple[str | None, ...]] = {}
    name = ""
    for row in rows:
        if "train" in row or not name:
            name = row.need("train", text)
        row = named(row, name)
        before = latest.get(name, (name, None, None))
        key = (name, *(row.data.get(column, above) for column, above in zip(DAY_COLUMNS, before[1:], strict=True)))
        if key != before and before in runs:
            if key not in runs and all(old in (None, new) for old, new in zip(before, key, strict=True)):
                runs[key] = runs.pop(before)  # its days stand in a later row
            elif _goes_on_overnight(runs[before], row, times):
                key = before
        runs.setdefault(key, []).append(row)
        latest[name] = key
    return list(runs.values())


def _goes_on_overnight(run: list[Fields], row: Fields, times: TableTimes) -> bool:
    """Whether a row has another date only because its train has passed midnight."""
    if "date" not in row or "date" not in run[0]:
        return False
    if min(row.need("date", parse_dates)) - min(run[0].need("date", parse_dates)) != timedelta(days=1):
        return False
    if row.data.get("station") in {earlier.data.get("station") for earlier in run[:-1]}:
        return False
    so_far, own = (
        [one.need(key, times.read) % limits.DAY for one in part for key in MOMENTS if key in one]
        for part in (run, [row])
    )
    return not (so_far and own) or (own[-1] < so_far[0] and (own[0] - so_far[-1]) % limits.DAY <= limits.DAY // 2)
