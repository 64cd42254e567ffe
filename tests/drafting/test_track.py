"""The track that `timerec import` infers from a timetable."""

import json
import re
from itertools import accumulate

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.feeds import FEEDS, case, imported, needs_feeds, run, tables
from tests.support.real_lines import LINES
from timerec.clock import ONE_DAY
from timerec.collector import paused_collector
from timerec.formats.gtfs.feed import read_feed
from timerec.railway.network import Rules

UP = "A 7:00; B 7:05 7:06; C 7:11 7:16; D 7:21 7:22; E 7:27"
DOWN = "E 7:03; D 7:08 7:09; C 7:14 7:15; B 7:20 7:21; A 7:26"
HEAD_ON = {
    "1": "A 7:00; B 7:05 7:06; C 7:26",
    "2": "C 6:58; B 7:18 7:19; A 7:24",
    "5": "A 11:00; B 11:05 11:06; C 11:26",
    "6": "C 11:14; B 11:34 11:35; A 11:40",
}
"""They pass between B and C, at places too far apart for one loop."""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_crossing_makes_one_loop_and_is_its_evidence():
    line = imported(tables({"1": UP, "2": DOWN}), "A", "E")
    assert (line.loops, line.having("double"), line.having("blocks")) == (["C"], {}, {})
    assert '# 2 tracks: 1 and 2 cross here at 7:14\n  { name = "C"' in line.text
    assert line.scenario.rules == Rules(120, 120, wait_outside=True)
    assert "inferred and must be checked" in line.output


def test_one_track_stops_on_single_track_are_halts():
    line = imported(tables({"1": UP, "2": DOWN}), "A", "E")
    assert line.having("halt") == {"B": True, "D": True}
    assert [resource.id for resource in line.scenario.resources if resource.halt] == ["B", "D"]
    assert "halts 2," in line.output
    assert not imported(tables(HEAD_ON), "A", "C").having("halt")


@pytest.mark.parametrize(
    "trip", ["A 9:00; B 9:05", "B 9:00; A 9:05", "A 9:00; B 9:05 9:10; A 9:15", "N 9:00; B 9:06; E 9:22"]
)
def test_no_halt_is_where_a_train_of_any_day_starts_ends_turns_or_joins(trip):
    line = imported(tables({"1": UP, "2": trip}, {"N": (1, 3)}, service_id={"2": "sunday"}), "A", "E")
    assert (list(line.having("halt")), line.loops) == (["C", "D"], [])


def test_a_halt_stays_one_though_midnight_finds_a_train_there():
    line = imported(tables({"1": "A 23:58; B 24:05; C 24:11"}), "A", "C")
    assert (list(line.calls("1/prev")), list(line.having("halt"))) == (["B", "C"], ["B"])


def test_the_intervals_are_the_longest_that_fit():
    line = imported(tables({"1": UP.replace("7:16", "7:15:10"), "2": DOWN}), "A", "E")
    assert line.scenario.rules.crossing == 60


def test_trains_that_pass_on_the_line_make_only_that_section_double():
    line = imported(tables(HEAD_ON), "A", "C")
    assert line.having("double") == {"C": True}
    assert "double from B: 2 and 1 pass on the line at 7:12" in line.text


def test_another_day_is_evidence_but_trains_of_different_days_never_meet():
    sunday = imported(tables(HEAD_ON | {"3": "A 9:00; C 9:15"}, service_id=dict.fromkeys(HEAD_ON, "sunday")), "A", "C")
    assert [train.id for train in sunday.scenario.trains] == ["3"]
    assert "pass on the line at 7:12 on 2026-03-01 and 4 more days" in sunday.text
    files = tables(HEAD_ON, service_id={"1": "sunday", "5": "sunday"})
    files["calendar.txt"] = files["calendar.txt"].replace("daily,1,1,1,1,1,1,1", "daily,1,1,1,1,1,1,0")
    assert not imported(files, "A", "C").having("double")


def test_a_passing_time_is_chosen_so_that_the_crossing_falls_in_a_station():
    line = imported(tables({"1": UP, "2": "E 7:01; A 7:19"}), "A", "E")  # evenly, it would pass C at 7:10
    assert (line.loops, line.having("double")) == (["C"], {})
    assert "7:11:00" < line.calls("2")["C"]["passes"] < "7:16:00"
    assert "C" not in line.scenario.trains[1].stops


def test_with_one_time_a_call_the_first_train_arrives_earlier_and_leaves_as_published():
    line = imported(tables({"1": "A 7:00; B 7:10; C 7:18", "2": "C 7:02; B 7:10; A 7:18"}), "A", "C")
    assert (line.loops, line.having("double")) == (["B"], {})
    assert line.calls("1")["B"]["arrival"] < line.calls("1")["B"]["departure"] == "7:10:00"


def test_an_arrival_in_the_minute_of_a_departure_does_not_double_the_track():
    line = imported(tables({"1": "A 7:00; B 7:10", "2": "B 7:10; A 7:20"}), "A", "B")
    assert not line.having("double")
    assert "1 at B, 7:09:30 for 7:10:00" in line.output


