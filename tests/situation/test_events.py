"""The one vocabulary of events: what each means for a single solve, and what is refused."""

import json
import re
import warnings

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from tests.support.live import json_lines
from tests.support.moor import CASES, MOOR, moor, moor_text
from tests.support.small_line import small_line, train
from timerec import InputError, disturb, read, solve, verify
from timerec.advice.advise import holds_of
from timerec.cli import main
from timerec.formats.events.reader import entry_data
from timerec.formats.scenario.document import parse_scenario, scenario_data
from timerec.report.wording.events import tell
from timerec.report.wording.instructions import instruction_text
from timerec.situation.log import Log

EXTRA = {"id": "Z1", "category": "freight", "enters": "9:30", "from": "Aston", "to": "Eaton"}
EVENTS = [
    {"train": "L105", "delay": "7m"},
    {"train": "L105", "place": "Eaton", "delay": "40m"},
    {"train": "L105", "place": "Jarrow", "expected": "9:10"},
    {"train": "L105", "resource": "Brook-Cray.2", "time": "8:12"},
    {"train": "L105", "arrived": "Dale", "time": "8:22"},
    {"train": "L106", "departed": "Ings", "time": "8:20"},
    {"train": "L105", "stands": "Fell"},
    {"train": "L107", "cancelled": True},
    {"train": "L109", "ends": "Eaton"},
    {"train": "L110", "starts": "Eaton"},
    {"train": "L111", "ends": "Fell", "becomes": "L112", "after": "5m"},
    {"add": EXTRA},
    {"resource": "Brook-Cray", "from": "8:00", "to": "10:00"},
    {"resource": "Brook-Cray", "reopened": "9:00"},
    {"resource": "Fell–Garth", "from": "8:00", "to": "10:00", "speed": 30},
    {"resource": "Eaton", "from": "8:00", "to": "10:00", "tracks": 3},
    {"train": "L114", "before": "L113", "resource": "Eaton-Fell"},
    {"train": "L115", "waits_for": "L116", "place": "Eaton", "after": "3m"},
]


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def trains_after(*events, **options):
    return {train.id: train for train in disturb(moor(), events=events, **options).trains}


def told(scenario):
    return [
        instruction_text(held, scenario.clock)
        for held in holds_of(scenario, solve(scenario, workers=1, work_limit=30_000))
    ]


@pytest.mark.parametrize("event", EVENTS, ids=" ".join)
def test_an_event_is_read_back_as_it_is_stored_and_can_be_told(event):
    log = Log(moor())
    assert [log.admit(event), log.admit(event)] == [True, False]
    assert log.reader.read(json.dumps(entry_data(log.sent[0])).encode()) == log.sent[0]
    assert not re.search(r"\.\w|None", tell(log.sent[0].event, moor()))


@given(st.lists(st.sampled_from(EVENTS), unique_by=str, min_size=1, max_size=5), st.data())
def test_an_event_that_is_sent_and_withdrawn_changes_nothing(events, draws):
    wrong, now = draws.draw(st.sampled_from(events)), draws.draw(st.sampled_from([None, "8:30"]))
    others = [event for event in events if event is not wrong]
    assert disturb(moor(), events=[*events, wrong | {"withdraw": True}], now=now) == disturb(
        moor(), events=others, now=now
    )


def test_a_delay_on_the_way_holds_the_train_there_and_is_no_hold():
    scenario = disturb(moor(), events=[EVENTS[1]])
    (train,) = [train for train in scenario.trains if train.id == "L105"]
    step, times = train.step_at("Eaton"), solve(scenario).times["L105"]
    assert times[: step + 1] == train.planned_times()[: step + 1]
    assert times[step + 1] >= train.booked(step + 1) + 2400
    assert told(scenario)[0] == "L105 is not ready to go on at Eaton before 9:05:07"


def test_a_train_that_ends_early_counts_its_delay_there():
    before, after = trains_after()["L109"], trains_after(EVENTS[8])["L109"]
    assert (after.route[-1].place, after.due) == ("Eaton", before.booked(before.step_at("Eaton") + 1))
    assert "L109" not in trains_after({"train": "L109", "ends": "Aston"})
    assert trains_after(EVENTS[8], {"train": "L109", "ends": "Fell"})["L109"].route[-1].place == "Fell"


def test_a_train_turned_back_short_waits_for_its_stock_although_no_train_may_wait_outside():
    scenario = disturb(moor(), events=[EVENTS[10], {"train": "L111", "delay": "10m"}])
    times = solve(scenario).times
    assert {train.id: train.route[0].place for train in scenario.trains}["L112"] == "Fell"
    assert times["L112"][1] == times["L111"][-2] + 300


