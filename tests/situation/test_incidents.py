"""Events that go wrong only together: no train vanishes, a failure stays a fact, and the newer decision holds."""

import json
import re
from contextlib import suppress
from itertools import permutations

import pytest
from click.testing import CliRunner

import timerec
from tests.support.clock import at
from tests.support.live import json_lines, live
from tests.support.moor import moor
from tests.support.paths import CASES
from timerec import InputError, disturb, solve
from timerec.cli import main
from timerec.desk.question import admit
from timerec.railway.special import Closure, Connection, Precedence, TrackOrder
from timerec.situation.disturb import situation
from timerec.situation.log import Log

INCIDENTS = CASES / "incidents"
FAILURE = {"train": "104", "stands": "Tarnfoot-Oakhollow"}
EXTRA = {"add": {"id": "X", "category": "Local", "enters": "11:00", "from": "Harrowmere", "to": "Tarnfoot"}}


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def events_of(name):
    return [json.loads(line) for line in (INCIDENTS / f"{name}.jsonl").read_text().splitlines()]


def solved(scenario):
    result = solve(scenario, workers=1, work_limit=30_000)
    assert result.found
    return result


def train_of(scenario, name):
    return next(train for train in scenario.trains if train.id == name)


def rules_of(scenario, kind):
    return [rule for rule in scenario.special if isinstance(rule, kind)]


def entries_into(scenario, result, resource):
    """When each train enters it."""
    steps = {t.id: t.resource_ids.index(resource) for t in scenario.trains if resource in t.resource_ids}
    return {name: result.runs[name].times[j] for name, j in steps.items() if j < len(result.runs[name].times)}


def advised_events(error):
    """The events of a refusal: those for a train that has left, and those for one that has not."""
    sentences = str(error).split(" If it has not left ")
    return [[json.loads(text) for text in re.findall(r"\{.*?\}+", sentence)] for sentence in sentences]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("moorland")
    run("example", "moorland", "-o", folder / "feed")
    places = "--from", "Harrowmere", "--to", "Tarnfoot", "--date", "2026-03-11"
    assert run("import", folder / "feed", *places, "-o", folder / "line.toml").exit_code == 0
    return folder / "line.toml"


@pytest.fixture(scope="module")
def line(path):
    return timerec.read(path)


def test_a_failed_train_is_not_erased_by_a_turn_back(line):
    with pytest.raises(InputError, match=r"events\[1\].*104 has failed between Tarnfoot and Oakhollow") as refusal:
        disturb(line, events=events_of("failure-then-turn-back"))
    (advised,) = advised_events(refusal.value)
    scenario = disturb(line, events=[FAILURE, *advised])
    result = solved(scenario)
    block = train_of(scenario, "104").route[train_of(scenario, "104").fails_at].id
    assert set(entries_into(scenario, result, block)) == {"101", "102", "104"}
    assert result.runs["104b"].arrives(train_of(scenario, "104b"))


def test_the_desk_refuses_the_default_of_its_form_too(line):
    steps = [[FAILURE], [{"train": "103", "ends": "Oakhollow", "becomes": "104", "after": "5m"}]]
    with pytest.raises(InputError, match="103 cannot become 104 at Oakhollow"):
        admit(Log(line), steps, at("8:08"))


def test_a_turn_back_does_not_erase_a_train_that_has_left_by_the_clock(line):
    turn_back = events_of("turn-back-erases")
    with pytest.raises(InputError, match="102 is taken to be between Tarnfoot and Oakhollow") as refusal:
        disturb(line, events=turn_back, now="7:05")
    if_it_has_left, if_not = advised_events(refusal.value)

    scenario = disturb(line, events=if_it_has_left, now="7:05")
    runs = solved(scenario).runs
    assert scenario.under_way.times["102"][1] == at("6:56")
    assert runs["102b"].times[1] >= runs["101"].times[-2]
    assert train_of(scenario, "102b").route[-1].place == "Harrowmere"

    with pytest.warns(UserWarning, match="102 is taken to have left Tarnfoot"):
        scenario = disturb(line, events=[*if_not, *turn_back], now="7:05")
    assert train_of(scenario, "102").route[0].place == "Stonecross"


