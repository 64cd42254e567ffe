"""Only a report is a fact: small days on which guesses were once taken for facts, and deadlocks that are real."""

import json

import pytest
from click.testing import CliRunner

import timerec
from tests.support.clock import at
from tests.support.live import json_lines, live
from tests.support.paths import ROOT
from tests.support.true_trains import SILENCES, Day, collisions
from timerec.cli import main
from timerec.live.store import Store
from timerec.situation import facts

CASES = ROOT / "tests" / "cases" / "positions"
LIMITS = "--time-limit", "600", "--work-limit", "20000", "--workers", "1"


def events_of(name):
    path = CASES / f"{name}.jsonl"
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


class Line:
    """A scenario file, solved or run live. Each answer is checked for trains that are in one place."""

    def __init__(self, path, folder):
        self.path, self.folder, self.db = path, folder, folder / "day.db"
        trains = timerec.read(path).trains
        self.routes = {train.id: [resource.id for resource in train.route] for train in trains}
        self.tracks = {resource.id: resource.capacity for train in trains for resource in train.route}

    def solve(self, now, events):
        (self.folder / "events.jsonl").write_text(json_lines(events))
        given = ["--events", str(self.folder / "events.jsonl")] if events else []
        command = ["solve", str(self.path), "--now", now, *given, *LIMITS]
        done, as_json = (CliRunner().invoke(main, command + more, catch_exceptions=False) for more in ([], ["--json"]))
        self._take(done, as_json.stdout)

    def cycle(self, now, events=(), silence="auto", limits=LIMITS):
        if not self.db.exists():
            assert live("init", self.db, self.path).exit_code == 0
        if events:
            stored = live("report", self.db, stdin=json_lines(events))
            assert stored.exit_code == 0, stored.output
        done = live("run", self.db, "--once", "--now", now, "--silence", silence, *limits)
        self._take(done, live("show", self.db, "--json").stdout)

    def _take(self, done, as_json):
        assert as_json, done.output
        self.status, self.text, self.data = done.exit_code, done.stdout, json.loads(as_json)
        self.times = {train["id"]: train["times"] for train in self.data["trains"]}
        assert list(collisions(self.routes, self.tracks, self.times)) == []

    def enters(self, train, resource):
        return self.times[train][self.routes[train].index(resource)]

    def leaves(self, train, resource):
        return self.times[train][self.routes[train].index(resource) + 1]

    def assert_calm(self):
        assert "ALARM" not in self.text
        assert (self.status, self.data["stuck"], self.data.get("standstills", [])) == (0, [], [])
        assert not self.data.get("contradictions")
        assert {id_: len(times) - 1 for id_, times in self.times.items()} == {
            id_: len(route) for id_, route in self.routes.items()
        }


@pytest.fixture
def case(tmp_path):
    return lambda name: Line(CASES / f"{name}.toml", tmp_path)


def test_a_train_that_was_never_reported_has_waited_for_one_that_was(case):
    line = case("halt")
    line.solve("7:04", events_of("halt"))
    line.assert_calm()
    assert line.leaves("U", "A") == at("7:03")
    assert line.leaves("V", "C") >= line.enters("U", "C")


def test_without_a_report_nothing_is_proved(case):
    line = case("entry")
    line.solve("7:03", [])
    line.assert_calm()


def test_a_train_that_falls_silent_raises_no_alarm(case):
    line = case("auto")
    line.cycle("6:59")
    line.cycle("7:45", events_of("auto"))
    line.assert_calm()
    assert line.times["U"][:2] == [at("7:00"), at("7:00:24")]


def test_lost_time_is_put_short_of_each_closure(case):
    line = case("closure")
    line.solve("7:52", events_of("closure"))
    line.assert_calm()
    assert (line.leaves("U", "A"), line.enters("U", "D")) == (at("7:00:24"), at("7:50"))
    assert at("7:15") <= line.leaves("U", "B") < line.enters("U", "C") <= at("7:25")
    assert line.leaves("U", "C") >= at("7:45")


def test_a_train_that_has_ended_late_is_listed_as_late(case):
    line = case("closure")
    line.solve("7:52", events_of("closure"))
    assert line.data["value"] == 2100
    assert "No train is late" not in line.text
    assert any("U" in row.split() and "35 min" in row for row in line.text.splitlines()), line.text


