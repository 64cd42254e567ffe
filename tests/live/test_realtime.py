"""GTFS-Realtime: from a message to a schedule, and a feed that misbehaves. The only server is the tests' own."""

import base64
import gzip
import json
import stat
import threading
import time
from contextlib import closing
from datetime import date
from email.utils import formatdate

import pytest
from click.testing import CliRunner

from tests.support.feeds import FEEDS
from tests.support.live import live
from tests.support.messages import ZONE, line_on, message, pb, reply, serving, trip, unix
from timerec import disturb, read, verify
from timerec.cli import main
from timerec.desk.live_desk import LiveDesk
from timerec.desk.standby import StandbyLoop, Wishes
from timerec.formats.gtfs.realtime import TripUpdates
from timerec.live.feed import polling
from timerec.live.store import Store
from timerec.railway.days import ServiceDay


def solved(line, content):
    (feed := line.with_name("feed.pb")).write_bytes(content)
    result = CliRunner().invoke(main, ["solve", str(line), "--realtime", str(feed), "--json"], catch_exceptions=False)
    data = json.loads(result.stdout or '{"trains": []}')
    return result, data.get("value"), {train["id"]: train["times"] for train in data["trains"]}


LATE_B = trip("B", {"stop_id": "i", "departure": {"delay": 600}})


@pytest.mark.parametrize(
    "stop",
    [
        {"stop_id": "i", "departure": {"delay": 600}},
        {"stop_sequence": 2, "arrival": {"delay": 600}},
        {"stop_id": "i", "departure": {"time": unix("10:19"), "delay": 5}},
        {"stop_id": "h2", "arrival": {"time": unix("10:27")}},
    ],
)
def test_delays_and_absolute_times_say_the_same(tmp_path, stop):
    _, value, times = solved(line_on(tmp_path), message(unix("09:50"), trip("B", stop)))
    assert (value, times["B"][-2]) == (600, 10 * 3600 + 27 * 60)


def test_a_late_train_is_placed_before_its_next_stop_and_makes_up_time_there(tmp_path):
    update = trip("trip-a", {"stop_id": "i", "arrival": {"delay": 420}})
    _, value, times = solved(line_on(tmp_path), message(unix("09:12"), update))
    assert (times["A"][4], value) == (9 * 3600 + 15 * 60, 120)  # a stop of six minutes is cut to one


def test_a_past_absolute_time_is_a_fact(tmp_path):
    update = trip("B", {"stop_id": "j", "departure": {"time": unix("10:04")}})
    _, value, times = solved(line_on(tmp_path), message(unix("10:06"), update))
    assert (times["B"][1], value) == (10 * 3600 + 240, 240)


def test_a_delay_before_the_line_comes_in_with_the_train(tmp_path):
    update = trip("trip-a", {"stop_id": "elsewhere", "stop_sequence": 1, "departure": {"delay": 900}})
    assert solved(line_on(tmp_path), message(unix("08:30"), update))[1] == 600


def test_cancelled_trips_do_not_run_and_unknown_ones_are_counted(tmp_path):
    others = trip("nobody"), trip("trip-a", schedule_relationship="ADDED"), trip("N", start_date="20260312")
    result, _, times = solved(
        line_on(tmp_path), message(unix("08:00"), trip("B", schedule_relationship="CANCELED"), *others)
    )
    assert list(times) == ["A", "N"]
    assert "updates for 1 train; 3 unknown trips skipped" in result.stderr


def test_after_midnight_the_service_day_goes_on(tmp_path):
    update = trip("N", {"stop_id": "h1", "departure": {"time": unix("00:40", "2026-03-12")}}, start_date="20260311")
    _, value, times = solved(line_on(tmp_path), message(unix("00:20", "2026-03-12"), update))
    assert (value, times["N"][1]) == (600, 24 * 3600 + 40 * 60)


