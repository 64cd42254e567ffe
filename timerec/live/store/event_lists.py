"""The stored events, as the desk, the log and a replay list them. All functions run inside a transaction."""

import json
from collections.abc import Iterator
from itertools import groupby
from sqlite3 import Connection
from typing import Any, NamedTuple

from timerec.live.store.database import setting
from timerec.live.store.journal import ANY_DAY, Journal, Journals
from timerec.railway.events import Entry, Event, PlanChange
from timerec.situation.log import standing

_LOGGED = """
    SELECT min(coalesce(event.seen, :now), coalesce(withdrawal.seen, event.seen, :now)),
        event.id, event.train, event.day, event.data, event.plan
    FROM events AS event LEFT JOIN events AS withdrawal ON withdrawal.id = event.withdrawn_by
    WHERE event.plan NOTNULL
        OR coalesce(event.train = :train OR event.train BETWEEN :train || '@01-01' AND :train || '@12-31', TRUE)
    ORDER BY 1 DESC, 2 DESC
"""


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
    """The newest first: every amendment and plan that stands, and so many of the latest reports."""
    amendments = f"SELECT id, data, plan FROM events INDEXED BY amendments WHERE {journal.amendments_in_view}"
    reports = "SELECT id, data, plan FROM events NOT INDEXED WHERE train NOTNULL AND until ISNULL AND counts_from <= ?"
    rows = db.execute(amendments).fetchall()
    rows += db.execute(f"{reports} ORDER BY id DESC LIMIT ?", (setting(db, "clock") or 0, most))
    sent: dict[int, Entry] = {}
    for id_, text, plan in sorted(rows):
        if entry := journal.parse(text):
            sent[id_] = entry._replace(plan=plan)
    single = standing(sent.values())
    listed = {id_: entry for id_, entry in sent.items() if not entry.plan and entry in single}
    listed |= {number: Entry(plan) for number, plan in journal.plans().items()}
    return [listed[id_] for id_ in sorted(listed, reverse=True)]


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
