"""The page, and the few requests that its script makes. None names a file."""

import json
import threading
import traceback
from collections import OrderedDict
from collections.abc import Awaitable, Callable
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route

from timerec.desk.live_desk import LiveDesk
from timerec.desk.paths import offered_paths
from timerec.desk.plan_search import PlanSearch
from timerec.desk.question import Question
from timerec.desk.seat import OWN_FAULT, Desk, Seat
from timerec.desk.station import station_data
from timerec.errors import InputError
from timerec.report.pages import panels
from timerec.report.text import printable
from timerec.report.wording.log import log_csv, log_rows

LARGEST_REQUEST = 2**18
_SEATS = 16
_LOG_LINES = 500
_WAIT = 0.5
"""No request is held for longer, as a browser has only six connections for all its tabs."""

Message = dict[str, Any]
"""A request of the page's script, or the reply to it."""


class Routes:
    def __init__(self, desk: Desk) -> None:
        self._desk, self._page = desk, desk.page()
        self._seats: OrderedDict[str, Seat] = OrderedDict()
        self._lock = threading.Lock()

    def app(self) -> Starlette:
        actions = [self.ask, self.poll, self.stop, self.station, self.confirm, self.acknowledge, self.stored]
        actions += [self.report, self.log, self.log_csv, self.plan, self.finding, self.paths]
        posts = [Route(f"/{action.__name__}", _endpoint(action), methods=["POST"]) for action in actions]
        return Starlette(routes=[Route("/", self._show_page), Route("/handover", self._show_sheet), *posts])

    def close(self) -> None:
        with self._lock:
            for seat in self._seats.values():
                seat.stop()

    async def _show_page(self, request: Request) -> Response:
        return _html(*self._page)

    async def _show_sheet(self, request: Request) -> Response:
        try:
            return _html(*await run_in_threadpool(self._live().sheet))
        except InputError as error:
            return PlainTextResponse(printable(f"No handover sheet: {error}"), 400)
        except Exception:
            traceback.print_exc()
            return PlainTextResponse(OWN_FAULT, 500)

    def ask(self, data: Message) -> Message:
        question, tab = Question.read(data), _field(data, "tab", str)
        seat, seen = self._seat(data) or Seat(self._desk), _field(data, "seen", int)
        seat.ask(question)
        with self._lock:
            self._seats[tab] = seat
            if len(self._seats) > _SEATS:
                self._seats.popitem(last=False)[1].stop()
        return seat.news(seen, _WAIT, drawn=True)

    def poll(self, data: Message) -> Message:
        """A tab that has lost its seat asks again."""
        if (seat := self._seat(data)) is None:
            return {"unseated": True}
        seen = _field(data, "seen", int)
        return seat.news(seen, _WAIT, drawn=seat.refresh())

    def stop(self, data: Message) -> Message:
        if seat := self._seat(data):
            seat.stop()
        return {}

    def station(self, data: Message) -> Message:
        if (seat := self._seat(data)) is None or seat.outcome is None:
            raise InputError("there is no schedule on show yet")
        return station_data(seat.outcome, _field(data, "place", str))

    def confirm(self, data: Message) -> Message:
        question, seat = Question.read(data), self._seat(data) if "tab" in data else None
        if seat and seat.has_failed_on(question):
            raise InputError("this trial has failed, and cannot be confirmed")
        self._live().confirm(question, seat.shown(question) if seat else {})
        return {}

    def plan(self, data: Message) -> Message:
        """Begin to search for a plan, or for what must stay of one that is withdrawn."""
        question, withdraws = Question.read(data), _field(data, "withdraws", bool)
        if (seat := self._seat(data)) is None:
            raise InputError("there is no schedule on show yet")
        seat.stop()  # the plan needs the time more than the alternatives do
        seat.plan_search = PlanSearch(question, withdraws, self._desk.situation)
        return {}

    def finding(self, data: Message) -> Message:
        """Empty while the search goes on. Then it has what the tab's question becomes."""
        if (seat := self._seat(data)) is None or seat.plan_search is None:
            raise InputError("no plan has been asked for")
        if (finding := seat.plan_search.finding(_WAIT)) is None:
            return {}
        reply: Message = {"steps": finding.steps, "finding": self._desk.findings.keep(finding)}
        if finding.change and not finding.withdraws:
            reply["objective"] = finding.recovery.objective  # or the next schedule would give up what the plan saves
        return reply

    def paths(self, data: Message) -> Message:
        question, wish = Question.read(data), _field(data, "wish", dict)
        if (seat := self._seat(data)) is None or seat.outcome is None:
            raise InputError("there is no schedule on show yet")
        seat.stop()  # the schedule on show must not change under the paths
        return offered_paths(self._desk.situation(question.steps).scenario, seat.outcome, wish)

    def acknowledge(self, data: Message) -> Message:
        lines = _field(data, "marks", list)
        if not all(type(line) is int and 0 < line < 2**62 for line in lines):
            raise InputError("'marks' must be a list of lines of the order book")
        self._live().acknowledge(lines)
        return {}

    def stored(self, data: Message) -> Message:
        return {"events": self._live().stored_events()}

    def report(self, data: Message) -> Message:
        train, move, place = (_field(data, name, str) for name in ("train", "move", "place"))
        if move not in ("arrived", "departed"):
            raise InputError("'move' must be arrived or departed")
        return {"told": self._live().report(train, move, place)}

    def log(self, data: Message) -> Message:
        items, now, clock = self._live().log(_field(data, "train", str), _field(data, "station", str), _LOG_LINES + 1)
        html = panels.rows(log_rows(items[-_LOG_LINES:], now, clock))
        if len(items) > _LOG_LINES:
            html = f'<p class="none">These are the last {_LOG_LINES} lines. The CSV has all.</p>{html}'
        return {"html": html}

    def log_csv(self, data: Message) -> Message:
        items, _, clock = self._live().log(_field(data, "train", str), _field(data, "station", str))
        return {"text": log_csv(items, clock).decode()}

    def _live(self) -> LiveDesk:
        if not isinstance(self._desk, LiveDesk):
            raise InputError("this desk is on a scenario, and stores nothing")
        return self._desk

    def _seat(self, data: Message) -> Seat | None:
        with self._lock:
            if (tab := _field(data, "tab", str)) in self._seats:
                self._seats.move_to_end(tab)
            return self._seats.get(tab)


