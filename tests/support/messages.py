"""GTFS-Realtime messages, a line for them, and a server of the tests' own."""

import threading
from contextlib import contextmanager
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from zoneinfo import ZoneInfo

import pytest

pb = pytest.importorskip("google.transit.gtfs_realtime_pb2")
ParseDict = pytest.importorskip("google.protobuf.json_format").ParseDict

ZONE = "Europe/Bucharest"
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


def unix(clock, day="2026-03-11", zone=ZONE):
    return int(datetime.fromisoformat(f"{day} {clock}").replace(tzinfo=ZoneInfo(zone)).timestamp())


def message(stamp, *updates, **header):
    entities = [{"id": str(n), "trip_update": update} for n, update in enumerate(updates)]
    data = {"header": {"gtfs_realtime_version": "2.0", "timestamp": stamp, **header}, "entity": entities}
    return ParseDict(data, pb.FeedMessage()).SerializeToString()


def trip(trip_id, *stops, **keys):
    return {"trip": {"trip_id": trip_id, **keys}, "stop_time_update": list(stops)}


@contextmanager
def serving():
    """Its `answer` is the next response's body, or a function that writes the whole response."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            httpd.requests.append((self.path, self.headers.get("x-api-key")))
            httpd.headers = self.headers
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
    try:
        yield httpd
    finally:
        httpd.shutdown()
        httpd.server_close()


def reply(handler, status, length=None, **headers):
    handler.send_response(status)
    for name, value in (headers | ({} if length is None else {"Content-Length": length})).items():
        handler.send_header(name, str(value))
    handler.end_headers()
