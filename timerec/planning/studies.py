"""The way into the studies of one line or two: their settings, their delays, and which of them runs."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from timerec.errors import InputError
from timerec.formats.text.files import FilePath
from timerec.planning.draws import Draws, drawn_by_id, drawn_in_order, random_draws
from timerec.planning.random_delays import Study, against_first_come
from timerec.planning.record import RecordedDay, read_days
from timerec.planning.recorded_draws import recorded_draws
from timerec.planning.search_limit import SearchLimit
from timerec.planning.trials import Judging
from timerec.planning.variants import PairedStudy, against_loops, against_other
from timerec.railway.scenario import Scenario

_SECONDS_ALONE, _SECONDS_PAIRED = 30, 2
"""For one search, unless a limit is given. Loops need thousands of searches."""
_FEW_STEPS = 10_000
"""With no more in all trains' routes, it takes a fraction of a second to explain a run."""


@dataclass(frozen=True, slots=True)
class StudyPlan:
    """A study's checked settings. `study` explains them."""

    line: Scenario
    runs: int
    seed: int
    against: Scenario | None
    loops: bool
    share: float
    on_the_way: float
    max_delay: int
    days: list[RecordedDay] | None
    punctual: int
    time_limit: float | None
    explain: bool

    def __post_init__(self) -> None:
        for line in self._lines:
            if not isinstance(line, Scenario):
                raise InputError("a study needs a scenario: a DISPLIB problem has no timetable to disturb")
            if not line.trains:
                raise InputError(f"{line.name}: a study needs a train that runs")
        if not (0 <= self.on_the_way <= 1 and self.punctual >= 0):
            raise InputError("a study needs on_the_way from 0 to 1, and punctual of 0 seconds or more")
        has_delays = 0 <= self.share <= 1 and self.share + self.on_the_way > 0
        has_time = self.time_limit is None or self.time_limit > 0
        if self.runs < 1 or self.max_delay < 1 or not has_delays or not has_time:
            raise InputError("a study needs runs, max_delay and time_limit above 0, and a share above 0 and up to 1")
        if self.loops and self.against is not None:
            raise InputError("a study tries loops on one line, or compares two lines, but not both")
        if self.days is not None and not self._is_paired:
            raise InputError(
                "recorded delays go with a second line, or with loops; `replay` studies the days themselves"
            )

    @property
    def _lines(self) -> list[Scenario]:
        return [self.line] if self.against is None else [self.line, self.against]

    @property
    def _is_paired(self) -> bool:
        return self.loops or self.against is not None

    @property
    def _judging(self) -> Judging:
        if self._is_paired:
            limit = SearchLimit.by_work(self.time_limit, _SECONDS_PAIRED)
        else:
            limit = SearchLimit(_SECONDS_ALONE if self.time_limit is None else self.time_limit)
        is_cheap = self.against is None and sum(len(train.route) for train in self.line.trains) <= _FEW_STEPS
        return Judging(limit, self.punctual, self.explain or is_cheap)

    def draws(self, executor: Executor | None) -> Draws:
        if self.days is not None:
            return recorded_draws(self._lines, self.days, self.runs, self.seed, executor)
        entry_draw = drawn_by_id if self._is_paired else drawn_in_order
        return random_draws(self._lines, entry_draw, self.runs, self.seed, self.share, self.on_the_way, self.max_delay)

    def run(
        self, draws: Draws, executor: Executor | None, progress: Callable[[Any], None] | None
    ) -> Study | PairedStudy:
        if self.against is not None:
            return against_other(self.line, self.against, draws, self._judging, executor, progress)
        if self.loops:
            return against_loops(self.line, draws, self._judging, executor, progress)
        return against_first_come(self.line, draws, self._judging, executor, progress)


def study(
    scenario: Scenario,
    runs: int = 147,
    seed: int = 0,
    *,
    against: Scenario | None = None,
    loops: bool = False,
    share: float = 0.3,
    on_the_way: float = 0,
    max_delay: int = 900,
    recorded: tuple[FilePath, FilePath] | None = None,
    punctual: int = 300,
    time_limit: float | None = None,
    explain: bool = False,
    executor: Executor | None = None,
    progress: Callable[[Any], None] | None = None,
) -> Study | PairedStudy:
    """Solve `runs` disturbed timetables, and compare them with first come, first served, or with other track.

    against: compare with this line or timetable, under the same delays.
    loops: compare with one more track at each place.
    share: the chance that a train enters late, by 1 to `max_delay` seconds. In each run, one at least does.
    on_the_way: the chance that a train loses as much on one section.
    recorded: a line's file and its folder of recorded days, whose delays take the place of random ones.
    punctual: a train is punctual if it ends at most so many seconds late.
    time_limit: seconds for each search. By default 30; with `against` or `loops`, a fixed amount of work.
    explain: find where delay is handed on, also with `against` and on a large line, where that takes long.
    executor: where the runs are solved. Without one, threads run on all cores. The results are the same.
    progress: called with each finished trial.
    """
    days = read_days(*recorded) if recorded else None
    plan = StudyPlan(
        scenario, runs, seed, against, loops, share, on_the_way, max_delay, days, punctual, time_limit, explain
    )
    return plan.run(plan.draws(executor), executor, progress)
