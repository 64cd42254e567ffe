"""The loop's clock and options, which every process reads from the database."""

import json
import time
from dataclasses import asdict, dataclass
from sqlite3 import Connection
from typing import NamedTuple

from timerec.advice.alarms import LoopPart
from timerec.live.policy import Policy
from timerec.live.store.database import setting
from timerec.live.store.timetables import Timetables

LONGEST_STEP = 3600
"""A clock that goes on by more seconds than this, and by more than two periods, has jumped."""


@dataclass(frozen=True, slots=True)
class LoopSetup:
    """How the loop runs. Whoever takes it over carries on from this."""

    start: float
    """The clock's reading at the Unix time `began`."""
    began: float
    speed: float
    period: int
    local: bool
    """Whether the clock is the local time, which runs on while no loop does."""
    policy: Policy
    feed: bool = False
    """Whether the loop polls a real-time feed."""
    ticks: bool = True
    """False if a clock that was set by hand moves only with the cycles, as in a replay, or if its loop has ended."""

    def reading(self) -> int:
        return max(0, int(self.start + (time.time() - self.began) * self.speed))

    @property
    def patience(self) -> float:
        """After so many seconds without a cycle, the loop is silent."""
        return 2 * (self.period / self.speed + self.policy.time_limit) + 3

    def text(self) -> str:
        return json.dumps(asdict(self))


class StoredFault(NamedTuple):
    """TimeRec itself has failed in the loop's last period."""

    since: int
    part: LoopPart
    last_event: int
    """When this fault first came."""
    fingerprint: str


@dataclass(frozen=True, slots=True)
class LoopState:
    setup: LoopSetup | None
    last_cycle: int | None
    """Its time by the loop's clock."""
    is_silent: bool
    fault: StoredFault | None
    now: int | None
    """The present, for all processes. None if nothing has started the clock yet."""


def loop_state(db: Connection, timetables: Timetables) -> LoopState:
    data, last_cycle = json.loads(setting(db, "pace") or "null"), setting(db, "clock")
    setup = LoopSetup(**data | {"policy": Policy(**data["policy"])}) if data else None
    is_silent = setup is None or time.time() - (setting(db, "last_cycle") or 0) > setup.patience
    now = last_cycle
    if setup and setup.local:
        now = setup.reading()
    elif setup and setup.ticks and not is_silent:
        now = max(setup.reading(), last_cycle or 0)
    elif last_cycle is None and (calendar := timetables.calendar()):
        local = int(time.time()) - calendar.start()
        now = local if 0 <= local < calendar.offset(timetables.last_day() + 2) else 0
    fault = json.loads(setting(db, "fault") or "null")
    return LoopState(setup, last_cycle, is_silent, StoredFault(*fault) if fault else None, now)
