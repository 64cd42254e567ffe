"""A table's workings: the train that each train's vehicles become."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from timerec.clock import span
from timerec.formats.scenario.special import TURNAROUND, is_overnight
from timerec.formats.text.fields import Fields, one_of, shown
from timerec.formats.text.times import parse_duration
from timerec.railway.misfits import turnaround_fault
from timerec.railway.special import Turnaround
from timerec.railway.trains import Train


def read_workings(
    runs: Sequence[Sequence[Fields]], trains: Mapping[str, Train], ids: Collection[str]
) -> Iterator[Turnaround]:
    """`ids` has the trains of all days. A second train that does not run later on this one may be the next day's."""
    for rows in runs:
        row, timed = _only(rows, "becomes"), _only(rows, "turnaround")
        if row is None:
            if timed is not None:
                raise timed.error("'turnaround' goes with 'becomes', the train that its vehicles become")
            continue
        cell = row.data["becomes"]
        guessed = cell not in ids and cell.endswith("?")
        name = cell.removesuffix("?").rstrip() if guessed else cell
        if not guessed:  # a guess at a train that has been struck out since is no error
            one_of(ids, "train")(name, f"{row.where}: becomes")
        first, second = trains[row.data["train"]], trains.get(name)
        given = _layover(first, second, row) if second and not is_overnight(first, second) else TURNAROUND
        time = timed.need("turnaround", parse_duration) if timed else min(TURNAROUND, given)
        # On a mere guess, the only track of a station would shut out every late train.
        yield Turnaround((first.id, name), time, not guessed or first.route[-1].capacity > 1, guessed)


def _only(rows: Sequence[Fields], key: str) -> Fields | None:
    """Any row of a train may have the cell."""
    filled = [row for row in rows if key in row]
    if other := next((row for row in filled if row.data[key] != filled[0].data[key]), None):
        raise other.error(f"{key} is {shown(other.data[key])} here, but {shown(filled[0].data[key])} in an earlier row")
    return filled[0] if filled else None


def _layover(first: Train, second: Train, row: Fields) -> int:
    if fault := turnaround_fault(first, second, holds_track=True):
        raise row.error(f"becomes: {fault}")
    last = len(first.route) - 1
    given = second.enters + second.dwell(0) - (first.due - first.dwell(last) + first.stop_time(last))
    if given < 0:
        place = first.route[last].place
        raise row.error(f"cannot become {second.id!r}, which leaves {place!r} {span(-given)} before it arrives")
    return given
