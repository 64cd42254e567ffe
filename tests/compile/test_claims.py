"""The claims of trains with given times, against the literal checker."""

from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.peers.check import check
from tests.support.networks import scenarios
from tests.support.schedules import schedules
from tests.support.small_line import small_line, train
from timerec.compile.claims import overlaps
from timerec.formats.scenario.document import parse_scenario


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