def test_a_report_that_needs_its_track_moves_a_silent_train_on(case):
    line = case("stale")
    line.cycle("7:15:10", events_of("stale"), "stations")
    line.assert_calm()
    assert at("7:05") == line.enters("U", "B") < line.leaves("U", "B") <= line.enters("V", "B") == at("7:15")
    with Store(line.db) as store:
        assert list(store.in_force()[0].result.moved_on) == ["U"]


def test_a_departure_whose_report_has_not_come_raises_no_alarm(case):
    line = case("late-report")
    line.cycle("7:13", events_of("late-report"), "stations")
    line.assert_calm()
    assert line.enters("U", "C") <= line.leaves("V", "C") == at("7:12:24")


def test_a_withdrawn_closure_leaves_no_trace(case):
    line, (closure, withdrawal) = case("withdrawn"), events_of("withdrawn")
    line.cycle("6:59", silence="on-time")
    undisturbed = line.times
    line.cycle("7:03", [closure], "on-time")
    assert line.leaves("U", "A") >= at("7:20")
    line.cycle("7:03", [withdrawal], "on-time")
    line.assert_calm()
    assert (line.data["value"], line.times) == (96, undisturbed)


def test_no_train_overtakes_another_within_a_block(case):
    line = case("overtaken")
    line.cycle("7:40", events_of("overtaken"))
    line.assert_calm()
    assert line.leaves("U", "A-B.1") <= line.enters("V", "A-B.1")
    assert max(times[-1] for times in line.times.values()) <= at("7:40")


def test_no_train_is_assumed_into_a_gap_that_is_too_small(case):
    line = case("ghost")
    line.solve("7:11", events_of("ghost"))
    line.assert_calm()
    assert line.leaves("U", "A") >= at("7:11")


@pytest.mark.parametrize("limit", [("--time-limit", "0.001"), ("--time-limit", "600", "--work-limit", "1")])
@pytest.mark.parametrize("seed", [1, 4, 8, 9])
def test_a_search_that_is_cut_short_calls_nobody_stuck_or_blocked(seed, limit, tmp_path):
    day = Day(seed)
    (tmp_path / "line.json").write_text(json.dumps(day.scenario))
    line = Line(tmp_path / "line.json", tmp_path)
    for now in range(at("6:20"), at("7:30"), 1200):
        line.cycle(now, [report.event for report in day.reports(now)], day.silence, limit)
        assert (line.data["stuck"], line.data.get("standstills", [])) == ([], [])
        assert "ALARM" not in line.text
        if line.status:
            assert line.status == 4
            assert json.loads(live("show", line.db, "--history", "--json").stdout)[-1]["status"] == "unknown"


def small_line(folder, stations, trains):
    """Stations 5 km apart, each a name and its keys. A train is (id, from, to, enters), at 60 km/h."""
    data = {
        "rules": {"crossing": 60, "non_simultaneous_arrival": 60, "wait_outside": True},
        "categories": [{"id": "c", "priority": 1, "speed": 60}],
        "trains": [dict(zip(("id", "from", "to", "enters"), train, strict=True), category="c") for train in trains],
        "line": {"stations": [{"name": name, "km": 5 * n, **keys} for n, (name, keys) in enumerate(stations.items())]},
    }
    (folder / "line.json").write_text(json.dumps(data))
    return Line(folder / "line.json", folder)


def departed(train, station, time):
    return {"train": train, "departed": station, "time": time}


def arrived(train, station, time):
    return {"train": train, "arrived": station, "time": time}


LOOP = {"tracks": 2}
OPPOSING = [("U", "A", "C", "7:00"), ("V", "C", "A", "7:00")]

# The stations, the trains, the reports, and the trains that the last report proves to be stuck.
# No train has had the time to get clear, even if each report is a minute out.
DEADLOCKS = {
    "head-on": (
        {"A": LOOP, "C": LOOP},
        OPPOSING,
        [departed("U", "A", "7:01:10"), departed("V", "C", "7:02:20")],
        "UV",
    ),
    "through a halt": (
        {"A": LOOP, "B": {"tracks": 1, "halt": True}, "C": LOOP},
        OPPOSING,
        [departed("U", "A", "7:01:10"), departed("V", "C", "7:04:20")],
        "UV",
    ),
    "through a station of one track": (
        {"A": LOOP, "B": {"tracks": 1}, "C": LOOP},
        OPPOSING,
        [departed("U", "A", "7:01:10"), departed("V", "C", "7:04:20")],
        "UV",
    ),
    "two full stations facing each other": (
        {"A": LOOP, "B": LOOP, "C": LOOP | {"km": 25}, "D": LOOP | {"km": 30}},  # 20 min from B to C
        [("U", "A", "D", "7:00"), ("V", "D", "A", "7:00"), ("W", "A", "D", "7:06"), ("X", "D", "A", "7:06")],
        [
            arrived("U", "B", "7:05:10"),
            arrived("V", "C", "7:05:20"),
            arrived("W", "B", "7:11:30"),
            arrived("X", "C", "7:11:40"),
        ],
        "UVWX",
    ),
}


