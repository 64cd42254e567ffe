"""Scenario files: what is accepted, and what each refusal says."""

import json
import tomllib
from datetime import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.paths import SCENARIOS
from tests.support.small_line import small_line, train
from timerec import InputError, disturb, parse_scenario, read
from timerec.formats.scenario.document import scenario_data
from timerec.formats.text import limits
from timerec.formats.text.fields import suggestion
from timerec.formats.text.times import parse_duration, parse_time
from timerec.railway.special import Closure

BELGRADE = (SCENARIOS / "belgrade.json").read_text()
DROP = object()


def changed(data, path, value):
    *parents, last = path
    target = data
    for key in parents:
        target = target[key]
    if value is DROP:
        del target[last]
    else:
        target[last] = value
    return data


@pytest.mark.parametrize(
    "path", sorted([*SCENARIOS.rglob("*.json"), *SCENARIOS.glob("*.toml")]), ids=lambda path: path.name
)
def test_canonical_data_gives_the_same_scenario(path):
    scenario = read(path)
    assert parse_scenario(json.loads(json.dumps(scenario_data(scenario)))) == scenario


def test_belgrade_is_read_with_its_defaults():
    scenario = read(SCENARIOS / "belgrade.json")
    j1, j2 = scenario.trains[:2]
    assert (j1.odd, j1.priority, j1.stops, j1.due) == (True, 1, set(), 679)
    assert (j2.odd, j2.priority, j2.category.release_time_standing) == (False, 2, 6)
    assert [resource.place for resource in j2.route if resource.type == "station"] == [
        "Pancevacki most", "Krnjaca", "Terminal",
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("value", "seconds"),
    [(300, 300), (300.0, 300), ("300", 300), ("7:05", 25500), (" 07:05:30 ", 25530), ("25:10", 90600),
     ("7:05 PM", 68700), ("12:10 a.m.", 600), (time(7, 5), 25500)],
)  # fmt: skip
def test_times(value, seconds):
    assert parse_time(value, "here") == seconds


@pytest.mark.parametrize(
    ("value", "seconds"),
    [(90, 90), ("90s", 90), ("5m", 300), ("5 min", 300), ("1h30m", 5400), ("1.5m", 90), ("0:01:30", 90)],
)
def test_durations(value, seconds):
    assert parse_duration(value, "here") == seconds


@pytest.mark.parametrize(
    "value",
    ["7.05", "7.00", "0705", "7:60", "7:5", "13:00 pm", "", "noon", "7:05+01:00", -1, 1.5, True, None, [], 10**9,
     float("nan"), float("inf")],
    ids=repr,
)  # fmt: skip
def test_doubtful_times_are_refused(value):
    with pytest.raises(InputError, match=r"^here: "):
        parse_time(value, "here")


def test_a_duration_with_one_colon_is_ambiguous():
    with pytest.raises(InputError, match="write 5m30s or 5h30m"):
        parse_duration("5:30", "here")


