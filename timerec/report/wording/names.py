"""What people call the second part of a train: "140 from Belmont". Its id is for programs."""

import re

from timerec.railway.days import number_of
from timerec.railway.displib import DisplibProblem
from timerec.railway.events import Ends
from timerec.railway.scenario import Scenario


def part_name(train: str, place: str) -> str:
    return f"{train} from {place}"


class PartNames:
    """Puts the names of a scenario's second parts in place of their ids, in any text for people."""

    def __init__(self, problem: Scenario | DisplibProblem | None) -> None:
        self._parts: dict[str, tuple[str, str]] = {}
        if isinstance(problem, Scenario):
            # The events also know the parts that a live schedule no longer covers.
            splits = (event for event in problem.amendments if isinstance(event, Ends))
            parts = {e.second: (e.train, e.resumes) for e in splits if e.second and e.resumes}
            parts |= {train.id: (train.part_of, train.route[0].place) for train in problem.trains if train.part_of}
            # A number of its own is a name already, and in a text it could be a count or a time.
            self._parts = {run: part for run, part in parts.items() if not number_of(run).isdigit()}
        ids = "|".join(map(re.escape, sorted(self._parts, key=len, reverse=True)))
        # An id in quotes is part of an event, for the reader to send.
        self._pattern = re.compile(rf'(?<![\w"])(?:{ids})(?![\w"@])') if ids else None

    def __call__(self, text: str) -> str:
        return self._pattern.sub(lambda match: part_name(*self._parts[match[0]]), text) if self._pattern else text

    def number(self, run: str) -> str:
        """A train's name without its date."""
        if run in self._parts:
            train, place = self._parts[run]
            return part_name(number_of(train), place)
        return number_of(run)