@pytest.mark.parametrize(
    ("before", "moment"),
    [([{"resource": "Tarnfoot-Oakhollow", "from": "6:30", "to": "9:00"}], {}), ([], {"at": "6:50"})],
)
def test_a_train_that_cannot_have_left_may_be_formed_elsewhere(line, before, moment):
    scenario = disturb(line, events=[*before, events_of("turn-back-erases")[0] | moment], now="7:05")
    assert train_of(scenario, "102").route[0].place == "Stonecross"


def test_a_failed_train_cannot_be_cancelled_and_one_that_is_taken_to_have_left_gets_a_warning(line):
    cancel = {"train": "104", "cancelled": True}
    with pytest.raises(InputError, match="has failed between Tarnfoot and Oakhollow, and cannot be cancelled"):
        disturb(line, events=[FAILURE, cancel])
    with pytest.raises(InputError, match="has entered already, and cannot be cancelled"):
        disturb(line, events=[FAILURE, {"train": "104", "delay": "9m"}, cancel])
    for now, warned in ("8:00", 0), ("8:08", 1):
        warnings = []
        assert Log(line, warnings.append).admit(cancel, at(now))
        assert ["104 is taken to have left Tarnfoot" in warning for warning in warnings] == [True] * warned


@pytest.mark.parametrize("feed", [False, True])
@pytest.mark.parametrize(
    "fact",
    [{"train": "X", "stands": "Stonecross-Wykefell Halt"}, {"train": "X", "departed": "Stonecross", "time": "11:15"}],
)
@pytest.mark.parametrize(
    "threats",
    [
        [{"train": "X", "starts": "Oakhollow"}],
        [{"train": "X", "ends": "Fennick Halt"}],
        [{"train": "X", "cancelled": True}],
        [{"train": "11", "ends": "Oakhollow", "becomes": "X"}],
        [EXTRA | {"withdraw": True}],
        [
            {"train": "X", "starts": "Oakhollow"},
            {"train": "X", "starts": "Stonecross"},
            {"train": "X", "starts": "Stonecross", "withdraw": True},
        ],
    ],
    ids=str,
)
def test_in_no_order_does_a_train_vanish_from_where_it_is_known_to_be(line, fact, threats, feed):
    accepted = 0
    for events in permutations([fact, *(threat | {"feed": feed} for threat in threats)]):
        log = Log(line, lambda warning: None)
        log.admit(EXTRA | {"feed": feed})
        for event in events:
            with suppress(InputError):
                log.admit(event)
        if is_in(log, fact):
            accepted += 1
            scenario = situation(log, None)
            here = len(scenario.under_way.times["X"]) - 1
            assert train_of(scenario, "X").route[here].id.startswith("Stonecross-Wykefell Halt")
    assert accepted


def is_in(log, event):
    return any(entry.event == log.reader.read(event).event for entry in log.sent)


def test_a_feed_cannot_take_back_an_extra_train_that_has_failed(line):
    log = Log(line)
    log.admit(EXTRA | {"feed": True})
    log.admit({"train": "X", "stands": "Stonecross"})
    log.take_back(log.sent[0].event)
    assert train_of(situation(log, None), "X").fails_at is not None


@pytest.mark.parametrize("now", [None, "8:20", "9:00"])
def test_a_failure_and_its_time_stay_facts_when_a_forecast_follows(line, now):
    failure, forecast = events_of("failure-then-forecast")
    failed, scenario = (disturb(line, events=events, now=now) for events in ([failure], [failure, forecast]))
    assert scenario.under_way.times["103"] == failed.under_way.times["103"]
    result, step = solved(scenario), train_of(failed, "103").fails_at
    times = result.runs["103"].times
    assert times[-2] == at("9:55")
    entries = entries_into(scenario, result, train_of(scenario, "103").route[step].id)
    assert [name for name, time in entries.items() if times[step] < time < times[step + 1]] == []
    assert times[step + 1] > at("9:50")


def test_a_forecast_for_the_station_behind_a_failure_is_refused(line):
    with pytest.raises(InputError, match="so it has left Tarnfoot; give a forecast for a place ahead"):
        disturb(line, events=[FAILURE, {"train": "104", "place": "Tarnfoot", "delay": "9m"}])


def cycle(db, now, events=()):
    if events:
        assert live("report", db, stdin=json_lines(events)).exit_code == 0
    done = live("run", db, "--once", "--now", now, "--silence", "on-time", "--workers", "1")
    assert done.exit_code == 0, done.output
    return {train["id"]: train["times"] for train in json.loads(live("show", db, "--json").stdout)["trains"]}


