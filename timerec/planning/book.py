"""The contingency plans of a whole line: `recover`, once for a blockade of each section."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from concurrent.futures import BrokenExecutor, Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from timerec.advice.advise import holds_of
from timerec.advice.gaps import bus_services, gaps
from timerec.errors import InputError
from timerec.formats.events.names import Names
from timerec.formats.scenario.special import clock_of
from timerec.formats.solution import result_data
from timerec.formats.text.times import positive_duration
from timerec.planning.pool import run_all
from timerec.planning.search_limit import SearchLimit
from timerec.planning.sections import parts_of
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train
from timerec.recovery.recover import recover
from timerec.recovery.situation import checked_stations
from timerec.report.wording.book import Book, Contingency, Section
from timerec.situation.disturb import disturb
from timerec.solving.request import Request

_SECONDS = 10
"""Each search gets the work of so many, unless a limit is given."""
_NOTICE = 15 * 60
"""A blockade is known at least so many seconds before it begins."""
_OF_A_RECOVERY = "status", "value", "lower_bound", "holding", "lost", "service", "alternatives"


def book(
    line: Scenario,
    start: int | str,
    end: int | str,
    *,
    turn_at: Collection[str] | None = None,
    missed: int | str | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Callable[[Contingency], None] | None = None,
) -> Book:
    """A service plan for each section, with all its tracks blocked from `start` to `end`.

    turn_at, missed: as for `recover`.
    time_limit: seconds for each search. By default it gets a fixed amount of work, and so repeats with the seed.
    executor: runs the searches. By default, threads do on all cores.
    """
    return BookRequest.checked(line, start, end, turn_at, missed, time_limit, seed).run(executor, progress)


@dataclass(frozen=True, slots=True)
class BookRequest:
    """What the searches of a book share."""

    line: Scenario
    sections: tuple[Section, ...]
    start: int
    end: int
    turn_at: frozenset[str] | None
    missed: int | None
    limit: SearchLimit
    seed: int

    @classmethod
    def checked(
        cls,
        line: Scenario,
        start: int | str,
        end: int | str,
        turn_at: Collection[str] | None,
        missed: int | str | None,
        time_limit: float | None,
        seed: int,
    ) -> "BookRequest":
        """Bad input is refused here, or it would show as a fault of every section."""
        if not isinstance(line, Scenario):
            raise InputError("only a scenario has a service to plan; a DISPLIB problem has no stops and no passengers")
        if line.under_way:
            raise InputError("a book is made before the day begins: give no reports, and no closure without an end")
        if not line.trains:
            raise InputError(f"{line.name}: no train runs, so there is nothing to plan")
        Request(line, OBJECTIVES["passenger-delay"], "auto", time_limit or 0, 1, seed)
        clock = clock_of(line)
        begins, ends = clock.time(start, "the start of the blockade"), clock.time(end, "the end of the blockade")
        if ends <= begins:
            raise InputError(f"the blockade from {start} to {end} must end after it starts; after midnight write 25:00")
        sections = sections_of(line)
        if not sections:
            raise InputError(f"{line.name}: no track joins two stations with signals, so there is no section to block")
        places = checked_stations(line, turn_at)
        missed = None if missed is None else positive_duration(missed, "missed")
        return cls(line, sections, begins, ends, places, missed, SearchLimit.by_work(time_limit, _SECONDS), seed)

    def run(self, executor: Executor | None, progress: Callable[[Contingency], None] | None) -> Book:
        done: dict[Section, Contingency] = {}

        def keep(contingency: Contingency) -> None:
            done[contingency.section] = contingency
            if progress:
                progress(contingency)

        with suppress(BrokenExecutor):  # a worker was killed, as for lack of memory: keep the plans that are made
            run_all(self._planned, self.sections, executor, keep)
        for section in self.sections:
            if section not in done:
                unplanned = self._unplanned(section)
                done[section] = replace(unplanned, fault="A worker process ended.") if unplanned.trains else unplanned
        ranked = sorted((done[section] for section in self.sections), key=_rank)
        unblocked = self.limit.solve(self.line, "passenger-delay").value
        return Book(self.line, self.start, self.end, tuple(ranked), unblocked)

    def _planned(self, section: Section) -> Contingency:
        unplanned = self._unplanned(section)
        if not unplanned.trains:
            return unplanned
        try:
            recovery = recover(
                disturb(self.line, events=unplanned.blockade, now=unplanned.known),
                turn_at=self.turn_at,
                missed=self.missed,
                time_limit=self.limit.seconds,
                work_limit=self.limit.work,
                workers=1,
                seed=self.seed,
            )
            holds = holds_of(recovery.plan.scenario, recovery) if recovery.plan else []
        except Exception as error:  # one section must not cost the book
            return replace(unplanned, fault=str(error) if isinstance(error, InputError) else repr(error))
        return replace(unplanned, recovery=recovery, holds=tuple(holds), timed_out=self.limit.timed_out(recovery))

    def _unplanned(self, section: Section) -> Contingency:
        due = {train.id: left for train in self.line.trains if (left := self._sets_out(train, section)) is not None}
        # Known any sooner, a plan would cut last night's trains. Known any later, it would find some in the section.
        known = max(0, min([self.start - _NOTICE, *(left - 60 for left in due.values())]))
        return Contingency(section, self._blockade(section), tuple(due), known)

    def _blockade(self, section: Section) -> tuple[dict[str, object], ...]:
        name, period = "-".join(section.ends), {"from": self.start, "to": self.end}
        try:
            Names(self.line).track(name, all_lines=True)
        except InputError:  # as where a line through other stations joins the same two
            track = [r.id for r in self.line.resources if r.id in section.resources and r.type != "station"]
            return tuple({"resource": each, **period} for each in track)
        return ({"resource": name, **period, "tracks": "all"},)

    def _sets_out(self, train: Train, section: Section) -> int | None:
        """When it enters the section, if it would not have cleared it before the blockade. None if it is not hit."""
        times, release = train.ideal_times(), train.category.release_time
        for is_inside, run in groupby(range(len(train.route)), lambda j: train.route[j].id in section.resources):
            steps = list(run)
            if is_inside and times[steps[0]] <= self.end and times[steps[-1] + 1] + release >= self.start:
                return times[steps[0]]
        return None


def sections_of(line: Scenario) -> tuple[Section, ...]:
    """In order along the line. A halt can neither hold a train nor turn it, so it lies within a section."""
    parts, resources = parts_of(line), {resource.id: resource for resource in line.resources}
    stations = {name for name, part in parts.items() if part.is_station}
    ahead, behind = defaultdict(list), defaultdict(list)
    for a, b in line.links:
        ahead[a].append(b)
        behind[b].append(a)

    def places_reached(start: str, onward: Mapping[str, Iterable[str]]) -> list[str]:
        reached = [start]
        for name in reached:
            if name not in stations:
                reached += [each for each in onward[name] if each not in reached]
        return [resources[name].place for name in reached if name in stations]

    # The track before a junction on the open line belongs to the sections of both branches.
    inside: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for name in (name for name in parts if name not in stations):
        for origin in places_reached(name, behind):
            for goal in places_reached(name, ahead):
                if origin != goal:
                    inside[(goal, origin) if (goal, origin) in inside else (origin, goal)][name] = None
    sections = []
    for ends, names in inside.items():
        halts = dict.fromkeys(resources[name].place for name in names if resources[name].type == "station")
        sections.append(Section(ends, tuple(halts), tuple(names)))
    return tuple(sections)


def _rank(contingency: Contingency) -> tuple[int, int]:
    if contingency.plan:
        return 1, -contingency.plan.cost
    return 0 if contingency.trains else 2, 0


def book_data(made: Book) -> dict[str, Any]:
    """What `--json` prints. It has no schedules: a section's `blockade`, `known` and `service` give its own again."""
    about = {"format": 1, "name": made.line.name, "from": made.start, "to": made.end, "unblocked": made.unblocked}
    return about | {"sections": [_contingency_data(contingency) for contingency in made.sections]}


def _contingency_data(contingency: Contingency) -> dict[str, Any]:
    section, recovery, plan = contingency.section, contingency.recovery, contingency.plan
    data: dict[str, Any] = {
        "between": list(section.ends),
        "halts": list(section.halts),
        "blockade": list(contingency.blockade),
        "known": contingency.known,
        "trains": list(contingency.trains),
    }
    if recovery is None:
        return data | ({"status": "failed", "error": contingency.fault} if contingency.fault else {"status": "unused"})
    data["timed_out"] = contingency.timed_out
    data |= {key: value for key, value in result_data(recovery).items() if key in _OF_A_RECOVERY}
    if plan:
        services = bus_services(plan.scenario, plan.result.times, gaps(plan.scenario))
        data["buses"] = [{"between": list(s.ends), "from": s.start, "to": s.end, "trains": s.trains} for s in services]
    return data
