"""Lines that meet at junctions, imported as one scenario."""

import json
import math
import random
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import timerec
from tests.support.feeds import FEEDS, imported, needs_feeds, run, table, tables
from tests.support.real_lines import NETWORKS
from timerec.clock import ONE_DAY
from timerec.report.pages.line_chart import line_chart

BRANCH = {"N": (14, 3), "O": (18, 6)}
"""It leaves the line from A to E at C."""
TRIPS = {
    "1": "A 7:00; B 7:05 7:06; C 7:11 7:12; D 7:17 7:18; E 7:23",
    "2": "O 7:20; N 7:25 7:26; C 7:31 7:32; B 7:37 7:38; A 7:43",
    "3": "A 8:00; B 8:05 8:06; C 8:11",
    "4": "E 7:30; D 7:35 7:36; C 7:41 7:42; B 7:47 7:48; A 7:53",
    "5": "A 9:00; N 9:13 9:14; O 9:19",
}
ENDS = "A", "E", "--to", "O"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def lines(network):
    data = network.data["line"]
    return [[station["name"] for station in line["stations"]] for line in (data if isinstance(data, list) else [data])]


def ways(network):
    return {
        train.id: "".join(resource.place for resource in train.route if resource.type == "station")
        for train in network.scenario.trains
    }


def as_table(trips):
    rows = []
    for train, calls in trips.items():
        rows += [(train, "Local", stop, times[0], times[-1]) for stop, *times in map(str.split, calls.split(";"))]
    Path("trains.csv").write_text(table("train,category,station,arrival,departure", rows), encoding="utf-8")
    return "trains.csv"


def test_each_branch_is_a_line_and_each_train_is_there_once():
    network = imported(tables(TRIPS, BRANCH), *ENDS)
    assert lines(network) == [list("ABCDE"), list("CNO")]
    assert ways(network) == {"1": "ABCDE", "2": "ONCBA", "3": "ABC", "4": "EDCBA", "5": "ABCNO"}
    assert network.scenario.name == "A – E and O"
    assert "line C – O: 3 stations, 10.0 km junctions C" in network.output
    assert "halt" not in network.stations["C"]
    assert network.text.count("it likely has more tracks") == 1


def test_a_table_gives_all_its_lines():
    network = imported(as_table(TRIPS | {"6": "X 7:00; Y 7:10"}), day=None)
    assert ways(network) == {"1": "ABCDE", "2": "ONCBA", "3": "ABC", "4": "EDCBA", "5": "ABCNO", "6": "XY"}
    assert len(lines(network)) == 3


@pytest.mark.parametrize("fast", ["A 9:00; B 9:03; N 9:10", "O 9:00; B 9:10", "B 9:00; E 9:10"])
def test_a_fast_train_in_a_table_makes_no_line_of_its_own(fast):
    shuttles = {"1": TRIPS["1"], "2": "C 8:00; N 8:05; O 8:10", "3": fast}
    network = imported(as_table(shuttles), day=None)
    assert (len(network.scenario.trains), len(lines(network)), "C" in ways(network)["3"]) == (3, 2, True)


def test_a_tables_km_tell_a_section_from_the_hop_of_a_fast_train():
    rows = [("1", "A", "7:00", 0), ("1", "J", "7:12", 8), ("2", "J", "8:00", 8), ("2", "N", "8:04", 10)]
    rows += [("3", "A", "9:00", 0), ("3", "N", "9:09", 10), ("4", "J", "10:00", 8), ("4", "E", "10:10", 15)]
    Path("trains.csv").write_text(
        table("train,station,departure,km,arrival", [(*row, "") for row in rows]), encoding="utf-8"
    )
    assert ways(imported("trains.csv", day=None)) == {"1": "AJ", "2": "JN", "3": "AJN", "4": "JE"}


@pytest.mark.parametrize(
    ("third", "guess"),
    [("D 9:00; C 9:05; N 9:10", "N – C through B: 3"), ("N 9:00; B 9:05; X 9:10; D 9:17", "through B: 3/2")],
    ids=["a triangle", "a halt of one train"],
)
def test_a_way_that_a_table_leaves_open_is_listed(third, guess):
    trips = {"1": "A 7:00; B 7:05; C 7:10; D 7:15", "2": "A 8:00; B 8:05; N 8:10; O 8:15"}
    assert "their way is a guess" not in imported(as_table(trips), day=None).output
    assert guess in imported(as_table(trips | {"3": third}), day=None).output


