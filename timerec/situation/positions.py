"""Where the trains are: the past nearest to what was expected in which all reports are true, and nobody is stuck."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

from timerec.collector import paused_collector
from timerec.compile.past_rules import clashes_of
from timerec.railway.runs import Schedule, TrainRun
from timerec.railway.scenario import Scenario
from timerec.railway.special import Turnaround, workings
from timerec.railway.trains import Train
from timerec.railway.under_way import Contradiction, Sighting, UnderWay
from timerec.report.wording.reports import contradiction_text, irregularity_text, sighting_text
from timerec.situation.cautious_past import cautious_past
from timerec.situation.doubts import Doubts
from timerec.situation.expectation import Job
from timerec.situation.facts import Facts
from timerec.situation.irregularities import crowds, entries_into_closed_track, irregularities
from timerec.situation.nearest_past import nearest_past
from timerec.situation.way_out import undo_jam

_MOST_KEPT_BACK = 100
"""Once so many trains' waits have been fixed, no further round is spent on it. Any of those pasts is a possible one."""


class _Past(NamedTuple):
    runs: Schedule
    settled: bool
    """Whether the search has settled it."""
    crowded: Sequence[Sighting] = ()
    """The sightings that it keeps to only by putting too many trains in one place."""


@paused_collector()
def locate(scenario: Scenario, jobs: Sequence[Job], now: int, deadline: float = inf) -> Scenario:
    """The scenario of these trains, each where it has been found. A job's `told` and `limit` are brought up to date.

    At the `deadline`, a reading of `time.perf_counter`, it makes do with a past that is possible, and calls that
    provisional. Until then only work limits count, so the result is the same on any machine.
    """
    facts = Facts(scenario, jobs, now, deadline)
    doubts = Doubts(facts)
    while True:
        found, settled, crowded = _find_past(facts, doubts)
        until = _end_of_the_past(facts, found)
        runs = {name: _up_to(until, facts, name, run) for name, run in found.items()}
        if broken := _formed_of_other_vehicles(facts, runs):
            scenario, facts.scenario = _without(broken, scenario), _without(broken, facts.scenario)
        elif not (_stuck_short_of_closed_track(facts, doubts, found, runs) or undo_jam(facts, doubts, runs)):
            break
    unexplained = [Contradiction(sighting, proved=False) for sighting in [*facts.untrue_in(found), *crowded][:1]]
    contradictions = (*doubts.contradictions, *unexplained)

    trains = [_train_at(scenario, job, runs.get(job.own.id, TrainRun()), now) for job in jobs]
    entered = {train.id: runs[train.id] for train in trains if train.id in runs and runs[train.id].past}
    routed, clock = {job.train.id: job.train for job in jobs}, scenario.clock
    irregular = irregularities(facts, runs)
    sentences = [contradiction_text(contradiction, routed, clock) for contradiction in contradictions]
    sentences += [irregularity_text(irregularity, routed, clock) for irregularity in irregular]
    state = UnderWay(
        now,
        {name: list(run.times) for name, run in entered.items()},
        routes={name: list(run.route) for name, run in entered.items() if run.route},
        assumed={name: run.assumed for name, run in entered.items()},
        moved_on=tuple(name for name, run in entered.items() if _has_moved_on(facts, name, run)),
        provisional=facts.cut_short or not settled,
        stuck=tuple(doubts.deadlocks),
        set_aside=contradictions,
        failures={name: facts.traces[name].seen_at for name in entered if facts.traces[name].seen_at >= 0},
        deadlocks=[(d.trains, tuple(sighting_text(s, routed, clock) for s in d.proof)) for d in doubts.deadlocks],
        contradictions=tuple(sentences),
        irregularities=tuple(irregular),
    )
    return replace(scenario.of_trains(trains), under_way=state)


