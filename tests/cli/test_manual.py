"""The examples in the pages on input, commands and the API run as printed."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import timerec
from tests.support.paths import ROOT
from timerec.cli import main


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    found = re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)
    assert found
    return found


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_api_examples():
    shutil.copy(ROOT / "scenarios" / "belgrade.json", ".")
    names = {}
    for block in blocks("api.md", "python"):
        exec(block, names)
    by_total_delay = timerec.Objective("", names["over_five_minutes"]).evaluate(
        names["scenario"].trains, names["result"].times
    )
    assert 0 < names["punctual"].value <= by_total_delay


@pytest.mark.parametrize("name", timerec.__all__)
def test_a_public_name_exists_and_is_documented(name):
    assert getattr(timerec, name)
    assert f"`{name}" in page("api.md")


@pytest.mark.parametrize("name", ["commands.md", "lines.md", "events.md", "recover.md"])
def test_the_commands(name):
    for line in "".join(blocks(name, "sh")).splitlines():
        result = CliRunner().invoke(main, shlex.split(line)[1:], catch_exceptions=False)
        assert result.exit_code == 0, (line, result.output)


@pytest.mark.parametrize("block", blocks("events.md", "json"), ids=lambda block: " ".join(block.split('"')[1:8:2]))
def test_each_event_on_its_page_changes_the_schedule(block):
    Path("events.jsonl").write_text(block)
    solve = ["solve", str(ROOT / "scenarios" / "five-stations.toml"), "--json"]
    plain, changed = (CliRunner().invoke(main, [*solve, *more]) for more in ([], ["--events", "events.jsonl"]))
    assert (changed.exit_code, changed.stderr) == (0, "")
    assert json.loads(changed.stdout)["trains"] != json.loads(plain.stdout)["trains"]


def test_the_line_on_the_page_is_the_shipped_example():
    assert blocks("lines.md", "toml")[0] == (ROOT / "scenarios" / "five-stations.toml").read_text()


@pytest.mark.filterwarnings("ignore:.*its own trains are left out")
def test_the_timetables():
    by_train, by_call = blocks("timetables.md", "csv")
    Path("a.csv").write_text(by_train)
    Path("b.csv").write_text(by_call)
    assert [t.delay for t in timerec.read(ROOT / "scenarios" / "belgrade.json", timetable="a.csv").trains] == [300, 0]
    trains = timerec.read(ROOT / "scenarios" / "five-stations.toml", timetable="b.csv").trains
    assert [train.planned_times()[-2] for train in trains] == [87000, 86880]
