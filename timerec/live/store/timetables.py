"""The database's service days, and the timetable of a few of them."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from sqlite3 import Connection

from timerec.errors import InputError
from timerec.live.service_days import MOST_DAYS, day_text, days_around, needed_from, parsed, together
from timerec.live.store.database import Database, keep, numbers, setting
from timerec.railway.days import ServiceDay
from timerec.railway.scenario import Scenario

REMEMBERED = 4
"""How many windows an open database keeps, as each takes a while to build."""


@dataclass(frozen=True, eq=False, slots=True)
class DaysInView:
    """Some service days, and their timetable before any event."""

    days: frozenset[int]
    """A database of one day has only the day 0."""
    start: int
    """When the first of them begins."""
    timetable: Scenario


class Timetables:
    """All methods run inside a transaction."""

    def __init__(self, database: Database) -> None:
        self._db, self._source = database.connection, str(database.path)
        (self._line,) = self._db.execute("SELECT data FROM scenario").fetchone()
        self._one_day = DaysInView(frozenset([0]), 0, self._parsed(None))
        self._joined = lru_cache(REMEMBERED)(self._join)

    def calendar(self) -> ServiceDay | None:
        """None in a database of one day."""
        first = setting(self._db, "first_day")
        if not first:
            return None
        zone, lead = setting(self._db, "timezone"), setting(self._db, "lead") or 0
        return ServiceDay(date.fromisoformat(first), zone, dated=True, lead=lead)

    def last_day(self) -> int:
        return self._db.execute("SELECT coalesce(max(number), 0) FROM days").fetchone()[0]

    def around(self, now: int, ahead: int = 0) -> set[int]:
        """The days that matter at that moment, with those that begin within `ahead` seconds."""
        calendar, last = self.calendar(), self.last_day()
        if calendar is None:
            return {0}
        return {day for day in (*days_around(calendar, now), *days_around(calendar, now, ahead)) if day <= last}

    def window(self, days: Iterable[int]) -> DaysInView:
        calendar, days = self.calendar(), frozenset(days)
        if calendar is None:
            return self._one_day
        query = "SELECT number FROM days WHERE data IS NOT NULL"
        rows = self._db.execute(f"{query} AND number IN ({numbers(days)}) ORDER BY number").fetchall()
        if not rows:  # a timetable is never without trains
            nearest = f"{query} ORDER BY abs(number - ?) LIMIT 1"
            rows = self._db.execute(nearest, (max(days, default=MOST_DAYS),)).fetchall()
        with_trains = tuple(number for (number,) in rows)
        return self._joined(calendar, days.union(with_trains), with_trains)

    def _join(self, calendar: ServiceDay, days: frozenset[int], with_trains: tuple[int, ...]) -> DaysInView:
        return DaysInView(days, calendar.offset(min(days)), together(self._scenarios(with_trains), calendar))

    def _scenarios(self, days: Iterable[int]) -> list[Scenario]:
        query = f"SELECT data FROM days WHERE number IN ({numbers(days)}) AND data IS NOT NULL ORDER BY number"
        return [self._parsed(text) for (text,) in self._db.execute(query).fetchall()]

    def _parsed(self, day: str | None) -> Scenario:
        return parsed(self._line, day, self._source)

    def add(self, calendar: ServiceDay, days: Mapping[int, Scenario | None]) -> int:
        """Return how many trains they have. None is a day without trains."""
        db, line = self._db, self._one_day.timetable
        if taken := db.execute(f"SELECT number FROM days WHERE number IN ({numbers(days)})").fetchone():
            raise InputError(f"{self._source}: has the day {calendar.date_of(taken[0])} already")
        if max(days) >= MOST_DAYS:
            raise InputError(f"a database holds {MOST_DAYS} days, up to {calendar.date_of(MOST_DAYS - 1)}")
        if self.calendar() is None:
            self._begin_calendar(calendar, keeps_own_day=0 not in days)
        for number, scenario in sorted(days.items()):
            if scenario and (scenario.resources, set(scenario.links)) != (line.resources, set(line.links)):
                raise InputError(f"{scenario.name}: its track is not the database's; new track needs a new database")
            alone = not db.execute("SELECT 1 FROM days WHERE number = ?", (number - 1,)).fetchone()
            text = scenario and day_text(scenario, calendar, number, alone)
            db.execute("INSERT INTO days VALUES (?, ?)", (number, text))
            if text:
                need(db, needed_from(together(self._scenarios([number - 1, number]), calendar)), number)
        return db.execute(f"SELECT count(*) FROM trains WHERE day IN ({numbers(days)})").fetchone()[0]

    def _begin_calendar(self, calendar: ServiceDay, keeps_own_day: bool) -> None:
        """A database of one day becomes one of several, and that day keeps its ids."""
        if keeps_own_day:
            own = json.dumps(json.loads(self._line) | {"overnight": []})
            self._db.execute("INSERT INTO days VALUES (0, ?)", (own,))
            self._db.execute("UPDATE events SET day = 0 WHERE kind NOT IN ('closed', 'reopened')")
        keep(self._db, "first_day", calendar.date.isoformat())
        keep(self._db, "timezone", calendar.timezone)
        keep(self._db, "lead", calendar.lead)


def need(db: Connection, needed: Mapping[str, int], day: int) -> None:
    """Note from when on each train must be scheduled. Those that are new belong to that day."""
    query = "INSERT INTO trains (id, needed, day) VALUES (?1, ?2, ?3) ON CONFLICT (id) DO UPDATE SET needed = ?2"
    db.executemany(f"{query} WHERE ?2 < needed", [(id_, moment, day) for id_, moment in needed.items()])
