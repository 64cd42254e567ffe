"""A train's record from two sources: what a person has entered outranks what a feed says."""

from collections.abc import Sequence

from timerec.errors import InputError
from timerec.railway.events import Entry, Moved
from timerec.railway.trains import Train
from timerec.situation.plausibility import judge
from timerec.situation.record import Record, step_of


def record_of(train: Train, entries: Sequence[Entry], now: int | None, tolerance: int) -> Record:
    """From the reports that stand, in the order of their arrival."""
    entered = [entry for entry in entries if not entry.feed]
    if len(entered) == len(entries):
        return Record.of(train, entries, now)
    # A feed's forecasts go first: so they undo nothing that a person has said, and one without a place is the entry's.
    foretold = [entry for entry in entries if entry.feed and not isinstance(entry.event, Moved)]
    own = Record.of(train, entered, now)
    facts = [
        e for e in entries if not e.feed or (isinstance(e.event, Moved) and agrees(train, own, e.event, tolerance))
    ]
    record = Record.of(train, [*foretold, *facts], now)
    if own.expected:
        _keep_forecasts(train, record, Record.of(train, facts, now).expected, now)
    return record


def agrees(train: Train, record: Record, move: Moved, tolerance: int) -> bool:
    """Whether a feed's movement can be added to the record."""
    if not (record.has_entered or record.cancelled):
        return True
    step = step_of(train, move, record.times)
    if step is None or step in record.times or record.cancelled:
        return False
    try:
        judge(train, record, Entry(move), tolerance)
    except InputError:
        return False
    return record.fails_at is None or step <= record.fails_at


def _keep_forecasts(train: Train, record: Record, entered: dict[int, int], now: int | None) -> None:
    """A person's forecast caps the feed's up to its place, and until its time those beyond too."""
    for step, time in entered.items():
        outstanding = step >= record.next_step and (now is None or time >= now)
        for other in record.expected.keys() - entered.keys():
            if other < step or outstanding:
                record.expected[other] = min(record.expected[other], train.booked(other) + time - train.booked(step))
