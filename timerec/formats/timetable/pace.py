"""Running times that no train keeps, which are most often slips of the pen."""

import warnings
from collections.abc import Sequence

from timerec.formats.scenario.running import allowed_speed
from timerec.formats.text import limits
from timerec.railway.network import Resource
from timerec.railway.trains import Category

_TOP_SPEED = 400
"""In km/h, where neither track nor category has a speed."""
_WALKING_SPEED = 5
_ROUNDING = 60
"""Two times in whole minutes can be so many seconds closer than the true ones."""
_TOLERANCE = 1.1
_NAMED = 3


def crawls(track: Sequence[Resource], seconds: int) -> bool:
    """Whether a run takes hours at less than walking pace, or half a day where lengths are unknown."""
    if any(resource.length is None for resource in track):
        return seconds >= limits.DAY // 2
    return seconds > 2 * 3600 and _km(track) * 3600 < _WALKING_SPEED * seconds


def pace_doubt(track: Sequence[Resource], seconds: int, category: Category, odd: bool) -> str | None:
    """What is wrong with covering the track in that time, as far as its lengths are known."""
    if not (km := _km(track)):
        return None
    least = sum(3.6 * (part.length or 0) / (allowed_speed(part, category, odd) or _TOP_SPEED) for part in track)
    if least > (seconds + _ROUNDING) * _TOLERANCE:
        pace = f"in {seconds} s is {km * 3600 / seconds:,.0f} km/h" if seconds else "in no time"
        return f"{km:.1f} km {pace}, but it can do only {km * 3600 / least:.0f} km/h there"
    if crawls(track, seconds):
        return f"{km:.1f} km take it {seconds / 3600:.1f} hours"
    return None


def warn_of(doubts: Sequence[str]) -> None:
    """A wrong speed in the scenario puts every row in doubt, so only the first few are named."""
    for n, doubt in enumerate(doubts[:_NAMED], 1):
        more = f" (and {len(doubts) - n:,} more like it)" if n == _NAMED < len(doubts) else ""
        warnings.warn(f"{doubt}; check the times{more}", stacklevel=1)


def _km(track: Sequence[Resource]) -> float:
    return sum(resource.length or 0 for resource in track) / 1000
