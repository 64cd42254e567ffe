"""Penalties at any stop: against brute force, by hand, and with bad input."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.peers.brute import Enumeration
from tests.support.networks import any_scenarios
from tests.support.reference import assert_proves, assert_sound
from tests.support.small_line import small_line, train
from timerec import InputError, Objective, Penalty, StopPenalty, disturb, parse_scenario, solve

CROSSING = parse_scenario(small_line(train("X", "A", "C", 0), train("Y", "C", "A", 0), wait_outside=True))
prices = st.tuples(st.integers(0, 9), st.booleans(), st.integers(-5, 40), st.integers(0, 3), st.integers(0, 50))
"""Which of the train's stations, whether its departure, the delay that is free, and the two prices."""


@pytest.mark.slow
@given(
    any_scenarios(max_trains=3, max_places=3),
    st.sampled_from([sum, max]),
    st.lists(st.lists(prices, max_size=3), min_size=3, max_size=3),
)
def test_penalties_at_stops_equal_brute_force(data, combine, tariffs):
    enumeration, priced = Enumeration(data), {}
    for (name, peer), tariff in zip(enumeration.trains.items(), tariffs, strict=False):
        priced[name] = []
        for station, leaves, free, rate, once in tariff:
            step = peer.stations[station % len(peer.stations)]
            priced[name].append(
                (peer.visit(step), leaves, step + leaves, peer.booked[step + leaves] + free, rate, once)
            )

    def cost(name, times):
        return sum(once + rate * (times[j] - due) for _, _, j, due, rate, once in priced[name] if times[j] > due)

    def penalties(one):
        return [StopPenalty(place, due, rate, once, leaves) for place, leaves, _, due, rate, once in priced[one.id]]

    values = [combine(cost(*run) for run in schedule.items()) for schedule, _ in enumeration.schedules()]
    scenario, objective = parse_scenario(data), Objective("tariff", penalties, combine.__name__)
    optimum, result = min(values, default=None), solve(scenario, objective, workers=1)
    assert_proves(data, result, optimum)
    assert not result.found or combine(cost(*run) for run in result.times.items()) == optimum
    for search in ("auto", "paper", "fcfs"):
        assert_sound(solve(scenario, objective, search=search, work_limit=2), optimum)


@pytest.mark.parametrize(("departure", "value"), [(False, 50), (True, 60)])
@pytest.mark.parametrize("at", ["B", 5, np.int64(5)])
def test_a_stop_is_named_by_its_place_or_its_step(at, departure, value):
    alone = parse_scenario(small_line(train("X", "A", "C", 0)))
    result = solve(alone, Objective("own", lambda _: [StopPenalty(at, np.int64(0), np.int64(1), departure=departure)]))
    assert json.dumps([result.status, result.value, result.measures["own"]]) == f'["optimal", {value}, {value}]'


def test_a_call_that_is_past_still_counts():
    late = disturb(CROSSING.of_trains(CROSSING.trains[:1]), delays={"X": 30}, now=100)
    result = solve(late, Objective("own", lambda one: [StopPenalty("B", one.booked(5), 2)]))
    assert (result.status, result.value) == ("optimal", 60)


@pytest.mark.parametrize(
    ("penalties", "message"),
    [
        ([StopPenalty("Z", 0, 1)], "'Z' is no station on its route"),
        ([StopPenalty("k1", 0, 1)], "'k1' is no station on its route"),
        ([StopPenalty(11, 0, 1)], "a step from 0 to 10, not 11"),
        ([StopPenalty(-1, 0, 1)], "a step from 0 to 10, not -1"),
        ([StopPenalty("B", 0, -1)], "per_second from 0"),
        ([StopPenalty("B", 0, once=-1)], "once from 0"),
        ([StopPenalty("B", 0, 0.5)], "whole numbers"),
        ([Penalty("7:00", 1)], "whole numbers"),
        ([(0, 1, 0)], "is no Penalty"),
        (Penalty(0, 1), "must return a list"),
        (None, "must return a list"),
    ],
)
def test_a_bad_penalty_is_refused(penalties, message):
    with pytest.raises(InputError, match=f"objective 'own', train X: .*{message}"):
        solve(CROSSING, Objective("own", lambda _: penalties))


def test_a_penalty_is_still_three_numbers():
    after, per_second, once = Penalty(60, once=5)
    assert (after, per_second, once) == (60, 0, 5)
