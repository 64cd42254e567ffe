"""The live loop through a week with a real-time feed, killed now and then: python -m benchmarks.live_week

The clocks go back in its middle. Each day has the same mishaps, so that the days can be compared.
"""

import multiprocessing
import random
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise
from multiprocessing.connection import Connection
from pathlib import Path
from statistics import fmean
from typing import Any

import click
from google.protobuf.json_format import ParseDict
from google.transit.gtfs_realtime_pb2 import FeedMessage

from timerec.formats.scenario.document import parse_scenario
from timerec.live.feed.polling import Poller
from timerec.live.loop import Dispatcher, Policy
from timerec.live.service_days import joined_days
from timerec.live.store import Store
from timerec.planning.random_delays import percentile
from timerec.railway.days import ServiceDay
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train
from timerec.report.text import table
from timerec.solving.kernels import warm_up

CHANGE, ZONE = date(2026, 10, 25), "Europe/Berlin"
STATIONS = "ABCDEFG"
SLOTS, RUNNING, DWELL = 100, (10, 130, 10), 66
"""With a train from each end in every slot of the day, they cross at every second station."""
NOTICE = 900
"""The feed has a train so long before it enters, and after it has ended."""


def daily_line(trains: int, day: date) -> Scenario:
    stations = [{"name": name, "km": 4 * n, "tracks": 2, "stop_ids": [name]} for n, name in enumerate(STATIONS)]
    durations = [DWELL, *RUNNING] * (len(STATIONS) - 1) + [DWELL]
    timetable = [
        {"id": str(n + 1), "category": "R", "enters": n // 2 * 2 * SLOTS // trains * 86_400 // SLOTS}
        | dict(zip(("from", "to"), "GA" if n % 2 else "AG", strict=True))
        | {"durations": durations, "dwells": [seconds * (seconds == DWELL) for seconds in durations]}
        for n in range(trains)
    ]
    return parse_scenario(
        {
            "name": "A week",
            "gtfs": {"date": day.isoformat(), "timezone": ZONE},
            "rules": {"crossing": 20, "non_simultaneous_arrival": 0, "wait_outside": True},
            "categories": [{"id": "R", "priority": 1, "min_dwell": 30, "stops": "all"}],
            "line": {"stations": [station | {"simultaneous_arrivals": True} for station in stations]},
            "trains": timetable,
        }
    )


@dataclass
class World:
    """Trains do as they are told, and the feed announces each mishap before it strikes."""

    timetable: Scenario
    calendar: ServiceDay
    told: dict[str, list[int]] = field(default_factory=dict)
    reported: dict[tuple[str, str], int] = field(default_factory=dict)
    """Each departure that a message has had."""
    cancelled: set[str] = field(default_factory=set)
    ended: set[str] = field(default_factory=set)

    def message(self, now: int) -> bytes:
        about = (t for t in self.timetable.trains if t.enters - NOTICE <= now and t.id not in self.ended)
        updates = [{"id": train.id, "trip_update": self._update(train, now)} for train in about]
        header = {"gtfs_realtime_version": "2.0", "timestamp": self.calendar.start() + now}
        return ParseDict({"header": header, "entity": updates}, FeedMessage()).SerializeToString()

    def _update(self, train: Train, now: int) -> dict[str, Any]:
        chance, times = random.Random(train.number), self.told.get(train.id, [])
        day = self.calendar.date_of(train.trip.day if train.trip else 0)
        trip = {"trip_id": train.number, "start_date": f"{day:%Y%m%d}"}
        if chance.random() < 0.02:
            self.cancelled.add(train.id)
            self.ended |= {train.id} if now > train.due + NOTICE else set()
            return {"trip": trip | {"schedule_relationship": "CANCELED"}}
        self.ended |= {train.id} if train.arrives(times) and now > times[-1] + NOTICE else set()
        return {"trip": trip, "stop_time_update": list(self._stops(train, times, chance, now))}

    def _stops(self, train: Train, times: list[int], chance: random.Random, now: int) -> Iterator[dict[str, Any]]:
        late, at = chance.randint(60, 420) * (chance.random() < 0.15), 4 * chance.randrange(len(STATIONS) - 1)
        skipped = 4 * chance.randrange(1, len(STATIONS) - 1) if chance.random() < 0.03 else None
        for step in range(0, len(train.route) - 1, 4):
            stop, origin = train.route[step].place, self.calendar.start()
            if step == skipped:
                yield {"stop_id": stop, "schedule_relationship": "SKIPPED"}
            elif len(times) > step + 1 and times[step + 1] <= now:
                left = self.reported.setdefault((train.id, stop), times[step + 1])
                yield {"stop_id": stop, "departure": {"time": origin + left}}
            else:  # as in real feeds, a forecast wavers by seconds from one message to the next
                delay = late * (step == at and train.booked(step) - 600 < now)
                yield {"stop_id": stop, "departure": {"delay": delay and delay - now % 7, "uncertainty": 30}}


def work(path: Path, policy: Policy, pipe: Connection) -> None:
    """The loop's process. It answers each message with its CPU times, and the schedule if that is new."""
    warm_up()
    with Store(path) as store:
        poller, loop, told = Poller(store, "feed", {}, print), Dispatcher(store, policy), None
        pipe.send(None)
        while True:
            now, content, trial = pipe.recv()
            marks = [time.process_time()]
            troubles = poller.take(content, now)
            marks.append(time.process_time())
            cycle = loop.cycle(now)
            marks.append(time.process_time())
            if trial:
                with Store.copy_of(path) as copy:
                    copy.report(trial)
                    Dispatcher(copy, policy, gives_orders=False).cycle(now)
                marks.append(time.process_time())
            saved = cycle.in_force
            times = dict(saved.result.times) if saved and saved.number != told else None
            told = saved and saved.number
            alarm = bool(troubles or (saved and saved.result.stuck) or (cycle.latest and cycle.latest.failure))
            pipe.send(([b - a for a, b in pairwise(marks)], times, alarm, _megabytes()))


def _megabytes() -> float:
    """Resident now, where the system tells."""
    statm = Path("/proc/self/statm")
    return int(statm.read_text().split()[1]) * 4096 / 2**20 if statm.exists() else float("nan")


class Loop:
    def __init__(self, path: Path, policy: Policy) -> None:
        self._arguments, self.kills = (path, policy), 0
        self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=work, args=(*self._arguments, theirs), daemon=True)
        self._process.start()
        theirs.close()
        self._pipe.recv()

    def close(self) -> None:
        self._process.kill()
        self._process.join()

    def ask(self, question: object, kill_after: float | None) -> Any:
        if kill_after is not None:
            self._pipe.send(question)
            time.sleep(kill_after)
            self.close()
            self.kills += 1
            self._start()
        self._pipe.send(question)
        return self._pipe.recv()


