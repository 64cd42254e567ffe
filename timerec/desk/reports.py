"""The desk's list of the reports that are waiting, overdue or soon due, each with its button."""

import json
from collections.abc import Sequence

from timerec.desk.seat import Parts
from timerec.desk.view import button, withdrawal
from timerec.live.shift.awaited import Awaited
from timerec.railway.events import Entry
from timerec.railway.scenario import Scenario
from timerec.report.text import escaped
from timerec.report.wording.events import tell
from timerec.report.wording.names import PartNames

_SOON = 600


def report_parts(timetable: Scenario, awaited: Sequence[Awaited], waiting: Sequence[Entry], now: int) -> Parts:
    rows = []
    for entry in waiting:
        text = PartNames(timetable)(tell(entry.event, timetable, now))
        why = "<small>(dated in the future: a typing error?)</small>"
        rows.append(
            f'<li><span><mark class="waiting">waiting</mark> {escaped(text)} {why}</span>{withdrawal(entry, text)}'
        )
    for each in (each for each in awaited if each.due <= now + _SOON):
        tag = '<mark class="overdue">overdue</mark> ' if each.is_overdue(now) else ""
        report = json.dumps([each.train.id, each.move, each.place(each.move)])
        click = button(each.move.title(), "report", report, each.name)
        rows.append(f"<li><span>{tag}{escaped(each.words(now, timetable.clock))}</span>{click}")
    moves = [
        {"train": each.train.id, "name": each.name, "partOf": each.train.part_of, "first": each.move}
        | {move: each.place(move) for move in ("arrived", "departed")}
        for each in awaited
    ]
    none = f'<p class="none">None is due in the next {_SOON // 60} minutes.</p>'
    return {"awaited": f"<ol>{''.join(rows)}</ol>" if rows else none, "next": moves}
