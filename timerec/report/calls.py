"""A schedule as rows, one for each train and station: those of the CSV, of the spreadsheet and of `Result.table`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from enum import StrEnum

from timerec.advice.advise import holds_of
from timerec.advice.gaps import Gap, gaps
from timerec.advice.instructions import Instruction, InstructionKind
from timerec.advice.occupation import costs, paths, train_name
from timerec.clock import ONE_DAY, Clock, span
from timerec.railway.displib import DisplibProblem
from timerec.railway.journeys import skipped_stops
from timerec.railway.result import Result
from timerec.railway.running import Running, ready_to_leave
from timerec.railway.runs import Schedule
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train
from timerec.railway.under_way import UnderWay
from timerec.report.feed_ids import FEED_COLUMNS, FeedIds, is_from_feed
from timerec.report.wording.instructions import instruction_text, why
from timerec.report.wording.names import PartNames

_CALLS = (
    "train", "category", "station", "planned_arrival", "planned_departure", "arrival", "departure",
    "delay", "wait", "cause", "note",
)  # fmt: skip
_OPERATIONS = ("train", "operation", "resources", "start", "end", "cost", "wait", "cause")
_AT_A_SIGNAL = InstructionKind.HOLD, InstructionKind.OUTSIDE


class TimeCell(int):
    """Seconds that are shown as a clock time."""


Cell = str | int | float | None
Row = dict[str, Cell]
"""By column. It may lack those that are empty, and have some that its table does not show."""
_Holds = Mapping[tuple[str, int], list[Instruction]]
"""By train and step."""


class CallStatus(StrEnum):
    """Whether a call is made."""

    MADE = "made"
    PASSED = "passed"
    """No stop is planned there."""
    SKIPPED = "skipped"
    """The train runs through its planned stop."""
    CUT = "cut"
    """The train runs, but not there."""
    CANCELLED = "cancelled"
    NOT_REACHED = "not reached"
    """The train is held before it, until further notice."""


def columns_of(problem: Scenario | DisplibProblem) -> list[str]:
    if not isinstance(problem, Scenario):
        return [*_OPERATIONS]
    columns = [*_CALLS]
    if any(resource.tracks for resource in problem.resources):
        columns.append("track")
    if any(train.part_of for train in problem.trains):
        columns.append("id")
    columns.append("status")
    if is_from_feed(problem):
        columns += FEED_COLUMNS
    return columns


def rows_of(problem: Scenario | DisplibProblem, result: Result) -> Iterator[Row]:
    """For a DISPLIB problem, one for each operation. There are none without a schedule."""
    if not result.found:
        return iter(())
    holds: dict[tuple[str, int], list[Instruction]] = defaultdict(list)
    for hold in holds_of(problem, result):
        holds[hold.train, hold.step].append(hold)
    if isinstance(problem, Scenario):
        return _Calls(problem, result.runs, holds).rows()
    return _operations(problem, result, holds)


class _Calls:
    def __init__(self, scenario: Scenario, schedule: Schedule, holds: _Holds) -> None:
        self._scenario, self._schedule, self._holds = scenario, schedule, holds
        self._told, self._feed = PartNames(scenario), FeedIds(scenario)
        self._assumed = (scenario.under_way or UnderWay(now=0)).assumed
        self._gaps = gaps(scenario)
        self._skips = list(skipped_stops(scenario))

    def rows(self) -> Iterator[Row]:
        """Each train's are together and in the order of its way. The cancelled trains come last."""
        rows: dict[str, list[Row]] = defaultdict(list)
        for train in Running(self._scenario).as_run(self._schedule).trains:
            rows[train.part_of or train.id] += self._of_train(train)
        for gap in self._gaps:
            rows[gap.train.id] += self._of_gap(gap)
        for own in rows.values():
            yield from sorted(own, key=lambda row: row["planned_arrival"] or 0)

    def _as_planned(self, train: Train) -> Iterator[tuple[int, Row]]:
        """The step of each of its stations, with what the timetable says of it."""
        planned, ids = train.planned_times(), self._feed.of(train)
        own: Row = {"train": self._told(train.id), "id": train.id, "category": train.category.name or train.category.id}
        for j, resource in enumerate(train.route):
            if resource.type == "station":
                times = {"planned_arrival": TimeCell(planned[j]), "planned_departure": TimeCell(planned[j + 1])}
                yield j, {**own, "station": resource.place, **times, **ids.get(j, {})}

    def _of_gap(self, gap: Gap) -> Iterator[Row]:
        """The station at which a part ends or starts has that part's row."""
        first = gap.first + 1 if gap.before else gap.first
        last = gap.last - 1 if gap.after else gap.last
        status = CallStatus.CANCELLED if gap.is_whole else CallStatus.CUT
        for j, row in self._as_planned(gap.train):
            if first <= j <= last:
                yield row | {"status": status.value}

    def _of_train(self, train: Train) -> Iterator[Row]:
        run, clock, planned = self._schedule[train.id], self._scenario.clock, train.planned_times()
        times, assumed = run.times, self._assumed.get(train.id, ())
        skipped = {train.step_at(event.place) for event in self._skips if event.train == train.id}
        for j, row in self._as_planned(train):
            arrives, leaves = j < len(times), j + 1 < len(times)
            own = [hold for hold in self._holds.get((train.id, j), ()) if hold.kind in _AT_A_SIGNAL]
            wait, cause = _wait(own, clock)
            if not own and leaves and train.can_wait(j):  # a wait that is over has no instruction
                wait = max(0, times[j + 1] - ready_to_leave(train, times, j) - train.stop_time(j))
            onward = (hold for i in range(j, train.next_station(j + 1)) for hold in self._holds.get((train.id, i), ()))
            notes = [instruction_text(hold, clock) for hold in onward if hold not in own]
            notes += self._notes_on_cuts(train, j)
            notes += [f"{word} assumed" for word, i in (("arrival", j), ("departure", j + 1)) if i in assumed]
            yield row | {
                "arrival": TimeCell(times[j]) if arrives else None,
                "departure": TimeCell(times[j + 1]) if leaves else None,
                "delay": max(0, times[j + 1] - planned[j + 1]) if leaves else None,
                "wait": wait,
                "cause": self._told(cause),
                "note": self._told("; ".join(notes)),
                "track": run.tracks.get(train.call_name(j)),
                "status": _status(train, j, arrives, j in skipped).value,
            }

    def _notes_on_cuts(self, train: Train, step: int) -> Iterator[str]:
        """Between neighbouring stations, no row of its own shows that a train does not run."""
        for gap in self._gaps if step in (0, len(train.route) - 1) else ():
            if step == 0 and gap.after and gap.after.id == train.id:
                yield f"starts here; does not run from {gap.places[0]}"
            elif step > 0 and gap.before and gap.before.id == train.id:
                yield f"ends here; does not run on to {gap.places[1]}"


