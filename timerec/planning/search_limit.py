"""What ends each of the many searches of a study or a book."""

from typing import NamedTuple

from timerec.railway.result import Result
from timerec.railway.runs import Times
from timerec.railway.scenario import Scenario
from timerec.solving.solve import solve

_WORK_A_SECOND = 250_000
"""Half of what an idle core does, so that work mostly ends a search before the clock does."""
_MOST_SECONDS = 10**5
_PATIENCE, _LEAST_PATIENCE = 20, 60
"""Where no limit is given, the clock ends a search only after so many times its seconds, and so many seconds."""


class SearchLimit(NamedTuple):
    """A search that its work ends repeats on any machine and under any load. One that the clock ends may not."""

    seconds: float
    work: int | None = None

    @classmethod
    def by_work(cls, given: float | None, default: float) -> "SearchLimit":
        """The work of so many seconds. A limit that is `given` is also kept by the clock."""
        seconds = min(default if given is None else given, _MOST_SECONDS)
        by_clock = max(_PATIENCE * seconds, _LEAST_PATIENCE) if given is None else seconds
        return cls(by_clock, max(1, round(seconds * _WORK_A_SECOND)))

    def solve(
        self, scenario: Scenario, objective: str | None = None, search: str = "auto", start: Times | None = None
    ) -> Result:
        result = solve(
            scenario,
            objective,
            search=search,
            time_limit=self.seconds,
            work_limit=self.work,
            workers=1,
            start_from=start,
        )
        if result.interrupted:  # half a search must not count as a run
            raise KeyboardInterrupt
        return result

    def timed_out(self, result: Result) -> bool:
        """A search stops a little early, to have time to finish its schedule."""
        return result.solve_seconds > 0.9 * self.seconds
