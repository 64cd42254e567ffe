"""One tab's place at the desk: its question, the thread that answers it, and the parts of its page."""

import threading
import traceback
from collections.abc import Generator, Hashable
from itertools import count
from typing import Any, NamedTuple, Protocol

from timerec.desk.effects import without_effects
from timerec.desk.plan_search import Findings, PlanSearch
from timerec.desk.question import Edits, Question
from timerec.desk.replanning import Situation
from timerec.desk.solved import Solved
from timerec.errors import InputError
from timerec.railway.runs import Schedule
from timerec.report.pages import panels
from timerec.solving.stopping import AbandonedError, Stop

Parts = dict[str, Any]
"""Markup by the id of its element; the data `handles`, `marks`, `choice`, `trial`, `confirmable`, `next`,
`trouble` and `activity`; and the `outcome` that is drawn, which stays at the seat."""
Answers = Generator[Parts, None, None]
OWN_FAULT = "TimeRec has failed on this; the details are in the terminal where the desk was started."
_BREATH = 0.03
"""Seconds for which the search rests after its first diagram, so that this gets out to the browser."""
_versions = count(1)
"""Common to all seats, so that a tab's new seat is newer than the one that it has lost."""


class Standing(NamedTuple):
    """What a desk knows at any moment, without a search."""

    stamp: Hashable = None
    """When it changes, every question must be answered anew."""
    alarm: tuple[str, str] = ("", "")
    """Why the schedule cannot be relied on: in a few words, and in full."""
    pending: bool = False
    """Whether events wait for a cycle that is about to run."""
    about: str = ""


class Desk(Protocol):
    findings: Findings

    def page(self) -> tuple[str, str]:
        """The page before any answer, and its security policy."""

    def answers(self, question: Question, stop: Stop) -> Answers:
        """Better and better parts. The first comes at once, or else the InputError that refuses the question."""

    def standing(self) -> Standing: ...

    def situation(self, steps: Edits) -> Situation:
        """What a plan would be made for after these steps."""


class Seat:
    def __init__(self, desk: Desk) -> None:
        self._desk, self._stop = desk, Stop()
        self._question: Question | None = None
        self._stamp: Hashable = None
        self.outcome: Solved | None = None
        self.plan_search: PlanSearch | None = None
        self._parts: dict[str, tuple[int, Any]] = {}
        self._version, self._drawn, self._busy = 0, False, False
        self._changed, self._asking = threading.Condition(), threading.RLock()

    def ask(self, question: Question) -> None:
        """It ends the search for the question before. If it is refused, that search goes on."""
        with self._asking:
            interrupted = self._halt()
            try:
                self._begin(question)
            except Exception:
                if interrupted:
                    self._ask_again()
                raise

    def _halt(self) -> bool:
        """Say whether there was a search. It ends first, as reading a question beside it takes twice as long."""
        with self._changed:
            self._stop.abandon()
            self._stop = Stop()
            return self._busy

    def _begin(self, question: Question) -> None:
        stop, stamp = self._stop, self._desk.standing().stamp
        answers = self._desk.answers(question, stop)
        first = next(answers)
        with self._changed:
            if question != self._question:
                first["status"] = panels.badge("feasible", "Rescheduling…")
                first["confirmable"] = None  # until the trial has an answer
                self._parts.pop("canvas", None)  # a new question is always drawn anew
            self._question, self._stamp, self._drawn, self._busy = question, stamp, False, True
            self._publish(first)
        threading.Thread(target=self._work, args=(answers, stop), daemon=True).start()

    def _ask_again(self) -> None:
        """A trial may have lost its meaning by now."""
        assert self._question is not None
        try:
            self._begin(self._question)
        except InputError as error:
            self._stamp = self._desk.standing().stamp
            self._finish(self._stop, _failure(f"This can no longer be shown: {error}"))
        except Exception:
            traceback.print_exc()
            self._stamp = self._desk.standing().stamp
            self._finish(self._stop, _failure(OWN_FAULT))

    def stop(self) -> None:
        self._stop.pull()
        if self.plan_search:
            self.plan_search.stop.pull()

    def shown(self, question: Question) -> Schedule:
        """The schedule that is drawn, if it is for that question."""
        with self._changed:
            is_drawn = self._drawn and self._question == question
            return self.outcome.result.runs if self.outcome and is_drawn else {}

    def has_failed_on(self, question: Question) -> bool:
        with self._changed:
            return self._question == question and self._parts["confirmable"][1] is False

    def refresh(self) -> bool:
        """Ask again if the desk has moved on, and say whether it has.

        A search for a plan needs the time: meanwhile a trial stays as it is, and no alternatives are compared.
        """
        with self._asking:
            stamp = self._desk.standing().stamp
            is_planning = self.plan_search is not None and self.plan_search.is_running
            if is_planning and self._question is not None and self._question.steps:
                return False
            if self._question is not None and stamp != self._stamp and (self._drawn or not self._busy):
                self._halt()
                self._ask_again()
                if is_planning:
                    self._stop.pull()
                return True
            return False

    def news(self, seen: int, wait: float, drawn: bool = False) -> dict[str, Any]:
        """The parts since the version `seen`. While there is work, wait so long for one, or for the diagram."""
        with self._changed:
            self._changed.wait_for(lambda: not self._busy or (self._drawn if drawn else self._version > seen), wait)
            parts = {name: content for name, (version, content) in self._parts.items() if version > seen}
            reply = {"version": self._version, "parts": parts, "busy": self._busy}
        standing = self._desk.standing()
        behind = standing.pending or standing.stamp != self._stamp
        return reply | {"alarm": standing.alarm, "pending": standing.pending, "behind": behind, "about": standing.about}

    def _work(self, answers: Answers, stop: Stop) -> None:
        last: Parts = {}
        try:
            with stop.obeyed():
                for parts in answers:
                    with self._changed:
                        if stop is not self._stop:
                            return answers.close()
                        self._publish(parts)
                        if "canvas" in parts and not self._drawn:
                            self._drawn = True
                            self._changed.wait_for(lambda: stop.pulled, _BREATH)
        except AbandonedError:
            return None
        except InputError as error:
            last = _failure(str(error))
        except Exception:  # the tab must not wait for ever, nor trust what it shows
            traceback.print_exc()
            last = _failure(OWN_FAULT)
        self._finish(stop, last)

    def _finish(self, stop: Stop, parts: Parts) -> None:
        with self._changed:
            if stop is self._stop:
                self._busy = False
                self._publish(parts | {"activity": ""})

    def _publish(self, parts: Parts) -> None:
        for name, content in parts.items():
            if name == "outcome":
                self.outcome = content
            elif name not in self._parts or self._parts[name][1] != content:
                self._version = next(_versions)
                self._parts[name] = self._version, content
                if name == "canvas":  # the marks are drawn into it, and go with it
                    self._parts.pop("marks", None)
        self._changed.notify_all()


def _failure(reason: str) -> Parts:
    return {
        "status": panels.badge("unknown", "No answer"),
        "notices": panels.notice([reason], alarm=True),
        "effects": without_effects("Nothing can be said. The diagram and the lists are from before."),
        "confirmable": False,
    }
