"""The compact form of a line, and routes derived from stations."""

import json

import pytest

from tests.support.paths import SCENARIOS
from timerec import InputError, parse_scenario, verify

BELGRADE = SCENARIOS / "belgrade.json"


def scenario(line, *trips, **more):
    data = {
        "rules": {"crossing": 90, "non_simultaneous_arrival": 120},
        "categories": [{"id": "c", "priority": 1, "speed": 72}],
        "line": line,
        "trains": [
            {"id": f"T{i}", "category": "c", "enters": enters, "from": start, "to": end, "via": via}
            for i, (enters, start, end, *via) in enumerate(trips or [(0, "A", "B")])
        ],
    }
    return parse_scenario(data | more)


def line(names, **keys):
    return {"stations": [{"name": name, "km": 5 * i} for i, name in enumerate(names)], **keys}


def route(train):
    return [resource.id for resource in train.route]


def test_a_single_line_expands_to_its_length():
    odd, even = scenario(line("AB", blocks=2), (0, "A", "B"), (0, "B", "A")).trains
    assert route(odd) == route(even)[::-1] == ["A", "A-B.exit", "A-B.1", "A-B.2", "A-B.entry", "B"]
    assert [resource.length for resource in odd.route] == [400, 200, 2100, 2100, 200, 400]
    assert odd.durations == (20, 10, 105, 105, 10, 20)
    assert (odd.odd, even.odd) == (True, False)


def test_each_direction_has_its_own_track():
    stations = [{"name": "A"}, {"name": "B", "blocks": [1000, 3000], "double": True}]
    odd, even = scenario({"stations": stations}, (0, "A", "B"), (0, "B", "A")).trains
    assert route(even) == ["B", "B-A.exit", "B-A.1", "B-A.2", "B-A.entry", "A"]
    assert set(route(odd)) & set(route(even)) == {"A", "B"}
    assert odd.durations == even.durations[::-1] == (20, 10, 50, 150, 10, 20)


@pytest.mark.parametrize("double", [True, False])
def test_opposing_trains_hinder_each_other_on_single_track_only(double):
    safe = [
        verify(scenario(line("ABC", double=double), (600, "A", "C"), (enters, "C", "A"))).safe
        for enters in range(100, 1100, 10)
    ]
    assert all(safe) if double else not any(safe)


def test_station_tracks_by_direction():
    data = line("ABC", double=True)
    data["stations"][1]["tracks"] = {"odd": 2, "even": 1}
    odd, even = scenario(data, (0, "A", "C"), (0, "B", "A")).trains
    assert (odd.route[4].id, odd.route[4].capacity, odd.route[4].place) == ("B.odd", 2, "B")
    assert even.route[0].id == "B.even"


def test_a_section_overrides_the_lines_speed():
    data = line("ABC", speed=36, speed_even=18)
    data["stations"][2]["speed"] = 54
    odd, even = scenario(data, (0, "A", "C"), (0, "C", "A")).trains
    assert (odd.durations[2], odd.durations[6]) == (420, 280)
    assert (even.durations[6], even.durations[2]) == (840, 280)


def test_a_route_may_be_written_against_the_direction():
    wrong_line = ["A", "B-A.entry", "B-A.1", "B-A.exit", "B"]
    trains = [{"id": "T", "category": "c", "enters": 0, "route": wrong_line}]
    assert scenario(line("AB", double=True), trains=trains).trains[0].odd


def test_an_ambiguous_route_names_the_choices_and_via_settles_it():
    loop = [line("ABCD"), line("BXD")]
    with pytest.raises(InputError, match=r"train 'T0': .* ambiguous: through .*'C'.* or through .*'X'"):
        scenario(loop, (0, "A", "D"))
    assert "X" in route(scenario(loop, (0, "D", "A", "X")).trains[0])


def test_a_ring_can_be_run_either_way():
    with pytest.raises(InputError, match="ambiguous"):
        scenario(line("ABCA"), (0, "A", "B"))
    assert not scenario(line("ABCA"), (0, "A", "B", "C")).trains[0].odd


def test_belgrades_routes_follow_from_their_ends():
    data = json.loads(BELGRADE.read_text())
    written = parse_scenario(data)
    for train in data["trains"]:
        train["from"], *_, train["to"] = train.pop("route")
    assert parse_scenario(data) == written
    data["trains"][0]["from"] = "Terminal"
    with pytest.raises(InputError, match="ambiguous: through '1' or through '2'"):
        parse_scenario(data)


@pytest.mark.parametrize(
    ("lines", "trip", "message"),
    [
        ([line("ABC"), line("BX")], (0, "X", "C"), "no route leads from 'X' to 'C' without turning back"),
        (line("ABCD"), (0, "A", "B", "C"), "no route leads from 'C' to 'B'"),
        (line("ABC"), (0, "A", "A"), "visits 'A' twice"),
        (line("ABC"), (0, "A", "b"), "to: unknown station 'b'; did you mean 'B'"),
        (line("A"), (), "at least two"),
        ([line("AB"), line("AB")], (), "'A-B.exit' arises twice"),
        (line("AB", blocs=2), (), "did you mean 'blocks'"),
        ({"stations": [{"name": "A", "blocks": 2}, {"name": "B"}]}, (), "station 'A': 'blocks' describes the section"),
        ({"stations": [{"name": "A", "km": 0}, {"name": "B"}]}, (), "station 'B': 'km' is missing"),
        (
            {"stations": [{"name": n, "km": km} for n, km in zip("ABC", (0, 6, 4), strict=True)]},
            (),
            "km 4 follows km 6",
        ),
        ({"stations": [{"name": "A", "km": 0}, {"name": "B", "km": 0.3}]}, (), "lies 300 m from 'A'"),
        ({"stations": [{"name": "A"}, {"name": "B", "tracks": 1, "double": True}]}, (), "at least 2 tracks"),
    ],
)
def test_refusals(lines, trip, message):
    with pytest.raises(InputError, match=message):
        scenario(lines, *([trip] if trip else []))