@pytest.mark.parametrize("failed_at", ["8:15", "8:20"])
def test_live_the_time_of_a_failure_stays_too(path, tmp_path, failed_at):
    failure, forecast = events_of("failure-then-forecast")
    live("init", db := tmp_path / "day.db", path)
    failed = cycle(db, failed_at, [failure])["103"]
    for now, events in ("8:40", [forecast]), ("9:20", []):
        times = cycle(db, now, events)["103"]
        assert times[: len(failed)] == failed
        assert times[len(failed)] > at("9:50")


def test_a_failure_without_a_clock_comes_after_the_closure_before_it(line):
    closure = {"resource": "Harrowmere-Fennick Halt", "from": "6:00", "to": "7:10"}
    state = disturb(line, events=[closure, {"train": "101", "stands": "Stonecross"}]).under_way
    assert at("7:10") < state.times["101"][1] < state.times["101"][-1] <= state.now


def test_two_failures_have_a_past_in_which_neither_has_passed_the_other(line):
    scenario = disturb(line, events=events_of("two-failures"))
    state = scenario.under_way
    assert max(times[-1] for times in state.times.values()) <= state.now
    assert state.times["104"][train_of(scenario, "104").step_at("Oakhollow")] < state.times["101"][-2]
    assert state.set_aside == ()


@pytest.mark.parametrize("word", ["starts", "ends"])
def test_a_train_stops_again_where_it_is_to_start_or_end(line, path, tmp_path, word):
    skip, _ = events_of("skip-then-start")
    later = {"train": "101", word: "Fennick Halt"}
    assert disturb(line, events=[skip, later]) == disturb(line, events=[later])
    (tmp_path / "events.jsonl").write_text(json_lines([skip, later]))
    done = run("solve", path, "--events", tmp_path / "events.jsonl")
    assert (done.exit_code, "through" in done.stdout) == (0, False)


@pytest.mark.parametrize(("count", "track"), [(1, "3"), (2, "2")])
def test_the_newer_track_holds_for_both_trips_of_the_vehicles(count, track):
    scenario = disturb(timerec.read(INCIDENTS / "tracks-1.json"), events=events_of("two-tracks")[:count])
    assert {(rule.train, rule.track) for rule in rules_of(scenario, TrackOrder)} == {("L5", track), ("L6", track)}
    runs = solved(scenario).runs
    assert runs["L5"].tracks["D"] == runs["L6"].tracks["D"] == track


def first(train, before, track):
    return {"train": train, "before": before, "resource": track}


def waits(train, feeder, place, after="2m"):
    return {"train": train, "waits_for": feeder, "place": place, "after": after}


@pytest.mark.parametrize(
    "pair",
    [
        (first("103", "104", "Stonecross-Oakhollow"), first("104", "103", "Wykefell Halt-Oakhollow")),
        (first("103", "104", "Oakhollow-Tarnfoot"), first("104", "103", "Stonecross-Oakhollow")),
        (first("103", "104", "Oakhollow-Tarnfoot"), waits("103", "104", "Stonecross")),
        (waits("103", "104", "Stonecross"), waits("104", "103", "Oakhollow")),
        (waits("103", "104", "Oakhollow", "9m"), waits("103", "104", "Oakhollow")),
    ],
)
def test_the_newer_of_two_decisions_that_contradict_each_other_holds(line, pair):
    for older, newer in permutations(pair):
        assert disturb(line, events=[older, newer]) == disturb(line, events=[newer])


def test_decisions_that_agree_all_hold(line):
    events = [first("103", "104", "Stonecross-Oakhollow"), first("104", "103", "Oakhollow-Tarnfoot")]
    events += [waits("103", "104", "Oakhollow"), waits("104", "103", "Oakhollow")]
    assert len(rules_of(disturb(line, events=events), Precedence | Connection)) == 4


def test_a_turn_back_replaces_an_order_against_it_and_a_later_order_is_refused(line):
    order, turn = first("104", "103", "Stonecross-Oakhollow"), {"train": "103", "ends": "Oakhollow", "becomes": "104"}
    assert disturb(line, events=[order, turn]) == disturb(line, events=[turn])
    with pytest.raises(InputError, match="by a turn-back, 104 waits for 103"):
        disturb(line, events=[turn, order])


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([{"train": "103", "ends": "Stonecross", "becomes": "102"}], "it gets its own vehicles from that train"),
        ([{"train": "103", "skips": "Oakhollow"}, waits("104", "103", "Oakhollow")], "103 runs through Oakhollow"),
    ],
)
def test_a_decision_that_no_schedule_could_keep_is_refused(line, events, message):
    with pytest.raises(InputError, match=message):
        disturb(line, events=events)


