"""Trains on the line that cannot get past each other, whatever is decided and however long they wait."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from timerec.compile.scenario import Allowance
from timerec.railway.result import Standstill
from timerec.railway.special import workings
from timerec.solving.obstacles import OUTSIDE, Obstacles
from timerec.solving.scenario_trials import ScenarioTrials
from timerec.solving.trial import Outcome, shrink


def find_jam(trials: ScenarioTrials, widest: Allowance) -> list[Standstill] | None:
    """The trains that must stay because of one jam. Empty if it is proved that there is none, and None if in doubt."""
    position = trials.obstacles.position
    network = replace(trials.scenario.letting_wait(), special=tuple(workings(trials.scenario.special)))
    in_workings = {name for rule in workings(network.special) for name in rule.trains}

    def outcome_of(names: Sequence[str]) -> Outcome:
        if all(position[name] == OUTSIDE for name in names):
            return Outcome.POSSIBLE
        return trials.to_horizon(network.of_trains(t for t in network.trains if t.id in names), widest).outcome

    on_the_line = {name for name in trials.obstacles.trains if position[name] != OUTSIDE}
    suspects = [train.id for train in network.trains if train.id in on_the_line | in_workings]
    outcome = outcome_of(suspects)
    if outcome is not Outcome.IMPOSSIBLE:
        return [] if outcome is Outcome.POSSIBLE else None
    jammed = shrink(suspects, lambda names: outcome_of(names) is Outcome.IMPOSSIBLE)
    return _who_stays(trials, jammed, widest) or None


def head_on(obstacles: Obstacles) -> Iterator[tuple[str, str]]:
    """Opposing trains on one and the same piece of open line. Their clash is past, so no trial sees it."""
    first_there: dict[str, str] = {}
    for name, train in obstacles.trains.items():
        here = obstacles.position[name]
        if here != OUTSIDE and train.route[here].type != "station":
            other = first_there.setdefault(train.route[here].id, name)
            if obstacles.trains[other].odd_at(obstacles.position[other]) != train.odd_at(here):
                yield other, name


def _who_stays(trials: ScenarioTrials, jammed: list[str], widest: Allowance) -> list[Standstill]:
    """If vehicles between two trips are part of it, their next trip: they are then put away. Otherwise all."""
    position, state = trials.obstacles.position, trials.scenario.under_way
    moving = [name for name in jammed if name in trials.obstacles.trains and name not in widest.stays]
    pairs = [rule.trains for rule in workings(trials.scenario.special)]
    next_trips = [second for first, second in pairs if first in jammed and second in moving and position[second] < 0]
    # Positions that were found from reports come with their stuck trains. Any others are all facts.
    is_proved_by_facts = state is not None and state.deadlocks is None and moving == jammed and not next_trips
    return [
        Standstill(
            name,
            position[name],
            "stuck" if is_proved_by_facts else "blocked",
            tuple(other for other in jammed if other != name),
        )
        for name in next_trips[-1:] or moving
    ]
