"""Track as people name it: by its stations, not by the ids of its resources."""

from collections import defaultdict, deque
from collections.abc import Iterable
from functools import cached_property

from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train


def ends_of(train: Train, step: int) -> tuple[str, str]:
    """The station behind a step on the open line, and the one ahead."""
    behind = next(r for r in reversed(train.route[:step]) if r.type == "station")
    return behind.place, train.route[train.next_station(step)].place


def whereabouts(train: Train, step: int) -> str:
    """As in a sentence: at Ibis, or between Heron and Ibis. Step -1 is outside the network."""
    if step < 0:
        return f"outside {train.route[0].place}"
    if step >= len(train.route):
        return "at its end"
    if train.route[step].type == "station":
        return f"at {train.route[step].place}"
    return "between {} and {}".format(*ends_of(train, step))


def move_of(train: Train, step: int) -> str:
    """Its entry into the step, as in a sentence: left Ibis."""
    if train.can_stop(step - 1):
        return f"left {train.route[step - 1].place}"
    arrives = 0 < step < len(train.route) and train.route[step].type == "station"
    return f"reached {train.route[step].place}" if arrives else f"was {whereabouts(train, step)}"


class Places:
    """Names a scenario's resources."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    @cached_property
    def _ends(self) -> dict[str, list[str]]:
        """A station's place; or the nearest places behind and ahead, as the trains whose track it is pass them."""
        resources = {resource.id: resource for resource in self._scenario.resources}
        behind = self._nearest(self._scenario.links)
        ahead = self._nearest((b, a) for a, b in self._scenario.links)
        ends = {name: list(dict.fromkeys(near[name] for near in (behind, ahead) if name in near)) for name in resources}
        return {name: places[:: -1 if resources[name].direction == "even" else 1] for name, places in ends.items()}

    def _nearest(self, links: Iterable[tuple[str, str]]) -> dict[str, str]:
        onward = defaultdict(list)
        for a, b in links:
            onward[a].append(b)
        nearest = {resource.id: resource.place for resource in self._scenario.resources if resource.type == "station"}
        queue = deque(nearest)
        while queue:
            name = queue.popleft()
            for following in onward[name]:
                if following not in nearest:
                    nearest[following] = nearest[name]
                    queue.append(following)
        return nearest

    def ends(self, resource: str) -> list[str]:
        return self._ends[resource]

    def where(self, resource: str) -> str:
        """As in a sentence: at Ibis, or between Heron and Ibis."""
        ends = self._ends[resource]
        return f"between {ends[0]} and {ends[1]}" if len(ends) == 2 else f"at {ends[0] if ends else resource}"
