"""The speed rule: durations from lengths and speeds."""

from collections.abc import Collection, Sequence
from fractions import Fraction
from functools import lru_cache
from math import ceil

from timerec.errors import InputError
from timerec.railway.network import Resource
from timerec.railway.trains import Category


def allowed_speed(resource: Resource, category: Category, odd: bool) -> float | None:
    """The lower of the track's speed in this direction and the train's, in km/h, as far as they are known."""
    track = resource.speed if odd or resource.speed_even is None else resource.speed_even
    if track is None:
        return category.speed
    return track if category.speed is None else min(track, category.speed)


@lru_cache(maxsize=4096)
def running_time(length: float, speed: float) -> int:
    """Seconds, rounded up. Exact fractions, as floats would round 1000 m at 60 km/h up to 61 s."""
    return ceil(Fraction(str(length)) * Fraction(18, 5) / Fraction(str(speed)))


def derive_durations(
    route: Sequence[Resource], category: Category, stops: Collection[str], headings: Sequence[bool], where: str
) -> list[int]:
    durations = []
    starting = False
    for resource, odd in zip(route, headings, strict=True):
        speed = allowed_speed(resource, category, odd)
        if resource.length is None:
            raise InputError(
                f"{where}: has no 'durations', and resource {resource.id!r} has no 'length' to derive them"
            )
        if speed is None:
            raise InputError(
                f"{where}: has no 'durations', and neither resource {resource.id!r} "
                f"nor category {category.id!r} has a 'speed' to derive them"
            )
        seconds = running_time(resource.length, speed) + (category.start_time if starting else 0)
        starting = resource.place in stops
        durations.append(seconds + (category.dwell + category.stop_time if starting else 0))
    return durations


def derive_dwells(route: Sequence[Resource], category: Category, stops: Collection[str]) -> list[int]:
    return [category.dwell if resource.place in stops else 0 for resource in route]
