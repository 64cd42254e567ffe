"""Which vehicles can wait for their next train on a station track, without being in any train's way."""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate

from timerec.drafting.vehicles.workings import Working
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train


def with_layovers(workings: Sequence[Working], scenario: Scenario, guesses: bool) -> list[Working]:
    """The workings, of which each holds its track if one is free: the stated ones first, and then the shortest."""
    stations = _Stations(scenario, workings)
    ended, started, placed = set(), set(), []
    for working in sorted(workings, key=lambda w: (not w.holds_track, w.guessed, w.layover)):
        free = working.inward not in ended and working.outward not in started and not working.leaves_the_line
        if working.holds_track or (free and (guesses or not working.guessed) and stations.have_room(working)):
            stations.hold(working)
            ended.add(working.inward)
            started.add(working.outward)
            working = working._replace(holds_track=True)
        placed.append(working)
    return sorted(placed, key=lambda working: working.inward.visits[-1].arrival or 0)


def _release(train: Train) -> int:
    return train.category.release_time_standing


class _Stations:
    """The free tracks of each station resource, from each moment at which their number can change."""

    def __init__(self, scenario: Scenario, workings: Sequence[Working]) -> None:
        self.trains = {train.id: train for train in scenario.trains}
        self.times = {train.id: train.planned_times() for train in scenario.trains}
        changes = {self.trains[working.inward.name].route[-1].id: Counter[int]() for working in workings}
        for train in scenario.trains:
            times = self.times[train.id]
            for j, resource in enumerate(train.route):
                if resource.id in changes:
                    changes[resource.id][times[j]] -= 1
                    changes[resource.id][times[j + 1] + _release(train)] += 1
        for working in workings:
            station, *moments = self._between(working)
            changes[station].update(dict.fromkeys(moments, 0))
        self.moments = {name: {time: n for n, time in enumerate(sorted(own))} for name, own in changes.items()}
        self.free = {
            station.id: [station.capacity + n for n in accumulate(own[time] for time in sorted(own))]
            for station in scenario.resources
            if (own := changes.get(station.id))
        }

    def _between(self, working: Working) -> tuple[str, int, int]:
        """Where the vehicles wait, from when the first train would free the track until the second takes one."""
        inward, outward = working.inward.name, working.outward.name
        freed = self.times[inward][-1] + _release(self.trains[inward])
        return self.trains[inward].route[-1].id, freed, self.times[outward][0]

    def have_room(self, working: Working) -> bool:
        station, start, end = self._between(working)
        return all(free > 0 for free in self.free[station][self.moments[station][start] : self.moments[station][end]])

    def hold(self, working: Working) -> None:
        station, start, end = self._between(working)
        first, last = self.moments[station][start], self.moments[station][end]
        for n in range(first, last):
            self.free[station][n] -= 1
        if self.trains[working.outward.name].route[0].id == station:
            for n in range(last, first):  # the two trains' stays overlap, and were counted as two
                self.free[station][n] += 1
