"""`timerec recover`, and the flags that came with it."""

import json
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from tests.support.shuttle import BLOCKED, shuttle_data, turning
from timerec.cli import main

BLOCK = "--block", "Beck-Cove=7:20-9:10"
FEW_PLANS = "--turn-at", "Beck,Cove", "--time-limit", "1"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("my line.json").write_text(json.dumps(shuttle_data()))
    save("earlier.jsonl", BLOCKED, *turning(("13", "14"), ("15", "16")))
    save("reports.jsonl", {"train": "13b", "departed": "Cove", "time": "7:47"})
    save("failure.jsonl", {"train": "13", "stands": "Beck-Cove"})


def save(name, *events):
    Path(name).write_text("".join(json.dumps(event) + "\n" for event in events))


def run(command, *arguments, status=0):
    result = CliRunner().invoke(main, [command, "my line.json", *arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def data_of(command, *arguments):
    return json.loads(run(command, *arguments, "--json").stdout)


@pytest.mark.parametrize(
    "situation",
    [
        "--block Beck-Cove=7:20-9:10",
        "--block Beck-Cove=7:20- --assume 90m --now 7:25",
        "--delay 13=3h",
        "--events failure.jsonl --now 7:45",
        "--events earlier.jsonl --events reports.jsonl --revise --now 7:50 --reopen Beck-Cove=8:00",
    ],
)
@pytest.mark.slow
def test_the_printed_command_schedules_the_saved_plan_at_its_value(situation):
    text = run("recover", *situation.split(), *FEW_PLANS, "-o", "plan.jsonl", "-o", "plan.json").stdout
    plan = json.loads(Path("plan.json").read_text())
    _, command, line, *options = shlex.split(text.splitlines()[-1].partition(": ")[2])
    again = data_of(command, *options)
    assert (line, again["status"], "without_vehicles" in again) == ("my line.json", "optimal", False)
    assert plan["service"]
    assert again["value"] + again["lost"]["cost"] == plan["value"]
    assert "vehicles, which" not in run(command, *options).stdout
    run("check", "plan.json", *(word for word in options if word not in ("--objective", "passenger-delay")))


def test_it_reads_as_a_plan_in_every_format():
    openpyxl = pytest.importorskip("openpyxl")
    outputs = [f"-oplan.{suffix}" for suffix in ("html", "svg", "csv", "xlsx")]
    texts = [run("recover", *BLOCK, *FEW_PLANS, *outputs).stdout]
    texts += [Path(f"plan.{suffix}").read_text() for suffix in ("html", "csv")]
    texts.append(str([list(sheet.values) for sheet in openpyxl.load_workbook("plan.xlsx")]))
    for text in texts:
        parts = "13 turns back at Beck", "Buses are needed", "The plan costs", "Cancel 13 between"
        places = [text.index(part) for part in parts]
        assert places == sorted(places)
        assert "holding every train" in text.lower()
    assert "13 turns back at Beck" in Path("plan.svg").read_text()


def test_the_json_has_the_plan_and_what_it_has_beaten():
    data = data_of("recover", "--block", "Beck-Cove=7:20-", "--missed", "40m", *FEW_PLANS)
    assert data["lower_bound"] <= data["value"] < data["holding"]
    assert data["lost"]["cost"] == 2400 * data["lost"]["journeys"] > 0
    assert data["assumed_until"] == 9 * 3600 + 1200
    assert all(data["value"] <= other["value"] and other["service"] for other in data["alternatives"])


def test_without_a_disruption_the_plan_is_empty():
    assert "Every train runs its whole way, and no passenger is late." in run("recover").stdout
    assert data_of("recover")["service"] == []


def test_a_comma_parts_stations_unless_it_is_in_a_name():
    data = data_of("recover", *BLOCK, "--turn-at", "Beck,Dean, North")
    places = {event[key] for event in data["service"] for key in ("starts", "ends", "resumes") if key in event}
    assert places == {"Beck", "Dean, North"}


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--turn-at=Beck,Cov", "unknown station; did you mean 'Cove'?"),
        ("--missed=0", "--missed: must be at least 1 second"),
        ("--assume=soon", "--assume"),
        ("--block=Beck-Cove", "write A-B=FROM-TO"),
        ("-oearlier.jsonl", "would overwrite the input file"),
    ],
)
def test_bad_input(option, message):
    assert message in run("recover", "--events", "earlier.jsonl", option, status=2).stderr


def test_a_blockade_closes_both_tracks_and_is_reopened_as_a_whole():
    def late(*flags):
        trains = data_of("solve", *flags)["trains"]
        return {train["id"] for train in trains if train["id"] in ("13", "14") and train["times"][-1] > 8 * 3600}

    assert late(*BLOCK) == {"13", "14"}
    assert late(*BLOCK, "--reopen", "Beck-Cove=7:30") == set()
    both = "--close", "Beck-Cove=7:20-9:10", "--close", "Cove-Beck=7:20-9:10"
    assert late(*both, "--reopen", "Beck-Cove=7:30") == {"14"}


def test_solve_points_to_recover_only_if_it_holds_trains_for_long():
    assert "timerec recover" in run("solve", *BLOCK).stdout
    assert "timerec recover" not in run("solve", "--block", "Beck-Cove=7:20-7:45").stdout


@pytest.mark.slow
def test_check_accepts_a_plan_that_cuts_a_train_where_it_waits():
    now = "--now", "7:36"
    run("recover", "--block", "Beck-Cove=7:20-", *now, "--assume", "1h", *FEW_PLANS, "-o", "p.jsonl", "-o", "p.json")
    plan = json.loads(Path("p.json").read_text())
    assert {"train": "13", "ends": "Beck", "resumes": "Cove", "as": "13b"} in plan["service"]
    assert data_of("check", "p.json", "--events", "p.jsonl", *now)["lost"] == plan["lost"]