def test_trains_that_call_at_different_stations_are_told_how_to_make_one_line():
    trips = {"1": "A 7:00; B 7:05; D 7:14; F 7:23", "2": "A 8:00; C 8:09; E 8:18; F 8:23"}
    assert "let one train list all stations" in imported(as_table(trips), day=None).output
    Path("grid.csv").write_text("Train,1,2\nA,7:00,8:00\nB,7:05,\nC,|,8:09\nD,7:14,\nE,|,8:18\nF,7:23,8:23\n", "utf-8")
    assert ways(imported("grid.csv", day=None)) == {"1": "ABCDEF", "2": "ABCDEF"}


def test_a_table_without_categories_takes_the_only_one_of_the_users_line():
    Path("line.toml").write_text(OWN, encoding="utf-8")
    Path("trains.csv").write_text("train,station,arrival,departure\n1,A,,7:00\n1,B,7:05,\n", encoding="utf-8")
    scenario = imported("trains.csv", None, None, "--line", "line.toml", day=None).scenario
    assert [category.id for category in scenario.categories] == ["Local"]


def test_of_two_ways_in_a_table_the_busier_is_kept():
    trips = {str(n): f"A {n}:00; B {n}:20; C {n}:25; D {n}:30; E {n}:35" for n in (7, 8)}
    network = imported(as_table(trips | {"9": "A 9:00; X 9:05; Y 9:10; E 9:15"}), day=None)
    assert (ways(network)["7"], "Rings" in network.output) == ("ABCDE", True)


def test_the_lines_point_so_that_most_trains_need_not_reverse():
    network = imported(tables(TRIPS, BRANCH), "E", "O", "--to", "A")
    assert not [train.id for train in network.scenario.trains if train.reverses]


def test_an_end_on_another_line_or_beyond_it_adds_no_branch():
    for ends in (("C", "--to", "E"), ("E", "--to", "C"), ("E", "--to", "E")):
        assert lines(imported(tables(TRIPS, BRANCH), "A", *ends)) == [list("ABCDE")]
    assert lines(imported(tables(TRIPS, BRANCH), "C", "E", "--to", "A")) == [list("ABCDE")]


def test_a_train_from_branch_to_branch_reverses_and_stays_one_train():
    network = imported(tables(TRIPS | {"6": "E 10:00; C 10:10 10:15; O 10:25"}, BRANCH), *ENDS)
    assert ways(network)["6"] == "EDCNO"
    assert [train.id for train in network.scenario.trains if train.reverses] == ["6"]


def test_a_passing_time_at_the_junction_suits_the_trains_of_both_lines():
    trips = TRIPS | {"6": "A 11:00; O 11:20", "7": "E 10:58; D 11:03; C 11:08 11:12; B 11:17; A 11:22"}
    network = imported(tables(trips, BRANCH), *ENDS)
    assert (network.loops, network.having("double")) == (["C"], {})


def test_a_stretch_may_be_given_across_the_junction():
    network = imported(tables(TRIPS, BRANCH), *ENDS, "--double", "B-N")
    assert "double on B – C; C – N; single elsewhere" in network.output


def test_vehicles_go_from_one_line_to_another():
    trips = TRIPS | {"6": "C 8:20; N 8:25; O 8:30"}
    assert imported(tables(trips, BRANCH, block_id={"3": "b", "6": "b"}), *ENDS).becomes["3"] == "6"


def test_a_ring_is_named_with_the_trains_that_are_cut():
    trips = TRIPS | {"6": "C 12:00; N 12:05; O 12:10; E 12:16"}
    for source in (tables(trips, BRANCH), as_table(trips)):
        network = imported(source, *ENDS)
        assert ways(network)["6"] == "CNO"
        assert "Rings are beyond the import" in network.output
        assert "#   E – O: 6\n" in network.text


def test_a_table_that_is_a_ring_loses_one_section_and_says_so():
    network = imported(as_table({"1": "A 7:00; B 7:10; C 7:20; D 7:30; A 7:40"}), day=None)
    assert len(ways(network)["1"]) == 4
    assert "Rings are beyond the import" in network.output


