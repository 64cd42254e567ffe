"""Passes a first cause on from train to train, along the chain of holds that it has set off."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from timerec.advice.causes import CauseKind
from timerec.advice.instructions import Instruction, InstructionKind
from timerec.railway.runs import Schedule, TrainRun
from timerec.railway.trains import Train


def with_first_causes(
    by_train: Mapping[str, Sequence[Instruction]], trains: Mapping[str, Train], schedule: Schedule
) -> list[Instruction]:
    """All instructions. One that has no first cause of its own gets that of the train that it waits for."""
    traced = {name: _passed_back(holds) for name, holds in by_train.items()}
    caused = [held for holds in traced.values() for held in holds if held.first_cause]
    in_stations = [held for held in caused if held.kind == InstructionKind.HOLD]
    in_time_order = sorted((held.end, name, i) for name, holds in traced.items() for i, held in enumerate(holds))
    for _, name, i in in_time_order if caused else ():
        held = traced[name][i]
        if held.first_cause or held.kind in (InstructionKind.STAY, InstructionKind.TRACK):
            continue
        if held.cause and held.other:
            source = _source(held, traced[held.other], trains[held.other], schedule[held.other])
            source = source or _filling_next_station(held, trains[name], in_stations)
            if source and source.first_cause:
                traced[name][i] = replace(held, cause=replace(held.cause, because=source.first_cause, inherited=True))
    return [held for holds in traced.values() for held in holds]


def _passed_back(given: Sequence[Instruction]) -> list[Instruction]:
    """A hold that only shortens the train's next one is for the same train as that."""
    holds = list(given)
    for i in reversed(range(len(holds) - 1)):
        cause, following = holds[i].cause, holds[i + 1]
        if cause and cause.kind == CauseKind.LATER_WAIT and following.kind == InstructionKind.HOLD and following.other:
            holds[i] = replace(holds[i], cause=replace(cause, others=(following.other,)))
    return holds


def _source(held: Instruction, theirs: Sequence[Instruction], other: Train, run: TrainRun) -> Instruction | None:
    """Why the other train is in the way: it is on the other track, or is still late from its longest hold."""
    earlier = [each for each in theirs if each.end <= held.end and each.kind != InstructionKind.STAY]
    rerouted = [each for each in earlier if each.kind == InstructionKind.REROUTE and each.end >= held.start]
    if rerouted:
        return rerouted[-1]
    longest = max(earlier, key=lambda each: each.wait, default=None)
    return longest if longest and longest.first_cause and _is_late(other, run, held.end) else None


def _is_late(train: Train, run: TrainRun, moment: int) -> bool:
    step = max((j for j, time in enumerate(run.times) if time <= moment), default=0)
    return run.times[step] > train.booked(step)


def _filling_next_station(held: Instruction, train: Train, holds: Sequence[Instruction]) -> Instruction | None:
    """The hold of another train that takes a track of the next station until this hold is over."""
    if held.cause is None or not (held.cause.ahead or held.cause.kind == CauseKind.OCCUPATION):
        return None
    next_station = train.route[train.next_signal(held.step if held.outside else held.step + 1)].place
    for other in holds:
        if other.place == next_station and other.start < held.end <= other.end and other.train != train.id:
            return other
    return None
