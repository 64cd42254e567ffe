"""The paths for an extra train, or what is in its way, in words."""

from collections.abc import Iterator, Sequence

from timerec.clock import Clock, span
from timerec.formats.text.limits import DAY
from timerec.railway.paths import Obstacle, Paths, PathWait, TrainPath
from timerec.railway.places import whereabouts
from timerec.railway.scenario import Scenario
from timerec.report.text import count, listed, printable, table

_NAMED = 6
"""A sentence names no more trains or places than this."""
_TIGHT = 60
"""Seconds. With less margin, the text says how to ask for more."""


def paths_text(scenario: Scenario, found: Paths) -> str:
    clock = scenario.clock
    parts = [[*_request(scenario, found), *_other_trains(scenario, found)]]
    if found.paths:
        parts += [[_headline(found)], _overview(found, clock)]
        if not found.together:
            for number, path in enumerate(found.paths, 1):
                parts.append([*_details(path, f"Path {number}", clock), *_leeway(path, found.leave[1], clock)])
        parts.append(list(_remarks(found)))
    elif found.obstacle:
        parts += _no_path(found.obstacle, clock)
    else:
        parts.append(["No path was found within the limit. There may be one all the same. Raise --time-limit."])
    parts.append([f"Warning: {warning}" for warning in path_warnings(scenario, found)])
    return "\n\n".join("\n".join(map(printable, lines)) for lines in parts if lines)


def _request(scenario: Scenario, found: Paths) -> Iterator[str]:
    train, clock = found.train, scenario.clock
    way = f"from {train.route[0].place} to {train.route[-1].place}"
    first, last = found.leave
    when = f"at {clock.time(first)}" if first == last else clock.period(first, last)
    yield f"An extra train {way}, to leave {when}"
    facts = [] if train.category.platform else ["freight"]
    facts += [f"{train.category.speed:g} km/h"] if train.category.speed else []
    facts += [f"{train.length:g} m"] if train.length else []
    stops = [train.route[j].place for j in train.calls()[:-1]]
    if not stops:
        facts.append("no stops on the way")
    else:
        facts.append(f"stops at {listed(stops)}" if len(stops) <= _NAMED else f"{len(stops)} stops on the way")
    facts.append(f"brakes and starts as category {train.category.id}")
    sentence = ", ".join(facts)
    yield f"{sentence[0].upper()}{sentence[1:]}. On an empty line it takes {span(sum(train.durations[1:-1]))}."
    if found.max_wait is not None:
        yield f"It may take up to {span(found.max_wait)} longer (--max-wait)."


def _other_trains(scenario: Scenario, found: Paths) -> Iterator[str]:
    runs = found.others.runs
    moved = [t.id for t in scenario.trains if list(runs[t.id].times) != t.planned_times() or runs[t.id].route]
    if moved:
        yield (
            f"Even without it, the timetable cannot be kept for {_some(moved, 'train')}. "
            "The other trains keep the schedule that `timerec solve` gives them."
        )


def _some(names: list[str], noun: str) -> str:
    if len(names) <= _NAMED:
        return listed(names)
    return f"{', '.join(names[: _NAMED - 1])} and {count(len(names) - _NAMED + 1, f'other {noun}')}"


def _headline(found: Paths) -> str:
    number = len(found.paths)
    if not found.together:
        alternatives = " They are alternatives, and may not fit together." if number > 1 else ""
        return f"{count(number, 'path')} on which no other train moves.{alternatives}"
    fit = "1 such train fits" if number == 1 else f"{number} such trains fit together"
    proof = "It is proved that no more do." if found.proved else "It is not proved that no more do."
    return f"{fit}, and no other train moves. {proof}"


def _overview(found: Paths, clock: Clock) -> list[str]:
    rows = [("train" if found.together else "path", "leaves", "arrives", "takes", "waits", "least margin")]
    for number, path in enumerate(found.paths, 1):
        waiting = sum(wait.end - wait.start for wait in path.waits)
        rows.append(
            (
                path.train.id if found.together else str(number),
                clock.time(path.leaves),
                clock.time(path.arrives),
                span(path.arrives - path.leaves),
                f"{len(path.waits)}, {span(waiting)} in all" if path.waits else "none",
                span(path.margin.seconds) if path.margin else "any",
            )
        )
    return table(rows, right=(0, 1, 2))


def _details(path: TrainPath, title: str, clock: Clock) -> list[str]:
    lines = [f"{title}: {path.train.id} leaves at {clock.time(path.leaves)} and arrives at {clock.time(path.arrives)}"]
    rows = [("", clock.time(wait.start), "to", clock.time(wait.end), wait.place, _reason(wait)) for wait in path.waits]
    lines += table(rows, right=(1, 3)) if rows else []
    lines += [f"  It runs on the other line from {start} to {end}." for start, end in path.other_line]
    return lines


def _leeway(path: TrainPath, last_departure: int, clock: Clock) -> Iterator[str]:
    latest = min(last_departure, path.leaves + path.margin.seconds) if path.margin else last_departure
    if path.margin:
        late = f"more than {span(path.margin.seconds)} late" if path.margin.seconds else "late at all"
        result = f"holds up {path.margin.train}" if path.margin.train else "meets closed or restricted track"
        yield f"  If it is {late} {whereabouts(path.train, path.margin.step)}, it {result}."
    else:
        yield "  No train comes after it."
    if latest - path.leaves >= _TIGHT:
        yield f"  With all its times shifted, it can leave as late as {clock.time(latest)}."