def overlapping(minutes):
    """2 is published to leave B so long before 1 comes in. The sections take eight minutes."""
    c, b_in, b_out, a = (ONE_DAY.time(7 * 3600 + 60 * (minute - minutes)) for minute in (-1, 7, 8, 16))
    return {"1": "A 7:00; B 7:08 7:09; C 7:17", "2": f"C {c}; B {b_in} {b_out}; A {a}"}


@pytest.mark.parametrize("minutes", [1, 2, 3, 4])
def test_times_that_overlap_beside_a_station_are_a_crossing_in_it(minutes):
    line = imported(tables(overlapping(minutes)), "A", "C")
    assert (line.loops, line.having("double")) == (["B"], {})
    assert f"1 at B, {line.calls('1')['B']['arrival']} for 7:08:00" in line.output
    published = f"7:0{8 - minutes}:00"
    assert_kept_or_listed(line, line.calls("2")["B"], published)
    assert (line.calls("2")["B"]["departure"] == published) == (minutes == 1)
    assert line.calls("2")["B"]["departure"] >= published


@pytest.mark.parametrize("minutes", [5, 8])
def test_times_that_overlap_further_out_are_a_crossing_there(minutes):
    line = imported(tables(overlapping(minutes)), "A", "C")
    assert ([loop[:4] for loop in line.loops], "bent" in line.output) == (["Loop"], False)


def test_one_odd_day_is_no_evidence_of_double_track():
    double = ["Brill", "Corve", "Dunsop", "Eskell", "Farrow"]
    assert list(imported(case("one-odd-day"), "Ashby", "Holt").having("double")) == double
    that_day = imported(case("one-odd-day"), "Ashby", "Holt", day="2026-03-29", safe=False)
    assert list(that_day.having("double")) == double
    assert "105 and 990 at 15:55, Gorse–Holt" in that_day.output
    twice = case("one-odd-day")
    twice["calendar_dates.txt"] += b"X,20260328,1\n"
    assert "Holt" in imported(twice, "Ashby", "Holt").having("double")


def test_the_only_day_is_no_odd_one():
    files = tables(HEAD_ON)
    files["calendar.txt"] = files["calendar.txt"].replace("20260301,20260331", "20260311,20260311")
    assert imported(files, "A", "C").having("double") == {"C": True}


def test_two_trains_without_calls_cross_by_a_stop_that_is_listed():
    line = imported(tables({"1": "A 7:00; C 7:14", "2": "C 7:00; A 7:14", "3": "A 9:00; B 9:05; C 9:10"}), "A", "C")
    assert (line.loops, line.having("double")) == (["B"], {})
    assert "wait for a crossing where the feed has no call" in line.output


def test_a_close_follower_needs_the_fewest_blocks():
    line = imported(tables({"1": "A 7:00; B 7:10", "2": "A 7:05; B 7:15"}), "A", "B")
    blocks = line.having("blocks")["B"]
    assert "2 follows 1 at 7:05" in line.text
    with open("line.toml", "w", encoding="utf-8") as file:
        file.write(line.text.replace(f"blocks = {blocks}", f"blocks = {blocks - 1}"))
    assert "sequencing" in run("check", "line.toml", status=1)


def test_overtaking_in_a_station_makes_a_loop():
    slow = "A 7:00; B 7:08 7:20; C 7:28"
    assert imported(tables({"1": slow, "2": "A 7:09; C 7:19"}), "A", "C").loops == ["B"]


def test_overtaking_between_stations_is_listed_and_kept():
    line = imported(tables({"1": "A 7:00; B 7:20", "2": "A 7:05; B 7:10"}), "A", "B", safe=False)
    assert {frozenset(conflict.trains) for conflict in line.conflicts} == {frozenset("12")}
    assert not line.having("blocks")
    for text in (line.output, line.text):
        assert "cannot hold" in text
        assert "1 and 2 at 7:05, A–B" in text


def test_portions_of_one_train_are_one_train():
    line = imported(tables({"1": UP, "2": "A 7:00; B 7:05 7:06; C 7:11"}), "A", "E")
    assert ([train.id for train in line.scenario.trains], line.loops) == (["1"], [])
    assert "2 runs as part of 1" in line.output


def assert_kept_or_listed(line, row, departure):
    written = row["departure"] or row["passes"]
    listed = (f"#   {row['train']} {word} {row['station']}, {written} for {departure}\n" for word in ("from", "at"))
    assert written == departure or any(bend in line.text for bend in listed)


@st.composite
def timetables(draw):
    """Any trains at all, with and without dwells, over parts of the line and past some of its stations."""
    trips = {"all": "; ".join(f"{name} {ONE_DAY.time(3600 + 300 * n)}" for n, name in enumerate("ABCDEF"))}
    for trip in range(draw(st.integers(2, 7))):
        stops = sorted(draw(st.sets(st.integers(0, 5), min_size=2)), reverse=draw(st.booleans()))
        time, calls = 60 * draw(st.integers(1400, 1480)), []
        for before, stop in zip([stops[0], *stops], stops, strict=False):
            time += abs(stop - before) * 60 * draw(st.integers(3, 7))
            dwell = draw(st.sampled_from([0, 0, 30, 60, 300]))
            calls.append(f"{'ABCDEF'[stop]} {ONE_DAY.time(time)} {ONE_DAY.time(time := time + dwell)}")
        trips[str(trip)] = "; ".join(calls)
    return trips


