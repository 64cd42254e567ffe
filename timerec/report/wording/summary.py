"""What the terminal, the page and the spreadsheet say alike about results and conflicts."""

import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from timerec.advice.instructions import Instruction
from timerec.advice.orders import LEAST_HOLD
from timerec.clock import clock, span, spoken
from timerec.railway.conflict import Conflict
from timerec.railway.displib import DisplibProblem
from timerec.railway.places import ends_of, whereabouts
from timerec.railway.result import Clash, Result
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train
from timerec.railway.under_way import UnderWay
from timerec.report.text import count, listed

_READINGS = {"max-delay": span, "total-delay": span, "max-wait": span, "makespan": clock}
_FCFS = "first come, first served"
_NAMED = 5
_RECENT = 1800


def figure(measure: str, value: int) -> str:
    """A measure's value, and for seconds also as people say it: 2875 s (47 min 55 s)."""
    if measure not in _READINGS:
        return str(value)
    return f"{value} s" + f" ({_READINGS[measure](value)})" * (value >= 60)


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
    return f"lower bound {result.lower_bound}, gap {max(result.gap, 0.001):.1%}"  # an open gap never reads as 0.0%


def headline(result: Result) -> str:
    if result.status == "infeasible":
        return "No schedule exists: proved infeasible"
    if result.value is None:
        ended = "before the search was interrupted" if result.interrupted else "by this search within its limits"
        return f"No schedule found {ended}; one may still exist"
    objective = "objective" if result.objective == "displib" else result.objective
    by_rule = result.search == "fcfs" and result.status == "feasible"
    value = f"{objective} {figure(result.objective, result.value)}"
    value = f"{lost}; for the others, {value}" if (lost := losses(result)) else value
    return f"{value}: {_FCFS if by_rule else proof(result)}"


def losses(result: Result) -> str:
    """Trains that do not arrive add no delay, so their number goes before any total."""
    numbers = ("held until further notice", len(result.standstills)), ("cancelled", len(result.cancelled))
    return ", ".join(f"{count(number, 'train')} {what}" for what, number in numbers if number)


def lost_vehicles(result: Result) -> list[str]:
    later: dict[str, list[str]] = {}
    for name, feeder in result.without_vehicles:
        later.setdefault(feeder, []).append(name)
    return [
        f"{listed(names)} {'lose their' if names[1:] else 'loses its'} vehicles, which {feeder} no longer brings: "
        f"find others, or cancel {'them' if names[1:] else 'it'}."
        for feeder, names in later.items()
    ]


def remarks(result: Result) -> list[str]:
    """What else there is to know about the search."""
    lines = lost_vehicles(result)
    if result.interrupted and result.status == "feasible":
        lines.append("Interrupted: this is the best schedule found so far.")
    if result.status == "unknown" and result.lower_bound:
        lines.append(f"No schedule has a value below {result.lower_bound}.")
    if result.estimate is not None:
        lines.append(f"The paper's Estimate gives {result.estimate}: an estimate only, not a bound.")
    if result.kept_orders:
        lines.append(
            f"The bound is for schedules that keep the {count(result.kept_orders, 'order')} about to take effect."
        )
    if result.own_track:
        lines.append(f"The search {result.search} keeps every train on its own track; auto also tries the other.")
    return lines + cost_of_decisions(result) + (_clash(result.clash) if result.clash else [])


def cost_of_decisions(result: Result) -> list[str]:
    free, cost = result.without_decisions, result.decisions_cost
    if free is None or free.value is None or cost is None:
        return []
    best = "the best schedule" if free.status == "optimal" else "the best schedule found"
    price = figure("total-delay" if result.objective == "makespan" else result.objective, cost)
    without = f"{result.objective} {figure(result.objective, free.value)}"
    return [f"The decisions cost {price}: {best} without them has {without}."]


