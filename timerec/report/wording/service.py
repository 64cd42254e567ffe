"""A service plan in words: its pattern, the plans that it has beaten, and the buses that it needs."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

from timerec.advice.gaps import Gap, bus_services, first_through, gaps
from timerec.advice.instructions import Instruction, InstructionKind
from timerec.advice.vehicles import new_workings
from timerec.clock import span
from timerec.railway.events import Becomes
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.railway.service import Recovery, ServicePlan
from timerec.railway.special import Turnaround
from timerec.report.text import count, listed, with_full_stop
from timerec.report.wording import losses
from timerec.report.wording.names import PartNames
from timerec.report.wording.summary import headline, moment

_NAMED = 4
"""Up to so many trains are named one by one."""
_LONG_HOLD = 1800
_HEADER: tuple[str, ...] = "", "passenger-hours", "of them delay", "journeys lost", "trains cut", "cancelled"


def pattern(recovery: Recovery) -> list[str]:
    """The plan in a few sentences. Empty if there is none."""
    plan = recovery.plan
    if plan is None:
        return []
    if plan.events:
        return pattern_of(plan.scenario, plan.result)
    better = "would be better" if recovery.status == "optimal" else "was found to be better"
    if gaps(plan.scenario):
        return [*pattern_of(plan.scenario, plan.result), f"That stands already, and no further cut {better}."]
    if plan.cost == 0:
        return ["Every train runs its whole way, and no passenger is late."]
    return [f"Hold the trains, and let each run its whole way: no plan that turns or cancels any {better}."]


def pattern_of(scenario: Scenario, result: Result) -> list[str]:
    """What the scenario's cuts, cancellations and new workings amount to. Empty if it has none."""
    left_out, told = gaps(scenario), PartNames(scenario)
    cuts = [gap for gap in left_out if not gap.is_whole]
    if len({gap.train.id for gap in cuts}) > _NAMED:
        lines = [*_turning(scenario, cuts), _first_and_last(scenario, result, left_out)]
    else:
        lines = [_one_by_one(scenario, cuts)]
    lines += [_cancelled([gap.train.id for gap in left_out if gap.is_whole]), _swaps(scenario, cuts)]
    if any(lines) and not left_out:
        lines.insert(0, "Every train runs its whole way.")
    return [_sentence([told(line.removesuffix("."))]) for line in lines if line]  # a part's name may end with a stop


def revision(before: Scenario, after: Scenario) -> list[str]:
    """What a revised plan takes back, which stations may have been told already. The orders have all that is new."""
    now_left_out = {(gap.train.id, gap.places) for gap in gaps(after)}
    still_cut = {name for name, _ in now_left_out}
    otherwise = dict.fromkeys(g.train.id for g in gaps(before) if (g.train.id, g.places) not in now_left_out)
    kept = new_workings(after)
    unformed = [
        first for first, second in new_workings(before) if (first, second) not in kept and first not in otherwise
    ]
    changes = {
        "whole again": [name for name in otherwise if name not in still_cut],
        "cut otherwise": [name for name in otherwise if name in still_cut],
        "vehicles go otherwise": list(map(PartNames(before), unformed)),
    }
    clauses = [f"{listed(names)} ({what})" for what, names in changes.items() if names]
    return [_sentence([f"Changed from the earlier plan: {'; '.join(clauses)}"])] if clauses else []


def comparison_rows(recovery: Recovery) -> list[tuple[str, ...]]:
    """The header, and then the plan, holding and the alternatives. Empty if there is no plan."""
    best, holding = recovery.plan, recovery.holding_plan
    if best is None:
        return []
    rows = [_HEADER]
    if holding is None:
        rows.append(_row("this plan", best))
    elif holding.events == best.events:
        rows.append(_row("this plan (holding)", best))
    else:
        rows += [_row("this plan", best), _row("holding every train", holding)]
    return rows + [_row(_difference(plan, best), plan) for plan in recovery.alternatives]


def notes(recovery: Recovery) -> list[str]:
    """What follows the comparison: the buses, an end that is only assumed, and the scale of the figures."""
    plan = recovery.plan
    if plan is None:
        return []
    lines = buses(plan.scenario, plan.result)
    if recovery.assumed_until is not None:
        until = plan.scenario.clock.spoken(recovery.assumed_until, moment(plan.scenario) or 0)
        lines.append(f"Assumed: what has no known end is over by {until}. Plan again when that changes.")
    return list(filter(None, [*lines, losses.scale(plan.scenario)]))


