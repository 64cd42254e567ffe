"""An order is known by what it asks for, and not by its words."""

import json
import shutil
from datetime import date

import pytest

from tests.support.live import json_lines, live
from tests.support.reference import ROOT
from timerec.advice.causes import Cause, CauseKind
from timerec.advice.locations import Location
from timerec.advice.orders import Manner, Order, OrderKind
from timerec.clock import NEVER, Clock
from timerec.railway.days import ServiceDay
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


@pytest.mark.parametrize(
    ("now", "start", "ends", "held", "awaited", "called"),
    [
        (7, 8, True, "1@12-31", "2@12-31", ("1", "2")),
        (7, 32, True, "1@01-01", "2@01-01", ("tomorrow's 1", "tomorrow's 2")),
        (31, 32, True, "1@01-01", "2@12-31", ("1", "yesterday's 2")),
        (31, 32, True, "1@01-01", "2", ("1", "yesterday's 2")),
        (55, 56, True, "1@01-02", "2@12-31", ("1", "Thursday's 2")),
        (7, 200, True, "1@01-08", "2@01-08", ("1 of 2027-01-08", "2 of 2027-01-08")),
        (22, 24.5, True, "1@01-01", "2@12-31", ("1", "2")),
        (24.2, 24.5, True, "1@01-01", "2@12-31", ("1", "2")),
        (24.2, 24.5, True, "1@01-01", "1@12-31", ("1", "yesterday's 1")),
        (22, 24.5, False, "1@01-01", "2@12-31", ("tomorrow's 1", "2")),
    ],
)
def test_a_run_of_another_day_is_called_so_unless_it_is_an_ordinary_night(now, start, ends, held, awaited, called):
    clock, start = Clock(ServiceDay(date(2026, 12, 31), "UTC", dated=True).local), int(start * 3600)
    late = Cause(CauseKind.NOT_READY, awaited, location=Location("Jay"))
    cause = Cause(CauseKind.SEQUENCING, held, (awaited,), because=late)
    until, time = (start + 60, start + 60) if ends else (NEVER, None)
    where = {"manner": Manner.HOLD, "location": Location("Ibis")}
    order = Order(OrderKind.HOLD, (held, awaited), ("Ibis",), start, until, time, cause=cause, **where)
    text = wording.in_full(order, int(now * 3600), clock)
    assert text.startswith(f"Hold {called[0]} at Ibis until ")
    assert text.endswith(f", to follow {called[1]}. (first cause: {called[1]} is not ready at Jay)")
