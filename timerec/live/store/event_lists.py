"""The stored events, as the desk, the log and a replay list them. All functions run inside a transaction."""

import json
from collections.abc import Iterable, Iterator
from itertools import groupby
from sqlite3 import Connection
from typing import Any, NamedTuple

from timerec.live.store.database import numbers, setting
from timerec.live.store.journal import ANY_DAY, Journal, Journals
from timerec.railway.events import Cancelled, Entry, Event, Failed, Forecast, PlanChange
from timerec.situation.log import standing
from timerec.situation.record import Record

_LOGGED = """
    SELECT min(coalesce(event.seen, :now), coalesce(withdrawal.seen, event.seen, :now)),
        event.id, event.train, event.day, event.data, event.plan
    FROM events AS event LEFT JOIN events AS withdrawal ON withdrawal.id = event.withdrawn_by
    WHERE event.plan NOTNULL
        OR coalesce(event.train = :train OR event.train BETWEEN :train || '@01-01' AND :train || '@12-31', TRUE)
    ORDER BY 1 DESC, 2 DESC
"""
_REPORT_STANDS = "train NOTNULL AND until ISNULL AND counts_from <= :now AND NOT withdraws AND withdrawn_by ISNULL"


class LoggedEvent(NamedTuple):
    time: int
    """When the loop took it in. One that was withdrawn before that stands before its withdrawal."""
    id: int
    entry: Entry


def logged(db: Connection, journals: Journals, now: int, train: str | None) -> Iterator[LoggedEvent]:
    """The latest first. A change of plan is one event. With `train`, no reports on other trains."""
    for plan, group in groupby(_logged_singly(db, journals, now, train), lambda each: each.entry.plan):
        if plan is None:
            yield from group
        else:
            members = list(group)[::-1]
            change = PlanChange(tuple(member.entry for member in members))
            yield members[-1]._replace(entry=Entry(change, members[0].entry.at))


def _logged_singly(db: Connection, journals: Journals, now: int, train: str | None) -> Iterator[LoggedEvent]:
    hour, journal = -1, journals.at(now)
    for time, id_, subject, day, text, plan in db.execute(_LOGGED, {"now": now, "train": train}):
        if time // 3600 != hour:
            hour, journal = time // 3600, journals.at(time)
        if subject:
            journal = journal.with_trains([subject])
        if day != ANY_DAY:
            journal = journal.with_days([day])
        if entry := journal.parse(text):
            yield LoggedEvent(time, id_, entry._replace(plan=plan))


def latest(db: Connection, journal: Journal, most: int) -> list[Entry]:
    """Every event that is in force, and then the others among so many latest reports. In each, the newest is first."""
    now = setting(db, "clock") or 0
    amendments = f"SELECT id, data, plan FROM events INDEXED BY amendments WHERE {journal.amendments_in_view}"
    in_force = _singly(journal, db.execute(amendments)) | _reports_in_force(db, journal, now)
    in_force |= {number: Entry(plan) for number, plan in journal.plans().items()}
    reports = f"SELECT id, data, plan FROM events NOT INDEXED WHERE {_REPORT_STANDS} ORDER BY id DESC LIMIT :most"
    recent = _singly(journal, db.execute(reports, {"now": now, "most": most}))
    others = sorted(recent.keys() - in_force.keys(), reverse=True)
    return [in_force[id_] for id_ in sorted(in_force, reverse=True)] + [recent[id_] for id_ in others]


def _singly(journal: Journal, rows: Iterable[tuple[int, str, int | None]]) -> dict[int, Entry]:
    """By their ids, the events among the rows that stand and belong to no plan."""
    sent: dict[int, Entry] = {}
    for id_, text, plan in sorted(rows):
        if entry := journal.parse(text):
            sent[id_] = entry._replace(plan=plan)
    single = standing(sent.values())
    return {id_: entry for id_, entry in sent.items() if not entry.plan and entry in single}


def _reports_in_force(db: Connection, journal: Journal, now: int) -> dict[int, Entry]:
    """Each train's cancellation or failure, or else a person's last forecast until a report overtakes it."""
    trains = f"SELECT id FROM trains WHERE day IN ({numbers(journal.window.days)})"
    query = f"""
        SELECT id, data, plan FROM events INDEXED BY events_by_train
        WHERE {_REPORT_STANDS} AND train IN ({trains}) AND (
            kind IN ('cancelled', 'failed')
            OR (kind = 'forecast' AND NOT by_feed AND train IN ({trains} AND gone IS NULL))
        )
    """
    reports = _singly(journal, db.execute(query, {"now": now}))
    last: dict[tuple[str | None, type | None], int]
    last = {(entry.subject, type(entry.event)): id_ for id_, entry in reports.items()}
    reported = {entry.subject for entry in reports.values()}
    trains_now = (train for train in journal.amended()[1].values() if train.id in reported)
    ids = (last.get((train.id, _kind_in_force(journal.record(train, now)))) for train in trains_now)
    return {id_: reports[id_] for id_ in ids if id_}


def _kind_in_force(record: Record) -> type | None:
    if record.cancelled:
        return Cancelled
    if record.fails_at is not None:
        return Failed
    return Forecast if any(step >= record.next_step for step in record.expected) else None


def newest(db: Connection, journal: Journal, now: int, last_event: int) -> Event | None:
    """Of the events up to that one, the last that counts by now and could be withdrawn."""
    stands = "NOT withdraws AND withdrawn_by IS NULL AND (train IS NULL OR until IS NULL) AND counts_from <= ?"
    query = f"SELECT train, data FROM events WHERE {stands} AND id <= ? ORDER BY id DESC LIMIT 1"
    row = db.execute(query, (now, last_event)).fetchone()
    if row is None:
        return None
    train, text = row
    entry = journal.with_trains([train] if train else []).parse(text)
    return entry.event if entry else None


def future_moves(db: Connection, journal: Journal, now: int) -> list[Entry]:
    """The reports of movements whose time has not come."""
    waiting = "seen IS NULL AND counts_from > ? AND kind = 'moved' AND NOT (recorded OR withdraws)"
    rows = db.execute(f"SELECT train, data FROM events WHERE {waiting} AND withdrawn_by IS NULL", (now,)).fetchall()
    return journal.with_trains(train for train, _ in rows).parse_all(text for _, text in rows)


def recording(db: Connection) -> list[dict[str, Any]]:
    """All of them, for a replay. An event without a moment of its own has the one at which the loop took it in."""
    events: list[dict[str, Any]] = []
    timed = "recorded OR (kind = 'moved' AND NOT (corrects OR withdraws))"
    query = f"SELECT id, data, seen, {timed}, train, until, plan FROM events ORDER BY id"
    for id_, text, seen, has_moment, train, until, plan in db.execute(query):
        data = json.loads(text)
        if plan is not None:
            at = data.pop("at", seen)
            if id_ == plan:
                events.append({"plan": []} if at is None else {"plan": [], "at": at})
            events[-1]["plan"].append(data)
            continue
        events.append(data if has_moment or seen is None else data | {"at": seen})
        if train is not None and until is not None:  # a forecast that its feed took back
            events.append(data | {"withdraw": True, "at": until})
    return events
