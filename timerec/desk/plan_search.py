"""A tab's search for a service plan. It has a thread of its own, so the page goes on following the trains."""

import secrets
import threading
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import NamedTuple

from timerec.desk import solver
from timerec.desk.question import Edits, Question
from timerec.desk.replanning import Situation, best_plan, change_to, wound_up
from timerec.formats.events.reader import entry_data
from timerec.railway.events import Entry, PlanChange
from timerec.railway.runs import Schedule
from timerec.railway.service import Recovery
from timerec.solving.stopping import Stop

_REMEMBERED = 32


class Finding(NamedTuple):
    """What a search has found."""

    steps: Edits
    """The question's, and then the change if there is one."""
    recovery: Recovery
    change: PlanChange | None
    withdraws: bool
    """Whether the plan in force was to be withdrawn."""

    def is_in(self, steps: Edits) -> bool:
        return steps[: len(self.steps)] == self.steps


class Findings:
    """A desk's latest findings. A question names one by its key."""

    def __init__(self) -> None:
        self._kept: OrderedDict[str, Finding] = OrderedDict()
        self._lock = threading.Lock()

    def keep(self, finding: Finding) -> str:
        key = secrets.token_hex(8)  # a tab may still hold one from before the desk was restarted
        with self._lock:
            self._kept[key] = finding
            if len(self._kept) > _REMEMBERED:
                self._kept.popitem(last=False)
        return key

    def of(self, question: Question) -> Finding | None:
        """The one that it names; or, if a step of that has been undone, that of its latest plan."""
        with self._lock:
            named, plans = self._kept.get(question.finding), [each for each in self._kept.values() if each.change]
        if named and named.is_in(question.steps):
            return named
        fitting = (each for each in reversed(plans) if each.is_in(question.steps))
        return max(fitting, key=lambda each: len(each.steps), default=None)

    def schedule(self, question: Question) -> Schedule:
        """That of the question's plan, for the search to start from. Empty if it has none."""
        finding = self.of(question)
        return finding.recovery.runs if finding else {}


class PlanSearch:
    def __init__(self, question: Question, withdraws: bool, situation: Callable[[Edits], Situation]) -> None:
        self.stop, self._outcome = Stop(), Future[Finding]()
        threading.Thread(target=self._work, args=(question, withdraws, situation), daemon=True).start()

    @property
    def is_running(self) -> bool:
        return not self._outcome.done()

    def finding(self, seconds: float) -> Finding | None:
        """None if it is still searching after so long. Raises what the search has raised."""
        return self._outcome.result() if wait([self._outcome], seconds).done else None

    def _work(self, question: Question, withdraws: bool, situation: Callable[[Edits], Situation]) -> None:
        try:
            solver.loaded.wait()
            with self.stop.obeyed():
                self._outcome.set_result(find(question, withdraws, situation(question.steps)))
        except Exception as error:  # the request that asks for the finding tells of it
            self._outcome.set_exception(error)


def find(question: Question, withdraws: bool, situation: Situation) -> Finding:
    recovery = wound_up(situation) if withdraws else best_plan(situation, question.avoid)
    change = change_to(recovery, situation)
    steps = [*question.steps, [entry_data(Entry(change))]] if change else question.steps
    return Finding(steps, recovery, change, withdraws)
