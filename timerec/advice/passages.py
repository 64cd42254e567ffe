"""A train's passages: its runs over the open line, each from one station to the next."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from timerec.railway.running import ready_to_leave
from timerec.railway.trains import Train


class Passage(NamedTuple):
    """One train's run over one section."""

    train: Train
    steps: range
    """The steps between the two stations."""
    times: Sequence[int]
    """All the train's times."""

    @property
    def arrived(self) -> int:
        """When it came into the station before."""
        return self.times[self.steps.start - 1]

    @property
    def ready(self) -> int:
        """When it would enter the section if it were not held."""
        return max(ready_to_leave(self.train, self.times, self.steps.start - 1), self.train.earliest(self.steps.start))

    @property
    def enters(self) -> int:
        return self.times[self.steps.start]

    @property
    def clears(self) -> int:
        return self.times[self.steps.stop]

    @property
    def odd(self) -> bool:
        return self.train.odd_at(self.steps.start)

    @property
    def resources(self) -> tuple[str, ...]:
        return self.train.resource_ids[self.steps.start : self.steps.stop]


def passages_of(train: Train, times: Sequence[int]) -> list[Passage]:
    """Those that the train completes by these times. It must be on the route that it takes, as `as_run` gives it."""
    return [Passage(train, steps, times) for steps in train.runs() if steps.stop < len(times)]


def queues(passages: Iterable[Passage]) -> list[list[Passage]]:
    """For each piece of track at which a section begins or ends, the passages over it in the order of entry.

    Trains that share only one end of a section, as at a junction, are in one queue too.
    """
    by_resource: dict[str, list[Passage]] = defaultdict(list)
    for passage in passages:
        resources = passage.resources
        for name in dict.fromkeys([resources[0], resources[-1]]):
            by_resource[name].append(passage)
    return [sorted(queue, key=lambda passage: passage.enters) for queue in by_resource.values()]
