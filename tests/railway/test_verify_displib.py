"""The verifier on DISPLIB problems."""

import csv
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.displib import best_solution, displib_problems, literal_value
from tests.support.reference import DISPLIB, needs_displib
from timerec.errors import InputError
from timerec.formats.displib import parse_displib
from timerec.railway.displib import DisplibProblem, Event, Operation, OperationDelay
from timerec.railway.under_way import UnderWay
from timerec.railway.verify import earliest_events, verify


def chain(*uses, **first):
    """A train that holds each (resource, release time) for 5 s, after an operation that holds nothing."""
    middle = [Operation(5, (n + 2,), (use,)) for n, use in enumerate(uses)]
    return (Operation(0, (1,), **first), *middle, Operation(0, ()))


def problem(*trains, objective=()):
    return DisplibProblem("test", trains, objective)


def rules(problem, events):
    return [conflict.rule for conflict in verify(problem, events).conflicts]


def follow(enters):
    return [(0, 0, 0), (0, 1, 0), (0, 0, 1), (5, 0, 2), (enters, 1, 1), (enters + 5, 1, 2)]


def test_release_time_binds_other_trains_to_the_second():
    two = problem(chain(("r", 3)), chain(("r", 0)))
    assert rules(two, follow(8)) == []
    (conflict,) = verify(two, follow(7)).conflicts
    assert (conflict.rule, conflict.trains, conflict.resources) == ("occupation", ("0", "1"), ("r",))
    assert (conflict.start, conflict.end) == (7, 8)


def test_the_order_within_a_second_counts():
    two, events = problem(chain(("r", 0)), chain(("r", 0))), follow(5)
    assert rules(two, events) == []
    events[3], events[4] = events[4], events[3]
    (conflict,) = verify(two, events).conflicts
    assert "listed first" in conflict.detail


def test_two_trains_cannot_swap_places():
    two = problem(chain(("p", 0), ("q", 0)), chain(("q", 0), ("p", 0)))
    for a, b in ((0, 1), (1, 0)):
        events = [(0, 0, 0), (0, 1, 0), (0, 0, 1), (0, 1, 1), (5, a, 2), (5, b, 2), (10, 0, 3), (10, 1, 3)]
        assert rules(two, events) == ["occupation"]
    assert rules(two, None) == ["occupation"]


def test_a_long_release_time_outlasts_the_trains_next_use():
    two = problem(chain(("r", 20), ("r", 0)), chain(("r", 0)))
    first = [(0, 0, 0), (0, 1, 0), (0, 0, 1), (5, 0, 2), (10, 0, 3)]
    assert rules(two, [*first, (25, 1, 1), (30, 1, 2)]) == []
    assert rules(two, [*first, (24, 1, 1), (30, 1, 2)]) == ["occupation"]


def test_the_last_operation_never_gives_up_its_resources():
    parked = (Operation(0, (1,)), Operation(0, (), (("r", 0),)))
    assert rules(problem(parked, chain(("r", 0))), [(0, 0, 0), (0, 0, 1), (0, 1, 0), (99, 1, 1), (104, 1, 2)]) == [
        "occupation"
    ]


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([(2, 0, 0), (2, 0, 1), (7, 0, 2)], []),
        ([(4, 0, 0), (9, 0, 1), (99, 0, 2)], []),
        ([(1, 0, 0), (2, 0, 1), (7, 0, 2)], ["bounds"]),
        ([(5, 0, 0), (5, 0, 1), (10, 0, 2)], ["bounds"]),
        ([(2, 0, 0), (2, 0, 1), (6, 0, 2)], ["running"]),
        ([(3, 0, 0), (2, 0, 1), (7, 0, 2)], ["order", "running"]),
        ([(2, 0, 0), (7, 0, 2)], ["route"]),
        ([(2, 0, 1), (7, 0, 2)], ["route"]),
        ([(2, 0, 0), (2, 0, 1), (7, 0, 2), (7, 0, 2)], ["route"]),
        ([(2, 0, 0), (2, 0, 1)], ["incomplete"]),
        ([], ["incomplete"]),
        ([(2, 1, 0)], ["incomplete"]),
        ([(2, -1, 0)], ["incomplete"]),
        ([(2, 0, 0), (2, 0, 1), (7, 0, -1)], ["incomplete"]),
        ([(2, 0, 0), (2, 0, 1), (7.0, 0, 2)], ["incomplete"]),
        ([(2, 0)], ["incomplete"]),
        ([None], ["incomplete"]),
        ({"0": [2, 2, 7]}, ["incomplete"]),
    ],
)
def test_the_rules_of_one_train(events, expected):
    one = problem(chain(("r", 0), start_lb=2, start_ub=4))
    assert rules(one, events) == expected
    assert bool(verify(one, events).measures) == (expected != ["incomplete"])


