"""Events laid over a scenario: the situation that a single solve starts from."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from timerec.clock import NEVER
from timerec.errors import InputError
from timerec.formats.scenario.special import days_of
from timerec.railway.running import Running
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure
from timerec.railway.trains import Train
from timerec.railway.under_way import UnderWay
from timerec.situation.expectation import Job, Silence, by_habit, usual_stops
from timerec.situation.log import Log


def disturb(
    scenario: Scenario,
    *,
    delays: Mapping[str, int | str] | None = None,
    closures: Iterable[tuple[str, int | str, int | str]] = (),
    wait_outside: bool = False,
    events: Iterable[Mapping[str, object]] = (),
    now: int | str | None = None,
) -> Scenario:
    """A copy of the scenario after these events, each a dict in its JSON form. Times are written as in a scenario.

    `delays` and `closures`, each (resource, from, to), are short for two kinds of event.
    `wait_outside` lets trains wait before they enter.
    With `now`, trains without a report have run by the timetable until then. It defaults to the last report's time.
    """
    if not isinstance(scenario, Scenario):
        raise InputError("only a scenario takes events; a DISPLIB problem has no timetable to disturb")
    log = Log(scenario.letting_wait() if wait_outside else scenario)
    moment = None if now is None else days_of(scenario.trains).time(now, "now")
    for name, delay in (delays or {}).items():
        log.admit({"train": name, "delay": delay})
    for name, start, end in closures:
        log.admit({"resource": name, "from": start, "to": end}, moment)
    for number, data in enumerate(events):
        try:
            log.admit(data, moment)
        except InputError as error:
            raise InputError(f"events[{number}]: {error}") from None
    return situation(log, moment)


def situation(log: Log, now: int | None) -> Scenario:
    """The timetable after the log's events. Trains are under way if there is a clock, or if any is reported."""
    if now is None and not log.sent:
        return log.timetable
    scenario, before = log.amended(now)[0], log.timetable.under_way
    records = {train.id: log.record(train, now) for train in scenario.trains}
    scenario = scenario.cancelling([name for name, record in records.items() if record.cancelled])
    if not scenario.trains:
        raise InputError(f"{scenario.name}: no train is left to run")
    if before is not None:  # what was known of it stays known
        for name, facts in scenario.under_way.times.items() if scenario.under_way else ():
            records[name].times = dict(enumerate(facts)) | records[name].times
            records[name].tracks = dict(enumerate(before.routes.get(name, ()))) | records[name].tracks
    running = Running(scenario)
    if now is None and before is None and not any(r.times or r.fails_at is not None for r in records.values()):
        if any(isinstance(rule, Closure) and rule.end >= NEVER for rule in scenario.special):
            scenario = replace(scenario, under_way=UnderWay(now=0))  # only so can trains be held for good
        return replace(scenario, trains=tuple(records[train.id].expected_of(train) for train in scenario.trains))
    usual = usual_stops((train, records[train.id]) for train in scenario.trains)

    def job(train: Train, silence: Silence) -> Job:
        return Job(running, train.stopping_for(usual.get(train.category.id)), records[train.id], None, silence)

    if now is None:
        moments = [time for record in records.values() for time in record.times.values()]
        failed = (train for train in scenario.trains if records[train.id].fails_at is not None)
        moments += [job(train, "on-time").expected(NEVER)[-1] + 1 for train in failed]
        now = max([*moments, before.now if before else 0])
    jobs = [job(train, by_habit(train, records[train.id], now)) for train in scenario.trains]
    from timerec.situation.positions import locate  # numba loads only when there is a past to find

    return locate(scenario, jobs, now)