def test_a_closed_line_closes_its_platforms_and_reopens_them():
    platform, closure = timerec.read(INCIDENTS / "platform.toml"), ("Orwen-Quarn", "6:30", "9:00")
    closed = disturb(platform, closures=[closure])
    assert solved(closed).value == 669
    assert [rule.resource for rule in rules_of(closed, Closure) if rule.implied] == ["Pellby.odd"]
    reopened = disturb(platform, closures=[closure], events=[{"resource": "Orwen-Quarn", "reopened": "6:50"}])
    assert {rule.end for rule in rules_of(reopened, Closure)} == {at("6:50") - 1}
    assert solved(reopened).value == 0


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"train": "L105", "becomes": "L106", "afer": 60}, "unknown key 'afer'; did you mean 'after'?"),
        ({"train": "L105", "becomes": "L106", "after": 60}, "the event lacks 'ends'"),
        ({"train": "L105", "resumes": "Fell"}, "the event lacks 'ends'"),
        ({"train": "L105", "place": "Fell", "after": 60}, "the event lacks 'waits_for'"),
        ({"train": "L105", "place": "Fell"}, "says what has happened: 'delay' or 'expected' or"),
        ({"train": "L105", "resource": "Fell", "delay": 60}, "'resource' does not go with 'delay'"),
        ({"train": "L105", "before": "L106", "place": "Fell"}, "lacks 'resource'; 'place' does not go with 'before'"),
        ({"resource": "Fell", "to": "9:00"}, "the event lacks 'from'"),
    ],
)
def test_a_near_miss_names_the_key_that_is_wrong(event, message):
    with pytest.raises(InputError, match=re.escape(message)):
        disturb(moor(), events=[event])


TURN_BACK = {"train": "101", "ends": "Stonecross", "becomes": "102"}
LEFT_CEDAR = {"train": "L1", "departed": "Cedar", "time": "7:13"}
STANDS = {"train": "L1", "stands": "Cedar-Damson"}


@pytest.fixture(scope="module")
def five(tmp_path_factory):
    path = tmp_path_factory.mktemp("five") / "five.toml"
    assert run("example", "five-stations", "-o", path).exit_code == 0
    return timerec.read(path)


@pytest.mark.parametrize("fact", [{"arrived": "Stonecross", "time": "7:13"}, {"stands": "Stonecross"}])
def test_without_a_clock_the_reports_so_far_set_one(line, path, tmp_path, fact):
    report = {"train": "101"} | fact
    with pytest.raises(InputError, match="102 is taken to be"):
        disturb(line, events=[report, TURN_BACK])
    with pytest.warns(UserWarning, match="102 is taken to have left Tarnfoot"):
        disturb(line, events=[report, {"train": "102", "cancelled": True}])
    (tmp_path / "events.jsonl").write_text(json_lines([report, TURN_BACK]))
    assert "102 is taken to be" in run("solve", path, "--events", tmp_path / "events.jsonl").stderr


@pytest.mark.parametrize(("moment", "goes_on"), [({}, "7:38"), ({"at": "7:40"}, "7:40")])
@pytest.mark.parametrize("forecast", [{"place": "Elm", "delay": "5m"}, {"expected": "7:20"}])
def test_no_forecast_lets_a_train_go_on_while_it_is_known_to_stand(five, forecast, moment, goes_on):
    events = [LEFT_CEDAR, STANDS | {"at": "7:38"}]
    step = train_of(disturb(five, events=events, now="7:41"), "L1").fails_at
    scenario = disturb(five, events=[*events, {"train": "L1"} | forecast | moment], now="7:41")
    assert solved(scenario).runs["L1"].times[step + 1] == at(goes_on)


@pytest.mark.parametrize("fact", [{"arrived": "Stonecross", "time": "7:17"}, {"stands": "Stonecross"}])
def test_a_turn_back_does_not_merge_two_trains_in_one_station(line, fact):
    report = {"train": "102"} | fact
    with pytest.raises(InputError, match="101 cannot become 102 at Stonecross"):
        disturb(line, events=[report, TURN_BACK], now="7:18")
    with pytest.warns(UserWarning, match="102 is taken to have left"):
        scenario = disturb(line, events=[{"train": "102", "starts": "Stonecross"}, report, TURN_BACK], now="7:18")
    assert train_of(scenario, "101").route[-1].place == "Stonecross"


