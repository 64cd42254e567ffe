"""What the database knows of its real-time feed: what it may still take back, and when it was last of use."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from sqlite3 import Connection

from timerec.clock import clock, span
from timerec.live.store.database import keep, setting
from timerec.live.store.saved import Run
from timerec.railway.events import Entry
from timerec.railway.trains import Train
from timerec.situation.record import Record

STALE = 300
"""A feed that has had no good message for longer than this many seconds is silent."""
_GLITCH = 60
"""One that fails is given so long, as a single poll often does."""
_SOONER = 60


@dataclass
class Feed:
    name: str = ""
    """Empty if the last loop polled none."""
    good: int | None = None
    """When its last good message was made."""
    trouble: str = ""
    """What was wrong at the last poll."""
    latest: int | None = None
    """The moment of the newest message, good or not."""
    trains: list[str] = field(default_factory=list)
    """Those on which it has said what it could take back."""
    dropped: list[str] = field(default_factory=list)
    """Those that have left that list with the last message."""

    @classmethod
    def of(cls, db: Connection) -> "Feed":
        return cls(**json.loads(setting(db, "feed") or "{}"))

    def keep(self, db: Connection) -> None:
        keep(db, "feed", json.dumps(asdict(self)))

    def alarm(self, now: int) -> str | None:
        age = None if self.good is None else now - self.good
        if not self.name or (age is not None and age < (_GLITCH if self.trouble else STALE + 1)):
            return None
        if self.good is None:
            return f"ALARM: the feed is silent. {self.trouble}. It has had no good message." if self.trouble else None
        last = f"Its last good message was at {clock(self.good)}, {span(now - self.good)} ago"
        return f"ALARM: the feed is silent. {self.trouble or f'{self.name}: nothing has come'}. {last}."


def followed(db: Connection) -> set[str]:
    feed = Feed.of(db)
    return {*feed.trains, *feed.dropped}


def rests_on_lost_forecast(train: Train, plan: Run, record: Record, entries: Sequence[Entry], now: int) -> bool:
    """Whether a plan still has the train wait for a forecast, while by what the feed says now it has gone."""
    told = [(0, train.enters + plan.delay)] * (plan.delay > train.delay) + [(j, time) for j, time in plan.not_before]
    waits = [(j, time) for j, time in told if time > now and record.next_step <= j <= len(train.route)]
    if not waits or not all(entry.feed for entry in entries):
        return False
    step, time = min(waits)
    known = [(j, t) for j, t in (*record.expected.items(), *record.times.items()) if j <= step]
    due = train.booked(step) + max([0, *(t - train.booked(j) for j, t in sorted(known)[-1:])])
    return due < min(now, time - _SOONER)