def plan_lines(recovery: Recovery) -> list[str]:
    """From the pattern to the status, all in sentences, for where there can be no table."""
    compared = [
        f"{name[0].upper()}{name[1:]}: {cost} passenger-hours, of them {delay} of delay; journeys lost: {journeys}."
        for name, cost, delay, journeys, *_ in comparison_rows(recovery)[1:]
    ]
    return [*pattern(recovery), *compared, *notes(recovery), f"{headline(recovery)}."]


def pointer(scenario: Scenario, holds: Sequence[Instruction]) -> list[str]:
    """For a schedule that holds passenger trains for long, unless it is a plan's."""
    if any(isinstance(event, Becomes) for event in scenario.amendments):
        return []
    carrying = {train.id for train in scenario.trains if train.category.platform}
    long = (hold for hold in holds if hold.kind == InstructionKind.STAY or hold.wait >= _LONG_HOLD)
    held = {hold.train for hold in long if hold.train in carrying and not hold.is_forecast}
    if not held:
        return []
    are = "are" if len(held) > 1 else "is"
    return [
        f"{count(len(held), 'train')} {are} held for {span(_LONG_HOLD)} or more."
        " `timerec recover` finds out whether passengers lose less if trains turn back."
    ]


def buses(scenario: Scenario, result: Result) -> list[str]:
    """Those that are still needed."""
    now, spoken, lines = moment(scenario) or 0, scenario.clock.spoken, []
    for ends, start, end, trains in bus_services(scenario, result.times, gaps(scenario)):
        if end >= now:
            when = f"from {spoken(start, now)} to {spoken(end, now)}"
            lines.append(f"Buses are needed between {listed(ends)} {when}, in place of {count(trains, 'train')}.")
    return lines


def turning_places(scenario: Scenario) -> list[str]:
    """The stations at which its trains are cut, in the order of the line."""
    return _in_order(scenario, {place for gap in gaps(scenario) for place in _cut_at(gap)})


def _row(name: str, plan: ServicePlan) -> tuple[str, ...]:
    left_out, loss = gaps(plan.scenario), plan.loss
    cut = {gap.train.id for gap in left_out if not gap.is_whole}
    figures = map(losses.hours, (plan.cost, plan.cost - loss.cost))
    journeys = f"{loss.journeys:,} ({losses.share(loss)})" if loss.journeys else "0"
    return name, *figures, journeys, str(len(cut)), str(sum(gap.is_whole for gap in left_out))


def _difference(plan: ServicePlan, best: ServicePlan) -> str:
    own, usual = (set(turning_places(each.scenario)) for each in (plan, best))
    more, fewer = (listed(_in_order(plan.scenario, places)) for places in (own - usual, usual - own))
    if not more:
        return f"not turning at {fewer}"
    if fewer:
        return f"turning at {more}, not {fewer}"
    return f"also turning at {more}" if usual else f"turning at {more}"


def _cut_at(gap: Gap) -> list[str]:
    """Its ends, but for those that are the train's own."""
    return [place for place, part in zip(gap.places, (gap.before, gap.after), strict=True) if part]


def _in_order(scenario: Scenario, places: Collection[str]) -> list[str]:
    stations = (resource.place for resource in scenario.resources if resource.type == "station")
    return [place for place in dict.fromkeys(stations) if place in places]


def _turning(scenario: Scenario, cuts: Sequence[Gap]) -> Iterator[str]:
    """Where most trains of each category turn, and then those that do otherwise."""
    uses: dict[str, Counter[str]] = defaultdict(Counter)
    for gap in cuts:
        uses[_category(gap)].update(_cut_at(gap))
    usual = {name: {place for place, n in own.items() if 3 * n > max(own.values())} for name, own in uses.items()}
    groups = defaultdict(list)
    for name, places in usual.items():
        groups[listed(_in_order(scenario, places))].append(name)
    if len(groups) == 1:
        yield _sentence([f"Trains turn at {next(iter(groups))}"])
    else:
        (stations, names), *others = groups.items()
        clauses = [f"{listed(names)} trains turn at {stations}"]
        yield _sentence([*clauses, *(f"{listed(names)} trains at {stations}" for stations, names in others)])
    unusual = [gap for gap in cuts if not usual[_category(gap)].issuperset(_cut_at(gap))]
    if len(unusual) > _NAMED:
        yield f"{len(unusual)} trains turn elsewhere, as the orders say."
    elif unusual:
        yield f"But {_sentence(map(_cut, unusual))}"


