"""What drafting assumes of the safety rules is what the compiler claims."""

from itertools import accumulate, product

import pytest

from timerec.compile.claims import claims_of, overlaps
from timerec.drafting.track import safety
from timerec.formats.scenario.document import parse_scenario

STOP_TIME = 7
OFFSETS = range(-150, 151)


def scenario(*routes, blocks=1, crossing=20, passes=(False, False)):
    """Every step takes 10 s. The stations have one track, and a train stands for all of its time in one."""
    category = {"id": "x", "priority": 1, "stop_time": STOP_TIME, "release_time": safety.RELEASE}
    trains = []
    for number, ((start, end), through) in enumerate(zip(routes, passes, strict=True)):
        sections = abs(ord(end) - ord(start))
        dwells = [10, *[0] * (blocks + 2)] * sections + [10]
        if through and sections == 2:
            dwells[blocks + 3] = 0
        durations = [10] * len(dwells)
        trains.append(
            {"id": str(number), "category": "x", "enters": 1000, "from": start, "to": end}
            | {"durations": durations, "dwells": dwells}
        )
    return parse_scenario(
        {
            "rules": {"crossing": crossing, "non_simultaneous_arrival": 30},
            "line": {"blocks": blocks, "stations": [{"name": name, "tracks": 1} for name in "ABC"]},
            "categories": [category],
            "trains": trains,
        }
    )


def meetings(line):
    """The two trains' times as the second is shifted, with each rule that they break and where."""
    one, other = line.trains
    for offset in OFFSETS:
        a, b = one.planned_times(), [time + offset for time in other.planned_times()]
        yield a, b, {(found.first.rule, found.first.where) for found in overlaps(one, a, other, b, line.rules)}


def test_the_compiler_has_no_rule_that_drafting_does_not_know():
    line = scenario("AC", "CA")
    rules = {claim.rule for train in line.trains for claim in claims_of(train, train.planned_times(), line.rules)}
    assert rules == {"tracks", "occupation", "crossing", "sequencing", "arrival"}


def test_a_station_track():
    for a, b, broken in meetings(scenario("AC", "AC")):
        apart = safety.is_kept(safety.occupation(a[5], b[4])) or safety.is_kept(safety.occupation(b[5], a[4]))
        assert apart == (("tracks", "B") not in broken)


@pytest.mark.parametrize("interval", [0, 20])
def test_opposing_trains_on_single_track(interval):
    line = scenario("AB", "BA", crossing=interval)
    for a, b, broken in meetings(line):
        apart = any(x[4] + safety.crossing_interval(line.rules) <= y[1] for x, y in ((a, b), (b, a)))
        assert apart == all(rule != "crossing" for rule, _ in broken)


@pytest.mark.parametrize("routes", list(product(["AC", "AB", "BC"], ["CA", "CB", "BA"])), ids="/".join)
@pytest.mark.parametrize("passes", [(False, False), (True, False), (True, True)])
def test_opposing_arrivals(routes, passes):
    line = scenario(*routes, passes=passes)
    for *times, broken in meetings(line):
        one, other = (
            safety.approach_at(own, train.step_at("B"), "B" not in train.stops, STOP_TIME)
            for train, own in zip(line.trains, times, strict=True)
        )
        apart = any(safety.is_kept(safety.arrival(*pair, line.rules)) for pair in ((one, other), (other, one)))
        assert apart == (("arrival", "B") not in broken)


@pytest.mark.parametrize("blocks", [1, 2, 5])
def test_following_trains(blocks):
    seconds = list(accumulate([10] * (blocks + 2)))  # borders in the time since leaving the station
    for a, b, broken in meetings(scenario("AB", "AB", blocks=blocks)):
        ahead, behind = sorted((a[1], b[1]))
        spacings = [safety.occupation(ahead + passed, behind + asks) for asks, passed in safety.sequencing(seconds)]
        assert all(map(safety.is_kept, spacings)) == all(rule == "tracks" for rule, _ in broken)