def assert_alarm(line, reports, stuck):
    assert (line.status, sorted(line.data["stuck"])) == (3, list(stuck))
    assert line.data["status"] != "optimal"
    assert not line.data.get("contradictions")  # these reports can all be true
    assert "ALARM" in line.text.splitlines()[0]
    alarm = line.text[: line.text.index("To free")]
    assert [report for report in reports if report["time"] not in alarm or report["train"] not in alarm] == []


@pytest.mark.parametrize("silence", SILENCES)
@pytest.mark.parametrize("name", DEADLOCKS)
def test_a_deadlock_raises_the_alarm_in_the_first_cycle_that_has_its_reports(name, silence, tmp_path):
    stations, trains, reports, stuck = DEADLOCKS[name]
    line, last = small_line(tmp_path, stations, trains), at(reports[-1]["time"])
    line.cycle("6:59", silence=silence)
    line.cycle(last - 5, reports[:-1], silence)
    line.assert_calm()
    line.cycle(last + 5, reports[-1:], silence)
    assert_alarm(line, reports, stuck)
    line.cycle(last + 3600, silence=silence)  # time alone frees nobody
    assert_alarm(line, reports, stuck)
    line.cycle(last + 3600, [reports[-1] | {"withdraw": True}], silence)
    line.assert_calm()


@pytest.mark.parametrize("name", DEADLOCKS)
def test_solve_raises_the_same_alarm(name, tmp_path):
    stations, trains, reports, stuck = DEADLOCKS[name]
    line = small_line(tmp_path, stations, trains)
    line.solve("7:15", reports)
    assert_alarm(line, reports, stuck)


def test_two_trains_in_one_section_are_not_stuck_if_one_had_the_time_to_leave_it(tmp_path):
    line = small_line(tmp_path, {"A": LOOP, "C": LOOP}, OPPOSING)
    line.cycle("7:08", [departed("U", "A", "7:01:10"), departed("V", "C", "7:07")], "late")
    line.assert_calm()


def test_reports_that_contradict_each_other_by_seconds_are_adjusted_silently(tmp_path):
    line = small_line(tmp_path, {"A": LOOP, "B": LOOP, "C": LOOP}, OPPOSING[:1])
    line.solve("7:07", [departed("U", "B", "7:06"), arrived("U", "B", "7:06:30")])
    line.assert_calm()
    assert at("7:05:30") <= line.enters("U", "B") <= line.leaves("U", "B") <= at("7:07")


def test_reports_that_cannot_both_be_true_are_named_and_every_train_is_still_scheduled(tmp_path):
    line = small_line(tmp_path, {"A": LOOP, "C": LOOP}, OPPOSING)
    through_each_other = [
        departed("U", "A", "7:01:10"),
        departed("V", "C", "7:02:20"),
        arrived("U", "C", "7:06:10"),
        arrived("V", "A", "7:07:20"),
    ]
    line.solve("7:10", through_each_other)
    named = " ".join(line.data["contradictions"])
    assert "U" in named and "V" in named
    assert line.data["stuck"] == []
    assert [len(times) for times in line.times.values()] == [6, 6]
    assert line.enters("V", "A") == at("7:07:20")  # the later report is trusted


def stopping_line(tmp_path, trains):
    """Stops of two minutes at B to E, which the category lets a late train shorten to 30 s."""
    stations = ", ".join(f'{{ name = "{name}", tracks = 2 }}' for name in "ABCDEF")
    (tmp_path / "line.toml").write_text(
        "rules = { crossing = 30, non_simultaneous_arrival = 0 }\n"
        f'categories = [{{ id = "local", priority = 1, min_dwell = 30 }}]\n[line]\nstations = [{stations}]\n'
    )
    rows = [
        f"T{hour},local,{name},{f'{hour}:{10 * n - 2:02}' * (n > 0)},{f'{hour}:{10 * n:02}' * (n < 5)}"
        for hour in trains
        for n, name in enumerate("ABCDEF")
    ]
    (tmp_path / "day.csv").write_text("\n".join(["train,category,station,arrival,departure", *rows]))
    return timerec.read(tmp_path / "line.toml", timetable=tmp_path / "day.csv")