@pytest.mark.parametrize(("day", "shift"), [("2026-03-29", -3600), ("2026-10-25", 3600), ("2026-03-11", 0)])
def test_when_the_clocks_change_times_count_from_noon(tmp_path, day, shift):
    assert ServiceDay(date.fromisoformat(day), ZONE).start() == unix("00:00", day) + shift
    update = trip("B", {"stop_id": "i", "departure": {"time": unix("10:19", day)}})
    assert solved(line_on(tmp_path, day), message(unix("09:50", day), update))[1] == 600


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"<html>Sign in</html>", "is not a GTFS-Realtime feed"),
        (message(unix("09:50"), LATE_B)[:-3], "or is cut short"),
        (message(unix("09:50", "2026-03-14"), LATE_B), "is from 2026-03-14 09:50, but the timetable is for 2026-03-11"),
        (message(unix("09:50") * 1000, LATE_B), "no time in seconds"),
        (message(0, LATE_B), "give that moment with --now"),
    ],
    ids=range(5),
)
def test_a_single_solve_refuses_a_message_that_it_cannot_use(tmp_path, content, cause):
    result, *_ = solved(line_on(tmp_path), content)
    assert result.exit_code == 2
    assert "feed.pb: " in result.stderr
    assert cause in result.stderr


@pytest.fixture
def server():
    with serving() as httpd:
        yield httpd


def cycle(tmp_path, source, now, *options):
    if not (db := tmp_path / "day.db").exists():
        live("init", db, line_on(tmp_path))
    return live("run", db, "--once", "--now", now, "--time-limit", 30, "--realtime", source, *options)


def test_the_loop_polls_with_a_key_and_follows_the_feed(tmp_path, server):
    server.answer = message(unix("09:50"), LATE_B)
    assert "total-delay 600 s" in cycle(tmp_path, server.url, "9:50", "--header", "x-api-key: 1234").stdout
    assert server.requests == [("/feed?key=secret", "1234")]
    server.answer = message(unix("09:52"), trip("B", {"stop_id": "i", "departure": {"delay": 120}}))
    assert "total-delay 120 s" in cycle(tmp_path, server.url, "9:52").stdout


def drip(handler):
    reply(handler, 200, 1000)
    for _ in range(1000):
        handler.wfile.write(b"\0")
        time.sleep(0.05)


def endless(handler):
    reply(handler, 200)
    while True:
        handler.wfile.write(bytes(2**16))


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (b"\xff" * 50, "is not a GTFS-Realtime feed"),
        (message(unix("09:20"), LATE_B), "is stale: it was made at 9:20:00, 30 min ago"),
        (lambda handler: reply(handler, 503, 0), "the server answers 503"),
        (lambda handler: reply(handler, 200, 2**40), "above the limit"),
        (lambda handler: reply(handler, 200, 100), "cut short"),
        (lambda handler: handler.wfile.write(b"nonsense\r\n"), "not valid HTTP"),
        (drip, "no whole answer within"),
        (endless, "above the limit"),
    ],
    ids=range(8),
)
def test_a_bad_feed_gives_a_warning_and_stops_nothing(tmp_path, server, monkeypatch, answer, cause):
    monkeypatch.setattr(polling, "TIMEOUT", 0.3 if answer is drip else 60)
    monkeypatch.setattr(polling, "FEED_BYTES", 2**20)
    server.answer = answer
    result = cycle(tmp_path, server.url, "9:50")
    assert (result.exit_code, "schedule 1" in result.stdout) == (0, True)
    assert cause in result.stderr
    assert "secret" not in result.stderr


def as_json(content, **options):
    from google.protobuf.json_format import MessageToJson

    return MessageToJson(pb.FeedMessage.FromString(content), **options).encode()


@pytest.mark.parametrize(
    "form",
    [
        gzip.compress,
        as_json,
        lambda content: b"\xef\xbb\xbf" + as_json(content, preserving_proto_field_name=True),
        lambda content: gzip.compress(as_json(content)),
        lambda content: b"# saved by hand\n" + str(pb.FeedMessage.FromString(content)).encode(),
    ],
    ids=range(5),
)
def test_a_message_may_be_gzipped_json_or_text(tmp_path, server, form):
    server.answer = form(message(unix("09:50"), LATE_B))
    assert solved(line_on(tmp_path), server.answer)[1] == 600
    assert "total-delay 600 s" in cycle(tmp_path, server.url, "9:50").stdout


def test_a_message_that_unpacks_above_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("timerec.formats.gtfs.realtime.message.FEED_BYTES", 2**20)
    assert "unpacked, the feed is above the limit" in solved(line_on(tmp_path), gzip.compress(bytes(2**21)))[0].stderr