def _field(data: Message, name: str, kind: type) -> Any:
    if not isinstance(data.get(name), kind):
        raise InputError(f"the request lacks {name!r}, a {kind.__name__}")
    return data[name]


def _endpoint(action: Callable[[Message], Message]) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        body = b""
        try:
            async for chunk in request.stream():
                body += chunk
                if len(body) > LARGEST_REQUEST:
                    return _json({"error": f"the request is larger than {LARGEST_REQUEST} bytes"}, 413)
            return _json(await run_in_threadpool(action, _object(body)))
        except (InputError, ClientDisconnect) as error:
            return _json({"error": str(error)}, 400)
        except RecursionError:
            return _json({"error": "the request is too deeply nested"}, 400)
        except Exception:
            traceback.print_exc()
            return _json({"error": OWN_FAULT}, 500)

    return endpoint


def _object(body: bytes) -> Message:
    try:
        data = json.loads(body)
    except ValueError:
        data = None
    if not isinstance(data, dict):
        raise InputError("the request must be a JSON object")
    return data


def _html(html: str, policy: str) -> Response:
    return HTMLResponse(html, headers={"Content-Security-Policy": f"{policy}; frame-ancestors 'none'"})


def _json(data: Message, status: int = 200) -> Response:
    """In ASCII, as an error may repeat text that UTF-8 cannot hold."""
    return Response(json.dumps(data, separators=(",", ":")), status, media_type="application/json")
