"""A schedule as GTFS-Realtime: what passengers are told of each kind of train, and that it can be read back."""

import shutil
from collections import Counter
from pathlib import Path
from random import Random

import pytest

import timerec
from tests.support.feeds import imported, run, table, tables
from tests.support.live import json_lines
from tests.support.messages import line_on, pb, unix
from tests.support.paths import SCENARIOS
from tests.support.publishing import Static, check_against, decoded, random_events, read_back, service, told
from timerec.formats.gtfs.realtime.writing import result_message

TRIPS = {
    "up": "A 7:00; B 7:05 7:06; C 7:11 7:12; D 7:17 7:18; E 7:23",
    "down": "E 8:00; D 8:05 8:06; C 8:11 8:12; B 8:17 8:18; A 8:23",
}
ON_TIME = ["A -7:00", "B 7:05-7:06", "C 7:11-7:12", "D 7:17-7:18", "E 7:23-"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(*events, options=(), command="solve", status=0):
    """The message for the line in this folder, which has passed the checks against its feed."""
    Path("events.jsonl").write_text(json_lines(events) or "[]")
    run(command, "line.toml", "--events", "events.jsonl", "--workers", 1, *options, "-o", "trips.pb", status=status)
    content = Path("trips.pb").read_bytes()
    check_against(Static("feed"), content)
    return content


def update_of(content, trip_id):
    (update,) = [e.trip_update for e in decoded(content).entity if e.trip_update.trip.trip_id == trip_id]
    return update


@pytest.mark.parametrize(
    ("events", "calls"),
    [
        ([], ON_TIME),
        ([{"delay": "10m", "place": "C"}], [*ON_TIME[:2], "C 7:11-7:22", "D 7:27-7:28", "E 7:33-"]),
        ([{"cancelled": True}], "CANCELED"),
        ([{"skips": "D"}], [*ON_TIME[:3], "D SKIPPED", "E 7:22-"]),
        ([{"ends": "C"}], [*ON_TIME[:2], "C 7:11- no boarding", "D SKIPPED", "E SKIPPED"]),
        ([{"starts": "C"}], ["A SKIPPED", "B SKIPPED", "C -7:12 no alighting", *ON_TIME[3:]]),
        (
            [{"ends": "B", "resumes": "D"}],
            ["A -7:00", "B 7:05- no boarding", "C SKIPPED", "D -7:18 no alighting", "E 7:23-"],
        ),
        (
            [{"ends": "B", "resumes": "C"}, {"delay": "9m"}],
            ["A -7:09", "B 7:14- no boarding", "C -+0 no alighting", *ON_TIME[3:]],
        ),
    ],
    ids=["on time", "late", "cancelled", "skips", "ends", "starts", "two parts", "the second part leaves first"],
)
def test_what_passengers_are_told(events, calls):
    imported(tables(TRIPS), "A", "E")
    assert told(written(*({"train": "up", **event} for event in events)))["up"] == calls


def test_a_held_train_has_no_times_from_where_it_stays():
    imported(tables(TRIPS), "A", "E")
    trips = told(written({"resource": "C-D", "from": "7:00"}))
    assert trips["up"][-3:] == ["C NO_DATA", "D NO_DATA", "E NO_DATA"]
    assert trips["down"][-4:] == ["D NO_DATA", "C NO_DATA", "B NO_DATA", "A NO_DATA"]


def test_a_failed_train_has_only_its_past_and_a_report_is_told_from_a_guess():
    imported(tables(TRIPS), "A", "E")
    events = {"train": "up", "departed": "B", "time": "7:08"}, {"train": "up", "stands": "B-C"}
    content = written(*events, options=["--now", "7:30"])
    assert told(content)["up"][2:] == ["C NO_DATA", "D NO_DATA", "E NO_DATA"]
    first, second, *_ = update_of(content, "up").stop_time_update
    assert first.departure.uncertainty > 0
    assert second.departure.HasField("uncertainty") and (second.departure.uncertainty, second.departure.delay) == (
        0,
        120,
    )
    assert decoded(content).header.timestamp == unix("07:30", zone="Europe/Paris")


def test_a_plan_gives_no_time_that_rests_on_the_end_that_it_assumes():
    imported(tables(TRIPS | {"late": "A 12:00; C 12:11; E 12:23"}), "A", "E")
    options = ["--block", "C-D=7:00-", "--turn-at", "A", "--assume", "20m", "--time-limit", 1]
    trips = told(written(options=options, command="recover"))
    assert trips["up"][-2:] == ["D NO_DATA", "E NO_DATA"]
    assert trips["late"] == ["A NO_DATA", "C NO_DATA", "E NO_DATA"]


@pytest.mark.parametrize(
    ("event", "calls"),
    [
        ({"delay": "5m"}, ["B 7:10-7:11", "C 7:16-7:17", "D 7:22-7:23"]),
        ({"cancelled": True}, ["B SKIPPED", "C SKIPPED", "D SKIPPED", "E SKIPPED"]),
        ({"ends": "C"}, ["B 7:05-7:06", "C 7:11- no boarding", "D SKIPPED", "E SKIPPED"]),
        ({"starts": "C"}, ["B SKIPPED", "C -7:12 no alighting", "D 7:17-7:18"]),
    ],
)
def test_a_trip_that_comes_from_beyond_the_line_is_never_cancelled_there(event, calls):
    line = imported(tables(TRIPS), "B", "D").scenario
    content = written({"train": "up", **event})
    assert told(content)["up"] == calls
    disturbed = timerec.disturb(line, events=[{"train": "up", **event}])
    assert service(*read_back(line, content)) == service(disturbed, timerec.solve(disturbed).times)


def test_stops_beyond_the_line_do_not_inherit_the_punctuality_of_a_train_that_is_held():
    imported(tables(TRIPS), "B", "D")
    assert told(written({"resource": "C-D", "from": "7:00"}))["up"][-2:] == ["D NO_DATA", "E NO_DATA"]


@pytest.mark.parametrize(
    ("events", "calls"),
    [
        ([], ["A -7:00", "B 7:05-7:06", "C 7:11-7:20", "B 7:25-7:26", "A 7:31-"]),
        ([{"train": "loop/2"}], ["A -7:00", "B 7:05-7:06", "C 7:11- no boarding", "B SKIPPED", "A SKIPPED"]),
        ([{"train": "loop"}], ["A SKIPPED", "B SKIPPED", "C -7:20 no alighting", "B 7:25-7:26", "A 7:31-"]),
    ],
)
def test_the_trains_of_a_trip_that_turns_back_make_one_update(events, calls):
    line = imported(tables({"loop": "A 7:00; B 7:05 7:06; C 7:11 7:20; B 7:25 7:26; A 7:31"}), "A", "C").scenario
    content = written(*(event | {"cancelled": True} for event in events))
    assert told(content) == {"loop": calls}
    assert list(read_back(line, content)[0].cancelled) == [event["train"] for event in events]


def test_each_portion_of_a_joined_train_gets_its_update():
    imported(tables(TRIPS | {"portion": "A 7:00; B 7:05 7:06; C 7:11"}), "A", "E")
    trips = told(written({"train": "up", "delay": "10m"}, {"train": "up", "ends": "D"}))
    assert trips["portion"] == ["A -7:10", "B 7:15-7:16", "C 7:21-"]
    assert trips["up"][-1] == "E SKIPPED"


def test_a_station_that_a_train_passes_is_no_stop_and_a_blank_time_has_no_delay():
    imported(tables(TRIPS | {"fast": "A 9:00; C -; E 9:20"}), "A", "E")
    stops = update_of(written(), "fast").stop_time_update
    assert [(stop.stop_id, stop.arrival.HasField("delay")) for stop in stops[1:]] == [("C", False), ("E", True)]


@pytest.mark.parametrize("late", [0, 600])
def test_a_call_with_one_time_is_reached_as_late_as_it_is_left(late):
    imported(tables({"up": "A 7:00; B 7:05; C 7:10; D 7:15"}), "A", "D")
    _, *between, _ = update_of(written({"train": "up", "delay": late}), "up").stop_time_update
    assert [(stop.arrival.delay, stop.departure.delay) for stop in between] == [(late, late)] * 2


def test_the_stay_that_the_import_invents_is_no_delay():
    trips = {"up": "A 7:00; B 7:05; C 7:14; D 7:19; E 7:24", "fast": "A 9:00; B 9:05; C 9:10; D 9:15; E 9:20"}
    imported(tables(trips | {"down": "E 8:00; D 8:05; C 8:10 8:12; B 8:17; A 8:22"}), "A", "D")
    stops = [stop for entity in decoded(written()).entity for stop in entity.trip_update.stop_time_update]
    assert {(stop.arrival.delay, stop.departure.delay) for stop in stops} == {(0, 0)}


def with_platforms():
    files = tables(TRIPS, trip_short_name={"up": "101", "down": "102"})
    stations = files["stops.txt"].splitlines()
    rows = [(row, 1, "") for row in stations[1:]]
    rows += [(f"{row[0]}{n}{row[1:]}", 0, row[0]) for row in stations[1:] for n in (1, 2)]
    files["stops.txt"] = table(f"{stations[0]},location_type,parent_station", rows)
    header, *calls = [row.split(",") for row in files["stop_times.txt"].splitlines()]
    rows = [(trip, *times, stop + "12"[trip == "down"], 10 * int(n)) for trip, *times, stop, n in calls]
    return files | {"stop_times.txt": table(",".join(header), rows)}


def test_stops_are_platforms_also_for_an_extra_train_and_freight_is_left_out():
    category = imported(with_platforms(), "A", "E").scenario.categories[0].id
    text = Path("line.toml").read_text()
    freight = 'categories = [\n{ id = "F", priority = 1, speed = 60, platform = false },'
    Path("line.toml").write_text(text.replace("categories = [", freight))
    extra = {"id": "up", "category": category, "enters": "10:00", "from": "D", "to": "B"}
    content = written({"add": extra}, {"add": extra | {"id": "F1", "category": "F", "enters": "11:00"}})
    stops = {name: [call.split()[0] for call in calls] for name, calls in told(content).items()}
    assert stops == {
        "up": ["A1", "B1", "C1", "D1", "E1"],
        "down": ["E2", "D2", "C2", "B2", "A2"],
        "up/extra": ["D2", "C2", "B2"],
    }
    assert update_of(content, "up/extra").trip.schedule_relationship == pb.TripDescriptor.NEW
    (added,) = [train for train in read_back(timerec.read("line.toml"), content)[0].trains if train.enters > 9 * 3600]
    assert [added.route[0].place, added.route[-1].place] == ["D", "B"]


@pytest.mark.parametrize("is_named", [True, False])
def test_without_its_feed_a_line_names_calls_by_their_numbers(is_named):
    text = imported(with_platforms(), "A", "E").text
    shutil.rmtree("feed")
    if not is_named:
        Path("line.toml").write_text(text.replace("\nfeed =", "\n# feed ="), encoding="utf-8")
    assert "without the feed" in run("solve", "line.toml", "--delay", "101=5m", "-o", "trips.pb")
    stops = update_of(Path("trips.pb").read_bytes(), "up").stop_time_update
    assert [(stop.stop_sequence, stop.stop_id) for stop in stops] == [(n, "") for n in (10, 20, 30, 40, 50)]
    assert stops[0].departure.delay == 300


@pytest.mark.parametrize("exact", [0, 1])
def test_a_trip_that_runs_by_frequency_has_its_start(exact):
    frequencies = f"trip_id,start_time,end_time,headway_secs,exact_times\nup,09:00:00,10:30:00,3600,{exact}\n"
    imported(tables(TRIPS) | {"frequencies.txt": frequencies}, "A", "E")
    content = written({"train": "up@9:00", "cancelled": True}, {"train": "up@10:00", "delay": "5m"})
    trips = {e.trip_update.trip.start_time: e.trip_update.trip.schedule_relationship for e in decoded(content).entity}
    kinds = pb.TripDescriptor
    assert trips == {
        "": kinds.SCHEDULED,
        "09:00:00": kinds.CANCELED,
        "10:00:00": kinds.SCHEDULED if exact else kinds.UNSCHEDULED,
    }


def test_times_increase_also_along_two_parts_of_a_trip_that_keeps_to_a_headway():
    frequencies = "trip_id,start_time,end_time,headway_secs,exact_times\nup,09:00:00,09:30:00,3600,0\n"
    name = imported(tables(TRIPS) | {"frequencies.txt": frequencies}, "A", "E").scenario.trains[-1].id
    content = written({"train": name, "ends": "B", "resumes": "C"}, {"train": name, "delay": "9m"})
    assert told(content)["up"][1:3] == ["B 9:14- no boarding", "C -+0 no alighting"]


@pytest.mark.filterwarnings("ignore:.*check the times")
@pytest.mark.parametrize(("day", "before"), [("2026-03-11", "20260310"), ("2026-03-29", "20260328")])
@pytest.mark.parametrize("night", ["A 23:50; B 24:05; C 25:10; D 27:30", "A 23:50; B 0:05; C 1:10; D 3:30"])
def test_night_trains_belong_to_their_own_day_also_when_the_clocks_change(day, before, night):
    imported(tables(TRIPS | {"night": night}), "A", "E", day=day)
    run("solve", "line.toml", "-o", "trips.pb")
    updates = [entity.trip_update for entity in decoded(Path("trips.pb").read_bytes()).entity]
    ends = {u.trip.start_date: u.stop_time_update[-1].arrival for u in updates if u.trip.trip_id == "night"}
    assert sorted(ends) == [before, day.replace("-", "")]
    assert {end.delay for end in ends.values()} == {0}
    assert ends[before].time == unix("12:00", before, "Europe/Paris") + 15 * 3600 + 1800


def test_a_line_written_by_hand_needs_only_its_day_and_the_feeds_names(tmp_path):
    run("solve", line_on(tmp_path), "--delay", "A=3m", "-o", "trips.pb")
    stops = update_of(Path("trips.pb").read_bytes(), "trip-a").stop_time_update
    assert [(stop.stop_sequence, stop.stop_id) for stop in stops] == [(3, ""), (4, "i"), (5, "j")]
    assert (stops[0].departure.time, stops[0].departure.delay) == (unix("09:03"), 180)


@pytest.mark.parametrize("command", ["solve", "recover"])
def test_a_line_without_a_feed_is_refused_before_anything_is_written(command):
    output = run(command, SCENARIOS / "five-stations.toml", "-o", "a.json", "-o", "trips.pb", status=2)
    assert "trips.pb" in output and "timerec import" in output
    assert not list(Path().iterdir())


def test_python_and_compare_write_the_same_message():
    line = imported(tables(TRIPS), "A", "E").scenario
    content = written({"train": "up", "delay": "5m"})
    timerec.solve(timerec.disturb(line, delays={"up": "5m"})).save("saved.pb")
    run("compare", "line.toml", "--delay", "up=5m", "-o", "compared.pb")
    assert Path("saved.pb").read_bytes() == Path("compared.pb").read_bytes() == content


def test_python_refuses_a_line_without_a_feed():
    with pytest.raises(timerec.InputError, match="timerec import"):
        timerec.solve(timerec.read(SCENARIOS / "five-stations.toml")).save("trips.pb")


def shuttles():
    """Expresses, locals and night trains over A to H, which run on beyond the line B to G."""
    trips = {}
    for n, hour in enumerate([6, 7, 8, 9, 10, 23]):
        for name, stations, minute in (("up", "ABCDEFGH", 20), ("down", "HGFEDCBA", 40)):
            calls = []
            for k, station in enumerate(stations):
                arrives, leaves = (divmod(60 * hour + minute + 7 * k + dwell, 60) for dwell in (0, n % 2))
                if not (n % 3 == 2 and station == "D") and not (n == 1 and station in "AH"):
                    calls.append("{} {}:{:02} {}:{:02}".format(station, *arrives, *leaves))
            trips[f"{name}{n}"] = "; ".join(calls)
    return tables(trips)


@pytest.mark.slow
def test_a_schedule_that_is_read_back_has_the_same_times_cancellations_and_cuts():
    line = imported(shuttles(), "B", "G").scenario
    static, seen = Static("feed"), Counter()
    for seed in range(40):
        random = Random(seed)
        start = random.randrange(6 * 3600, 10 * 3600)
        blockade = {"resource": random.choice(["C-D", "D-E", "E-F"]), "from": start, "to": start + 7200}
        if seed % 8:
            scenario = timerec.disturb(line, events=[blockade, *random_events(random, line, 6)])
            result = timerec.solve(scenario, work_limit=200, workers=1)
        else:
            result = timerec.recover(timerec.disturb(line, events=[blockade]), time_limit=0.2, workers=1)
            scenario = result.plan.scenario
        content = result_message(scenario, result, "trips.pb")
        seen += check_against(static, content)
        planned = service(scenario, result.times)
        assert service(*read_back(line, content)) == planned, seed
        seen.update(f"{len(parts)} parts" for parts in planned.values())
    assert all(
        seen[kind] for kind in ("0 parts", "2 parts", "trips CANCELED", "stops SKIPPED", "delays without a time")
    )


def test_a_reported_past_is_read_back_to_the_second():
    line = imported(tables(TRIPS), "A", "E").scenario
    moves = [("departed", "A", 25_333), ("arrived", "B", 25_671), ("departed", "B", 25_742), ("arrived", "C", 26_077)]
    scenario = timerec.disturb(line, events=[{"train": "up", move: place, "time": time} for move, place, time in moves])
    result = timerec.solve(scenario)
    again = read_back(line, result_message(scenario, result, "trips.pb"))[0]
    assert (again.under_way.times, again.under_way.assumed) == (scenario.under_way.times, scenario.under_way.assumed)
    assert timerec.solve(again).times == result.times


@pytest.mark.parametrize(
    ("events", "now"),
    [
        (
            [{"departed": "A", "time": "7:06"}, {"arrived": "B", "time": "7:11"}, {"departed": "C", "time": "7:12"}],
            "7:13",
        ),
        ([{"delay": "25m"}, {"departed": "C", "time": "7:14"}], "7:15"),
        ([{"departed": "A", "time": "7:13"}, {"departed": "C", "time": "7:12"}], "7:15"),
    ],
    ids=["too close for one train", "the first has yet to leave", "the second has left first"],
)
def test_each_of_two_parts_is_read_back_with_its_own_reports_and_forecasts(events, now):
    line = imported(tables(TRIPS), "A", "E").scenario
    events = [{"train": "up", **event} for event in ({"ends": "B", "resumes": "C"}, *events)]
    scenario = timerec.disturb(line, events=events, now=now)
    result = timerec.solve(scenario)
    again = read_back(line, result_message(scenario, result, "trips.pb"))[0]
    assert again.under_way.assumed == scenario.under_way.assumed
    assert service(again, timerec.solve(again).times) == service(scenario, result.times)


@pytest.mark.parametrize("event", [{"delay": "10m"}, {"skips": "D"}])
def test_the_command_reads_a_message_without_a_clock_and_writes_the_same(event):
    imported(tables(TRIPS), "A", "E")
    content = written({"train": "up", **event})
    run("solve", "line.toml", "--realtime", "trips.pb", "-o", "again.pb")
    assert decoded(Path("again.pb").read_bytes()) == decoded(content)


def test_a_path_that_was_asked_for_by_its_speed_is_freight_unless_it_has_stops():
    imported(tables(TRIPS), "A", "E")
    line = timerec.read("line.toml")
    for stops, trips in (None, {"up", "down"}), (["C"], {"up", "down", "X1"}):
        path = timerec.path(line, ("10:00", "11:00"), origin="A", destination="E", speed=60, stops=stops).paths[0]
        assert told(written(*path.events)).keys() == trips
