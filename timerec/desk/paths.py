"""The paths that the form for an extra train offers."""

from collections.abc import Mapping
from typing import Any

from timerec.desk.solved import Solved
from timerec.errors import InputError
from timerec.planning.paths import path
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.report.wording.paths import offer_notes, offered_path
from timerec.solving.solve import solve

_MOST = 3
_SECONDS = 2
"""For the other trains' schedule, and again for the paths. The page waits only a few seconds for an answer."""


def offered_paths(scenario: Scenario, shown: Solved, wish: Mapping[str, Any]) -> dict[str, Any]:
    """Each path in `words`, with the `events` that add it; and `notes`, such as what is in the way."""
    for key in ("from", "to", "earliest", "latest", "category"):
        if not isinstance(wish.get(key), str):
            raise InputError(f"the extra train lacks {key!r}, a text")
    found = path(
        scenario,
        (wish["earliest"], wish["latest"]),
        origin=wish["from"],
        destination=wish["to"],
        category=wish["category"],
        speed=wish.get("speed"),
        id=wish.get("id"),
        most=_MOST,
        time_limit=_SECONDS,
        others=_others(scenario, shown),
    )
    paths = [{"words": offered_path(each, scenario.clock), "events": list(each.events)} for each in found.paths]
    return {"paths": paths, "notes": offer_notes(scenario, found)}


def _others(scenario: Scenario, shown: Solved) -> Result:
    """A live schedule ends at the horizon, so the rest of the day is scheduled from it."""
    if shown.scenario is scenario and shown.result.found:
        return shown.result
    return solve(scenario, shown.result.objective, time_limit=_SECONDS, start_from=shown.result.runs or None)