OWN = """rules = { crossing = 30, non_simultaneous_arrival = 30 }
categories = [{ id = "Local", priority = 1, speed = 90, stops = "all" }]
[[line]]
stations = [{ name = "A", km = 0 }, { name = "B", km = 5 }, { name = "C", km = 10 }, { name = "Fork", km = 11 },
  { name = "D", km = 15 }, { name = "E", km = 20 }]
[[line]]
stations = [{ name = "Fork", km = 0 }, { name = "N", km = 4 }, { name = "O", km = 9 }]
[[line]]
stations = [{ name = "Pit", km = 0 }, { name = "Wharf", km = 4 }]
"""


def test_every_line_of_the_users_network_is_filled_though_the_feed_lacks_its_junction():
    Path("line.toml").write_text(OWN, encoding="utf-8")
    network = imported(tables(TRIPS, BRANCH), None, None, "--line", "line.toml")
    assert ways(network) == {"1": "ABCForkDE", "2": "ONForkCBA", "3": "ABC", "4": "EDForkCBA", "5": "ABCForkNO"}
    assert "lead along these lines: Pit – Wharf" in network.output


def test_a_branchs_trains_need_not_call_at_the_users_junction():
    Path("line.toml").write_text(OWN, encoding="utf-8")
    trips = {"1": TRIPS["1"], "2": "A 8:00; B 8:05; N 8:15; O 8:20"}
    for source in (tables(trips, {"N": (8, 6), "O": (10, 10)}), as_table(trips)):
        network = imported(source, None, None, "--line", "line.toml", "--force")
        assert ways(network) == {"1": "ABCForkDE", "2": "ABCForkNO"}


def test_stations_without_times_share_the_time_across_them():
    network = imported(as_table({"1": "A 7:00; B -; C 7:30; D 7:35"}), day=None)
    assert [station["km"] for station in network.stations.values()] == [0, 13.5, 27, 31.5]


def test_a_section_that_closes_the_users_ring_is_named():
    Path("line.toml").write_text(OWN + '[[line]]\nstations = [{ name = "E" }, { name = "A" }]\n', "utf-8")
    output = imported(tables(TRIPS, BRANCH), None, None, "--line", "line.toml").output
    assert "close one, and get no trains: E – A" in output


def test_a_drafted_network_takes_its_own_trains_again():
    first = imported(tables(TRIPS, BRANCH), *ENDS)
    again = imported("feed", *ENDS, "--line", "line.toml")
    assert again.scenario == first.scenario
    assert "is the line A – E and O" in run(
        "import", "feed", "--line", "line.toml", "--from", "A", "--to", "E", status=2
    )


def test_a_late_train_from_one_branch_holds_one_from_the_other():
    imported(tables(TRIPS, BRANCH), *ENDS)
    assert "Hold 4 at" in run("solve", "line.toml", "--delay", "2=6m")


def test_the_diagram_repeats_the_junction_and_keeps_a_shuttle_on_its_branch():
    trips = TRIPS | {"6": "C 12:00; N 12:05; O 12:10", "7": "A 13:00; E 13:20", "8": "A 14:00; E 14:20"}
    chart = line_chart(imported(tables(trips, BRANCH), *ENDS).scenario)
    stations = sorted((row for row in chart.rows if row.kind == "station"), key=lambda row: row.top)
    assert "".join(row.label for row in stations) == "ABCDECNO"
    strokes = {shape.train: len(shape.lines) for shape in chart.backdrop}
    assert (strokes["6"], strokes["1"], strokes["5"]) == (1, 1, 2)


def test_a_train_reverses_in_a_junction_of_double_lines():
    files = tables(TRIPS | {"6": "E 10:00; C 10:10 10:15; O 10:25"}, BRANCH)
    network = imported(files, *ENDS, "--double", "A-E", "--double", "C-O")
    assert (network.stations["C"]["tracks"], ways(network)["6"]) == ({"odd": 1, "even": 1}, "EDCNO")


def test_a_real_time_message_finds_a_train_on_the_branch():
    pytest.importorskip("google.transit")
    imported(tables(TRIPS, BRANCH), *ENDS)
    update = {"trip": {"tripId": "5"}, "stopTimeUpdate": [{"stopId": "N", "departure": {"delay": 600}}]}
    message = {
        "header": {"gtfsRealtimeVersion": "2.0", "timestamp": 1773208800},
        "entity": [{"id": "1", "tripUpdate": update}],
    }
    Path("message.json").write_text(json.dumps(message), encoding="utf-8")
    assert "5 O 9:29 9:19 10 min" in run("solve", "line.toml", "--realtime", "message.json")


