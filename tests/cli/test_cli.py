"""The commands, as a user runs them."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import timerec
from tests.support.paths import ROOT
from timerec.cli import main
from timerec.cli.console import progress_line
from timerec.cli.example import EXAMPLES
from timerec.formats.text.files import write_atomic
from timerec.railway.result import Progress

BELGRADE = str(ROOT / "scenarios" / "belgrade.json")
ONE_TRACK = {
    "trains": [[
        {"min_duration": 0, "start_ub": 0, "successors": [1]},
        {"min_duration": 5, "resources": [{"resource": "r"}], "successors": [2]},
        {"min_duration": 0, "successors": []},
    ]] * 2,
    "objective": [{"type": "op_delay", "train": train, "operation": 2, "coeff": 1} for train in (0, 1)],
}  # fmt: skip


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.json").write_text(json.dumps(ONE_TRACK))


def run(*arguments, status=0):
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def data(*arguments, status=0):
    return json.loads(run(*arguments, "--json", status=status).stdout)


def process(*arguments, stdout=subprocess.PIPE, **environment):
    return subprocess.run(
        [sys.executable, "-m", "timerec", *arguments],
        env=os.environ | {"PYTHONPATH": str(ROOT), **environment},
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
    )


def test_version():
    assert run("--version").stdout == f"timerec {timerec.__version__}\n"


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_equals_its_file_in_scenarios_and_is_solved(name):
    file = EXAMPLES[name][0]
    run("example", name, "-o", file)
    assert Path(file).read_text() == run("example", name).stdout == (ROOT / "scenarios" / file).read_text()
    run("check", file, status=1)
    assert data("solve", file, "-o", "s.json")["status"] == "optimal"
    run("check", file, "s.json")


def test_solve_writes_every_format():
    names = ["s.json", "s.csv", "s.xlsx", "s.SVG", "s.html"]
    result = data("solve", BELGRADE, *(part for name in names for part in ("-o", name)))
    assert (result["format"], result["objective"], result["value"], result["lower_bound"]) == (
        1, "total-delay", 2875, 2875,
    )  # fmt: skip
    assert json.loads(Path("s.json").read_text()) == result
    assert Path("s.xlsx").read_bytes().startswith(b"PK")
    assert all("J10" in Path(name).read_text(encoding="utf-8") for name in ("s.csv", "s.SVG", "s.html"))
    assert sorted(os.listdir()) == sorted([*names, "p.json"])
    assert data("check", BELGRADE, "s.json")["measures"] == result["measures"]
    assert data("solve", BELGRADE, "--start-from", "s.json")["trains"] == result["trains"]


def test_disturbances_bind_solve_and_check_alike():
    disturbance = ["--delay", "J2=5m", "--close", "5=0:50-1:00", "--wait-outside"]
    run("solve", BELGRADE, "-o", "plain.json")
    late = data("solve", BELGRADE, *disturbance, "-o", "late.json")
    assert late["trains"][1]["times"][0] >= 360
    run("check", BELGRADE, "late.json", *disturbance)
    rules = {c["rule"] for c in data("check", BELGRADE, "plain.json", *disturbance, status=1)["conflicts"]}
    assert {"entry", "closure"} <= rules


def test_check_lists_and_draws_the_timetables_conflicts():
    verdict = data("check", BELGRADE, "-o", "c.svg", "-o", "c.json", status=1)
    assert len({frozenset(conflict["trains"]) for conflict in verdict["conflicts"]}) == 7
    assert json.loads(Path("c.json").read_text()) == verdict
    assert "<svg" in Path("c.svg").read_text(encoding="utf-8")


def test_a_timetable_replaces_the_trains():
    Path("t.csv").write_text("train,category,enters,route,durations\nX,city,0:10,8 9 10 11 12 13,1 2 3 4 5 6\n")
    trains = data("solve", BELGRADE, "--timetable", "t.csv")["trains"]
    assert trains == [{"id": "X", "times": [600, 601, 603, 606, 610, 615, 621]}]


def test_compare():
    results = data("compare", BELGRADE, "-o", "c.html", "-o", "c.csv")["results"]
    assert list(results) == [*timerec.OBJECTIVES, "fcfs"]
    assert [result["value"] for result in results.values()][:7] == [689, 1220, 2875, 5332, 390, 6499, 6]
    assert "max-wait" in Path("c.html").read_text(encoding="utf-8")


def test_infeasible_is_status_3_and_draws_nothing():
    result = run("solve", BELGRADE, "--close", "1=0:00-0:10", "-o", "s.svg", "-o", "s.json", status=3)
    assert "J1" in result.stdout
    assert "s.svg: not written" in result.stderr
    assert json.loads(Path("s.json").read_text())["clash"]["trains"] == ["J1"]
    assert data("solve", BELGRADE, "--max-value", "2874", status=3)["value"] is None


def test_nothing_found_is_status_4(monkeypatch):
    limits = []

    def give_up(problem, objective, time_limit, **options):
        limits.append(time_limit)
        return timerec.Result("unknown", objective, lower_bound=0)

    monkeypatch.setattr("timerec.solving.solve.solve", give_up)
    assert data("solve", BELGRADE, "--time-limit", "500", status=4)["status"] == "unknown"
    assert 0 < limits[0] < 500, "reading the file counts against the limit"


def test_displib_solutions_are_written_exactly_and_their_value_is_checked():
    assert data("solve", "p.json", "-o", "s.json")["value"] == 15
    solution = json.loads(Path("s.json").read_text())
    assert list(solution) == ["objective_value", "events"]
    run("check", "p.json", "s.json")
    Path("s.json").write_text(json.dumps(solution | {"objective_value": 14}))
    assert "states 14, but its events cost 15" in run("check", "p.json", "s.json", status=1).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "none.json"], "none.json: cannot be read: No such file"),
        (["solve", "."], "cannot be read"),
        (["solve", BELGRADE, "--objective", "total_delay"], "did you mean 'total-delay'"),
        (["solve", BELGRADE, "--time-limit", "nan"], "must be seconds"),
        (["solve", BELGRADE, "--delay", "J2"], "write TRAIN=DURATION"),
        (["solve", BELGRADE, "--delay", "j2=5m"], "unknown train 'j2'; did you mean 'J2'"),
        (["solve", BELGRADE, "--delay", "J2=1m", "--delay", "J2=2m"], "already has the delay"),
        (["solve", BELGRADE, "--close", "5=10:00"], "write RESOURCE=FROM-TO"),
        (["solve", BELGRADE, "--close", "5=23:50-0:10"], "as in 25:10"),
        (["solve", BELGRADE, "-o", "s.pdf"], "the suffix picks the format"),
        (["solve", BELGRADE, "-o", "none/s.json"], "its folder does not exist"),
        (["solve", "p.json", "-o", "./p.json"], "would overwrite the input"),
        (["solve", BELGRADE, "--start-from", "p.json", "-o", "p.json"], "would overwrite the input"),
        (["solve", "p.json", "--wait-outside"], "go with a scenario"),
        (["check", "p.json"], "name a solution"),
        (["compare", "p.json"], "has one objective"),
        (["example", "-o", "p.json"], "already exists"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_status_2_before_any_search(monkeypatch, arguments, message):
    monkeypatch.setattr("timerec.solving.solve.solve", None)
    result = run(*arguments, status=2)
    assert message in result.stderr
    assert not result.stdout
    assert os.listdir() == ["p.json"]
    assert json.loads(Path("p.json").read_text()) == ONE_TRACK


def test_a_terminal_without_accents():
    Path("b.json").write_bytes(Path(BELGRADE).read_bytes().replace(b"Krnjaca", "Krnjača".encode()))
    done = process("check", "b.json", PYTHONIOENCODING="ascii")
    assert (done.returncode, done.stderr) == (1, "")
    assert "Krnjaca" in done.stdout


@pytest.mark.skipif(os.name != "posix", reason="pipes break differently elsewhere")
def test_a_closed_pipe_ends_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    done = process("check", BELGRADE, stdout=writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, "")


def test_progress_shows_on_a_terminal_only(capsys, monkeypatch):
    with progress_line() as progress:
        assert progress is None
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with progress_line() as progress:
        progress(Progress(2.0, 120, 100))
    assert "best 120, lower bound 100" in capsys.readouterr().err


def test_a_failed_write_leaves_the_old_file(monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(timerec.InputError, match="cannot be written: No space left"):
        write_atomic("p.json", "new")
    assert os.listdir() == ["p.json"]
    assert json.loads(Path("p.json").read_text()) == ONE_TRACK