def _category(gap: Gap) -> str:
    return gap.train.category.name or gap.train.category.id


def _cut(gap: Gap) -> str:
    (origin, goal), name = gap.places, gap.train.id
    if gap.before is None:
        return f"{name} starts at {goal}"
    if gap.after is None:
        return f"{gap.before.id} ends at {origin}"
    return f"{name} does not run between {origin} and {goal}"


def _one_by_one(scenario: Scenario, cuts: Sequence[Gap]) -> str:
    becomes = dict(rule.trains for rule in scenario.special if isinstance(rule, Turnaround))
    numbers = {train.id: train.part_of or train.id for train in scenario.trains}
    formed = {becomes.get(gap.before.id) for gap in cuts if gap.before}
    clauses = []
    for gap in cuts:
        if gap.before and gap.before.id in becomes:
            clauses.append(f"{gap.before.id} turns back at {gap.places[0]} as {numbers[becomes[gap.before.id]]}")
            if gap.after and gap.after.id not in formed:
                clauses[-1] += f", and runs again from {gap.places[1]}"
        elif gap.before or (gap.after and gap.after.id not in formed):
            clauses.append(_cut(gap))
    return _sentence(clauses)


def _first_and_last(scenario: Scenario, result: Result, left_out: Sequence[Gap]) -> str:
    """The first train that turns, and the first that runs through again."""
    now, spoken, clauses = moment(scenario) or 0, scenario.clock.spoken, []
    ending = [gap.before for gap in left_out if gap.before]
    arrivals = [
        (result.times[part.id][-2], part.id, part.route[-1].place)
        for part in ending
        if part.arrives(result.times.get(part.id, ()))
    ]
    if arrivals:
        time, name, place = min(arrivals)
        formed = dict(new_workings(scenario)).get(name, "")
        onward = result.times.get(formed, ())
        if len(onward) > 1 and time < now <= onward[1]:
            clauses.append(f"{name} is the first to turn, at {place}, where it has stood since {spoken(time, now)}")
        else:
            verb = "was" if time < now else "is"
            clauses.append(f"{name} {verb} the first to turn, at {place} at {spoken(time, now)}")
    if through := first_through(scenario, result.times, left_out):
        leaving = f"leaving {through.way[0]} at {spoken(through.leaves, now)}"
        clauses.append(f"{through.train} {'was' if through.leaves < now else 'is'} the first through, {leaving}")
    return _sentence(clauses)


def _cancelled(names: Sequence[str]) -> str:
    if len(names) > 2 * _NAMED:
        return f"{len(names)} trains are cancelled, from {names[0]} to {names[-1]}."
    return f"{listed(names)} {'are' if len(names) > 1 else 'is'} cancelled." if names else ""


def _swaps(scenario: Scenario, cuts: Sequence[Gap]) -> str:
    """The new workings of trains that reach their own end."""
    ending = {gap.before.id for gap in cuts if gap.before}
    ordered = {(event.train, event.becomes) for event in scenario.amendments if isinstance(event, Becomes)}
    pairs = [rule.trains for rule in scenario.special if isinstance(rule, Turnaround) and rule.trains in ordered]
    swaps = [(first, second) for first, second in pairs if first not in ending]
    ends = {train.id: train.route[-1].place for train in scenario.trains}
    if len(swaps) > 2:
        places = listed(_in_order(scenario, {ends[first] for first, _ in swaps}))
        return _sentence([f"The vehicles of {len(swaps)} trains form other trains than booked, at {places}"])
    return " ".join(_sentence([f"At {ends[first]}, the vehicles of {first} form {second}"]) for first, second in swaps)


def _sentence(clauses: Iterable[str]) -> str:
    text = "; ".join(clauses)
    return with_full_stop(text) if text else ""