@pytest.mark.slow
@given(timetables())
def test_any_timetable_keeps_or_lists_its_departures_and_only_listed_followers_conflict(trips):
    line = imported(tables(trips), "A", "F", safe=False)
    odd = {train.id: train.odd for train in line.scenario.trains}
    for conflict in line.conflicts:
        assert len({odd[train] for train in conflict.trains}) == 1
        assert any(f"#   {a} and {b} at" in line.text for a, b in (conflict.trains, conflict.trains[::-1]))
    for trip, calls in trips.items():
        if "as part of" not in line.text:
            for station, *_, departure in map(str.split, calls.split(";")):
                assert_kept_or_listed(line, line.calls(trip)[station], departure)


@pytest.mark.slow
@settings(max_examples=settings().max_examples // 3)
@given(timetables())
def test_any_timetable_keeps_to_given_single_track_and_lists_what_does_not_fit(trips):
    first = imported(tables(trips), "A", "F", "--single", "A-F", "--force", safe=False)
    again = imported(tables(trips), None, None, "--line", "line.toml", safe=False)
    assert not first.having("double")
    assert again.data == first.data
    for line in (first, again):
        listed = {frozenset(re.split(", | and ", pair)) for pair in re.findall(r"#   (.*? and \S+) at ", line.text)}
        assert {frozenset(conflict.trains) for conflict in line.conflicts} == listed


@pytest.mark.slow
@given(st.lists(st.tuples(st.integers(1, 4), st.lists(st.integers(230, 290), min_size=5, max_size=5)), min_size=1))
def test_expresses_that_really_cross_in_stations_need_single_track(crossings):
    trips = {}
    for n, (place, running) in enumerate(crossings[:8]):
        meets = 7200 * (n + 1)
        passing = list(accumulate(running, initial=0))
        trips[f"x{n}"] = (
            f"A {ONE_DAY.time(meets - passing[place])}; F {ONE_DAY.time(meets + passing[-1] - passing[place])}"
        )
        calls = []
        for stop in range(5, -1, -1):
            middle = meets + 360 * (place - stop) + 90 * ((stop < place) - (stop > place))
            half = 105 if stop == place else 15
            calls.append(f"{'ABCDEF'[stop]} {ONE_DAY.time(middle - half)} {ONE_DAY.time(middle + half)}")
        trips[f"l{n}"] = "; ".join(calls)
    line = imported(tables(trips), "A", "F")
    assert not line.having("double")
    assert line.loops == sorted({"ABCDEF"[place] for place, _ in crossings[:8]})


DOUBLE = {"lecco": 0, "poperinge": 5, "caltrain": 23, "wkd": 18}
"""So many sections are double from the start: none; to Comines; to San Jose; to Podkowa Leśna Główna."""


@pytest.mark.slow
@needs_feeds
@pytest.mark.parametrize("name", [name for name in LINES if name != "bucuresti"])
def test_a_real_line_has_no_conflict_and_the_feeds_departures(name):
    path, day, start, end = LINES[name]
    line = imported(FEEDS / path, start, end, day=day)
    with paused_collector():
        trips = {trip.id: trip for trip in read_feed(FEEDS / path).trips}
    calls = [row for row in line.rows if row["stop_sequence"]]
    assert len(calls) > 100
    for row in calls:
        trip = trips[row.get("trip_id") or row["train"]]
        call = next(call for call in trip.calls if call.sequence == int(row["stop_sequence"]))
        assert row["station"] == call.station.name
        overnight = json.loads(list(line.calls(row["train"]).values())[-1]["trip_data"]).get("day", 0)
        assert_kept_or_listed(line, row, ONE_DAY.time(call.departure + 86400 * overnight))
    if (sections := DOUBLE.get(name)) is not None:
        assert list(line.having("double")) == list(line.stations)[1 : sections + 1]
    if trains := {"titan": 23, "satu-mare": 17, "galati": 18, "bacau": 12}.get(name):
        assert f"timetable {trains} trains" in line.output
        assert not line.having("double")
        assert not [loop for loop in line.loops if loop.endswith((" h.", " hc.", " hcv."))]


def test_times_are_not_bent_for_a_single_section_among_double_ones():
    def calls(start, step):
        return "; ".join(
            f"{name} {ONE_DAY.time(start + step * n)}" for n, name in list(enumerate("ABCDEF"))[:: step // 300]
        )

    trips = {}
    for n, meets in enumerate([150, 450, 630, 1050, 1350]):  # the third pair could just cross at C
        trips |= {f"u{n}": calls(7200 * (n + 1), 300), f"d{n}": calls(7200 * (n + 1) + 2 * meets, -300)}
    assert list(imported(tables(trips), "A", "F").having("double")) == list("BCDEF")
    assert not imported(tables({"u": trips["u2"], "d": trips["d2"]}), "A", "F").having("double")
