"""What the terminal, the page and the spreadsheet say alike about results and conflicts."""

import json
from collections.abc import Mapping

from timerec.advice.gaps import loss_of
from timerec.advice.locations import Location
from timerec.clock import ONE_DAY, Clock, span
from timerec.railway.conflict import Conflict
from timerec.railway.displib import DisplibProblem
from timerec.railway.places import whereabouts
from timerec.railway.result import Clash, Result
from timerec.railway.scenario import Scenario
from timerec.railway.service import Recovery
from timerec.railway.trains import Train
from timerec.railway.under_way import UnderWay
from timerec.report.text import count, listed, with_full_stop
from timerec.report.wording.losses import hours, loss_text, passenger_hours
from timerec.report.wording.names import PartNames

_IN_SECONDS = "max-delay", "total-delay", "max-wait", "makespan"
FIRST_COME = "first come, first served"
_NAMED = 5
"""How many trains a note names, before it only counts the others."""


def clock_for(problem: Scenario | DisplibProblem | None) -> Clock:
    return problem.clock if isinstance(problem, Scenario) else ONE_DAY


def trains(problem: Scenario | DisplibProblem) -> str:
    """How many run. One in two parts counts once."""
    if isinstance(problem, Scenario):
        return count(len({train.part_of or train.id for train in problem.trains}), "train")
    return count(len(problem.trains), "train")


def figure(measure: str, value: int, clock: Clock = ONE_DAY) -> str:
    """A measure's value, and for seconds also as people say it: 2875 s (47 min 55 s)."""
    if measure == "passenger-delay" and value:
        return f"{value} ({passenger_hours(value)})"
    if measure not in _IN_SECONDS:
        return str(value)
    if value < 60:
        return f"{value} s"
    return f"{value} s ({clock.time(value) if measure == 'makespan' else span(value)})"


def proof(result: Result) -> str:
    """How much is proved, in a few words."""
    if result.stuck:
        return "trains are stuck"
    if result.status == "optimal":
        return "proved optimal"
    if result.status == "infeasible":
        return "proved infeasible"
    if result.gap is None:
        return "not proved optimal" if result.found else "nothing found"
    bound = hours(result.lower_bound or 0) if isinstance(result, Recovery) else _bound(result)
    return f"lower bound {bound}, gap {max(result.gap, 0.001):.1%}"  # an open gap never reads as 0.0%


def _bound(result: Result) -> str:
    return f"{result.lower_bound} s" if result.objective in _IN_SECONDS else str(result.lower_bound)


def headline(result: Result, problem: Scenario | DisplibProblem | None = None) -> str:
    sought = "plan" if isinstance(result, Recovery) else "schedule"
    if result.status == "infeasible":
        return f"No {sought} exists: proved infeasible"
    if result.value is None:
        ended = "before the search was interrupted" if result.interrupted else "by this search within its limits"
        return f"No {sought} found {ended}; one may still exist"
    if isinstance(result, Recovery):
        return f"The plan costs {passenger_hours(result.value)}: {proof(result)}"
    objective = "objective" if result.objective == "displib" else result.objective
    by_rule = result.search == "fcfs" and result.status == "feasible"
    value = after_losses(f"{objective} {figure(result.objective, result.value, clock_for(problem))}", result, problem)
    return f"{value}: {FIRST_COME if by_rule else proof(result)}"


def cut_short(problem: Scenario | DisplibProblem | None) -> list[Train]:
    """The trains that run only a part of their way, as they run now."""
    if not isinstance(problem, Scenario):
        return []
    whole = {train.id: len(train.route) for train in reversed(problem.uncut)}
    return [train for train in problem.trains if len(train.route) < whole.get(train.id, 0)]


def losses(result: Result, problem: Scenario | DisplibProblem | None = None) -> str:
    """The trains that do not run all their way. Only the `problem` knows those that are cut short."""
    numbers = {
        "held until further notice": len(result.standstills),
        "cancelled": len(result.cancelled),
        "cut short": len(cut_short(problem)),
    }
    return ", ".join(f"{count(number, 'train')} {what}" for what, number in numbers.items() if number)


def after_losses(total: str, result: Result, problem: Scenario | DisplibProblem | None) -> str:
    """What does not run adds no delay, so it is named before any total."""
    lost = losses(result, problem)
    if not lost:
        return total
    return f"{lost}; for {'what still runs' if cut_short(problem) else 'the others'}, {total}"


def lost_journeys(problem: Scenario | DisplibProblem | None, result: Result | None = None) -> list[str]:
    """What the cut and cancelled trains cost their passengers. A plan has that in its comparison."""
    loss = None if isinstance(result, Recovery) else loss_of(problem)
    return [loss_text(loss, problem)] if loss and loss.journeys and isinstance(problem, Scenario) else []


def lost_vehicles(result: Result, problem: Scenario | DisplibProblem | None = None) -> list[str]:
    later: dict[str, list[str]] = {}
    for name, feeder in result.without_vehicles:
        later.setdefault(feeder, []).append(name)
    lines = []
    for feeder, names in later.items():
        lose, them = ("lose their", "them") if len(names) > 1 else ("loses its", "it")
        lines.append(
            f"{listed(names)} {lose} vehicles, which {feeder} no longer brings: find others, or cancel {them}."
        )
    return list(map(PartNames(problem), lines))


