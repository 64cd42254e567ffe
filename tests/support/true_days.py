"""The live loop through a day of true trains, judged after each cycle."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tests.support.live import live
from tests.support.true_trains import Day, Report, clock, faults
from timerec import InputError, parse_scenario
from timerec.live.loop import Dispatcher, Policy
from timerec.live.store import Store

WORK_LIMIT = 2000
"""Search nodes for a cycle. The time limit is out of reach, so that a seed repeats."""


class Fault(NamedTuple):
    now: int
    cause: str
    detail: str

    def __str__(self) -> str:
        return f"at {clock(self.now)}, {self.cause}: {self.detail}"


def play(day: Day, db: Path) -> Iterator[Fault]:
    """Run the loop through the day, and judge what `live show` gives after each cycle."""
    policy = Policy(silence=day.silence, horizon=1800, time_limit=3600, work_limit=WORK_LIMIT, workers=1)
    told: dict[int, list[Report]] = {}
    with Store.create(db, parse_scenario(day.scenario)) as store:
        store.warn = lambda message: None
        dispatcher = Dispatcher(store, policy)
        for now in day.moments():
            reports, told[now] = day.reports(now), []
            for report, outcome in zip(reports, store.report_all(r.event for r in reports), strict=True):
                if isinstance(outcome, InputError):
                    yield Fault(now, "refused", str(outcome))
                else:
                    told[now].append(report)
            try:
                dispatcher.cycle(now)
                shown = json.loads(live("show", db, "--json").stdout)
            except Exception as error:
                error.add_note(f"in the cycle at {clock(now)}")
                yield Fault(now, "crash", repr(error))
                raise
            yield from (Fault(now, *fault) for fault in faults(day, now, shown, told, policy.threshold))
            day.advise(now, {train["id"]: train["times"] for train in shown["trains"]})