def alarm(problem: Scenario | DisplibProblem, result: Result) -> list[str]:
    """For each group of stuck trains: where they are, and the events that would free them."""
    stuck = {stay.train: stay for stay in result.standstills if stay.cause == "stuck"}
    if not (stuck and isinstance(problem, Scenario)):
        return []
    trains = {train.id: train for train in problem.trains}
    lines = []
    for group in map(list, dict.fromkeys(tuple(sorted([name, *stay.others])) for name, stay in stuck.items())):
        where = listed([f"{name} ({whereabouts(trains[name], stuck[name].step)})" for name in group])
        ways = "; ".join(_way_out(trains[name], stuck[name].step) for name in group)
        proof = f" It follows from the reports that {listed(reports)}." if (reports := stuck[group[0]].reports) else ""
        lines += [
            f"ALARM: {where} {'are' if group[1:] else 'is'} stuck: no order can free them.{proof}",
            f"To free them: {ways}; or withdraw a report that was wrong.",
        ]
    return lines


def _way_out(train: Train, step: int) -> str:
    """The stuck trains are a least set, so the others can go on without any one of them."""
    on_line = train.route[step].type != "station"
    place = ends_of(train, step)[0] if on_line else train.route[step].place
    event = json.dumps({"train": train.id, "ends": place}, ensure_ascii=False)
    return f"set {train.id} back to {place} and send {event}" if on_line else f"end {train.id} there, with {event}"


class Lateness(NamedTuple):
    """A train that reaches its last station late."""

    train: str
    place: str
    planned: int
    arrival: int
    delay: int


def late_trains(scenario: Scenario, result: Result) -> list[Lateness]:
    """The latest first. Those that have ended some time ago are left out."""
    now = scenario.under_way.now - _RECENT if scenario.under_way else 0
    late = [
        Lateness(train.id, train.route[-1].place, train.booked(len(train.route) - 1), times[-2], times[-1] - train.due)
        for train in scenario.trains
        if len(times := result.times.get(train.id, [])) > len(train.route) and times[-1] > max(train.due, now - 1)
    ]
    return sorted(late, key=lambda lateness: -lateness.delay)


def none_late(scenario: Scenario, result: Result) -> str:
    """What to say if no train is listed as late."""
    ended = sum(times[-1] > t.due for t in scenario.trains if len(times := result.times.get(t.id, [])) > len(t.route))
    return f"No train is late now; {count(ended, 'train')} ended late earlier." if ended else "No train is late."


class Recovery(NamedTuple):
    """A train that is late at stops on its way, and makes it up."""

    train: str
    stops: int
    worst: int
    place: str
    arrival: int
    """Where, and when, it is that late."""
    on_time_at: str


def recovering_trains(scenario: Scenario, result: Result) -> list[Recovery]:
    """The latest first. Only the stops that lie ahead count."""
    state, found = scenario.under_way or UnderWay(now=0), []
    for train in scenario.trains:
        times, booked, calls = result.times.get(train.id, []), train.planned_times(), train.calls()
        if len(times) > len(train.route) and times[-1] <= train.due:
            late = [j for j in calls[:-1] if times[j] > booked[j] and times[j + 1] >= state.now]
            if late:
                j, again = max(late, key=lambda j: times[j] - booked[j]), calls[calls.index(late[-1]) + 1]
                places = train.route[j].place, train.route[again].place
                found.append(Recovery(train.id, len(late), times[j] - booked[j], places[0], times[j], places[1]))
    return sorted(found, key=lambda recovery: -recovery.worst)


def moment(problem: Scenario | DisplibProblem) -> int | None:
    """The clock, if there is one. A closure until further notice starts the day without it."""
    state = problem.under_way if isinstance(problem, Scenario) else None
    return state.now if state and (state.now or state.times) else None


