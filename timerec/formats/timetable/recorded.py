"""A recorded day: the times at which the trains of a working timetable really came and went."""

from collections.abc import Iterator, Sequence

from timerec.formats.text.fields import Fields
from timerec.formats.text.limits import DAY
from timerec.formats.timetable.calls import steps_of
from timerec.formats.timetable.table_times import TableTimes
from timerec.railway.trains import Train

Actual = dict[str, dict[int, int]]
"""For each train's id, when it entered those of its steps that the record has."""


def actual_times(
    train: Train, visits: Sequence[tuple[str, Sequence[Fields]]], times: TableTimes
) -> Iterator[tuple[int, int]]:
    """From the rows of each call. A clock that starts again at midnight means the day that is nearest to the plan."""
    for j, (_, rows) in zip(steps_of((station for station, _ in visits), train.route), visits, strict=True):
        for row in rows:
            for step, column in ((j, "actual_arrival"), (j + 1, "actual_departure")):
                if column in row:
                    time = row.need(column, times.read)
                    yield step, time if times.first_day else time + round((train.booked(step) - time) / DAY) * DAY