def test_an_address_may_hold_a_login(tmp_path, server):
    server.answer = message(unix("09:50"), LATE_B)
    result = cycle(tmp_path, server.url.replace("://", "://ann:s%40me@"), "9:50", "--header", "x-api-key: k3y")
    assert "total-delay 600 s" in result.stdout
    assert server.headers["Authorization"] == "Basic " + base64.b64encode(b"ann:s@me").decode()
    stored = (tmp_path / "day.db").read_bytes()
    assert [key for key in (b"s%40me", b"k3y", b"secret") if key in stored] == []
    assert stat.S_IMODE((tmp_path / "day.db-feed").stat().st_mode) == 0o600


@pytest.fixture
def store(tmp_path):
    with Store.create(tmp_path / "day.db", read(line_on(tmp_path))) as store:
        yield store


def expected(store, now):
    record = store.snapshot(now, 4 * 3600).records["B"]
    return {step: time - store.timetable.trains[1].booked(step) for step, time in record.expected.items()}


@pytest.mark.parametrize("pause", [lambda: 120, lambda: formatdate(time.time() + 120, usegmt=True)], ids=["s", "date"])
def test_a_server_that_asks_for_a_pause_gets_it(store, server, monkeypatch, pause):
    monkeypatch.setattr(polling, "_PATIENCE", 60)
    server.answer, warnings = lambda handler: reply(handler, 429, 0, **{"Retry-After": pause()}), []
    poller, monotonic = polling.Poller(store, server.url, {}, warnings.append), time.monotonic
    for seconds, asked in (0, 1), (30, 1), (110, 1), (125, 2):
        monkeypatch.setattr(time, "monotonic", lambda seconds=seconds: monotonic() + seconds)
        poller.poll(35_400 + seconds)
        assert len(server.requests) == asked
    assert len(warnings) == 1
    assert "asks for a pause of" in warnings[0]


def test_a_slow_server_is_asked_in_every_cycle(store, server, monkeypatch):
    def slowly(handler):
        go.acquire()
        content = message(unix("09:50"), trip("B", {"stop_id": "j", "departure": {"delay": len(server.requests)}}))
        reply(handler, 200, len(content))
        handler.wfile.write(content)

    monkeypatch.setattr(polling, "_PATIENCE", 0)
    server.answer, go = slowly, threading.Semaphore(1)
    poller, known = polling.Poller(store, server.url, {}, print), []
    for _ in range(4):
        poller.poll(35_400)
        known.append(expected(store, 35_400)[0])
        if poller._pending:  # it answers between two cycles
            go.release()
            poller._pending.result(60)
    assert (known, len(server.requests)) == ([1, 1, 2, 3], 4)


def test_an_older_message_is_passed_over_and_one_from_the_future_shuts_out_none(store):
    def take(stamp, delay, now):
        troubles = poller.take(message(unix(stamp), trip("B", {"stop_id": "j", "departure": {"delay": delay}})), now)
        return expected(store, now)[0], list(troubles)

    poller = polling.Poller(store, "feed.pb", {}, print)
    assert take("09:50", 60, 35_400) == (60, [])
    assert take("09:49", 120, 35_430) == (60, [])
    assert take("15:00", 180, 35_460) == (180, ["ahead"])
    assert take("09:50:55", 240, 35_490) == (240, [])


def test_a_message_from_the_future_reports_nothing_that_is_yet_to_come(store):
    update = trip("B", {"stop_id": "j", "departure": {"time": unix("10:04")}})
    polling.Poller(store, "feed.pb", {}, print).take(message(unix("15:00"), update), 35_400)
    assert (expected(store, 35_400)[0], store.snapshot(40_000, 0).records["B"].times) == (240, {})