def random_tree(rng):
    """Each station's way from the first, and its place. Branches fan out, so that no two lie side by side."""
    paths, places = {"S0": ["S0"]}, {"S0": (0, 0)}

    def grow(station, heading, fan, depth):
        for _ in range(rng.randint(1, 4)):
            name, km = f"S{len(paths)}", rng.uniform(3, 8)
            east, north = places[station]
            paths[name], places[name] = (
                [*paths[station], name],
                (east + km * math.cos(heading), north + km * math.sin(heading)),
            )
            station = name
        if depth and rng.random() < 0.3 + 0.35 * depth:
            for turn in rng.choice([(-fan, fan), (-fan, 0, fan)]):
                grow(station, heading + turn, fan / 2, depth - 1)

    grow("S0", 0, 0.7, 2)
    return paths, places


def random_trains(rng, paths, places, ends):
    """One that calls everywhere to each end, and then any that find their sections free. All wait only at calls."""
    taken, trips = {}, {}
    wanted = [("S0", end, 1) for end in ends]
    wanted += [(*rng.sample(sorted(paths), 2), rng.choice([1, 1, 0.5])) for _ in range(rng.randint(3, 25))]
    for start, end, calling in wanted:
        fork = [station for station in paths[start] if station in paths[end]][-1]
        way = paths[start][paths[start].index(fork) :][::-1] + paths[end][paths[end].index(fork) + 1 :]
        stops = [station for station in way if station in (start, fork, end) or rng.random() < calling]
        time = arrival = 60 * rng.randint(360, 540)
        calls = []
        for a, b in pairwise(stops):
            sections = list(pairwise(way[way.index(a) : way.index(b) + 1]))
            seconds = [60 * round(math.dist(places[x], places[y])) for x, y in sections]
            while True:
                slots = [
                    (frozenset(pair), time + sum(seconds[:n]), time + sum(seconds[: n + 1]))
                    for n, pair in enumerate(sections)
                ]
                if all(
                    ends + 120 <= t or u + 120 <= begins for key, begins, ends in slots for t, u in taken.get(key, ())
                ):
                    break
                time += 60
            for key, *period in slots:
                taken.setdefault(key, []).append(period)
            calls.append(f"{a} {ONE_DAY.time(arrival if calls else time)} {ONE_DAY.time(time)}")
            arrival = time + sum(seconds)
            time = arrival + 60
        trips[str(len(trips) + 1)] = "; ".join([*calls, f"{end} {ONE_DAY.time(arrival)}"]), "".join(way)
    return trips


@pytest.mark.slow
@given(st.integers(0, 10**9), st.booleans())
def test_a_random_tree_comes_back_with_all_its_trains_and_no_conflict(seed, from_a_table):
    rng = random.Random(seed)
    paths, places = random_tree(rng)
    ends = [end for end in paths if sum(end in path for path in paths.values()) == 1]
    trains = random_trains(rng, paths, places, ends)
    trips = {name: calls for name, (calls, _) in trains.items()}
    if from_a_table:
        network = imported(as_table(trips), day=None)
    else:
        network = imported(tables(trips, places), "S0", ends[0], *(word for end in ends[1:] for word in ("--to", end)))
    assert ways(network) == {name: way for name, (_, way) in trains.items()}
    assert "double" not in network.output.split("turning")[0].replace("give --double where the line is double", "")


KNOCK_ON = {
    "Colico": ("R11 - 10191=10m", "R13 - 10310"),
    "Siculeni": ("5213=10m", "4504"),
    "Hicksville": ("1991/prev=8m", "1501"),
}
"""A late train from the second branch, and one of the first that it holds."""


@pytest.mark.slow
@needs_feeds
@pytest.mark.parametrize("junction", NETWORKS)
def test_a_real_network_has_no_delay_until_a_train_of_one_branch_holds_another(junction):
    feed, day, start, one, other = NETWORKS[junction]
    network = imported(FEEDS / feed, start, one, "--to", other, day=day)
    assert [(line[0], line[-1]) for line in lines(network)] == [(start, one), (junction, other)]
    assert timerec.solve(network.scenario).value == 0
    late, held = KNOCK_ON[junction]
    assert f"Hold {held} at" in run("solve", "line.toml", "--delay", late)
