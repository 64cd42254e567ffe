"""The situation that a service plan is made for: the loop's trains, and those beyond its horizon."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from timerec.clock import NEVER
from timerec.errors import InputError
from timerec.formats.text.limits import DAY
from timerec.live.active import active_jobs
from timerec.live.policy import SilenceChoice
from timerec.live.store import Store
from timerec.live.store.saved import SavedRun
from timerec.railway.events import Added, Becomes, Ends, Starts
from timerec.railway.runs import TrainRun
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure
from timerec.railway.under_way import UnderWay

_SHORTEST = 2 * 3600
"""A plan looks at least so far ahead, even if that is in the next service day."""
_LONGEST = 12 * 3600
"""For a closure that lasts longer, the next day is planned when it comes near."""


def rest_of_the_day(copy: Store, now: int, silence: SilenceChoice) -> Scenario:
    """With the trains where the loop would find them. It takes in the events, so it needs a copy of the database.

    Of the trains that have ended, only those remain that have run since the first was cut short or cancelled.
    """
    calendar, last_day = copy.calendar(), _last_day(copy, now)
    snapshot = copy.snapshot(now, calendar.offset(last_day + 1) + DAY // 2 - now if calendar else NEVER)
    due = {name: record for name, record in snapshot.records.items() if (copy.day_of(name) or 0) <= last_day}
    active = active_jobs(copy, replace(snapshot, records=due), silence)
    if active.idle:
        raise InputError("no train is left to plan for today")
    days = {copy.day_of(name) for name in active.runs}
    changed = [name for name in _changed_trains(snapshot.timetable) if copy.day_of(name) in days]
    whole = {name: train.part_of or name for name, train in snapshot.whole_trains.items()}
    wanted = {whole.get(name, name) for name in (*active.runs, *changed)}
    ended = {name: run for name, (_, run) in copy.ended_since(0, snapshot).items()}
    ended |= {name: run for name, run in active.gone.items() if run}
    since = min((snapshot.whole_trains[name].enters for name in changed), default=NEVER)
    wanted |= {whole[name] for name, (run, _) in ended.items() if copy.day_of(name) in days and run.times[-1] > since}
    timetable = _only(snapshot.timetable, {name for name in whole if whole[name] in wanted})
    return _situation(timetable, active.scenario, ended)


def _last_day(store: Store, now: int) -> int:
    """The service day in which the trouble ends."""
    calendar = store.calendar()
    if calendar is None:
        return 0
    with store.database.transaction(write=False):
        rules = store.journal(now).amended(now)[0].special
    closures = [rule for rule in rules if isinstance(rule, Closure) and rule.start < now + _LONGEST]
    ends = [min(rule.end, now + _LONGEST) for rule in closures if rule.end < NEVER]
    return max(0, calendar.number_at(max([now + _SHORTEST, *ends])))


def _changed_trains(timetable: Scenario) -> Iterator[str]:
    yield from timetable.cancelled
    for event in timetable.amendments:
        if isinstance(event, Ends | Starts | Becomes):
            yield event.train
        if isinstance(event, Ends | Becomes) and event.becomes:
            yield event.becomes


def _only(timetable: Scenario, names: Collection[str]) -> Scenario:
    """As if it had never had any other trains. A plan would take those for cancelled."""
    original = timetable.unamended
    return replace(
        timetable.of_trains(train for train in timetable.trains if train.id in names),
        cancelled=tuple(name for name in timetable.cancelled if name in names),
        uncut=tuple(train for train in timetable.uncut if train.id in names),
        amendments=tuple(e for e in timetable.amendments if not isinstance(e, Added) or e.train.id in names),
        unamended=original and original.of_trains(train for train in original.trains if train.id in names),
    )


def _situation(timetable: Scenario, active: Scenario, ended: Mapping[str, SavedRun]) -> Scenario:
    """The active trains as they were found, and the others as they have run."""
    state, found = active.under_way or UnderWay(now=0), {train.id: train for train in active.trains}
    times, routes = dict(state.times), dict(state.routes)
    for train in (train for train in timetable.trains if train.id not in found):
        run, found[train.id] = TrainRun(train.planned_times()), train
        if train.id in ended and ended[train.id].run.is_whole(train):
            run, found[train.id] = ended[train.id].run, ended[train.id].state.applied_to(train)
        times[train.id] = list(run.times)
        if run.route:
            routes[train.id] = list(run.route)
    trains = tuple(found[train.id] for train in timetable.trains)
    return replace(timetable, trains=trains, under_way=replace(state, times=times, routes=routes))
