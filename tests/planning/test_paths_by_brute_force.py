"""Paths on small random lines, against an enumeration that shares nothing with the product."""

from dataclasses import replace
from functools import partial

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import timerec
from tests.peers.brute import ZERO, Enumeration, at, exactly, freed
from tests.peers.check import check
from tests.support.double_lines import double_lines, track_events
from tests.support.networks import any_scenarios, both_kinds
from timerec.formats.scenario.document import train_data

pytestmark = pytest.mark.slow


class OnBookedTracks(Enumeration):
    """Where the timetable names a train's track, only the one that it has been given fits it."""

    def __init__(self, data, given):
        booked = [(raw["id"], call) for raw in data["trains"] for call in raw.get("tracks", {})]
        self.kept = {(name, call): given[name][call] for name, call in booked}
        super().__init__(data)

    def _seatings(self, station):
        for train in self.trains.values():
            train.fits = partial(self._fits, train)
        return super()._seatings(station)

    def _fits(self, train, step, track, stops):
        kept = self.kept.get((train.id, train.visit(step)))
        return kept in (None, track.get("name")) and type(train).fits(train, step, track, stops)


def runs_of_extra(data, others, window):
    """The earliest run of X for each order of trains, while the others keep their times and their booked tracks."""
    enumeration = OnBookedTracks(data, others.tracks)
    extra = enumeration.trains["X"]
    fixed = [(ZERO, window[0], at(extra, 1)), (at(extra, 1), -window[1], ZERO)]
    for name, times in others.times.items():
        for step, time in enumerate(times):
            fixed += exactly(ZERO, time, at(enumeration.trains[name], step))
    certain = [arc for ways in enumeration.rules if len(ways) == 1 for arc in ways[0]]
    moments = [kind(a, j) for a in enumeration.trains.values() for j in range(len(a.p) + 1) for kind in (at, freed)]
    schedules = enumeration._below(dict.fromkeys([ZERO, *moments], 0), {}, (*fixed, *certain), set())
    return [[times[at(extra, j)] for j in range(len(extra.p) + 1)] for times in schedules]


def with_extra(data, window):
    """X is like T0, may wait outside, and makes its stops in full."""
    model = next(raw for raw in data["trains"] if raw["id"] == "T0")
    category = next(category for category in data["categories"] if category["id"] == model["category"])
    category = {key: value for key, value in category.items() if key != "min_dwell"} | {"id": "extra"}
    extra = {key: value for key, value in model.items() if key not in ("delay", "tracks")}
    extra |= {"id": "X", "category": "extra", "enters": max(0, window[0] - model["durations"][0])}
    return data | {
        "rules": data["rules"] | {"wait_outside": True},
        "categories": [*data["categories"], category],
        "trains": [*data["trains"], extra],
    }


def assert_solve_runs_it(scenario, found, paths):
    """The saved events add the trains on exactly these paths, and nobody is any later."""
    events = [event for path in paths for event in path.events]
    result = timerec.solve(timerec.disturb(scenario, events=events), workers=1)
    if all(len(path.events) == 1 for path in paths):
        assert result.value == found.others.value
    if found.others.measures["stop-delay"] == 0 and all(len(path.events) == 1 for path in paths):
        assert [result.times[path.train.id] for path in paths] == [list(path.times) for path in paths]


@both_kinds
@given(any_scenarios(max_trains=3, max_places=3), st.integers(15, 120), st.integers(0, 80))
def test_the_first_path_arrives_first_and_leaves_last(data, opens, lasts):
    scenario, window = timerec.parse_scenario(data), (opens, opens + lasts)
    others = timerec.solve(scenario, workers=1)
    assume(others.found and window[1] >= scenario.trains[0].durations[0])
    found = timerec.path(scenario, window, like="T0", id="X", others=others)
    whole = with_extra(data, window)
    runs = runs_of_extra(whole, others, window)

    assert found.proved
    assert bool(found.paths) == bool(runs) == (found.obstacle is None)
    if not runs:
        return
    first = found.paths[0]
    assert first.times[-1] == min(run[-1] for run in runs)
    if first.leaves < window[1]:
        assert all(run[-1] > first.times[-1] for run in runs_of_extra(whole, others, (first.leaves + 1, window[1])))
    for path in found.paths:
        assert window[0] <= path.leaves <= window[1]
        assert path.result.times == {**others.times, "X": list(path.times)}
        assert check(whole, path.result.times, path.result.tracks)[0] == []
        assert timerec.verify(path.scenario, path.result.times).safe
    for earlier, later in zip(found.paths, found.paths[1:], strict=False):
        assert earlier.leaves < later.leaves and earlier.arrives < later.arrives
    assert_solve_runs_it(scenario, found, [first])


@given(any_scenarios(max_trains=3, max_places=3), st.integers(15, 120), st.integers(0, 30))
def test_the_margin_is_how_late_it_can_run(data, opens, wanted):
    scenario, window = timerec.parse_scenario(data), (opens, opens + 60)
    others = timerec.solve(scenario, workers=1)
    assume(others.found)
    for path in timerec.path(scenario, window, like="T0", id="X", margin=wanted, others=others).paths:

        def is_safe(late, path=path):
            times = {**path.result.times, "X": [time + late for time in path.times]}
            return check(with_extra(data, window), times, path.result.tracks)[0] == []

        if path.margin is None:
            assert is_safe(1) and is_safe(1000)
        else:
            assert path.margin.seconds >= wanted
            assert is_safe(path.margin.seconds)
            assert not is_safe(path.margin.seconds + 1) or any(path.result.tracks.values())


@given(
    any_scenarios(max_trains=2, max_places=3), st.integers(15, 120), st.integers(0, 40), st.sampled_from([0, 20, 3600])
)
def test_counted_trains_fit_together_and_no_further_one_does(data, opens, lasts, max_wait):
    scenario, window = timerec.parse_scenario(data), (opens, opens + lasts)
    assume(timerec.solve(scenario, workers=1).found and window[1] >= scenario.trains[0].durations[0])
    found = timerec.path(scenario, window, like="T0", count=True, most=4, max_wait=max_wait)
    if not found.paths:
        return
    whole, result = found.paths[0].scenario, found.paths[0].result
    assert len(whole.trains) == len(scenario.trains) + len(found.paths)
    assert timerec.verify(whole, result.times).safe
    assert all(result.times[name] == times for name, times in found.others.times.items())
    assert all(path.times[-1] - path.times[0] <= sum(found.train.durations) + max_wait for path in found.paths)
    if not found.more:
        assert timerec.path(whole, window, like="T0", max_wait=max_wait, others=result).paths == ()
    assert_solve_runs_it(scenario, found, found.paths)


@pytest.mark.filterwarnings("ignore:the .* begins at")
@given(double_lines(), track_events(), st.integers(0, 150), st.booleans())
def test_on_reversible_track_with_closures_and_restrictions(line, events, opens, other_line):
    scenario = timerec.disturb(replace(line, rules=replace(line.rules, wait_outside=True)), events=events)
    found = timerec.path(scenario, (opens, opens + 90), like="T0", other_line=other_line)
    assert found.proved
    for path in found.paths:
        assert timerec.verify(path.scenario, path.result.times).safe
        assert all(path.result.times[name] == times for name, times in found.others.times.items())
        assert other_line or events or not path.other_line
        assert train_data(path.scenario.trains[-1]) == path.events[0]["add"]
    assert_solve_runs_it(scenario, found, found.paths[:1])