def special(kind, **keys):
    return ("special",), [{"type": kind, **keys}]


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("format",), 2, "format 2 is unknown"),
        (("trians",), [], "unknown key 'trians'; did you mean 'trains'"),
        (("rules", "crossing"), DROP, "rules: 'crossing' is missing"),
        (("rules", "wait_outside"), "no", "wait_outside: must be true or false"),
        (("resources", 0, "capacty"), 2, "resource '1': unknown key 'capacty'; did you mean 'capacity'"),
        (("resources", 0, "capacity"), 0, "resource '1': capacity: must be a whole number from 1"),
        (("resources", 0, "extra_time"), 5, "place 'Terminal': extra_time must be the same"),
        (("resources", 0, "place"), "4", "place '4': is also the id"),
        (("resources", 3, "capacity"), 2, "resource '4': only a station has 'capacity'"),
        (("resources", 3, "id"), "3", "resource '3': this id is used twice"),
        (("resources", 3, "id"), 4, r"resources\[3\]: id: must be text, not 4; put it in quotes"),
        (("resources", 3, "speed"), float("nan"), "speed: must be a number"),
        (("links", 0), ["1", "99"], r"links\[0\]\[1\]: unknown resource '99'"),
        (("links", 0), ["1", "4"], "neighbours must be of type entry_exit"),
        (("links", 0), ["4", "3"], "is also given backwards"),
        (("categories", 0, "priority"), 10**4 + 1, "category '1': priority: .* to 10,000, not 10001"),
        (("categories", 0, "release_time"), 0, "release_time: must be at least 1 second"),
        (("categories", 0, "release_time_standing"), 14, "must not be less than release_time"),
        (("categories", 0, "stops"), ["Krnjača"], "unknown place 'Krnjača'; did you mean 'Krnjaca'"),
        (("categories", 0, "stops"), ["8"], "'8' is a resource; name its place, 'Krnjaca'"),
        (("trains",), [], "has no trains"),
        (("trains",), [{}] * (limits.TRAINS + 1), "the limit is 20,000"),
        (("trains", 1, "id"), "J1", "train 'J1': this id is used twice"),
        (("trains", 1, "id"), "J\x1b[2J", "control character"),
        (("trains", 1, "category"), "2", "train 'J2': category: unknown category '2'"),
        (("trains", 1, "delay"), -5, "train 'J2': delay: must not be negative, but is -5"),
        (("trains", 1, "enters"), 2**63, "train 'J2': enters: 9223372036854775808 is above the limit"),
        (("trains", 1, "durations", 2), 0, r"train 'J2': durations\[2\]: must be at least 1 second"),
        (("trains", 1, "durations", 2), DROP, "has 11 durations for the 12 resources"),
        (("trains", 1, "durations"), [10**6] * 12, "above the limit of 30 days"),
        (("trains", 1, "durations"), DROP, "resource '13' has no 'length'"),
        (("trains", 1, "route", 0), DROP, "must start in a station"),
        (("trains", 1, "route", 2), DROP, "no link between '12' and '10'"),
        (("trains", 1, "route"), ["13", "12", "14", "15", "16"], "turns back at '12'"),
        (("trains", 1, "route"), ["1", "3", "2"], "turns back at '3'; a train can reverse only in a station"),
        (("trains", 1, "from"), "13", "not both"),
        (*special("met"), "unknown type 'met'; did you mean 'meet'"),
        (*special("meet", trains=["J1", "J1"], place="Krnjaca", time=1), "names 'J1' twice"),
        (*special("meet", trains=["J1", "J2"], place="Terminal", time=1), "'J2' ends at 'Terminal'"),
        (*special("meet", trains=["J2", "J1"], place="Beograd Dunav", time=1), "'J2' does not come to"),
        (*special("turnaround", trains=["J1", "J2"], time=1), "ends at 'Beograd Dunav', but 'J2' starts"),
        (*special("closure", resource="5", to=1, **{"from": 2}), "before it begins"),
        (*special("closure", resource="5", side="after"), r"special\[0\] \(closure\): unknown key 'side'"),
        (*special("separation", train="J2", resource="14", time=1), "not on the route of train 'J2'"),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isprintable() else "",
)
def test_a_refusal_names_file_place_and_cause(path, value, message):
    with pytest.raises(InputError, match=f"^b.json: .*{message}"):
        parse_scenario(changed(json.loads(BELGRADE), path, value), "b.json")


def paths_in(data, prefix=()):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield (*prefix, key)
        if isinstance(value, dict | list):
            yield from paths_in(value, (*prefix, key))


ODD_VALUES = [DROP, None, True, -1, 0, 0.5, 1e308, 10**400, "", "x", "Birch", "all", [], [[]], ["x"], {}, {"x": 1}]