def running_late(train, hour, minutes, stations):
    moves = [(kind, name, 10 * n - 2 * (kind == "arrived")) for n, name in enumerate("ABCDEF") for kind in KINDS]
    return [
        {"train": train, kind: name, "time": hour * 3600 + 60 * (minute + minutes)}
        for kind, name, minute in moves[1:-1]
        if name in stations
    ]


KINDS = "arrived", "departed"


@pytest.mark.parametrize(("now", "arrives"), [("7:25", "7:25"), ("7:45", "7:18")])
def test_a_train_that_is_reported_at_every_stop_is_awaited_at_the_next_for_a_while(tmp_path, now, arrives):
    scenario = timerec.disturb(stopping_line(tmp_path, [7]), events=running_late("T7", 7, 0, "AB"), now=now)
    assert timerec.solve(scenario).times["T7"][scenario.trains[0].step_at("C")] == at(arrives)


@pytest.mark.parametrize(("seen", "late"), [("A", 240), ("ABCDEF", 600)])
def test_late_trains_are_expected_to_make_up_what_others_have_made_up(tmp_path, seen, late):
    events = running_late("T7", 7, 10, seen) + running_late("T9", 9, 10, "A")
    scenario = timerec.disturb(stopping_line(tmp_path, [7, 9]), events=events)
    assert timerec.solve(scenario).times["T9"][-1] - scenario.trains[1].due == late


def test_a_silent_train_does_not_leave_in_the_second_that_the_opposing_one_is_reported_in(tmp_path):
    line = small_line(tmp_path, {"A": LOOP, "C": LOOP}, OPPOSING)
    line.solve("7:12", [departed("U", "A", "7:00:24"), arrived("U", "C", "7:06"), arrived("V", "A", "7:10:36")])
    line.assert_calm()
    assert line.enters("U", "C") == at("7:06") < line.leaves("V", "C")


def test_a_train_is_named_if_it_must_have_gone_on_before_its_forecast(case):
    line = case("stale")
    line.solve("7:15:10", [*events_of("stale"), {"train": "U", "expected": "7:30"}])
    line.assert_calm()
    assert line.data["moved_on"] == ["U"]


def test_a_train_that_a_closure_has_caught_stands_short_of_the_next_closed_track(tmp_path):
    line = small_line(tmp_path, {"A": LOOP, "C": LOOP}, OPPOSING[:1])
    closure = {"resource": "A-C", "from": "7:00:26", "to": "7:20"}
    line.solve("7:03", [departed("U", "A", "7:00:24"), closure])
    assert line.leaves("U", "A") == at("7:00:24") and line.enters("U", "A-C.1") > at("7:20")


def test_only_the_trains_about_at_a_clash_are_searched_for(tmp_path, monkeypatch):
    trains = [*OPPOSING, ("W", "A", "C", "9:00"), ("X", "A", "C", "11:00"), ("Y", "C", "A", "11:00")]
    line, searched, compiled = small_line(tmp_path, {"A": LOOP, "C": LOOP}, trains), set(), facts.CompiledPast

    def watched(scenario, traces, *more):
        searched.update(trace.train.id for trace in traces)
        return compiled(scenario, traces, *more)

    monkeypatch.setattr(facts, "CompiledPast", watched)
    line.solve("12:00", [])
    line.assert_calm()
    assert (searched, line.enters("W", "A")) == ({"U", "V", "X", "Y"}, at("9:00"))


def test_a_train_in_a_halt_may_stand_there_for_less_than_a_stop_takes():
    """It waits a few seconds for a closure to end."""
    stations = [{"name": "A", "km": 0}, {"name": "H", "km": 2, "tracks": 1, "halt": True}, {"name": "C", "km": 4}]
    data = {
        "rules": {"crossing": 60, "non_simultaneous_arrival": 60},
        "categories": [{"id": "c", "priority": 1, "speed": 60, "stop_time": 50}],
        "trains": [{"id": "U", "category": "c", "from": "A", "to": "C", "enters": "7:00"}],
        "line": {"stations": stations},
    }
    line = timerec.parse_scenario(data)
    train, step = line.trains[0], line.trains[0].step_at("H")
    arrives, leaves = train.booked(step), train.booked(step + 1)
    closure = {"resource": train.route[step + 1].id, "from": arrives + 1, "to": leaves + 5}
    situation = timerec.disturb(line, events=[arrived("U", "H", arrives), closure], now=leaves - 1)
    assert timerec.solve(situation).times["U"][step + 1] == leaves + 6
