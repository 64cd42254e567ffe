"""Killed processes, a full disk and a locked database."""

import json
import multiprocessing
import os
import random
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from types import SimpleNamespace

import pytest

from tests.support.live import json_lines, live, moved, new_store
from tests.support.paths import ROOT
from tests.support.small_line import LINE, small_line, train
from timerec.cli import main
from timerec.live.loop import Dispatcher, Policy
from timerec.live.store import Store
from timerec.live.store.database import StoreError
from timerec.live.supervisor import Supervisor
from timerec.railway.verify import verify
from timerec.solving.kernels import warm_up

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork, SIGKILL and resource limits")
DATA = small_line(*(train(f"T{n}", "A", "C", 300 * n) for n in range(20)), wait_outside=True)


class Command:
    """A `timerec live` command in a forked process, which spares it the imports."""

    def __init__(self, *arguments, stdin=os.devnull):
        reading, writing = os.pipe()
        self.process = multiprocessing.get_context("fork").Process(target=self._run, args=(arguments, stdin, writing))
        self.process.start()
        os.close(writing)
        self.output = os.fdopen(reading)

    @staticmethod
    def _run(arguments, stdin, stdout):
        with open(stdin) as sys.stdin, open(stdout, "w") as sys.stdout:
            sys.stderr = sys.stdout
            main(["live", *map(str, arguments)])

    def await_output(self):
        self.output.buffer.peek(1)

    def kill(self):
        """The whole lines that it had printed."""
        self.process.kill()
        self.process.join()
        with self.output:
            return self.output.read().split("\n")[:-1]


def feed(turn, now, length=20):
    """The movements so far, among a flood of changing forecasts that keeps the loop rescheduling."""
    movements = [moved(f"T{n}", r, 300 * n + 10 * j) for n in range(10) for j, r in enumerate(LINE)]
    forecasts = [{"train": f"T{15 + k % 5}", "expected": 6000 + 500 * turn + k} for k in range(length)]
    return [forecasts[0], *(report for report in movements if now - 90 < report["time"] <= now), *forecasts[1:]]


def assert_whole(db):
    with Store(db) as store:
        assert store.database.connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        saved, latest = store.in_force()
        assert latest is saved
        day = store.whole_day(saved)
        assert len(day.runs) == 20
        assert verify(day.scenario, day.result.times).safe
        return saved.number, [{k: v for k, v in report.items() if k != "at"} for report in store.reports()]


@pytest.mark.slow
@posix
def test_a_hundred_kills_lose_no_report_and_leave_no_half_schedule(tmp_path):
    warm_up()
    chance, db, lines = random.Random(0), tmp_path / "day.db", tmp_path / "feed"
    options = "--period", 1, "--threshold", 0, "--silence", "on-time", "--workers", 1, "--work-limit", 50
    new_store(tmp_path, DATA).close()
    assert live("run", db, "--once", "--now", 0, *options).exit_code == 0
    acknowledged, announced = set(), 0
    for turn in range(100):
        reports = feed(turn, 30 * turn)
        lines.write_text(json_lines(reports).replace("\n", " " * 2000 + "\n"))  # so that they arrive in drips
        reporter = Command("report", db, stdin=lines)
        loop = Command("run", db, "--now", 30 * turn, "--speed", 200, *options)
        try:
            if turn % 4:  # otherwise they die while they start
                reporter.await_output()
                loop.await_output()
            time.sleep(chance.uniform(0, 0.02))
        finally:
            said = loop.kill()
            time.sleep(chance.uniform(0, 0.003))
            answers = reporter.kill()
        assert all(answer.endswith(("stored", "repeated")) for answer in answers), answers
        expected = " schedule ", "cannot be prevented", "new:", "changed:", "lifted:", "clock is set back"
        assert all(any(words in line for words in expected) for line in said), said
        acknowledged |= {json.dumps(report) for report in reports[: len(answers)]}
        announced = max([announced, *(int(line.split()[2].rstrip(":")) for line in said if "  schedule " in line)])
        number, stored = assert_whole(db)
        assert number >= announced
        assert acknowledged <= set(map(json.dumps, stored))
    assert len(acknowledged) >= 75
    assert announced >= 25
    live("report", db, "--expect", "T19=20:00")
    assert live("run", db, "--once", "--now", 3100, *options).exit_code == 0
    assert json.loads(live("show", db, "--json").stdout)["trains"][19]["times"][0] == 72000


@posix
def test_a_feed_that_fills_the_disk_is_told_where_to_resume(tmp_path):
    new_store(tmp_path, DATA).close()
    reports = feed(0, 0, length=3000)
    limited = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (150_000,) * 2); import timerec.cli as c; c.main()"
    )
    command = [sys.executable, "-B", "-c", limited, "live", "report", tmp_path / "day.db"]
    done = subprocess.run(command, input=json_lines(reports), capture_output=True, text=True, cwd=ROOT)
    count = len(done.stdout.splitlines())
    assert done.returncode == 2
    assert 0 < count < len(reports)
    assert "the disk is full" in done.stderr
    assert f"Send line {count + 1} and those after it again" in done.stderr
    with Store(tmp_path / "day.db") as store:
        assert list(store.reports()) == reports[:count]
        assert store.report(reports[count])


def test_on_a_full_disk_the_loop_presents_nothing_unsaved_and_carries_on(tmp_path):
    with new_store(tmp_path, DATA) as store:
        execute = store.database.connection.execute
        shown, warned = [], []

        def moments():
            yield 0
            store.report({"train": "T3", "delay": "5m"})
            execute("PRAGMA max_page_count = 1")  # no page may be added
            yield from range(1, 3)
            execute("PRAGMA max_page_count = 100000")
            yield 3

        display = SimpleNamespace(present_schedule=lambda cycle, status: shown.append(cycle))
        Supervisor(Dispatcher(store, Policy(work_limit=100)), display, warned.append).reschedule(moments())
        assert [(cycle.now, cycle.in_force.number) for cycle in shown] == [(0, 1), (3, 2)]
        assert ["the disk is full" in warning for warning in warned] == [True, True]
        assert shown[-1].in_force.result.times["T3"][0] == 1200


def test_a_locked_database_gives_a_clear_error_and_can_still_be_read(tmp_path):
    new_store(tmp_path, DATA).close()
    with Store(tmp_path / "day.db", wait=0.01) as store, closing(sqlite3.connect(tmp_path / "day.db")) as other:
        dispatcher = Dispatcher(store, Policy(work_limit=100))
        dispatcher.cycle(0)
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(StoreError, match="locked by another process; nothing was changed"):
            store.report(moved("T0", "A", 200))
        warned = []
        Supervisor(dispatcher, SimpleNamespace(present_schedule=pytest.fail), warned.append).reschedule([30])
        assert "locked" in warned[0]
        assert live("show", tmp_path / "day.db").exit_code == 0
        other.rollback()
        assert store.report(moved("T0", "A", 200))
        assert dispatcher.cycle(200).saved
