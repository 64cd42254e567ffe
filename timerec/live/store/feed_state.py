"""What the database knows of its real-time feed: what it may still take back, and when it was last of use."""

import json
from dataclasses import asdict, dataclass, field
from sqlite3 import Connection

from timerec.live.store.database import keep, setting

STALE = 300
"""A feed that has had no good message for longer than this many seconds is silent."""
_GLITCH = 60
"""The same for a feed whose last poll has failed, as a single poll often does."""


@dataclass
class FeedState:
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
    entities: dict[str, list[str]] = field(default_factory=dict)
    """Which of the `trains` each entity was about, since a message may delete one by its id alone."""

    @classmethod
    def read(cls, db: Connection) -> "FeedState":
        return cls(**json.loads(setting(db, "feed") or "{}"))

    def keep(self, db: Connection) -> None:
        keep(db, "feed", json.dumps(asdict(self)))

    def is_silent(self, now: int) -> bool:
        if not self.name:
            return False
        if self.good is None:
            return bool(self.trouble)
        age = now - self.good
        return age >= _GLITCH if self.trouble else age > STALE
