"""A case: a line, what happens on it, and what TimeRec is asked. One seed always gives the same case."""

import json
from dataclasses import dataclass, replace
from random import Random
from typing import NamedTuple

import timerec
from tests.worst_day.events import KINDS, EventMaker, times_of
from tests.worst_day.lines import some_line

OBJECTIVES = sorted(timerec.OBJECTIVES.keys() - {"passenger-delay"})
"""That one is a service plan's. A longer list would give each seed another case."""
SHARE_OF_OUTPUTS = 0.04
SHARE_OF_LIVE = 0.04
SHARE_OF_PLANS = 0.1
_SLIPS = tuple(kind for kind in KINDS if kind not in ("withdrawal", "correction"))


class Blockade(NamedTuple):
    """What is added to a case for which a service plan is asked."""

    closure: dict
    missed: int | None
    later: int
    """When the plan is revised."""
    change: dict
    """By then the closure ends sooner, or later."""


@dataclass(frozen=True)
class Case:
    seed: int
    line: dict
    events: list[dict]
    moment: int
    """When the events are sent."""
    has_clock: bool
    """Whether a single solve is told that moment."""
    objective: str
    search: str
    short_limits: list[float]
    future_event: dict
    """Dated after the moment, so it must not change the past."""
    slip: dict
    """The event that the live loop gets by mistake, and that is then withdrawn."""
    with_outputs: bool
    with_live: bool
    silence: str
    """Where the live loop takes a train to be that has not been reported."""
    blockade: Blockade
    with_plans: bool

    @property
    def now(self):
        return self.moment if self.has_clock else None

    def shuffled(self):
        trains = list(self.line["trains"])
        Random(self.seed).shuffle(trains)
        return replace(self, line=self.line | {"trains": trains})

    def without_event(self, number):
        return replace(self, events=self.events[:number] + self.events[number + 1 :])

    def without_train(self, name):
        trains = [train for train in self.line["trains"] if train["id"] != name]
        special = [rule for rule in self.line.get("special", []) if name not in rule["trains"]]
        return replace(self, line=self.line | {"trains": trains, "special": special})

    def write(self, folder):
        """Save it as line.json and events.jsonl, and return the arguments by which a command reads them."""
        (folder / "line.json").write_text(json.dumps(self.line))
        (folder / "events.jsonl").write_text("".join(json.dumps(event) + "\n" for event in self.events))
        clock = ["--now", str(self.now)] if self.has_clock else []
        return [str(folder / "line.json"), "--events", str(folder / "events.jsonl"), *clock]


def case_of(seed):
    random = Random(seed)
    line = some_line(random)
    scenario = timerec.parse_scenario(line)
    times = times_of(random.choice(scenario.trains))
    moment = random.randint(times[0] - 300, times[-1])
    maker = EventMaker(random, scenario, moment)
    return Case(
        seed=seed,
        line=line,
        events=[maker.next_event() for _ in range(random.randint(1, 6))],
        moment=moment,
        has_clock=random.random() < 0.6,
        objective=random.choice(OBJECTIVES),
        search=random.choice(["auto", "auto", "auto", "auto", "paper", "fcfs"]),
        short_limits=[random.choice(limits) for limits in ([0.001, 0.002, 0.004], [0.008, 0.015, 0.03, 0.06, 0.12])],
        slip=maker.next_event(_SLIPS),
        future_event=maker.future_event(),
        with_outputs=random.random() < SHARE_OF_OUTPUTS,
        with_live=random.random() < SHARE_OF_LIVE,
        silence=random.choice(["auto", "auto", "on-time", "late", "stops", "stations"]),
        blockade=_blockade(random, scenario, moment),
        with_plans=random.random() < SHARE_OF_PLANS,
    )


def _blockade(random, scenario, moment):
    """It is long, and a lost journey mostly cheap, so that it pays to cut trains."""
    places = [resource.place for resource in random.choice(scenario.trains).route if resource.type == "station"]
    first = random.randrange(len(places) - 1)
    track = {"resource": f"{places[first]}-{places[first + 1]}", "tracks": "all"}
    start, later = moment + random.randint(-900, 600), moment + random.randint(120, 2400)
    end = start + random.choice([3600, 2 * 3600, 4 * 3600])
    closure = track | {"from": start} | ({"to": end} if random.random() < 0.8 else {})
    if random.random() < 0.6:
        change = track | {"reopened": max(start, later) + random.choice([1, 600, 1800])}
    else:
        change = track | {"from": start, "to": end + 3600}
    return Blockade(closure, random.choice([None, 600, 600, 1800]), later, change)
