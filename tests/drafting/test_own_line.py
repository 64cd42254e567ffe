"""The user's own track wins: `timerec import --line`, `--single` and `--double`."""

import tomllib
from pathlib import Path

import pytest

from tests.support.feeds import DAY, FEEDS, imported, needs_feeds, run, tables, write
from tests.support.real_lines import LINES
from timerec.formats.text.toml_text import TomlText

TRIPS = {
    "1": "A 7:00; B 7:05 7:06; C 7:11 7:16; D 7:21 7:22; E 7:27",
    "2": "E 7:03; D 7:08 7:09; C 7:14 7:15; B 7:20 7:21; A 7:26",
}
FILES = tables(TRIPS)
HEAD_ON = {"1": "A 7:00; B 7:05 7:06; C 7:16", "2": "C 7:06; B 7:16 7:17; A 7:22"}
LINE = Path("line.toml")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def edited(*changes, files=FILES):
    text = imported(files, "A", "E").text
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    LINE.write_text(text, encoding="utf-8")
    return text


def again(files=FILES, **options):
    return imported(files, None, None, "--line", "line.toml", **options)


def body(text):
    """Without the import's own notes and seal."""
    return text.split("\n# By this, a later")[0].split("\n# The import's notes")[0]


def test_a_newer_feed_changes_only_the_trains_and_the_date():
    before = edited(("5.0, tracks = 1, halt = true", "5.2, tracks = 3, blocks = 2"), ("[line]", "# Surveyed.\n[line]"))
    line = again(tables(TRIPS | {"3": "A 9:00; E 9:20"}), day="2026-03-12")
    assert body(line.text) == body(before).replace(DAY, "2026-03-12")
    assert [train.id for train in line.scenario.trains] == ["1", "2", "3"]
    assert "conflicts none" in line.output
    assert again(tables(TRIPS | {"3": "A 9:00; E 9:20"}), day="2026-03-12").text == line.text


def test_trains_that_do_not_fit_are_listed_and_get_no_track():
    edited(("10.0, tracks = 2", "10.0, tracks = 1"))
    line = again(safe=False)
    assert not line.loops
    for text in (line.output, line.text):
        assert "do not fit the line's track" in text
        assert "1 and 2 at 7:14, C (occupation)" in text
    LINE.write_text(line.text.replace("10.0, tracks = 1", "10.0, tracks = 2"), encoding="utf-8")
    assert "do not fit" not in again().text


def test_open_times_are_chosen_for_the_users_loops():
    files = tables({"1": "A 7:00; E 7:40", "2": "E 7:00; A 7:40", "3": TRIPS["1"].replace("7:", "9:")})
    loop = '{ name = "Loop", km = 11.0, tracks = 2 },\n  { name = "D"'
    edited(("10.0, tracks = 2", "10.0, tracks = 1"), ('{ name = "D"', loop), files=files)
    line = again(files)
    assert "The feed lacks these stations, so all trains pass them: Loop" in line.output
    assert any(line.calls(train)["Loop"]["departure"] for train in "12")


def test_stations_go_by_their_ids_and_then_by_name():
    edited(('name = "B"', 'name = "Beech"'), ('["D"]', '["old"]'))
    assert [row["departure"] for row in again().calls("1").values()][1::2] == ["7:06:00", "7:22:00"]


def test_calls_at_a_station_that_the_line_lacks_are_counted():
    edited(('  { name = "B"', '  # { name = "B"'))
    line = again()
    assert list(line.calls("1")) == list("ACDE")
    assert "calls there are left out: B (2)" in line.output


def test_its_categories_stay_and_a_new_one_is_added():
    edited(("priority = 1", "priority = 7"), ("categories = [\n", "categories = [\n  # Ours.\n"))
    line = again(tables(TRIPS | {"3": "A 9:00; E 9:20"}, route_id={"3": "X"}))
    assert {category.id: category.priority for category in line.scenario.categories} == {"Local": 7, "Express": 2}
    assert "# Ours." in line.text
    assert "added to the line: Express" in line.output


def test_a_rule_on_a_train_that_is_gone_becomes_a_comment_for_good():
    rules = '[[special]]\ntype = "meet"\ntrains = ["1", "2"]\nplace = "C"\ntime = 10\n'
    rules += '[[special]]\ntype = "closure"\nresource = "B"\nfrom = "1:00"\nto = "2:00"\n'
    LINE.write_text(edited() + rules, encoding="utf-8")
    assert len(again().scenario.special) == 2
    assert "turned into comments" in again(tables({"1": TRIPS["1"]})).output
    line = again(tables({"1": TRIPS["1"]}))
    assert [rule["type"] for rule in line.data["special"]] == ["closure"]
    assert '# { type = "meet", trains = ["1", "2"], place = "C", time = 10 },' in line.text


def test_the_imports_own_turnarounds_are_replaced():
    def dividing(second):
        files = tables({"1": "A 7:00; C 7:10", "2": "C 7:15; E 7:25", second: "C 7:40; A 7:50"})
        return files | {"transfers.txt": f"from_trip_id,to_trip_id,transfer_type\n1,2,4\n1,{second},4\n"}

    edited(files=dividing("3"))
    line = again(dividing("4"))
    assert [rule["trains"] for rule in line.data["special"]] == [["1", "4"]]
    assert "comments" not in line.output