def test_an_extra_train_runs_and_takes_events_of_its_own():
    trains = trains_after({"add": EXTRA}, {"train": "Z1", "delay": 60})
    assert (trains["Z1"].entry, trains["Z1"].route[-1].id) == (9 * 3600 + 1860, "Eaton")


def test_a_section_is_the_track_that_trains_in_that_direction_use():
    def closed(name):
        return [rule.resource for rule in disturb(moor(), closures=[(name, 0, 9)]).special]

    assert closed("Cray-Brook") == [f"Cray-Brook.{part}" for part in ("exit", 1, 2, 3, "entry")]
    assert closed("garth – fell") == closed("Fell-Garth")[::-1]
    assert len(closed("Fell-Holt")) == 7


def test_with_now_unreported_trains_have_run_by_the_timetable():
    scenario = disturb(moor(), now="12:31:30")
    result = solve(scenario)
    assert (result.status, result.value, result.times) == ("optimal", 0, moor().ideal_times())
    assert scenario.under_way.times["L113"][-1] < 12 * 3600 + 1890 < result.times["L113"][-1]


def test_nobody_is_assumed_to_have_passed_a_failed_train():
    scenario = disturb(moor(), events=[{"train": "L105", "stands": "Holt"}], now="11:00")
    result = solve(scenario)
    reached = {t.id: t.route[len(result.times[t.id]) - 1].place for t in scenario.trains if t.id in ("L107", "L108")}
    assert reached == {"L107": "Garth", "L108": "Ings"}
    assert result.stuck == []
    assert "hold L108 at Ings until further notice as L105 has failed at Holt" in told(scenario)
    assert len(result.times["B207"]) == 10  # the branch runs


@pytest.mark.filterwarnings("ignore:F501 is taken to have run already")
def test_a_blocked_train_moves_on_if_it_would_fill_a_station_that_others_need():
    events = [{"train": "L106", "stands": "Holt"}]
    events += [{"train": "L105", "place": "Dale", "delay": "10m"}, {"train": "F501", "cancelled": True}]
    result = solve(scenario := disturb(moor(), events=events, now="8:25"))
    (stay,) = [stay for stay in result.standstills if stay.train == "L105"]
    assert trains_after()["L105"].route[stay.step].place == "Dale"  # it leaves one of two tracks free
    assert verify(scenario, result.times).safe
    crowded = [
        *events,
        {"add": EXTRA | {"enters": "8:03", "to": "Jarrow"}},
        {"train": "Z1", "place": "Dale", "delay": "1h"},
    ]
    stays = solve(disturb(moor(), events=crowded, now="8:27")).standstills
    places = sorted(trains_after(*crowded)[s.train].route[s.step].place for s in stays if s.train in ("L105", "Z1"))
    assert places == ["Dale", "Eaton"]


def test_a_hold_behind_a_closure_names_the_closure():
    lines = told(disturb(moor(), closures=[("Brook-Cray", "8:00", "10:00")]))
    assert any("for the closure between Brook and Cray" in line for line in lines)
    assert all(
        "the closure between Brook and Cray" in line for line in lines if "at Aston" in line or "at Brook" in line
    )
    assert any("; first cause: the closure between Brook and Cray" in line for line in lines)


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"train": "L105", "place": "Kirk", "delay": 5}, "L105 does not pass 'Kirk'"),
        ({"train": "L105", "stands": "Eton"}, "did you mean 'Eaton'"),
        ({"train": "L105", "starts": "Jarrow"}, "cannot start at Jarrow"),
        ({"train": "L105", "ends": "Fell", "after": 5}, "'after' goes with 'becomes'"),
        ({"train": "L105", "ends": "Fell", "becomes": "L105"}, "another train"),
        ({"train": "L105", "waits_for": "L107", "place": "Jarrow"}, "cannot wait there"),
        ({"train": "L105", "before": "B203", "resource": "Fell-Garth"}, "B203 does not use Fell-Garth"),
        ({"add": EXTRA | {"id": "L105"}}, "there is a train 'L105' already"),
        ({"add": EXTRA | {"category": "goods"}}, "unknown category"),
        ({"add": []}, "must be an object"),
        ({"resource": "Fell-Gart", "from": 0, "to": 1}, "unknown station 'Gart'; did you mean 'Garth'"),
        ({"resource": "Fell-Kirk", "from": 0, "to": 1}, "no line joins"),
        ({"resource": "Fell-Garth", "from": 0, "to": 1, "tracks": 1}, "goes with a station"),
        ({"resource": "Fell", "from": 0, "to": 1, "tracks": 3}, "only 2 tracks"),
        ({"resource": "Fell", "from": 0, "to": 1, "speed": 0}, "speed: must be a number"),
        ({"resource": "Fell", "speed": 30}, "lacks 'from'"),
        ({"train": "L105", "delay": 5, "withdraw": True}, "no such event to withdraw"),
    ],
)
def test_a_bad_event_is_refused_with_its_line(tmp_path, event, message):
    (events := tmp_path / "events.jsonl").write_text(json_lines([EVENTS[-1], event]))
    result = run("check", *MOOR, "--events", events)
    assert result.exit_code == 2
    assert "events.jsonl: line 2: " in result.stderr
    assert message in result.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_flags_and_a_file_say_the_same(tmp_path, encoding):
    (events := tmp_path / "events.jsonl").write_bytes(
        json_lines(EVENTS[i] for i in (1, 7, 12, 13, 14)).encode(encoding)
    )
    flags = "--delay", "L105@Eaton=40m", "--cancel", "L107", "--close", "Brook-Cray=8:00-10:00"
    flags += "--reopen", "Brook-Cray=9:00", "--slow", "Fell–Garth=30@8:00-10:00"
    by_file, by_flags = (run("check", *MOOR, "--json", *options) for options in (("--events", events), flags))
    assert by_file.exit_code == 1
    assert by_file.stdout == by_flags.stdout


