"""An order is known by what it asks for, and not by its words."""

import json
import shutil

from tests.support.live import json_lines, live
from tests.support.reference import ROOT
from timerec.report.wording import orders as wording

EVERY_KIND = ROOT / "tests" / "released" / "day-3.db"
"""A day with orders of every kind."""
HARMLESS = {"resource": "Dale-Eaton", "from": "10:30", "to": "10:35"}


def in_capitals(say):
    return lambda *about: say(*about).upper()


def reword_every_order(monkeypatch):
    for part in ("_command", "_reason", "first_cause"):
        monkeypatch.setattr(wording, part, in_capitals(getattr(wording, part)))


def order_log(db):
    items = json.loads(live("show", db, "--log", "--json").stdout)
    return [(item["what"], item["order"], item["text"]) for item in items if item["order"]]


def test_rewording_every_order_lifts_and_changes_none(tmp_path, monkeypatch):
    db = shutil.copyfile(EVERY_KIND, tmp_path / "day.db")
    before = order_log(db)
    schedule = json.loads(live("show", db, "--json").stdout)["schedule"]

    reword_every_order(monkeypatch)
    live("report", db, stdin=json_lines([HARMLESS]))
    live("run", db, "--once", "--now", "6:57", "--time-limit", 30, "--workers", 1)

    after = order_log(db)
    assert json.loads(live("show", db, "--json").stdout)["schedule"] == schedule + 1
    assert [line[:2] for line in after] == [line[:2] for line in before]
    assert all(new != old and new.upper() == old.upper() for (*_, new), (*_, old) in zip(after, before, strict=True))