def _find_past(facts: Facts, doubts: Doubts) -> _Past:
    """Each round mends what is wrong with that of the round before."""
    found: Schedule | None = None
    kept_back = 0
    while (nearer := nearest_past(facts)) is not None:
        found = nearer.runs
        if nearer.shunts:  # only a report may need that, but the search can end before it has found a past without
            cautious = cautious_past(facts)
            if not (cautious.crowded or facts.untrue_in(cautious.runs)):
                return _Past(cautious.runs, settled=cautious.fits)
        untrue = facts.untrue_in(found)
        if not untrue:
            found = _or_plain_waiting(facts, found)
            more = 0
            if kept_back < _MOST_KEPT_BACK:
                more = (nearer.shunts and _keep_off_vehicles_track(facts, found)) or _keep_back(facts, found)
            if not more:
                return _Past(found, settled=True)
            kept_back += more
            continue
        cautious = cautious_past(facts)
        if cautious.fits:  # in a long queue, the search can miss what plain waiting finds
            return _Past(cautious.runs, settled=True)
        if not facts.forced_on:
            facts.forced_on = True
        elif not doubts.settle(found, untrue[0]):
            break
    if found is not None and not facts.untrue_in(found):
        return _Past(found, settled=False)
    waited = cautious_past(facts)
    if found is None or (facts.cut_short and len(facts.untrue_in(waited.runs)) < len(facts.untrue_in(found))):
        return _Past(waited.runs, settled=False, crowded=waited.crowded)
    return _Past(found, settled=False)


def _stuck_short_of_closed_track(facts: Facts, doubts: Doubts, found: Schedule, past: Schedule) -> bool:
    """No train is taken to have entered closed track only so that there is a way out. Return whether any is stuck."""
    for entry in entries_into_closed_track(facts, past):
        if entry.step >= facts.silent_from(entry.train):
            return doubts.find_stuck_short_of(found, Sighting(entry.time, entry.train, entry.step))
    return False


def _formed_of_other_vehicles(facts: Facts, past: Schedule) -> list[Turnaround]:
    """The workings whose second train is reported at its start, while the first has not even got its own vehicles.

    If it waited for those, it could stand in their way for good.
    """
    rules = [rule for rule in workings(facts.scenario.special) if past.keys() >= set(rule.trains)]
    pairs = (rule.trains for rule in rules)
    unformed = {b for a, b in pairs if not past[b].times and len(past[a].times) < len(facts.traces[a].train.route)}
    return [rule for rule in rules if rule.trains[0] in unformed and 0 in facts.traces[rule.trains[1]].reports]


def _without(rules: Sequence[Turnaround], scenario: Scenario) -> Scenario:
    return replace(scenario, special=tuple(rule for rule in scenario.special if rule not in rules))


def _or_plain_waiting(facts: Facts, found: Schedule) -> Schedule:
    """The cautious past, if some train has come further in it and none less far.

    Waiting costs the search nothing, so it can leave a train standing far from a queue that it will only join later.
    """

    def reached(run: TrainRun) -> int:
        return bisect_left(run.times, facts.now)

    silent = [name for name, trace in facts.traces.items() if reached(found[name]) < reached(trace.expected)]
    if not silent or facts.out_of_time():
        return found
    cautious = cautious_past(facts)
    gains = [reached(cautious.runs[name]) - reached(found[name]) for name in facts.traces]
    is_as_expected = all(reached(cautious.runs[name]) <= reached(t.expected) for name, t in facts.traces.items())
    if cautious.may_jam or not (cautious.fits and is_as_expected and min(gains) == 0 < max(gains)):
        return found
    traces = [replace(trace, expected=cautious.runs[name]) for name, trace in facts.traces.items()]
    if any(not trace.expected.times for trace in traces):
        return found
    # In haste it may pass over a connection, or an interval that the search keeps.
    return found if any(time < facts.now for time in clashes_of(facts.scenario, traces, facts.now)) else cautious.runs


def _keep_off_vehicles_track(facts: Facts, found: Schedule) -> int:
    """Vehicles leave their track only for a train that is reported to have needed it. A silent one waits for them.

    Return how many waits that adds.
    """
    for _, vehicles, others in crowds(facts, found):
        until = min(vehicles.end + 1, facts.now)
        for stay in others:
            job = facts.jobs[stay.train]
            if stay.step >= facts.silent_from(stay.train) and job.told.get(stay.step, 0) < until:
                job.told[stay.step] = until
                facts.retrace(stay.train)
                return 1
    return 0


