"""Some tables write 0:00 where a train has no time: before it starts, after it ends, and where it passes."""

import warnings

from timerec.formats.text.fields import Fields
from timerec.formats.text.limits import DAY
from timerec.formats.timetable.columns import MOMENTS
from timerec.formats.timetable.table_times import TableTimes

_LONGEST_STAY = 3600
"""No train is taken to stand longer than this from midnight at its first station, or until midnight at its last."""
_LONGEST_RUN = 2 * 3600


def without_zeros(runs: list[list[Fields]], times: TableTimes) -> list[list[Fields]]:
    if not times.may_wrap:
        return runs
    signs = [row for run in runs for row, stay in _stays_at_zero(run, times) if stay > _LONGEST_STAY]
    if len(signs) == 1:
        warnings.warn(f"{signs[0].where}: 0:00 is read as no time; for a stay over midnight, write 0:01", stacklevel=1)
    if signs:
        runs = [_cleared(run, times) for run in runs]
    if doubtful := next((row for run in runs for row in _far_zeros(run, times)), None):
        warnings.warn(
            f"{doubtful.where}: 0:00 is read as midnight, hours from its other times; "
            "where a train does not run, leave its cell or row out",
            stacklevel=1,
        )
    return runs


def _far_zeros(run: list[Fields], times: TableTimes) -> list[Fields]:
    """The first or the last call, if it is at 0:00 and far from the rest."""
    others = [time for row in run for time in times.of(row) if time]
    if not others:
        return []
    ends = ((run[0], others[0]), (run[-1], -others[-1] % DAY))
    return [row for row, gap in ends if set(times.of(row)) == {0} and gap > _LONGEST_RUN]


def _stays_at_zero(run: list[Fields], times: TableTimes) -> list[tuple[Fields, int]]:
    stays = []
    first, last = times.of(run[0]), times.of(run[-1])
    if len(first) == 2 and first[0] == 0:
        stays.append((run[0], first[1]))
    if len(last) == 2 and last[1] == 0:
        stays.append((run[-1], -last[0] % DAY))
    return stays


def _cleared(run: list[Fields], times: TableTimes) -> list[Fields]:
    """On the way, a zero is a time only where the train does pass midnight."""
    cells = [(n, key, row.need(key, times.read)) for n, row in enumerate(run) for key in MOMENTS if key in row]
    data = [dict(row.data) for row in run]
    for i, (n, key, time) in enumerate(cells):
        if time:
            continue
        before = next((time for _, _, time in reversed(cells[:i]) if time), None)
        after = next((time for _, _, time in cells[i:] if time), None)
        is_outer = (n, key) in ((0, "arrival"), (len(run) - 1, "departure")) and len(times.of(run[n])) == 2
        if is_outer or (before and after and before <= after < DAY):
            del data[n][key]
            actual = f"actual_{key}"
            if actual in run[n] and run[n].need(actual, times.read) == 0:
                del data[n][actual]
    return [Fields(own, row.where) for own, row in zip(data, run, strict=True)]