def test_a_line_written_by_hand_takes_a_table_in_place_of_its_trains():
    run("example", "five-stations", "-o", "line.toml")
    before = tomllib.loads(LINE.read_text(encoding="utf-8"))
    rows = "train,category,station,arrival,departure\n7,Local,Alder,,7:00\n,,birch,7:06,7:07\n,,Elm,7:30,\n"
    Path("week.csv").write_text(rows, encoding="utf-8")
    line = again("week.csv", day=None)
    assert line.data == {key: before[key] for key in before if key != "trains"} | {"timetable": "line.csv"}
    assert list(line.calls("7")) == ["Alder", "Birch", "Cedar", "Damson", "Elm"]
    assert '#   { id = "L1"' in line.text


def test_another_output_leaves_the_line_and_its_table_alone():
    edited(("km = 5.0", "km = 5.2"))
    before = LINE.read_bytes(), Path("line.csv").read_bytes()
    for day in ("2026-03-12", "2026-03-13"):
        run("import", "feed", "--line", "line.toml", "--date", day, "-o", "next.toml")
    assert (LINE.read_bytes(), Path("line.csv").read_bytes()) == before
    assert "km = 5.2" in Path("next.toml").read_text(encoding="utf-8")
    run("check", "next.toml")
    assert "--line next.toml" in run("import", "feed", "--from", "A", "--to", "E", "-o", "next.toml", status=2)


def test_an_edited_table_is_not_replaced_unasked():
    edited()
    Path("line.csv").write_text(Path("line.csv").read_text().replace("7:27", "7:28"))
    assert "line.csv: already exists" in run("import", "feed", "--line", "line.toml", status=2)
    run("import", "feed", "--line", "line.toml", "--force")


def test_a_line_saved_on_windows_keeps_its_line_ends():
    LINE.write_bytes(b"\xef\xbb\xbf" + edited().replace("\n", "\r\n").encode())
    again(day="2026-03-12")
    again()
    assert LINE.read_bytes().count(b"\n") == LINE.read_bytes().count(b"\r\n")


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ([("km = 5.0", "km = 50.0")], [], "line.toml: line: station 'C'"),
        ([("[line]", "[line")], [], "line.toml: not valid TOML"),
        ([('["B"]', '["x"]'), ('["D"]', '["B"]'), ('["x"]', '["D"]')], [], "has them reversed"),
        ([('name = "', 'name = "x'), ('stop_ids = ["', 'stop_ids = ["x')], [], "no two stations of line.toml"),
        ([], ["--single", "A-B"], "--line has its own track"),
        ([], ["--from", "A", "--to", "C"], "is the line A – E"),
    ],
)
def test_a_line_that_cannot_take_the_trains_stays_as_it_is(changes, options, message):
    text = edited(*changes)
    assert message in run("import", "feed", "--line", "line.toml", "--date", DAY, *options, status=2)
    assert LINE.read_text(encoding="utf-8") == text


def test_only_the_key_itself_is_set():
    text = TomlText('a = """\nb = 1\n"""\n# why\nb = [\n  [1],  # ]\n]\n[c]\nb = 2\n[[d]]\ne = 1\n')
    text.set("b", ["b = 3"])
    text.extend("d", ["  { e = 2 },"])
    assert tomllib.loads(str(text)) == {"a": "b = 1\n", "b": 3, "c": {"b": 2}, "d": [{"e": 1}, {"e": 2}]}


@pytest.mark.slow
@needs_feeds
@pytest.mark.parametrize("name", ["toplita", "lecco"])
def test_a_real_draft_takes_its_own_trains_again(name):
    path, day, start, end = LINES[name]
    first = imported(FEEDS / path, start, end, day=day)
    line = again(FEEDS / path, day=day)
    assert line.data == first.data
    assert [train.id for train in line.scenario.trains] == [train.id for train in first.scenario.trains]


def test_a_stretch_that_is_given_as_double():
    line = imported(FILES, "A", "E", "--double", "d–b")
    assert list(line.having("double")) == ["C", "D"]
    assert "double from B, as it was given" in line.text


def test_a_stretch_that_is_given_as_single_lists_the_trains_that_pass_there():
    line = imported(tables(HEAD_ON), "A", "C", "--single", "A-C", safe=False)
    assert not line.having("double")
    assert "pass each other on single track" in line.output
    assert "1 and 2 at 7:06, B–C" in line.output


def test_on_given_single_track_a_few_minutes_are_bent_anywhere():
    files = tables({"1": "A 7:00; B 7:04 7:05; C 7:09", "2": "C 6:56; B 7:00 7:01; A 7:05"})
    assert imported(files, "A", "C").loops == ["Loop km 3.1"]
    assert imported(files, "A", "C", "--single", "A-B").loops == ["B"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--single", "A-Bb"], "--single: the line has no station 'Bb'; did you mean 'B'?"),
        (["--double", "A"], "name two stations, as in 'A-B'"),
        (["--single", "A-C", "--double", "B-E"], "B–C is given as both"),
    ],
)
def test_bad_stretches(options, message):
    assert message in run("import", write(FILES), "--from", "A", "--to", "E", *options, status=2)
