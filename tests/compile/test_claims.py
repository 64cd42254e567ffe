"""The claims of trains with given times, against the literal checker."""

from dataclasses import replace
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.peers.check import check
from tests.support.networks import scenarios
from tests.support.schedules import schedules
from tests.support.small_line import small_line, train
from timerec.compile.claims import overlaps, waits_of
from timerec.formats.scenario.document import parse_scenario
from timerec.railway.special import Connection, Meet, Precedence, Turnaround
from timerec.railway.traffic import waits_between


def test_an_overlap_says_how_much_later_a_train_would_have_to_be():
    scenario = parse_scenario(small_line(train("X", "A", "B", 0), train("Y", "A", "B", 5)))
    x, y = scenario.trains

    def with_y_later(seconds):
        return overlaps(x, x.planned_times(), y, [time + seconds for time in y.planned_times()], scenario.rules)

    needed = max(overlap.first.end - overlap.second.start for overlap in with_y_later(0))
    assert with_y_later(needed) == []
    assert {(overlap.first.rule, overlap.seconds) for overlap in with_y_later(needed - 1)} == {("sequencing", 1)}


@pytest.mark.slow
@given(st.data())
def test_two_trains_overlap_exactly_if_the_checker_finds_a_conflict_between_them(draws):
    data = draws.draw(scenarios(wait_outside=True, max_trains=3)) | {"special": []}
    times, scenario = draws.draw(schedules(data)), parse_scenario(data)
    for a, b in combinations(scenario.trains, 2):
        pair = data | {"trains": [raw for raw in data["trains"] if raw["id"] in (a.id, b.id)]}
        broken = [v for v in check(pair, {t.id: times[t.id] for t in (a, b)})[0] if len(v.trains) == 2]
        assert bool(overlaps(a, times[a.id], b, times[b.id], scenario.rules)) == bool(broken)


@pytest.mark.parametrize(
    "rule",
    [
        Meet(("X", "Y"), "B", 40),
        Connection(("X", "Y"), "B", 40),
        Turnaround(("X", "Y"), 40),
        Turnaround(("X", "Y"), 40, holds_track=True),
        Precedence(("X", "Y"), (1, 3)),
    ],
    ids=repr,
)
@pytest.mark.parametrize("dwell", [0, 7])
def test_waits_between_trains_are_those_that_the_compiler_states(rule, dwell):
    trains, times = {}, {}
    for each in parse_scenario(small_line(train("X", "A", "C", 0), train("Y", "C", "A", 500))).trains:
        dwells = tuple(dwell if resource.type == "station" else 0 for resource in each.route)
        durations = tuple(seconds + more for seconds, more in zip(each.durations, dwells, strict=True))
        category = replace(each.category, stop_time=11)
        trains[each.id] = replace(each, dwells=dwells, durations=durations, category=category)
        times[each.id] = [time + 13 * step for step, time in enumerate(trains[each.id].planned_times())]

    stated = [(w.train, w.step, times[w.other][w.its_step] + w.lag) for w in waits_between([rule], trains)]
    compiled = list(waits_of(rule, trains, times))
    if isinstance(rule, Meet):
        compiled = compiled[1:3]  # the first and the last make a train wait for its own arrival
    assert stated
    assert sorted(stated) == sorted(compiled)
