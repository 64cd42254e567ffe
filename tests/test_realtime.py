"""GTFS-Realtime: from a message to a schedule, and a feed that misbehaves. The only server is the tests' own."""

import json
import threading
import time
from datetime import date, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from zoneinfo import ZoneInfo

import pytest
from click.testing import CliRunner

from tests.support.live import live
from tests.support.reference import ROOT
from timerec import disturb, read, verify
from timerec.cli import main
from timerec.formats.gtfs.realtime import TripUpdates
from timerec.live import polling
from timerec.railway.days import ServiceDay

pb = pytest.importorskip("google.transit.gtfs_realtime_pb2")
ParseDict = pytest.importorskip("google.protobuf.json_format").ParseDict

ZONE = "Europe/Bucharest"
FEEDS = ROOT.parent / "shared" / "gtfs"
LINE = """timetable = "line.csv"
gtfs = { date = "DAY", timezone = "Europe/Bucharest" }
rules = { crossing = 30, non_simultaneous_arrival = 30, wait_outside = true }
categories = [{ id = "R", priority = 1, min_dwell = 60, stops = "all" }]
line.stations = [
  { name = "Heron", km = 0, stop_ids = ["h1", "h2"] },
  { name = "Ibis", km = 8, stop_ids = ["i"] },
  { name = "Jay", km = 16, stop_ids = ["j"] },
]
"""
TABLE = """train,category,station,arrival,departure,stop_sequence,trip_id
A,R,Heron,8:59,9:00,3,trip-a
A,R,Ibis,9:08,9:14,4,
A,R,Jay,9:22,9:23,5,
B,R,Jay,9:59,10:00,1,
B,R,Ibis,10:08,10:09,2,
B,R,Heron,10:17,10:18,3,
N,R,Heron,24:29,24:30,1,
N,R,Jay,24:50,24:51,2,
"""


def line_on(folder, day="2026-03-11"):
    (folder / "line.toml").write_text(LINE.replace("DAY", day))
    (folder / "line.csv").write_text(TABLE)
    return folder / "line.toml"


def unix(clock, day="2026-03-11"):
    return int(datetime.fromisoformat(f"{day} {clock}").replace(tzinfo=ZoneInfo(ZONE)).timestamp())


def message(stamp, *updates):
    entities = [{"id": str(n), "trip_update": update} for n, update in enumerate(updates)]
    data = {"header": {"gtfs_realtime_version": "2.0", "timestamp": stamp}, "entity": entities}
    return ParseDict(data, pb.FeedMessage()).SerializeToString()


def trip(trip_id, *stops, **keys):
    return {"trip": {"trip_id": trip_id, **keys}, "stop_time_update": list(stops)}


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
    """Its `answer` is the next response's body, or a function that writes the whole response."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            httpd.requests.append((self.path, self.headers.get("x-api-key")))
            if callable(httpd.answer):
                return httpd.answer(self)
            reply(self, 200, len(httpd.answer))
            self.wfile.write(httpd.answer)

        def log_message(self, *_):
            pass

    httpd = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    httpd.requests, httpd.url = [], f"http://127.0.0.1:{httpd.server_port}/feed?key=secret"
    httpd.handle_error = lambda *_: None  # the client hangs up on purpose
    threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
    yield httpd
    httpd.shutdown()
    httpd.server_close()


def reply(handler, status, length=None, **headers):
    handler.send_response(status)
    for name, value in (headers | ({} if length is None else {"Content-Length": length})).items():
        handler.send_header(name, str(value))
    handler.end_headers()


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


def test_a_key_does_not_follow_a_redirect(tmp_path, server):
    def redirect(handler):
        server.answer = message(unix("09:50"), LATE_B)
        reply(handler, 302, 0, Location="/moved")

    server.answer = redirect
    assert "total-delay 600 s" in cycle(tmp_path, server.url, "9:50", "--header", "x-api-key: 1234").stdout
    assert server.requests[1] == ("/moved", None)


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
