"""The desk's process: who gets in, what it refuses, and how it ends. Each test speaks only to a desk of its own."""

import json
import signal
import subprocess
import sys
import threading

import pytest
from click.testing import CliRunner

from tests.support.hand import ROOT, Served
from tests.support.live import live
from timerec import read, solve
from timerec.cli import main
from timerec.desk.question import Question
from timerec.desk.seat import Seat, Standing
from timerec.errors import InputError
from timerec.live.loop import Dispatcher
from timerec.live.store import Store
from timerec.live.store.lock import held_by_loop, tried_by_desk
from timerec.solving.stopping import Stop

pytest.importorskip("starlette")
VALLEY = ROOT / "scenarios" / "five-stations.toml"
LATE = {"train": "L1", "delay": "5m"}


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    live("init", path := tmp_path_factory.mktemp("desk") / "day.db", VALLEY)
    return path


@pytest.fixture(scope="module")
def desk(database):
    with Served(database, "--now", "6:55") as served:
        yield served


def test_only_the_token_lets_in(desk):
    status, page, headers = desk.request("GET", f"/?token={desk.token}")
    assert (status, desk.address) == (200, f"http://127.0.0.1:{desk.port}/?token={desk.token}")
    assert (desk.token in page, headers["Referrer-Policy"]) == (False, "no-referrer")
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert "unsafe" not in headers["Content-Security-Policy"]
    for path in "/", "/?token=", f"/?token={desk.token[:-1]}", "/?token=%C4%8D%FF":
        assert desk.request("GET", path)[0] == 403
    assert desk.request("POST", "/confirm", json.dumps({"steps": [[LATE]]}))[0] == 403
    assert desk.request("GET", f"/day.db?token={desk.token}")[0] == 404


@pytest.mark.parametrize(
    "name, value", [("Host", "other.invalid"), ("Origin", "http://other.invalid"), ("Origin", "null")]
)
def test_a_foreign_host_or_origin_is_refused_even_with_the_token(desk, name, value):
    assert desk.request("GET", f"/?token={desk.token}", **{name: value})[0] == 403


@pytest.mark.parametrize(
    "body, status, reason",
    [
        ("x" * (2**18 + 1), 413, "larger than"),
        ("{", 400, "JSON object"),
        ("[" * 100_000, 400, "nested"),
        ('{"steps": 5}', 400, "list of lists"),
        ('{"objective": "fast"}', 400, "unknown objective"),
        ('{"steps": [[{"file": "line.toml"}]]}', 400, "unknown key 'file'"),
        ('{"steps": [[{"train": "\\ud800", "delay": 1}]]}', 400, "unknown train"),
        (json.dumps({"steps": [[LATE], [{"train": "L9", "delay": 1}]]}), 400, "unknown train 'L9'"),
    ],
    ids=range(8),
)
def test_a_bad_request_gets_its_reason_and_stores_nothing(desk, body, status, reason):
    answer = desk.request("POST", "/confirm", body, Authorization=f"Bearer {desk.token}")
    assert (answer[0], reason in json.loads(answer[1])["error"]) == (status, True)
    assert desk.post("stored") == (200, {"events": []})


@pytest.mark.slow
def test_sigterm_ends_it_cleanly_and_the_token_is_in_no_log():
    with Served(VALLEY, stderr=subprocess.PIPE) as desk, desk.process.stderr as log:
        assert desk.post("ask", steps=[[LATE]])[0] == 200
        desk.process.send_signal(signal.SIGTERM)
        assert (desk.process.wait(30), desk.process.stdout.read()) == (0, "")
        text = log.read()
    assert desk.token not in text
    assert "Traceback" not in text


def test_what_cannot_be_opened_is_explained(desk, database, monkeypatch):
    def error(*arguments):
        result = CliRunner().invoke(main, ["desk", *map(str, arguments), "--no-browser"], catch_exceptions=False)
        assert (result.exit_code, result.stdout) == (2, "")
        return result.stderr

    assert "is in use" in error(VALLEY, "--port", desk.port)
    assert "--speed goes with a database" in error(VALLEY, "--speed", 2)
    assert "--delay goes with a scenario" in error(database, "--delay", "L1=5m")
    assert "missing.db" in error("missing.db")
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert "pip install starlette uvicorn" in error(VALLEY)


def test_a_copy_of_the_database_leaves_no_trace(tmp_path):
    with Store.create(tmp_path / "day.db", read(VALLEY)) as store, Store.copy_of(tmp_path / "day.db") as copy:
        copy.report(LATE)
        assert Dispatcher(copy).cycle(25_000).saved
        assert (store.last_numbers(), store.setting("clock"), copy.last_numbers()) == ((0, 0), None, (1, 1))


def test_a_desk_has_no_turn_beside_another_loop(tmp_path):
    with Store.create(tmp_path / "day.db", read(VALLEY)) as store:
        with held_by_loop(store.database.path), tried_by_desk(store.database.path) as beside_a_loop:
            assert not beside_a_loop
        with tried_by_desk(store.database.path) as first, tried_by_desk(store.database.path) as second:
            assert (first, second) == (True, False)


def test_a_search_ends_before_the_next_question_is_read_and_goes_on_if_that_is_refused():
    stops, release = [], threading.Event()

    class Slow:
        standing = Standing

        def answers(self, question, stop):
            assert all(earlier.pulled for earlier in stops)
            if question.steps:
                raise InputError("no such train")
            stops.append(stop)
            yield {}
            release.wait()
            yield {"canvas": "stopped" if stop.pulled else "whole"}

    seat = Seat(Slow())
    seat.ask(Question([]))
    with pytest.raises(InputError, match="no such train"):
        seat.ask(Question([[LATE]]))
    release.set()
    assert seat.news(0, 20, drawn=True)["parts"]["canvas"] == "whole"


def test_a_stop_ends_a_search_with_its_best_so_far():
    stop = Stop()
    with stop.obeyed():
        scenario = read(ROOT / "scenarios" / "reference" / "dense-40.json")
        result = solve(scenario, time_limit=3600, progress=lambda progress: progress.value and stop.pull())
    assert (result.interrupted, result.status) == (True, "feasible")
