"""Whether the trains of a past can go on under all the rules.

The search for a past leaves them a way out on bare track. Where stations name their tracks, that may need a long train
to slip through between two others, or a stop without a platform. Elsewhere, waiting longer keeps every rule.
"""

from collections.abc import Collection
from dataclasses import replace

from timerec.railway.runs import Schedule, TrainRun
from timerec.railway.special import workings
from timerec.railway.under_way import Deadlock, UnderWay
from timerec.situation.doubts import Doubts
from timerec.situation.facts import Facts
from timerec.solving.holding import Holding, WhoIsHeld
from timerec.solving.trial import Outcome


def undo_jam(facts: Facts, doubts: Doubts, past: Schedule) -> bool:
    """If trains are jammed, find them stuck, or expect one to have waited. Return whether to search again."""
    if not any(resource.tracks for resource in facts.scenario.resources):
        return False
    jammed = _jammed(_holding(facts, past))
    if not jammed:
        return False
    reported = {name: _up_to_last_report(facts, name, past[name]) for name in jammed if past[name].times}
    holding = _holding(facts, {name: run for name, run in reported.items() if run.times})
    jammed_by_reports = _jammed(holding)
    stuck = [name for name in past if name in jammed_by_reports]
    if not stuck:
        return _take_back_a_departure(facts, past, jammed)
    if not holding.settled:  # they may be held only because the search has found nothing better
        facts.cut_short = True
        return False
    proof = sorted(max(facts.sightings(name), key=lambda sighting: sighting.step) for name in stuck)
    doubts.add_deadlock(Deadlock(tuple(stuck), tuple(proof)))
    return True


def _holding(facts: Facts, past: Schedule) -> Holding:
    """Who of these trains would be held if the line were open."""
    if facts.out_of_time():
        return Holding(Outcome.UNDECIDED)
    entered = {name: run for name, run in past.items() if run.times}
    state = UnderWay(
        facts.now,
        {name: list(run.times) for name, run in entered.items()},
        routes={name: list(run.route) for name, run in entered.items() if run.route},
        deadlocks=[((name,), ()) for name in entered if facts.traces[name].stuck],
    )
    trains = [facts.jobs[name].own for name in past]
    trains = [t if t.fails_at == len(past[t.id].times) - 1 else replace(t, fails_at=None) for t in trains]
    line = replace(facts.scenario.letting_wait(), special=tuple(workings(facts.scenario.special)))
    facts.load_engine()
    holding = WhoIsHeld(replace(line.of_trains(trains), under_way=state), facts.deadline).held()
    if holding.outcome is Outcome.UNDECIDED:
        facts.out_of_time()
    return holding


def _jammed(holding: Holding) -> set[str]:
    """The trains that block each other for good, though none has failed or is known to be stuck."""
    known = {stay.train for stay in holding.standstills if stay.cause != "blocked"}
    jams = [stay.others for stay in holding.standstills if stay.cause == "blocked" and known.isdisjoint(stay.others)]
    return {name for jam in jams for name in jam}


def _up_to_last_report(facts: Facts, name: str, run: TrainRun) -> TrainRun:
    steps = facts.traces[name].last_known + 1
    return TrainRun(run.times[:steps], run.route[:steps])


def _take_back_a_departure(facts: Facts, past: Schedule, jammed: Collection[str]) -> bool:
    """The latest that is only assumed. One that was taken back before, and is there again, is needed by a report."""
    departures = []
    for name in jammed:
        job, times = facts.jobs[name], past[name].times
        for step in range(facts.traces[name].last_known + 1, min(len(times), len(job.train.route))):
            is_at_signal = step == 0 or job.train.can_wait(step - 1)
            if is_at_signal and job.told.get(step, 0) < facts.now:
                departures.append((times[step], name, step))
    if not departures:
        return False
    _, name, step = max(departures)
    facts.jobs[name].told[step] = facts.now
    facts.retrace(name)
    return True
