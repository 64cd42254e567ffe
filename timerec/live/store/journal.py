"""The database's timetable and events. Of several days, only those around the clock's time are in view."""

import json
import time
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import Any

from timerec.clock import NEVER
from timerec.errors import InputError
from timerec.formats.events.lines import json_line
from timerec.formats.events.reader import entry_data
from timerec.live.service_days import MOST_DAYS, day_text, days_around, needed_from, parsed, together
from timerec.live.store.database import Database, keep, setting
from timerec.railway.days import ServiceDay
from timerec.railway.events import Added, Closed, Entry, Reopened
from timerec.railway.scenario import Scenario
from timerec.situation.log import Log, standing

ANY_DAY = -1
"""For an event on track, which may last for days."""
_FLEETING = 120
"""A feed's forecast that has stood for fewer seconds is not kept."""
_CACHED = 5_000


class Journal(Log):
    """All methods but the constructor run inside a transaction."""

    def __init__(self, database: Database) -> None:
        self.database, self.source = database, database
        """A copy in memory has only the rows of the moment, and reads others from its `source`."""
        self.in_view: frozenset[int] = frozenset()
        self._around, self._since, self._read = range(0), 0, dict[str, Entry]()
        with database.transaction(write=False) as db:
            (self._line,) = db.execute("SELECT data FROM scenario").fetchone()
            super().__init__(parsed(self._line, None, str(database.path)))
            self.look_at(self.present())

    def calendar(self) -> ServiceDay | None:
        """None in a database of one day."""
        first, zone = (setting(self.database.connection, name) for name in ("first_day", "timezone"))
        return first and ServiceDay(date.fromisoformat(first), zone, dated=True)

    def last_day(self) -> int:
        return self.source.connection.execute("SELECT coalesce(max(number), 0) FROM days").fetchone()[0]

    def present(self) -> int | None:
        """The last cycle's time. Over several days it may be long ago, so the local time counts, unless set by hand."""
        db = self.database.connection
        now, calendar = setting(db, "clock"), self.calendar()
        if calendar and json.loads(setting(db, "pace") or "{}").get("local", now is None):
            local = int(time.time()) - calendar.start()
            return local if 0 <= local < calendar.offset(self.last_day() + 2) else now or 0
        return now

    def look_at(self, now: int | None, ahead: int = 0) -> None:
        """Bring the days around that moment into view. Others stay until these change."""
        if calendar := self.calendar():
            around = days_around(calendar, now or 0)
            around = range(around.start, min(around.stop, self.last_day() + 1))
            days = {*around, *(day for day in days_around(calendar, now or 0, ahead) if day <= self.last_day())}
            if around != self._around or not self.in_view:
                self._around = around
                self._view(calendar, days)
            self.widen(days)

    def widen(self, days: Iterable[int]) -> None:
        if self.in_view and (wider := {*self.in_view, *days}) != self.in_view and (calendar := self.calendar()):
            self._view(calendar, wider)

    def widen_to(self, trains: Iterable[str]) -> None:
        unseen = [name for name in trains if name not in self.reader.names.trains] if self.in_view else []
        query = "SELECT day FROM trains WHERE id = ?"
        self.widen(day for name in unseen for (day,) in self.source.connection.execute(query, (name,)).fetchall())

    def _view(self, calendar: ServiceDay, days: set[int]) -> None:
        db, query = self.source.connection, "SELECT number, data FROM days WHERE data IS NOT NULL"
        rows = db.execute(f"{query} AND number IN ({listed(days)}) ORDER BY number").fetchall()
        nearest = f"{query} ORDER BY abs(number - ?) LIMIT 1"  # a timetable is never without trains
        rows = rows or db.execute(nearest, (max(days, default=MOST_DAYS),)).fetchall()
        self.in_view = frozenset((*days, *(number for number, _ in rows)))
        self._since = calendar.offset(min(self.in_view))
        self._read.clear()
        self.replace_timetable(
            together([parsed(self._line, data, str(self.source.path)) for _, data in rows], calendar)
        )
        self.entries(None)  # so that the reader has seen every extra train

    def add_days(self, calendar: ServiceDay, days: Mapping[int, Scenario | None]) -> None:
        """None is a day without trains. A database of one day becomes one of several, and that day keeps its ids."""
        db, line = self.database.connection, parsed(self._line, None, str(self.database.path))
        if max(days) >= MOST_DAYS:
            raise InputError(f"a database holds {MOST_DAYS} days, up to {calendar.date_of(MOST_DAYS - 1)}")
        if self.calendar() is None:
            if 0 not in days:
                db.execute("INSERT INTO days VALUES (0, ?)", (json.dumps(json.loads(self._line) | {"overnight": []}),))
                db.execute("""UPDATE events SET day = 0 WHERE instr(data, '{"resource"') != 1""")
            keep(db, "first_day", calendar.date.isoformat())
            keep(db, "timezone", calendar.timezone)
        for number, scenario in sorted(days.items()):
            if scenario and (scenario.resources, set(scenario.links)) != (line.resources, set(line.links)):
                raise InputError(f"{scenario.name}: its track is not the database's; new track needs a new database")
            alone = not db.execute("SELECT 1 FROM days WHERE number = ?", (number - 1,)).fetchone()
            text = scenario and day_text(scenario, calendar, number, alone)
            db.execute("INSERT INTO days VALUES (?, ?)", (number, text))
            query = "SELECT data FROM days WHERE number IN (?1 - 1, ?1) AND data IS NOT NULL ORDER BY number"
            if text:
                both = [parsed(self._line, day, str(self.database.path)) for (day,) in db.execute(query, (number,))]
                self._need(needed_from(together(both, calendar)), number)
        self.in_view = frozenset()
        self.look_at(self.present())

    def _need(self, needed: Mapping[str, int], day: int) -> None:
        query = "INSERT INTO trains (id, needed, day) VALUES (?1, ?2, ?3) ON CONFLICT (id) DO UPDATE SET needed = ?2"
        rows = [(id_, moment, day) for id_, moment in needed.items()]
        self.database.connection.executemany(f"{query} WHERE ?2 < needed", rows)

    def admit(self, data: object, now: int | None = None) -> bool:
        if self.in_view:
            data = json_line(data) if isinstance(data, bytes) else data
            self.widen(self._days_of(data, now or 0) if isinstance(data, Mapping) else ())
        return super().admit(data, now)

    def _days_of(self, data: Mapping[str, Any], now: int) -> list[int]:
        """Those that an event needs in view: of its date, or of the nearest run of its train."""
        db, calendar, name = self.source.connection, self.timetable.service_day, str(data.get("train", ""))
        if calendar and (day := self.reader.date_of(data)):
            return [number for number in [(day - calendar.date).days] if 0 <= number <= self.last_day()]
        query = "SELECT day FROM trains WHERE id = ?1 OR id BETWEEN ?1 || '@01-01' AND ?1 || '@12-31'"
        near = data["at"] if type(data.get("at")) is int and abs(data["at"]) < NEVER else now
        rows = db.execute(f"{query} ORDER BY abs(needed - ?2) LIMIT 1", (name.encode(errors="replace").decode(), near))
        return [day for (day,) in rows.fetchall()]

    def entries(self, subject: str | None, last: int = 2**62) -> list[Entry]:
        db, amendments = self.database.connection, f"INDEXED BY amendments WHERE {self.amendments_in_view}"
        if subject is None:
            return self.parsed(db.execute(f"SELECT data FROM events {amendments} AND id <= ? ORDER BY id", (last,)))
        query = "SELECT data FROM events WHERE train = ? AND until IS NULL AND id <= ? ORDER BY id"
        return self.parsed(db.execute(query, (subject, last)))

    @property
    def amendments_in_view(self) -> str:
        """As a condition in SQL."""
        days = listed({ANY_DAY, *(self.in_view or [0])})
        return f"train IS NULL AND day IN ({days}) AND (until IS NULL OR until >= {self._since})"

    def parsed(self, rows: Iterable[tuple[str]]) -> list[Entry]:
        if len(self._read) > _CACHED:
            self._read.clear()
        entries = []
        for (text,) in list(rows):
            try:
                entry = self._read.get(text) or self._read.setdefault(text, self.reader.read(json.loads(text)))
            except InputError:  # its train is out of view, or was an extra one that has been replaced by another
                continue
            self.learn(entry)
            entries.append(entry)
        return entries

    def append(self, entry: Entry) -> None:
        event, day, until = entry.event, ANY_DAY, None
        if isinstance(event, Closed):
            until = event.end if event.end < NEVER else None
        elif entry.subject is None and not isinstance(event, Reopened):
            day = (
                self._day_of(event.train.id, event.train.enters)
                if isinstance(event, Added)
                else self._day_of(event.train)
            )
            self.widen([day])
        query = "INSERT INTO events (train, data, counts_from, day, until) VALUES (?, ?, ?, ?, ?)"
        self.database.connection.execute(query, (entry.subject, _text(entry), entry.counts_from, day, until))
        if entry.subject is None:
            self._need(needed_from(self.amended()[0]), day)

    def _day_of(self, train: str, enters: int = 0) -> int:
        calendar, query = self.calendar(), "SELECT day FROM trains WHERE id = ?"
        rows = [row for db in (self.database, self.source) for row in db.connection.execute(query, (train,)).fetchall()]
        return rows[0][0] if rows else max(0, calendar.number_at(enters)) if calendar else 0

    def forget(self, entry: Entry) -> None:
        """The last row is never deleted, as its id would be given again."""
        db = self.database.connection
        own, values = (
            "train = ?1 AND data = ?2 AND until IS NULL",
            (entry.subject, _text(entry), setting(db, "clock") or 0),
        )
        fleeting = f"(seen IS NULL OR seen > ?3 - {_FLEETING}) AND id < (SELECT max(id) FROM events)"
        db.execute(f"DELETE FROM events WHERE {own} AND {fleeting}", values)
        db.execute(f"UPDATE events SET until = ?3 + 1 WHERE {own}", values)

    def latest_events(self, most: int) -> list[Entry]:
        """The newest first: every amendment that stands, and so many of the latest reports."""
        with self.database.transaction(write=False) as db:
            self.look_at(self.present())
            amendments = f"SELECT id, data FROM events INDEXED BY amendments WHERE {self.amendments_in_view}"
            reports = "SELECT id, data FROM events NOT INDEXED WHERE train IS NOT NULL AND until IS NULL"
            latest = f"{reports} AND counts_from <= ? ORDER BY id DESC LIMIT ?"
            rows = [*db.execute(amendments), *db.execute(latest, (setting(db, "clock") or 0, most))]
            return standing(self.parsed((text,) for _, text in sorted(rows)))[::-1]

    def reports(self) -> Iterator[dict[str, Any]]:
        """The recorded days. An event without a moment of its own has the one at which the loop took it in."""
        with self.database.transaction(write=False) as db:
            rows = db.execute(
                "SELECT data, seen, CASE WHEN train NOTNULL THEN until END FROM events ORDER BY id"
            ).fetchall()
        for text, seen, until in rows:
            data = json.loads(text)
            has_moment = "at" in data or ("time" in data and data.keys().isdisjoint(("correct", "withdraw")))
            yield data if has_moment or seen is None else data | {"at": seen}
            if until is not None:
                yield data | {"withdraw": True, "at": until}


def listed(numbers: Iterable[int]) -> str:
    return ", ".join(map(str, numbers))


def _text(entry: Entry) -> str:
    return json.dumps(entry_data(entry))