def is_green(db):
    page, shown = db.with_name("page.html").read_text(), json.loads(live("show", db, "--json").stdout)
    answers = "ALARM" not in live("show", db).stdout, "ALARM: the feed" not in page, not shown["feed"]["silent"]
    assert len(set(answers)) == 1
    assert ("status optimal" in page.partition('id="status"')[2][:80]) == answers[0]
    return answers[0]


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda handler: reply(handler, 500, 0), "the server answers 500"),
        (message(unix("09:50"), LATE_B), "the feed is stale"),
        (message(unix("09:58"), trip("renamed")), "the feed matches no train"),
    ],
    ids=["dead", "stale", "unmatched"],
)
def test_silence_is_an_alarm_until_a_good_message_comes(tmp_path, server, answer, cause):
    db, page = tmp_path / "day.db", ("--page", tmp_path / "page.html")
    server.answer = message(unix("09:50"), LATE_B)
    cycle(tmp_path, server.url, "9:50", *page)
    assert is_green(db)
    server.answer = answer
    assert "ALARM: the feed is silent" in cycle(tmp_path, server.url, "9:58", *page).stdout
    assert not is_green(db)
    for text in live("show", db).stdout, page[1].read_text():
        assert cause in text
        assert "Its last good message was at 9:50:00" in text
    server.answer = message(unix("09:59"), LATE_B)
    cycle(tmp_path, server.url, "9:59", *page)
    assert is_green(db)


def test_one_failed_poll_and_an_empty_feed_at_night_are_no_alarm(tmp_path, server):
    db, page = tmp_path / "day.db", ("--page", tmp_path / "page.html")
    for now, answer in [
        ("7:00", message(unix("07:00"))),
        ("7:30", message(unix("07:30"), trip("of another line"))),
        ("7:30:30", lambda handler: reply(handler, 500, 0)),
    ]:
        server.answer = answer
        cycle(tmp_path, server.url, now, *page)
        assert is_green(db)


def test_a_feed_that_has_never_worked_is_an_alarm_until_the_loop_runs_without_it(tmp_path):
    cycle(tmp_path, tmp_path / "missing.pb", "9:50")
    assert "It has had no good message" in live("show", tmp_path / "day.db").stdout
    live("run", tmp_path / "day.db", "--once", "--now", "9:51")
    assert "ALARM" not in live("show", tmp_path / "day.db").stdout
    assert not (tmp_path / "day.db-feed").exists()


def test_a_desk_that_takes_over_goes_on_polling_and_raises_the_alarm(tmp_path, server):
    def look(now):
        standby = StandbyLoop(db, Wishes(now=now), print)
        with Store(db) as store, closing(LiveDesk(db, standby)) as desk:
            standby.look(store)
            return store.in_force()[0].result.value, desk.standing().alarm[0]

    db, server.answer = tmp_path / "day.db", message(unix("09:50"), LATE_B)
    cycle(tmp_path, server.url, "9:50", "--header", "x-api-key: 1234")
    server.answer = message(unix("09:52"), trip("B", {"stop_id": "i", "departure": {"delay": 120}}))
    assert look(35_520) == (120, "")
    assert server.requests[1:] == [("/feed?key=secret", "1234")]
    server.answer = lambda handler: reply(handler, 500, 0)
    assert look(35_700) == (120, "The feed is silent")
    (tmp_path / "day.db-feed").unlink()
    assert look(35_730) == (120, "No feed")


@pytest.mark.slow
@pytest.mark.skipif(not FEEDS.is_dir(), reason="needs the outside feeds")
def test_caltrains_late_trains_are_late(tmp_path):
    line, feed = tmp_path / "line.toml", FEEDS / "caltrain-2026" / "tripupdates.pb"
    ends = "--from", "San Francisco Caltrain Station", "--to", "San Jose Diridon"
    imported = CliRunner().invoke(
        main, ["import", str(feed.with_name("gtfs.zip")), *ends, "--date", "2026-02-17", "-o", str(line)]
    )
    assert imported.exit_code == 0, imported.output
    result, value, times = solved(line, feed.read_bytes())
    updates = TripUpdates(scenario := read(line)).read(feed.read_bytes(), "feed")
    trains, late = {train.id: train for train in scenario.trains}, [e for e in updates.events if e.get("delay", 0) > 60]
    assert (result.exit_code, value > 0, bool(late)) == (0, True, True)
    for event in (event for event in late if "place" in event):
        train = trains[event["train"]]
        step = train.step_at(event["place"]) + train.can_stop(train.step_at(event["place"]))
        assert times[train.id][step] >= train.booked(step) + event["delay"]
    assert verify(disturb(scenario, events=updates.events, now=updates.moment), times).safe