def _reason(wait: PathWait) -> str:
    reasons = [f"crosses {listed(wait.crosses)}"] if wait.crosses else []
    if wait.overtaken_by:
        reasons.append(f"is overtaken by {listed(wait.overtaken_by)}")
    if wait.held_by is None:
        reasons.append("waits for closed or restricted track")
    elif wait.held_by not in (*wait.crosses, *wait.overtaken_by):
        reasons.append(f"waits for {wait.held_by} to clear the way")
    return "; ".join(reasons)


def _remarks(found: Paths) -> Iterator[str]:
    if found.more:
        yield f"The search stopped at {count(len(found.paths), 'path')}. Raise --most for more."
    if found.timed_out:
        yield "The time limit ended the search, so there may be many more paths. Raise --time-limit."
    elif not (found.together or found.proved):
        yield "The search reached its limit, so there may be better paths, or more."
    if not found.together and any(path.waits for path in found.paths):
        yield "Each path leaves as late as it can for its arrival."
    if any(path.margin and path.margin.seconds < _TIGHT for path in found.paths):
        yield "With --margin 3m, only paths are found on which it can run 3 minutes late and hold up nobody."


def _no_path(obstacle: Obstacle, clock: Clock) -> Iterator[list[str]]:
    yield _in_the_way(obstacle)
    if obstacle.least_delaying is None:
        yield ["Nor was a path found by moving other trains."]
        return
    title = "The path that delays others least" if obstacle.proved else "The least delaying path that was found"
    yield _details(obstacle.least_delaying, title, clock)
    rows = [(name, _later(delay)) for name, delay in sorted(obstacle.delays.items(), key=lambda item: -item[1])]
    yield (
        table([("it moves", "which then ends"), *rows])
        if rows
        else ["It moves no train, but breaks --margin or --max-wait."]
    )


def _in_the_way(obstacle: Obstacle) -> list[str]:
    causes = ["is closed"] if obstacle.closed else []
    if obstacle.trains:
        causes.append(f"is used by {_some(list(obstacle.trains), 'train')}")
    why = f", which {listed(causes)} when it would be there" if causes else ""
    start, end = obstacle.section
    return ["There is no path on which no other train moves.", f"It cannot get through {start}–{end}{why}."]


def _later(delay: int) -> str:
    if delay == 0:
        return "no later"
    return f"{span(abs(delay))} {'later' if delay > 0 else 'sooner'}"


def offered_path(path: TrainPath, clock: Clock) -> str:
    """A path as a choice at the desk."""
    waits = [f"{span(wait.end - wait.start)} at {wait.place}" for wait in path.waits]
    times = f"Leaves at {clock.time(path.leaves)} and arrives at {clock.time(path.arrives)}."
    return f"{times} Waits: {'; '.join(waits)}" if waits else f"{times} No waits"


def offer_notes(scenario: Scenario, found: Paths) -> list[str]:
    if found.obstacle:
        return _in_the_way(found.obstacle)
    if not found.paths:
        return ["No path was found in time. There may be one all the same."]
    notes = ["No other train moves. Choose a path to try it."]
    if not found.proved:
        notes.append("The search reached its limit, so there may be better paths.")
    return notes + [f"Warning: {warning}" for warning in path_warnings(scenario, found)]


def diagram_caption(paths: Sequence[TrainPath]) -> str:
    names = _some([path.train.id for path in paths], "train")
    return f"The extra {'train' if len(paths) == 1 else 'trains'} {names} in colour, and the other trains in grey."


def moved_trains(found: Paths) -> list[str]:
    """What a saved diagram must say if it shows the least delaying path, as there is no free one."""
    if found.obstacle is None or not found.obstacle.delays:
        return []
    return [f"This path moves {_some(list(found.obstacle.delays), 'train')}."]


def path_warnings(scenario: Scenario, found: Paths) -> list[str]:
    """What the line's file does not say, and a planner must check."""
    train, paths, warnings = found.train, list(found.paths), []
    if found.obstacle and found.obstacle.least_delaying:
        paths.append(found.obstacle.least_delaying)
    waits = [wait for path in paths for wait in path.waits]
    unmeasured = {wait.place for wait in waits if wait.loop_length is None}
    if unmeasured:
        places = [place for place in dict.fromkeys(r.place for r in train.route) if place in unmeasured]
        fits = f"{train.length:g} m" if train.length else "the train"
        warnings.append(f"the length of the loop is unknown at {listed(places)}, so check that {fits} fits.")
    elif waits and not train.length:
        warnings.append("the train's length is not given, so it is taken to fit every loop.")
    is_one_day = not (scenario.service_day and scenario.service_day.dated)
    next_day = DAY + min(other.enters for other in scenario.trains)
    if is_one_day and any(path.arrives > next_day for path in paths):
        warnings.append(f"from {scenario.clock.time(next_day)} on, the next day's trains are not in this timetable.")
    return warnings