@pytest.mark.parametrize("then", [{"ends": "Alder"}, {"ends": "Birch"}, {"cancelled": True}])
def test_a_failed_train_that_is_set_back_has_still_come_that_far(five, then):
    events = [STANDS, {"train": "L1", "ends": "Cedar"}]
    scenario = disturb(five, events=events)
    assert solved(scenario).runs["L1"].arrives(train_of(scenario, "L1"))
    with pytest.raises(InputError, match=r"events\[2\]: L1 has (passed|entered)"):
        disturb(five, events=[*events, {"train": "L1"} | then])


def test_a_train_that_is_to_end_beyond_its_failure_still_stands(line):
    events = [{"train": "101", "stands": "Stonecross-Oakhollow"}, {"train": "101", "ends": "Wykefell Halt"}]
    before, after = (train_of(disturb(line, events=some), "101").fails_at for some in (events[:1], events))
    assert before == after is not None


def test_a_turn_back_that_is_recorded_late_has_a_remedy(five):
    left, turn = {"train": "L2", "departed": "Cedar", "time": "7:22"}, {"train": "L1", "ends": "Cedar", "becomes": "L2"}
    with pytest.raises(InputError, match="If it was formed at Cedar") as refusal:
        disturb(five, events=[left, turn])
    (advised,) = advised_events(refusal.value)
    assert solved(disturb(five, events=[left, *advised, turn])).runs["L2"].times[1] == at("7:22")


@pytest.mark.parametrize("before", [[], [{"train": "102", "skips": "Fennick Halt"}]])
def test_the_extra_train_of_a_refusal_keeps_the_times_and_the_stops(line, before):
    with pytest.raises(InputError) as refusal:
        disturb(line, events=[*before, TURN_BACK], now="7:05")
    extra = train_of(disturb(line, events=advised_events(refusal.value)[0], now="7:05"), "102b")
    replaced = train_of(disturb(line, events=before), "102")
    start = replaced.step_at("Stonecross")
    assert extra.planned_times() == replaced.planned_times()[start:]
    assert [start + step for step in extra.calls()] == [step for step in replaced.calls() if step > start]


@pytest.mark.parametrize("moment", [{}, {"at": "7:40"}])
def test_setting_a_failed_train_back_lets_nobody_through_in_the_past(five, moment):
    events = [LEFT_CEDAR, STANDS | {"at": "7:15"}]
    scenario = disturb(five, events=[*events, {"train": "L1", "ends": "Cedar"} | moment], now="7:41")
    result = solved(scenario)
    for block in "Cedar-Damson.1", "Cedar-Damson.3":
        entries = entries_into(scenario, result, block)
        assert set(entries) == {"L2", "E3", "F4"}
        assert min(entries.values()) > at("7:40")


@pytest.mark.parametrize("before", [[], [LEFT_CEDAR]])
def test_a_later_report_leaves_the_train_at_its_failure_when_that_was_reported(five, before):
    events = [*before, STANDS | {"at": "7:38"}]
    alone = [{"train": name, "cancelled": True} for name in ("L2", "E3", "F4", "L5")]
    step = train_of(disturb(five, events=events), "L1").fails_at
    arrived = {"train": "L1", "arrived": "Damson", "time": "7:50"}
    times = disturb(five, events=[*alone, *events, arrived]).under_way.times["L1"]
    assert times[step] <= at("7:38") <= times[step + 1]


@pytest.mark.parametrize("split_first", [False, True])
def test_a_skipped_stop_goes_with_the_part_that_runs_there(line, split_first):
    skip, split = (
        {"train": "102", "skips": "Fennick Halt"},
        {"train": "102", "ends": "Oakhollow", "resumes": "Stonecross"},
    )
    result = solved(disturb(line, events=[split, skip] if split_first else [skip, split]))
    calls = {(call["id"], call["station"]): call["status"] for call in result.table()}
    assert calls["102b", "Fennick Halt"] == "skipped"
    assert [order["train"] for order in result.orders if "through Fennick Halt" in order["sentence"]] == ["102b"]