@given(st.data())
def test_any_changed_value_is_read_or_refused(data):
    text = (SCENARIOS / "special-rules.toml").read_text()
    for path in data.draw(st.lists(st.sampled_from(list(paths_in(tomllib.loads(text)))), min_size=5, max_size=5)):
        try:
            scenario = parse_scenario(changed(tomllib.loads(text), path, data.draw(st.sampled_from(ODD_VALUES))), "f")
        except InputError as error:
            assert str(error).startswith("f: ")
        else:
            assert parse_scenario(scenario_data(scenario)) == scenario


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.json", "", "the file is empty"),
        ("a.json", BELGRADE[:500], "line .*not valid JSON"),
        ("a.json", BELGRADE.replace('"enters": 60', '"enters": 60, "enters": 6'), "'enters' appears twice.*'J2'"),
        ("a.json", '{"name": "x",}', "no comma before }"),
        ("a.json", "[" * 100_000, "nested"),
        ("a.json", '{"format": ' + "1" * 5000 + "}", "too many digits"),
        ("a.json", "[1]", "must be an object"),
        ("a.json", '{"status": "optimal", "trains": []}', "holds a solution"),
        ("a.toml", "a = " + "[" * 100_000, "nested"),
        ("a.toml", "a." * 100_000 + "a = 1", "nested"),
        ("a.toml", "[[trains]]\nenters = 7:05\n", 'put the time in quotes: "7:05"'),
        ("a.toml", "#" * (limits.TOML_BYTES + 1), "above the limit of 8 MB"),
        ("a.csv", "train,category", "--timetable"),
    ],
    ids=lambda value: value[:20],
)
def test_broken_files(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read(tmp_path / name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_in_any_form(tmp_path, encoding):
    (tmp_path / "a").write_bytes(BELGRADE.replace("Krnjaca", "Krnjača").encode(encoding))
    assert read(tmp_path / "a").resources[7].place == "Krnjača"


def test_a_scenarios_code_page_is_not_guessed(tmp_path):
    path = tmp_path / "a.json"
    path.write_bytes(BELGRADE.replace("Krnjaca", "Krnjača").encode("cp1250"))
    with pytest.raises(InputError, match=r"line 13: .*'Krnjača' in cp1250, 'Krnjaèa' in cp1252.*--encoding"):
        read(path)
    assert read(path, encoding="cp1250").resources[7].place == "Krnjača"


def test_the_speed_rule():
    track = [("A", "station"), ("a", "entry_exit"), ("x", "block"), ("b", "entry_exit"), ("B", "station")]
    data = {
        "rules": {"crossing": 0, "non_simultaneous_arrival": 0},
        "resources": [{"id": name, "type": kind, "length": 1000} for name, kind in track],
        "links": [["A", "a"], ["a", "x"], ["x", "b"], ["b", "B"]],
        "categories": [
            {"id": "c", "priority": 1, "speed": 60, "dwell": 100, "stop_time": 20, "start_time": 3, "stops": ["A"]}
        ],
        "trains": [
            {"id": "odd", "category": "c", "enters": 0, "from": "A", "to": "B"},
            {"id": "even", "category": "c", "enters": 0, "from": "B", "to": "A"},
        ],
    }
    data["resources"][2] |= {"speed": 35, "speed_even": 160}
    odd, even = parse_scenario(data).trains
    assert odd.durations == (180, 63, 103, 60, 60)
    assert even.durations == (60, 60, 60, 60, 180)


def test_disturbances_leave_the_original_alone():
    scenario = read(SCENARIOS / "belgrade.json")
    late = disturb(scenario, delays={"J2": "5m"}, closures=[("Terminal", "1:00", 3700)], wait_outside=True)
    assert [train.delay for train in late.trains[:3]] == [0, 300, 0]
    assert late.special == (Closure("1", 3600, 3700), Closure("2", 3600, 3700))
    assert late.rules.wait_outside
    assert scenario == read(SCENARIOS / "belgrade.json")


def test_a_name_is_suggested_for_a_number_that_is_a_part_of_it():
    assert suggestion("2817", ["RE_8 - 2815", "RE_8 - 2817"]) == "did you mean 'RE_8 - 2817'?"


def test_a_train_can_be_freight_in_a_category_that_is_not_but_not_the_reverse():
    line = parse_scenario(small_line(train("X", "A", "C", 0, platform=False), train("Y", "A", "C", 900)))
    assert [one.category.platform for one in parse_scenario(scenario_data(line)).trains] == [False, True]
    with pytest.raises(InputError, match="is freight; give this train another category"):
        parse_scenario(small_line(train("X", "A", "C", 0, platform=True), category={"platform": False}))