def assumptions(scenario: Scenario) -> list[str]:
    """Which trains under way are not where a report has put them."""
    state = scenario.under_way or UnderWay(now=0)
    assumed = [
        f"{train.id} {whereabouts(train, step)}"
        for train in scenario.trains
        if (step := len(state.times.get(train.id, ())) - 1) in state.assumed.get(train.id, ())
        and step < len(train.route)
    ]
    more = f" and {len(assumed) - _NAMED} more" if len(assumed) > _NAMED else ""
    lines = [f"Assumed, not reported: {', '.join(assumed[:_NAMED])}{more}."] if assumed else []
    return lines + doubts(state)


def doubts(found: UnderWay | Result) -> list[str]:
    """Where the reports have been read otherwise than a dispatcher would expect."""
    moved = f"{listed(found.moved_on)} must have gone on without a report: later ones show others on that track."
    return [*found.contradictions, *[moved] * bool(found.moved_on)]


def _clash(clash: Clash) -> list[str]:
    parts = ("Trains that clash", clash.trains), ("Rules that bind them", clash.rules)
    lines = [f"{label}: {listed(names)}" for label, names in parts if names]
    return lines + [f"Remedy: {remedy}" for remedy in clash.remedies]


def beside_orders(held: Sequence[Instruction], now: int) -> list[str]:
    """What keeps trains waiting and is no order."""
    unready = [each for each in held if each.cause.rule == "not-ready"]
    lines = [f"{each.train} is not ready to go on {each.where} before {spoken(each.end, now)}." for each in unready]
    waiting = (each for each in held if each.kind in ("hold", "outside", "stand") and each.cause.rule != "not-ready")
    brief = sum(each.wait < LEAST_HOLD for each in waiting)
    return lines + [f"Left to the signals: {count(brief, 'hold')} of under {LEAST_HOLD} s."] * bool(brief)


def twins(results: Mapping[str, Result]) -> dict[str, str]:
    """For each result whose schedule an earlier one has too, the first such."""
    first: dict[object, str] = {}
    for name, result in results.items():
        if result.found:
            first.setdefault(_schedule(result), name)
    same = {name: first[_schedule(result)] for name, result in results.items() if result.found}
    return {name: twin for name, twin in same.items() if twin != name}


def _schedule(result: Result) -> object:
    return (
        frozenset((train, tuple(times)) for train, times in result.times.items()),
        result.events,
        *sorted(result.routes.items()),
        frozenset((train, *tracks.items()) for train, tracks in result.tracks.items()),
    )


def best_measures(results: Mapping[str, Result]) -> dict[str, int]:
    """The least value of each measure among the schedules that hold the fewest trains for good."""
    best: dict[str, int] = {}
    fewest = min((len(result.standstills) for result in results.values() if result.found), default=0)
    for result in (result for result in results.values() if len(result.standstills) == fewest):
        for measure, value in result.measures.items():
            best[measure] = min(value, best.get(measure, value))
    return best


def standing(name: str, result: Result) -> str:
    """The status of a row of the comparison. The dispatchers' rule minimises nothing, so it has no gap there."""
    return "; ".join(filter(None, [losses(result), _FCFS if name == "fcfs" and result.found else proof(result)]))


def when(conflict: Conflict) -> str:
    return clock(conflict.start) + (f"-{clock(conflict.end)}" if conflict.end > conflict.start else "")


def conflict_sentence(conflict: Conflict) -> str:
    detail = f": {conflict.detail}" if conflict.detail else ""
    return f"{conflict.rule}, {listed(conflict.trains)}, {conflict.place}, {when(conflict)}{detail}"


def feed_summary(trains: int, trips: Mapping[str, int], stops: Mapping[str, int]) -> str:
    """With the updates that were left out, by their cause."""
    skipped = "".join(
        f"; {count(sum(lost.values()), what)} skipped"
        + (f", {next(iter(lost))}" if len(lost) == 1 else ": " + ", ".join(f"{n} {why}" for why, n in lost.items()))
        for what, lost in (("unknown trip", trips), ("stop update", stops))
        if lost
    )
    return f"updates for {count(trains, 'train')}{skipped}"