def test_a_solution_gives_routes_which_check_and_start_from_read(tmp_path):
    (line := tmp_path / "moor.toml").write_text(moor_text(reversible=True))
    situation = line, *MOOR[1:], "--close", "Brook-Cray=8:00-10:00"
    text = run("solve", *situation, "-o", solution := tmp_path / "plan.json").stdout
    assert "Send L105 over the other line from Brook to Cray, for the closure there." in text
    assert [t["id"] for t in json.loads(solution.read_text())["trains"] if "route" in t] == ["L105", "L107", "X3"]
    assert run("check", situation[0], solution, *situation[1:]).exit_code == 0
    again = run("solve", *situation, "--start-from", solution, "--time-limit", 0, "--json")
    assert json.loads(again.stdout)["value"] == 0
    assert "keeps every train on its own track" in run("solve", *situation, "--search", "fcfs").stdout
    assert parse_scenario(scenario_data(moor(reversible=True))) == moor(reversible=True)


def test_no_output_shows_the_id_of_a_block(tmp_path):
    outputs = [tmp_path / f"plan.{suffix}" for suffix in ("svg", "html", "csv")]
    options = [part for path in outputs for part in ("-o", path)]
    text = run("solve", *MOOR, "--close", "Fell-Garth.2=8:00-9:00", *options).stdout
    for content in (text, *(path.read_text(encoding="utf-8") for path in outputs)):
        assert "between Fell and Garth" in content
        assert "Fell-Garth." not in content


def test_no_output_overwrites_the_events_or_the_table(tmp_path):
    (tmp_path / "line.toml").write_text('timetable = "line.csv"\n' + moor_text())
    (tmp_path / "line.csv").write_bytes((CASES / "moor.csv").read_bytes())
    (events := tmp_path / "events.json").write_text("")
    for target in (tmp_path / "line.csv", events):
        assert "would overwrite" in run("solve", tmp_path / "line.toml", "--events", events, "-o", target).stderr


def test_a_bare_number_is_said_to_be_seconds():
    assert "means 40 seconds" in run("check", *MOOR, "--delay", "L105=40").stderr
    assert run("check", *MOOR, "--delay", "L105=40s").stderr == ""


@pytest.mark.parametrize("period", [("0:00", "4:00"), ("24:00", "28:00"), ("23:58", "4:00")])
def test_a_bare_clock_time_means_the_day_on_which_trains_run(period):
    night = read(CASES / "four.toml", timetable=CASES / "night.csv")
    assert solve(disturb(night, closures=[("Jay-Kite.1", *period)])).value == 13971


def test_where_two_days_make_sense_the_first_is_kept_with_a_warning():
    with warnings.catch_warnings(action="ignore"):
        scenario = read(CASES / "four.toml", timetable=CASES / "midnight.csv")
    with pytest.warns(UserWarning, match="trains run at 0:00:00 and at 24:00:00"):
        assert disturb(scenario, closures=[("Jay", "0:00", "1:00")]).special[0].start == 0


def test_a_time_of_the_day_is_not_doubted_because_a_night_train_runs_into_the_next():
    trains = train("day", "A", "C", 9 * 3600), train("night", "C", "A", 33 * 3600)
    with warnings.catch_warnings(action="error"):
        assert disturb(parse_scenario(small_line(*trains)), closures=[("B", "9:00", "9:30")]).special[0].start == 32400


def test_a_problem_without_trains_is_refused():
    night = read(CASES / "four.toml", timetable=CASES / "night.csv")
    with pytest.raises(InputError, match="no train is left"):
        disturb(night, events=[{"train": "N1", "cancelled": True}])
