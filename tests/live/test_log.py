"""The loop's order book, its log and the handover, from the command line."""

import csv
import json
import re
import shutil
from dataclasses import replace

import pytest

from tests.support.live import json_lines, live
from tests.support.moor import CASES
from tests.support.reference import ROOT
from timerec.advice.changes import Given
from timerec.advice.locations import Location
from timerec.advice.orders import Manner, Order, OrderKind
from timerec.clock import ONE_DAY
from timerec.live.loop import Dispatcher
from timerec.live.shift.awaited import awaited
from timerec.live.shift.order_book import OrderBook
from timerec.live.store import Store, schedules

LATE = {"train": "12", "delay": "20m"}


@pytest.fixture
def db(tmp_path):
    live("init", tmp_path / "day.db", CASES / "shift.toml")
    return tmp_path / "day.db"


def cycle(db, now, *events, silence="on-time"):
    assert live("report", db, stdin=json_lines(events)).exit_code == 0
    return live("run", db, "--once", "--now", now, "--silence", silence, "--time-limit", 30).stdout


def log(db, *options):
    return json.loads(live("show", db, "--log", "--json", *options).stdout)


def in_short(items):
    return [(item["what"], item["order"] or item["text"]) for item in items]


def test_the_log_has_everything_in_time_order_and_outlasts_the_schedules(db, monkeypatch):
    monkeypatch.setattr(schedules, "KEPT", 1)
    cycle(db, "6:50", LATE)
    with Store(db) as store:
        OrderBook(store).acknowledge([1], 6 * 3600 + 51 * 60)
    assert "changed: order 1 to Cray: Hold 11 at Cray until 7:45" in cycle(db, "6:52", LATE | {"delay": "21m30s"})
    assert "  1  7:26  Cray " in live("show", db).stdout
    cycle(db, "6:54", {"train": "12", "cancelled": True})
    assert "pruned" in live("show", db, "--schedule", 1).stderr
    assert in_short(log(db)) == [
        *[("reported", "12 is 20 min late"), ("ordered", 1), ("ordered", 2), ("acknowledged", 1)],
        *[("reported", "12 is 21 min 30 s late"), ("changed", 1), ("changed", 2)],
        *[("decided", "12 is cancelled"), ("ordered", 3), ("lifted", 1), ("lifted", 2)],
    ]
    assert [item["time"] // 60 % 60 for item in log(db)] == [50] * 3 + [51] + [52] * 3 + [54] * 4
    assert in_short(log(db, "--train", "14")) == [("ordered", 2), ("changed", 2), ("lifted", 2)]
    assert [item["order"] for item in log(db, "--station", "cray")] == [1] * 4


def test_a_train_beyond_the_horizon_is_cancelled_by_an_order_which_a_withdrawal_lifts(db):
    cancelled = {"train": "91", "cancelled": True}
    assert "new:     order 1 to Aston: Cancel 91, the 2:00 tomorrow" in cycle(db, "18:00", cancelled)
    assert "order 1" not in cycle(db, "18:01")
    assert "Cancel 91" in live("show", db).stdout
    assert "lifted:  order 1 to Aston: Cancel 91" in cycle(db, "18:02", cancelled | {"withdraw": True})


def test_an_order_that_is_lifted_and_needed_again_has_its_old_number(db):
    cycle(db, "6:50", LATE)
    cycle(db, "6:51", LATE | {"withdraw": True})
    cycle(db, "6:52", LATE, {"train": "13", "cancelled": True})
    lines = [(item["what"], item["order"]) for item in log(db) if item["order"]]
    assert lines[2:] == [("lifted", 1), ("lifted", 2), ("changed", 1), ("ordered", 3), ("changed", 2)]
    with Store(db) as store:
        assert sorted(line.change.order.number for line in OrderBook(store).open_lines()) == [1, 2, 3]


def test_a_lifted_crossing_has_its_old_number_although_the_other_train_waits():
    def crossing(train, other):
        wait = {"time": 900, "manner": Manner.HOLD, "location": Location("Brook")}
        return Order(OrderKind.CROSS, (train, other), ("Brook",), 600, 900, **wait)

    book = Given([], 7, [], [replace(crossing("11", "12"), number=3)])
    after = book.followed_by([crossing("13", "14"), crossing("12", "11")], 0)
    assert ([order.number for order in after.orders], after.last_number) == ([8, 3], 8)


def test_an_order_that_nobody_acknowledged_is_handed_over_after_its_time(db):
    cycle(db, "6:50", LATE)
    with Store(db) as store:
        OrderBook(store).acknowledge([2], store.now())
    cycle(db, "7:40")
    cycle(db, "9:30", {"train": "91", "cancelled": True})
    parts = {part.partition("\n")[0]: part for part in live("show", db, "--handover").stdout.split("\n\n")}
    assert re.findall("Hold \\d+", parts["Past, and not yet acknowledged"]) == ["Hold 11"]
    assert parts["Events on trains"].endswith("\n91 is cancelled")


def test_a_failed_train_is_handed_over_although_no_move_of_it_was_reported(db):
    cycle(db, "7:30", {"train": "11", "stands": "Cray-Dale"})
    cycle(db, "7:40")
    parts = {part.partition("\n")[0]: part for part in live("show", db, "--handover").stdout.split("\n\n")}
    assert re.search(r"\n *11 +not yet +held until further notice", parts["Trains under way or late"])


def test_orders_are_not_lost_if_the_loop_is_killed_after_saving_its_schedule(db):
    with Store(db) as store:
        store.report(LATE)
        Dispatcher(store, gives_orders=False).cycle(6 * 3600)
    assert in_short(log(db))[1:] == [("ordered", 1), ("ordered", 2)]
    assert "order 1" not in cycle(db, "6:01")


@pytest.mark.parametrize("name", ["day.db", "day-2.db"])
def test_a_database_of_an_older_release_has_its_log(tmp_path, name):
    db = shutil.copyfile(ROOT / "tests" / "released" / name, tmp_path / name)
    items, reports = log(db), live("show", db, "--reports").stdout.splitlines()
    assert sum(item["order"] is None for item in items) == len(reports)
    ordered = [item for item in items if item["what"] == "ordered"]
    assert [item["order"] for item in ordered] == list(range(1, len(ordered) + 1)) != []
    assert len({item["time"] for item in ordered}) > 1
    assert name == "day.db" or {"Cancel", "Run", "End"} <= {item["text"].split()[0] for item in ordered}
    assert log(db) == items


def test_what_an_older_desk_had_acknowledged_stays_so(db):
    with Store(db) as store:
        store.report(LATE)
        Dispatcher(store, gives_orders=False).cycle(6 * 3600)
        store.keep_setting("acknowledged", json.dumps([{"train": "11", "place": "Cray", "end": 7 * 3600 + 43 * 60}]))
    assert in_short(log(db))[1:] == [("ordered", 1), ("ordered", 2), ("acknowledged", 1)]


def test_a_report_dated_in_the_future_waits_until_it_is_withdrawn(db):
    slip = {"train": "11", "departed": "Aston", "time": "17:00"}
    cycle(db, "7:01", slip)
    shown = live("show", db).stdout
    assert "Waiting, as dated in the future (a typing error?): 11 left Aston at 17:00." in shown
    assert "out of date" not in shown
    assert in_short(log(db)) == [("waiting", "11 left Aston at 17:00")]
    cycle(db, "7:02", slip | {"withdraw": True})
    assert "Waiting" not in live("show", db).stdout
    for now in "7:10", "17:05":
        cycle(db, now)
        assert [(item["time"], item["what"]) for item in log(db)] == [(25320, "waiting"), (25320, "withdrawn")]


@pytest.mark.parametrize("silence", ["on-time", "stations", "late"])
def test_a_report_is_overdue_from_when_the_train_was_free_to_go(db, silence):
    def overdue(now):
        cycle(db, now, silence=silence)
        with Store(db) as store:
            now = store.setting("clock")
            return [
                each.words(now, ONE_DAY) for each in awaited(store, store.in_force()[0], now) if each.is_overdue(now)
            ]

    closure = {"resource": "Brook-Cray", "from": "7:05", "to": "7:30"}
    arrived = {"train": "11", "arrived": "Brook", "time": "7:08"}
    cycle(db, "7:09", closure, arrived, {"train": "12", "cancelled": True}, silence=silence)
    assert overdue("7:29") == []
    assert overdue("7:36") == ["11 was to leave Brook at 7:30, 6 min ago"]


@pytest.mark.parametrize(
    "events",
    [
        [{"train": "11", "stands": "Aston-Brook"}],
        [{"train": "11", "departed": "Aston", "time": "7:00"}, {"resource": "Brook", "from": "7:03", "to": "7:30"}],
    ],
)
def test_no_report_is_overdue_from_a_train_that_stands_on_the_line(db, events):
    assert re.search("(Keep|Stop) 11 (on the line )?between Aston and Brook", cycle(db, "7:02", *events))
    cycle(db, "7:20")
    with Store(db) as store:
        (each,) = (each for each in awaited(store, store.in_force()[0], 26400) if each.train.id == "11")
    assert (each.move, each.place(each.move), each.is_overdue(26400)) == ("arrived", "Brook", False)


def test_a_train_that_is_never_reported_is_given_up_and_its_next_move_is_offered(db):
    def of_11(now):
        cycle(db, now)
        with Store(db) as store:
            now = store.setting("clock")
            return next(each for each in awaited(store, store.in_force()[0], now) if each.train.id == "11"), now

    each, now = of_11("7:29")
    assert each.words(now, ONE_DAY) == "11 was to leave Aston at 7:00, 29 min ago"
    each, now = of_11("7:31")
    assert not each.is_overdue(now) and each.place("arrived") not in ("Brook", "Cray")


def test_the_handover_has_what_stands_now(db):
    closed = {"resource": "Brook-Cray", "from": "8:05"}
    cycle(db, "7:05", {"train": "11", "departed": "Aston", "time": "7:00"}, closed)
    cycle(db, "7:15", {"resource": "Cray-Brook", "reopened": "8:20"})
    parts = {part.partition("\n")[0]: part for part in live("show", db, "--handover").stdout.split("\n\n")}
    assert "Hold 13 at Brook until 8:20" in parts["Orders that stand"]
    assert "until further notice" not in parts["Orders that stand"]
    assert "until further notice" in parts["Lifted, and not yet acknowledged"]
    assert parts["Track closed or slowed"].endswith("\ntrack closed between Brook and Cray from 8:05 to 8:20")
    assert "left Aston at 7:00" in parts["Trains under way or late"]
    assert "11 was to reach Brook at 7:08" in parts["Overdue reports"]


def test_the_history_leads_with_the_trains_that_count_in_no_total(db, monkeypatch):
    monkeypatch.setattr(schedules, "KEPT", 1)
    cycle(db, "6:50", LATE)
    cycle(db, "6:51", {"train": "12", "cancelled": True}, {"resource": "Cray-Dale", "from": "7:55"})
    cycle(db, "6:52", {"resource": "Cray-Dale", "reopened": "7:56"})
    assert " 2 held, 1 cancelled; others 0 " in live("show", db, "--history").stdout.splitlines()[2]


def test_names_stay_text_in_the_csv_and_on_the_sheet(db, tmp_path):
    odd = "=1+1<script>"
    extra = {"add": {"id": odd, "category": "local", "enters": "9:00", "from": "Brook", "to": "Dale"}}
    cycle(db, "8:50", extra, {"train": odd, "delay": "5m"})
    live("show", db, "--log", "--train", odd, "-o", tmp_path / "log.csv")
    rows = list(csv.DictReader((tmp_path / "log.csv").open(encoding="utf-8-sig")))
    assert [(row["time"], row["trains"]) for row in rows] == [("8:50:00", f"'{odd}")] * 3
    assert rows[1]["text"] == f"'{odd} is 5 min late"
    live("show", db, "--handover", "-o", tmp_path / "sheet.html")
    sheet = (tmp_path / "sheet.html").read_text(encoding="utf-8")
    assert ("<script" in sheet, "extra train =1+1&lt;script&gt;" in sheet) == (False, True)


def test_over_several_days_an_order_has_the_number_alone_and_the_log_has_every_run(tmp_path):
    db = tmp_path / "week.db"
    assert (
        live("init", db, CASES / "shift.toml", "--date", "2026-03-02", "--days", 6, "--timezone", "UTC").exit_code == 0
    )
    for number, day in enumerate(("2026-03-02", "2026-03-06"), 1):
        cycle(db, f"{day} 6:00")
        told = cycle(db, f"{day} 6:10", {"train": "13", "ends": "Dale"}, {"train": "13", "delay": 5})
        assert f"order {number} to Dale: End 13 at Dale instead of at Eaton." in told
    assert [item["trains"] for item in log(db, "--train", "13")] == [["13@03-02"]] * 3 + [["13@03-06"]] * 3
    assert "6:10, 4 days ago  ordered" in live("show", db, "--log").stdout
    assert live("show", db, "--handover").stdout.count("End 13 at Dale") == 2  # it stands, and is in the shift's log


def test_an_order_for_a_later_day_is_not_lifted_while_that_day_is_out_of_view(tmp_path):
    live("init", db := tmp_path / "week.db", CASES / "shift.toml", "--date", "2026-03-02", "--days", 6)
    told = cycle(db, "2026-03-02 6:00", {"train": "13", "date": "2026-03-05", "cancelled": True})
    assert "order 1 to Aston: Cancel 13, the 8:00 in 3 days" in told
    cycle(db, "2026-03-02 6:10")
    cycle(db, "2026-03-02 6:20", {"train": "11", "delay": "2m"})
    cycle(db, "2026-03-05 6:00")
    assert [item["what"] for item in log(db, "--train", "13")] == ["decided", "ordered"]


@pytest.mark.parametrize(
    ("options", "error"),
    [
        (["--log", "--train", "111"], "unknown train '111'"),
        (["--log", "--station", "Crey"], "did you mean 'Cray'"),
        (["--train", "11"], "go with --log"),
        (["--log", "--history"], "choose one of"),
        (["--log", "-o", "log.svg"], "must be one of .csv, .json"),
    ],
)
def test_a_bad_request_for_the_log_is_explained(db, options, error):
    result = live("show", db, *options)
    assert (result.exit_code, error in result.stderr) == (2, True)
