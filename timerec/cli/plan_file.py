"""The file of events that `recover -o plan.jsonl` writes, from which `solve` finds the plan's schedule again."""

import json
import shlex
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from timerec.cli.options import Loaded
from timerec.clock import NEVER
from timerec.formats.events.reader import entry_data
from timerec.formats.text.files import write_atomic
from timerec.railway.events import Closed, Ends, Entry, Event, Forecast, Measure
from timerec.railway.places import Places
from timerec.railway.scenario import Scenario
from timerec.railway.service import ServicePlan
from timerec.recovery.situation import measures_in
from timerec.report.wording.events import closures_in_force, named_in
from timerec.situation.log import standing


def revisable(scenario: Scenario, entries: Sequence[Entry]) -> list[Event]:
    """The measures that persons have sent. What a feed cancels is a fact."""
    sent = [entry.event for entry in entries if not entry.feed]
    return [event for event in measures_in(scenario) if event in sent]


def plan_entries(
    scenario: Scenario, loaded: Loaded, revised: Collection[Event], assume: int, plan: ServicePlan
) -> list[Entry]:
    """The events that stand, with the ends that were assumed, and then the plan's."""
    entries = [entry for entry in standing(loaded.entries, loaded.now) if entry.event not in revised]
    former_parts = {event.second for event in revised if isinstance(event, Ends)}
    running, places = {train.id for train in plan.scenario.trains}, Places(scenario)
    before, after = [], []
    for entry in _with_ends(entries, scenario, assume):
        parts = former_parts.intersection(named_in(entry.event, places)[0])
        if not parts:
            before.append(entry)
        elif parts <= running:  # a second part can be named only once the plan has made it again
            after.append(entry)
    measures = [Entry(event) for event in plan.events if isinstance(event, Measure)]
    forecasts = [Entry(event) for event in plan.events if not isinstance(event, Measure)]
    return [*before, *measures, *after, *forecasts]


def _with_ends(entries: Sequence[Entry], scenario: Scenario, assume: int) -> Iterator[Entry]:
    """Without an end to each closure and failure, `solve` would hold trains until further notice."""
    now = scenario.under_way.now if scenario.under_way else 0
    endless = [event for event, end in closures_in_force(scenario, now) if end >= NEVER and event.speed is None]
    for entry in entries:
        if isinstance(entry.event, Closed) and entry.event in endless:
            yield entry._replace(event=replace(entry.event, end=max(now, entry.event.start) + assume))
        else:
            yield entry
    for train in scenario.trains:
        if train.fails_at is not None:
            yield Entry(Forecast(train.id, expected=now + assume))


def write_entries(path: str, entries: Sequence[Entry]) -> None:
    write_atomic(path, "".join(json.dumps(entry_data(entry), ensure_ascii=False) + "\n" for entry in entries))


def replay_command(path: str, source: Mapping[str, Any], scenario: Scenario, now: int | None) -> str:
    words = ["timerec", "solve", source["file"]]
    for option in ("timetable", "date", "encoding"):
        if source[option] is not None:
            words += [f"--{option}", source[option]]
    if source["wait_outside"]:
        words.append("--wait-outside")
    words += ["--events", path, "--objective", "passenger-delay"]
    if now is not None:
        local = scenario.clock.local(now)
        words += ["--now", source["now"] or (f"{local:%Y-%m-%d %H:%M:%S}" if local else scenario.clock.time(now))]
    return shlex.join(words)