@pytest.mark.parametrize(("end", "value"), [(9, 0), (10, 7), (12, 13)])
def test_a_cost_begins_at_its_threshold(end, value):
    one = problem(chain(("r", 0)), objective=(OperationDelay(0, 2, threshold=10, coeff=3, increment=7),))
    assert verify(one, [(0, 0, 0), (0, 0, 1), (end, 0, 2)]).measures == {"displib": value}


def test_the_ideal_timetable_takes_the_earliest_path_within_the_bounds():
    fork = (
        Operation(2, (1, 2, 3)),
        Operation(1, (4,), start_ub=1),
        Operation(9, (4,)),
        Operation(4, (4,)),
        Operation(0, ()),
    )
    assert earliest_events(problem(fork)) == (Event(0, 0, 0), Event(2, 0, 3), Event(6, 0, 4))
    assert rules(problem((Operation(2, (1,)), Operation(0, (), start_ub=1))), None) == ["bounds"]


def test_the_ideal_timetable_hands_a_resource_over_within_a_second():
    assert rules(problem(chain(("r", 0), start_lb=5), chain(("r", 0))), None) == []


def test_one_train_running_into_another_is_one_conflict():
    path = ("p", 0), ("q", 0), ("r", 0)
    (conflict,) = verify(problem(chain(*path), chain(*path))).conflicts
    assert (conflict.resources, conflict.start, conflict.end) == (("p", "q", "r"), 0, 15)


def test_trains_under_way_are_refused():
    with pytest.raises(InputError, match="start bounds"):
        verify(problem(chain(("r", 0))), under_way=UnderWay(0))


def variants(events):
    """The solution with each small mistake that could be made in it."""
    for n, (time, train, operation) in enumerate(events):
        before, after = events[:n], events[n + 1 :]
        yield before + after
        yield before + after[:1] + [events[n]] + after[1:]
        yield [*before, (time, train, max(0, operation - 1)), *after]
        for shift in (-1, 1):
            yield sorted([*before, (time + shift, train, operation), *after], key=lambda event: event[0])


@pytest.mark.slow
@given(displib_problems(), st.booleans())
def test_agrees_with_a_literal_checker(data, ideal):
    parsed = parse_displib(data)
    best = None if ideal else best_solution(data)
    events = best[1] if best else list(earliest_events(parsed))
    if best:
        assert verify(parsed, events).measures == {"displib": best[0]}
    for variant in (events, *variants(events)):
        verdict = verify(parsed, variant)
        assert (verdict.measures["displib"] if verdict.safe else None) == literal_value(data, variant)


def load(path):
    return json.loads(path.read_text(encoding="utf-8"))


@needs_displib
def test_reproduces_the_librarys_solutions_and_rejects_them_broken():
    with (DISPLIB / "best_known.csv").open(encoding="utf-8") as file:
        best_known = {row["instance"]: int(row["best_known"]) for row in csv.DictReader(file)}
    pairs = [(DISPLIB / "problems" / path.name, path) for path in DISPLIB.glob("solutions/*.json")]
    pairs += [(path.with_name(path.name.removeprefix("solution_")), path) for path in DISPLIB.glob("tests/solution_*")]
    assert pairs
    for problem_path, solution_path in pairs:
        parsed, solution = parse_displib(load(problem_path)), load(solution_path)
        events = [Event(**event) for event in solution["events"]]
        verdict = verify(parsed, events)
        assert verdict.conflicts == (), problem_path.name
        assert verdict.measures["displib"] == best_known.get(problem_path.stem, solution["objective_value"])
        assert not verify(parsed, events[:-1]).safe
        assert not verify(parsed, [*events[:-1], events[-1]._replace(time=events[-2].time - 1)]).safe
        if verdict.measures["displib"] > verify(parsed).measures["displib"] == 0:
            assert not verify(parsed).safe
