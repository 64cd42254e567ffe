"""Every example in the README and the manual runs as printed, and every link leads somewhere.

A page's blocks run in order, in a folder that has only the clone's `scenarios`:

- `sh`: each `timerec` command succeeds.
- `text`: the commands of the block before have printed these lines. `…` stands for any others.
- `python`: it runs.
- any other with `file=NAME` is saved under that name, and with `from=NAME` is a part of that file.
"""

import json
import re
import shlex
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

import timerec
from tests.support.paths import ROOT
from timerec.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*) ?(.*?)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text_of(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_commands(block):
    """The README's also install the package and run these tests. `.ci/run` does both."""
    printed = ""
    for command in re.split(r"\n| && ", block.strip()):
        program, *arguments = shlex.split(command.removeprefix(".venv/bin/"))
        assert program in ("timerec", "python3", "pip", "pytest")
        if program == "timerec":
            result = CliRunner().invoke(main, arguments, catch_exceptions=False)
            assert result.exit_code == 0, (command, result.output)
            printed += result.stdout
    return printed


def assert_printed(block, printed):
    """In this order. A line may go on, as with the time that a search took."""
    for line in block.splitlines():
        if line != "…":
            assert line in printed, printed
            printed = printed[printed.index(line) + len(line) :]


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if "```" in text_of(page)], ids=lambda page: page.name)
def test_the_examples(page, monkeypatch):
    monkeypatch.setattr("timerec.desk.server.serve", lambda *arguments: None)  # it would wait for Ctrl-C
    Path("scenarios").symlink_to(ROOT / "scenarios")
    printed, names = "", {}
    for language, setting, block in BLOCK.findall(text_of(page)):
        key, _, name = setting.partition("=")
        if language == "sh":
            printed = run_commands(block)
        elif language == "text":
            assert_printed(block, printed)
        elif language == "python":
            exec(block, names)
        elif key == "file":
            Path(name).write_text(block, encoding="utf-8")
        else:
            assert key == "from", f"this block is not tested: {block}"
            assert block in Path(name).read_text(encoding="utf-8")


def test_a_wrong_output_would_be_noticed():
    assert_printed("one\n…\nthree", "one\ntwo\nthree, and more")
    for block in "four", "three\none":
        with pytest.raises(AssertionError):
            assert_printed(block, "one\ntwo\nthree")


NEEDED_FIRST = {
    "reopened": {"resource": "Cedar-Damson", "from": "7:10", "to": "7:30"},
    "leaves_without": {"train": "L2", "waits_for": "L5", "place": "Cedar", "after": "3m"},
}


@pytest.mark.filterwarnings("ignore:this overrules")
@pytest.mark.parametrize("written", re.findall(r"^\| `(\{.*?\})` \|", text_of("events.md"), re.MULTILINE))
def test_each_event_on_its_page_changes_the_scenario(written):
    data, event = tomllib.loads((ROOT / "scenarios" / "five-stations.toml").read_text()), json.loads(written)
    data["line"]["stations"][3]["tracks"] = [{"name": "1"}, {"name": "2"}]
    line = timerec.read(data)
    earlier = [first for key, first in NEEDED_FIRST.items() if key in event]
    before, after = (timerec.disturb(line, events=events) for events in (earlier, [*earlier, event]))
    assert (after, after.amendments) != (before, before.amendments)
    assert timerec.solve(after.letting_wait()).found


@pytest.mark.parametrize("name", timerec.__all__)
def test_a_public_name_exists_and_is_documented(name):
    assert getattr(timerec, name)
    assert f"`{name}" in text_of("api.md")


def test_the_line_on_the_page_is_the_shipped_example():
    assert (ROOT / "scenarios" / "five-stations.toml").read_text() in text_of("lines.md")


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links(page):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text_of(page))):
        target = page.parent / file if file else page
        assert target.is_file(), file
        assert not anchor or anchor in anchors_of(target), (file, anchor)