def _status(train: Train, step: int, arrives: bool, is_skipped: bool) -> CallStatus:
    if not arrives:
        return CallStatus.NOT_REACHED
    if step in (0, len(train.route) - 1):
        return CallStatus.MADE
    if is_skipped:
        return CallStatus.SKIPPED
    return CallStatus.MADE if train.route[step].place in train.stops else CallStatus.PASSED


def _operations(problem: DisplibProblem, result: Result, holds: _Holds) -> Iterator[Row]:
    cost = costs(problem, result.events)
    for path in paths(problem, result.events):
        for step, (start, train, operation) in enumerate(path):
            resources = " ".join(name for name, _ in problem.trains[train][operation].resources)
            end = path[step + 1].time if step + 1 < len(path) else None
            wait = _wait(holds.get((train_name(train), step), ()), ONE_DAY)
            cells = train, operation, resources, start, end, cost.get((train, operation), 0), *wait
            yield dict(zip(_OPERATIONS, cells, strict=True))


def _wait(holds: Sequence[Instruction], clock: Clock) -> tuple[int, str]:
    """At its first station a train may wait twice: outside, and then inside."""
    causes = []
    for hold in holds:
        if hold.outside:
            causes.append(f"{span(hold.wait)} outside {why(hold)}")
        else:
            causes.append(why(hold) or instruction_text(hold, clock))
    return sum(hold.wait for hold in holds), "; then ".join(causes)
