"""When and how the loop reschedules."""

from dataclasses import dataclass
from typing import Literal

from timerec.situation.expectation import Silence

SilenceChoice = Silence | Literal["auto"]


@dataclass(frozen=True, slots=True)
class Policy:
    """The options of `live run`. Times are seconds."""

    threshold: int = 60
    horizon: int = 4 * 3600
    silence: SilenceChoice = "auto"
    freeze: int = 300
    time_limit: float = 0.5
    work_limit: int | None = None
    workers: int | None = None