def remarks(result: Result, problem: Scenario | DisplibProblem | None = None) -> list[str]:
    """What else there is to know about the search."""
    lines = lost_journeys(problem, result) + lost_vehicles(result, problem)
    if result.interrupted and result.status == "feasible":
        sought = "plan" if isinstance(result, Recovery) else "schedule"
        lines.append(f"Interrupted: this is the best {sought} found so far.")
    if result.status == "unknown" and result.lower_bound:
        lines.append(f"No schedule has a value below {_bound(result)}.")
    if result.estimate is not None:
        lines.append(f"The paper's Estimate gives {result.estimate}: an estimate only, not a bound.")
    lines += kept_orders(result)
    if result.own_track:
        lines.append(f"The search {result.search} keeps every train on its own track; auto also tries the other.")
    clash = map(PartNames(problem), _clash(result.clash) if result.clash else [])
    return [*lines, *cost_of_decisions(result, problem), *clash]


def kept_orders(result: Result) -> list[str]:
    if not result.kept_orders:
        return []
    return [f"The bound is for schedules that keep the {count(result.kept_orders, 'order')} about to take effect."]


def cost_of_decisions(result: Result, problem: Scenario | DisplibProblem | None = None) -> list[str]:
    free, cost = result.without_decisions, result.decisions_cost
    if free is None or free.value is None or cost is None:
        return []
    best = "the best schedule" if free.status == "optimal" else "the best schedule found"
    without = f"{result.objective} {figure(result.objective, free.value, clock_for(problem))}"
    price = figure("total-delay" if result.objective == "makespan" else result.objective, cost)
    return [f"The decisions cost {price}: {best} without them has {without}."]


def alarm(problem: Scenario | DisplibProblem, result: Result) -> list[str]:
    """Two lines for each group of stuck trains: where they are, and the events that would free them."""
    stuck = {stay.train: stay for stay in result.standstills if stay.cause == "stuck"}
    if not (stuck and isinstance(problem, Scenario)):
        return []
    trains = {train.id: train for train in problem.trains}
    groups = dict.fromkeys(tuple(sorted(stuck.keys() & {name, *stay.others})) for name, stay in stuck.items())
    lines = []
    for group in groups:
        where = listed([f"{name} ({whereabouts(trains[name], stuck[name].step)})" for name in group])
        line = f"ALARM: {where} {'are' if len(group) > 1 else 'is'} stuck: no order can free them."
        if reports := stuck[group[0]].reports:
            line += with_full_stop(f" It follows from the reports that {listed(reports)}")
        ways = "; ".join(_way_out(trains[name], stuck[name].step) for name in group)
        lines += [line, f"To free them: {ways}; or withdraw a report that was wrong."]
    return list(map(PartNames(problem), lines))


def _way_out(train: Train, step: int) -> str:
    """The stuck trains are a least set, so the others can go on without any one of them."""
    here = Location.of_step(train, step)
    event = json.dumps({"train": train.id, "ends": here.place}, ensure_ascii=False)
    if here.towards:
        return f"set {train.id} back to {here.place} and send {event}"
    return f"end {train.id} there, with {event}"


def moment(problem: Scenario | DisplibProblem) -> int | None:
    """The clock, if there is one. A closure until further notice starts the day without it."""
    state = problem.under_way if isinstance(problem, Scenario) else None
    return state.now if state and (state.now or state.times) else None


def assumptions(scenario: Scenario) -> list[str]:
    """Which trains under way are not where a report has put them."""
    state, assumed = scenario.under_way or UnderWay(now=0), []
    for train in scenario.trains:
        step = len(state.times.get(train.id, ())) - 1
        has_failed_there = state.failures.get(train.id) == step  # that is a report of its place, if not of its time
        if step in state.assumed.get(train.id, ()) and step < len(train.route) and not has_failed_there:
            assumed.append(f"{train.id} {whereabouts(train, step)}")
    more = f" and {len(assumed) - _NAMED} more" if len(assumed) > _NAMED else ""
    lines = [with_full_stop(f"Assumed, not reported: {', '.join(assumed[:_NAMED])}{more}")] if assumed else []
    if state.provisional:
        lines.append("The trains' positions could not be settled, so nothing is proved. A longer limit may help.")
    return list(map(PartNames(scenario), lines + doubts(state)))


def doubts(found: UnderWay | Result) -> list[str]:
    """Where the reports have been read otherwise than a dispatcher would expect."""
    lines = list(found.contradictions)
    if found.moved_on:
        moved = listed(found.moved_on)
        lines.append(f"{moved} must have gone on without a report: later ones show others on that track.")
    return lines


def _clash(clash: Clash) -> list[str]:
    parts = ("Trains that clash", clash.trains), ("Rules that bind them", clash.rules)
    lines = [f"{label}: {listed(names)}" for label, names in parts if names]
    return lines + [f"Remedy: {remedy}" for remedy in clash.remedies]


def when(conflict: Conflict, clock: Clock) -> str:
    if conflict.end > conflict.start:
        return f"{clock.time(conflict.start)}-{clock.time(conflict.end)}"
    return clock.time(conflict.start)


def conflict_sentence(conflict: Conflict, clock: Clock = ONE_DAY) -> str:
    detail = f": {conflict.detail}" if conflict.detail else ""
    return f"{conflict.rule}, {listed(conflict.trains)}, {conflict.place}, {when(conflict, clock)}{detail}"


def feed_summary(trains: int, trips: Mapping[str, int], stops: Mapping[str, int]) -> str:
    """With the updates that were left out, by their cause."""
    parts = [f"updates for {count(trains, 'train')}"]
    for what, lost in (("unknown trip", trips), ("stop update", stops)):
        skipped = f"{count(sum(lost.values()), what)} skipped"
        if len(lost) == 1:
            parts.append(f"{skipped}, {next(iter(lost))}")
        elif lost:
            parts.append(f"{skipped}: " + ", ".join(f"{number} {why}" for why, number in lost.items()))
    return "; ".join(parts)
