"""Passes a first cause on from train to train, along the chains of holds that it has set off."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from timerec.advice.causes import Cause, CauseKind
from timerec.advice.instructions import Instruction, InstructionKind
from timerec.clock import NEVER
from timerec.railway.runs import Schedule
from timerec.railway.trains import Train

_AWAITING = CauseKind.CONNECTION, CauseKind.TURNAROUND, CauseKind.GUESSED_TURNAROUND


@dataclass(frozen=True, slots=True)
class OwnDelay:
    """Time that a train loses at a step without being held: it comes late, or runs through a speed restriction."""

    step: int
    seconds: int
    cause: Cause


@dataclass(eq=False, slots=True)
class _Setback:
    """An instruction or an own delay. From `start` until `end`, it keeps its train from where the timetable has it."""

    start: int
    end: int
    seconds: int
    first: Cause | None
    held: Instruction | None = None


def with_first_causes(
    by_train: Mapping[str, Sequence[Instruction]],
    own_delays: Mapping[str, Sequence[OwnDelay]],
    trains: Mapping[str, Train],
    schedule: Schedule,
) -> list[Instruction]:
    """All instructions. One without a first cause of its own gets that of whatever has brought its trains together."""
    setbacks = {
        name: _setbacks(trains[name], schedule[name].times, _passed_back(holds), own_delays[name])
        for name, holds in by_train.items()
    }
    instructions = [(each, each.held) for own in setbacks.values() for each in own if each.held]
    in_stations = defaultdict(list)
    for setback, held in instructions:
        if held.kind == InstructionKind.HOLD:
            in_stations[held.place].append(setback)
    sources = {
        setback: _sources(setback, held, trains[held.train], setbacks, in_stations)
        for setback, held in sorted(instructions, key=lambda pair: pair[1].start)
        if held.cause and not held.first_cause and held.kind != InstructionKind.STAY
    }
    _pass_on({setback: found[:1] for setback, found in sources.items()})
    _pass_on(sources)
    # A chain that nothing else explains may begin with a train that waits for its vehicles or for a connection.
    for setback, held in instructions:
        if setback.first is None and held.cause and held.cause.kind in _AWAITING:
            setback.first = held.cause
    _pass_on(sources)
    return [_inheriting(held, setback.first) for setback, held in instructions]


def _passed_back(given: Sequence[Instruction]) -> list[Instruction]:
    """A hold that only shortens the train's next one is for the same train as that."""
    holds = list(given)
    for i in reversed(range(len(holds) - 1)):
        cause, following = holds[i].cause, holds[i + 1]
        if cause and cause.kind == CauseKind.LATER_WAIT and following.kind == InstructionKind.HOLD and following.other:
            holds[i] = replace(holds[i], cause=replace(cause, others=(following.other,)))
    return holds


def _setbacks(
    train: Train, times: Sequence[int], holds: Sequence[Instruction], delays: Sequence[OwnDelay]
) -> list[_Setback]:
    """The longest first."""
    if not (holds or delays):
        return []
    planned = train.planned_times()

    def on_time_again(step: int) -> int:
        return next((times[j] for j in range(step + 1, len(times)) if times[j] <= planned[j]), NEVER)

    found = [_Setback(planned[own.step], on_time_again(own.step), own.seconds, own.cause) for own in delays]
    for held in holds:
        end = held.end if held.kind == InstructionKind.TRACK else max(held.end, on_time_again(held.step))
        found.append(_Setback(held.start, end, held.wait, held.first_cause, held))
    return sorted(found, key=lambda setback: -setback.seconds)


def _sources(
    setback: _Setback,
    held: Instruction,
    train: Train,
    setbacks: Mapping[str, Sequence[_Setback]],
    in_stations: Mapping[str, Sequence[_Setback]],
) -> list[_Setback]:
    """What may have brought the instruction about, the likeliest first."""
    assert held.cause is not None
    own = [each for each in setbacks[train.id] if each is not setback]
    theirs = setbacks.get(held.other or "", ())
    found = [each for each in (*theirs, *own) if _is_reroute_during(each, held)]
    if held.other:
        found += (each for each in (*theirs, *own) if each.start <= held.end and each.end >= held.start)
    if held.cause.kind == CauseKind.LATER_WAIT:
        found += (each for each in own if each.start >= held.end)
    if held.cause.ahead or held.cause.kind == CauseKind.OCCUPATION:
        station = train.route[train.next_signal(held.step if held.outside else held.step + 1)].place
        found += _standing_at(held.end, in_stations.get(station, ()))
    return found


def _is_reroute_during(setback: _Setback, held: Instruction) -> bool:
    reroute = setback.held
    if reroute is None or reroute.kind != InstructionKind.REROUTE:
        return False
    return reroute.start <= held.end and reroute.end >= held.start


def _standing_at(moment: int, holds: Iterable[_Setback]) -> list[_Setback]:
    return [each for each in holds if each.held and each.held.start < moment <= each.held.end]


def _pass_on(sources: Mapping[_Setback, Sequence[_Setback]]) -> None:
    """Again and again, as a train in a queue may wait for one that is held only later."""
    is_spreading = True
    while is_spreading:
        is_spreading = False
        for setback, possible in sources.items():
            if setback.first is None:
                setback.first = next((source.first for source in possible if source.first), None)
                is_spreading |= setback.first is not None


def _inheriting(held: Instruction, first: Cause | None) -> Instruction:
    if held.cause is None or first is None or first in (held.first_cause, held.cause):
        return held
    return replace(held, cause=replace(held.cause, because=first, inherited=True))