@dataclass
class Figures:
    """One day's, in CPU seconds."""

    messages: list[float] = field(default_factory=list)
    cycles: list[float] = field(default_factory=list)
    trials: list[float] = field(default_factory=list)
    schedules: int = 0
    alarms: int = 0
    kills: int = 0
    memory: float = 0
    size: float = 0

    def row(self, day: date, before: float) -> list[str]:
        times = fmean(self.messages), fmean(self.cycles), percentile(self.cycles, 99), fmean(self.trials)
        counts = len(self.cycles), self.schedules, self.kills, self.alarms
        sizes = f"{self.memory:.0f}", f"{self.size:.1f}", f"{self.size - before:.1f}"
        return [str(day), *map(str, counts), *(f"{1000 * seconds:.1f}" for seconds in times), *sizes]


@click.command(context_settings={"show_default": True})
@click.option("--days", default=7, type=click.IntRange(2))
@click.option("--trains", default=200, type=click.IntRange(2, 2 * SLOTS), help="A day.")
@click.option("--period", default=30, help="Seconds between two messages.")
@click.option("--horizon", default=Policy().horizon)
@click.option("--kills", default=6, help="They fall on the first and the last day, so that memory can grow in between.")
def main(days: int, trains: int, period: int, horizon: int, kills: int) -> None:
    """Time each message, cycle and hourly trial, and check that nothing is lost."""
    calendar = ServiceDay(CHANGE - timedelta(days=days // 2), ZONE, dated=True)
    line = daily_line(trains, calendar.date)
    world = World(joined_days(calendar, dict.fromkeys(range(days + 1), line)), calendar)
    policy = Policy(horizon=horizon, silence="on-time", workers=1)
    with tempfile.TemporaryDirectory() as folder:
        path, figures = Path(folder, "week.db"), list[Figures]()
        Store.create(path, line, days=(calendar, {0: line, 1: line})).close()
        sizes = [_size(path)]
        with closing(Loop(path, policy)) as loop:
            for day in range(days):
                with Store(path) as store:  # as a dispatcher would, beside the running loop
                    store.extend(calendar, {day + 2: line})
                    store.report({"resource": "C-D", "from": f"{calendar.date_of(day)} 23:50", "to": "0:10"})
                own = (kills + 1) // 2 if day == 0 else kills // 2 if day == days - 1 else 0
                figures.append(_day(world, loop, range(calendar.offset(day), calendar.offset(day + 1), period), own))
                sizes.append(_size(path))
                figures[-1].size = sizes[-1]
        lost = list(_lost(world, path, days))
    heading = "day", "cycles", "schedules", "kills", "alarms", "message ms", "cycle ms", "p99 ms", "trial ms"
    rows = [each.row(calendar.date_of(day), sizes[day]) for day, each in enumerate(figures)]
    print(*table([(*heading, "memory MB", "database MB", "growth MB"), *rows], right=range(1, 12)), sep="\n")
    ratios = {key: fmean(getattr(figures[-1], key)) / fmean(getattr(figures[0], key)) for key in ("cycles", "trials")}
    print("last day to first, in CPU time:", ", ".join(f"{key} {ratio:.2f}" for key, ratio in ratios.items()))
    print(f"departures reported: {len(world.reported)}; lost: {len(lost)}", *lost[:5], sep="\n  ")
    raise SystemExit(bool(lost) or any(each.alarms for each in figures))


def _day(world: World, loop: Loop, moments: range, kills: int) -> Figures:
    chance, figures, before = random.Random(moments.start), Figures(), loop.kills
    deaths = {now: chance.uniform(0, 0.02) for now in chance.sample(moments, kills)}
    for now in moments:
        trial = None
        if (now - moments.start) % 3600 < moments.step:
            coming = (t for t in world.timetable.trains if t.enters > now + NOTICE)
            trial = {"train": next(coming).number, "delay": "10m"}
        seconds, times, alarm, figures.memory = loop.ask((now, world.message(now), trial), deaths.get(now))
        for own, taken in zip((figures.messages, figures.cycles, figures.trials), seconds, strict=False):
            own.append(taken)
        world.told |= times or {}
        figures.schedules += times is not None
        figures.alarms += alarm
    figures.kills = loop.kills - before
    return figures


def _size(path: Path) -> float:
    with closing(sqlite3.connect(path)) as db:
        return (
            db.execute("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size").fetchone()[0] / 10**6
        )


def _lost(world: World, path: Path, days: int) -> Iterator[str]:
    with Store(path) as store:
        events, history, db = list(store.reports()), store.history(), store.database.connection
        ran = {name for (name,) in db.execute("SELECT id FROM trains WHERE run IS NOT NULL")}
        orders = db.execute("SELECT count(DISTINCT number), coalesce(max(number), 0) FROM orders").fetchone()
        yield from (fault for (fault,) in db.execute("PRAGMA integrity_check") if fault != "ok")
    stored = {(event["train"], event["departed"]): event["time"] for event in events if "departed" in event}
    yield from (f"the departure of {train} from {stop}" for (train, stop), _ in world.reported.items() - stored.items())
    yield from (f"the run of {train}" for train in world.ended - world.cancelled - ran)
    yield from (f"the cancellation of {train}" for train in world.cancelled & ran)
    yield from ["a closure"] * (days - sum("from" in event for event in events))
    yield from ["a schedule's line in the history"] * (history[-1]["schedule"] - len(history))
    yield from ["an order"] * (orders[1] - orders[0])


if __name__ == "__main__":
    main()