def _keep_back(facts: Facts, found: Schedule) -> int:
    """A silent train that has lost its turn, and could only just have left, is still there.

    Those that queue with it are kept back too, and all earlier waits are kept as they were found. Otherwise the
    next search would form the queue anew, and send off other trains, round after round. Return how many trains that is.
    """
    now = facts.now
    just = now - facts.scenario.rules.crossing - facts.tolerance
    waits = {name: _waits_in(facts, name, found[name].times) for name in facts.traces}
    if not any(step and just <= time < now for own in waits.values() for step, time in own.items()):
        return 0
    waiting = [name for name in waits if waits[name]]
    for name in waiting:
        for step, time in waits[name].items():
            facts.jobs[name].told[step] = now if step and time >= just else min(time, now)
        facts.retrace(name)
    return len(waiting)


def _waits_in(facts: Facts, name: str, times: Sequence[int]) -> dict[int, int]:
    """The steps after its last report before which a train has waited longer than expected, each with its time."""
    job, trace = facts.jobs[name], facts.traces[name]
    expected, waits = trace.expected.times, {}
    if trace.last_known < 0 and expected[0] < facts.now and times[0] > expected[0] + facts.tolerance:
        waits[0] = times[0]
    for step in range(max(0, trace.last_known) + 1, len(times)):
        lost = (times[step] - times[step - 1]) - (expected[step] - expected[step - 1])
        if lost > facts.tolerance and times[step - 1] < facts.now and job.train.can_wait(step - 1):
            waits[step] = times[step]
    return {step: time for step, time in waits.items() if job.told.get(step, 0) < facts.now}


def _end_of_the_past(facts: Facts, found: Schedule) -> int:
    """Now; or a little later, if rough reports have put a move there. The moves that made room for it are past too."""
    known = (time for name, run in found.items() for time in run.times[: facts.traces[name].last_known + 1])
    return max([facts.now, *(time for time in known if time <= facts.now + facts.tolerance)])


def _up_to(until: int, facts: Facts, name: str, run: TrainRun) -> TrainRun:
    """The past of a run, with its route as far as that is settled, if it leaves the train's own track."""
    trace, job = facts.traces[name], facts.jobs[name]
    known = sum(time <= until for time in run.times[: trace.last_known + 1])
    past = max(known, sum(time < until for time in run.times))
    reported = [j for j, time in trace.reports.items() if j < past and run.times[j] <= time + facts.tolerance]
    route = (run.route or job.train.resource_ids)[: max(past, job.own.next_signal(past - 1))] if past else ()
    is_own = tuple(route) == job.own.resource_ids[: len(route)]
    return TrainRun(run.times[:past], () if is_own else route, past=past, reported=sorted(reported))


def _train_at(scenario: Scenario, job: Job, run: TrainRun, now: int) -> Train:
    """The train with the delay of its entry. One that cannot have come to its failure stays where it is found."""
    train = job.own
    delay = max(0, (run.times[0] if run.past else max(now, train.entry)) - train.enters)
    if scenario.waits_outside(train):
        delay = min(delay, train.delay)
    fails_at = train.fails_at
    if fails_at is not None and fails_at >= run.past:
        fails_at = run.past - 1 if run.past else None
        job.limit = run.past
    return (
        train if (delay, fails_at) == (train.delay, train.fails_at) else replace(train, delay=delay, fails_at=fails_at)
    )


def _has_moved_on(facts: Facts, name: str, run: TrainRun) -> bool:
    """Whether it has come further than its silence or its forecasts would have it."""
    job, unreported = facts.jobs[name], range(facts.traces[name].last_known + 1, run.past)
    forecasts = job.record.expected.items()
    sooner = any(step in unreported and run.times[step] + facts.tolerance < time for step, time in forecasts)
    return sooner or job.first_wait(unreported) is not None
