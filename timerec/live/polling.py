"""A GTFS-Realtime feed, fetched beside the loop so that a slow server delays no cycle."""

import http.client
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from urllib.parse import urlsplit

from timerec.clock import clock, span
from timerec.errors import InputError
from timerec.formats.gtfs.realtime import FEED_BYTES, Data, TripUpdates
from timerec.formats.text.files import read_bytes
from timerec.live.store import Store
from timerec.report.said.summary import feed_summary

TIMEOUT = 10.0
"""Seconds in which a server must deliver the whole feed."""
STALE = 300
"""A feed that is older than this many seconds is called stale."""
_PATIENCE = 0.25
"""Seconds for which a cycle waits for the feed. A slower answer goes into the next cycle."""
_NOISE = 15
"""A forecast that moves by fewer seconds is not stored again."""


def is_url(source: str) -> bool:
    return source.lower().startswith(("http://", "https://"))


def named(source: str) -> str:
    """For messages. An address may hold a key, in its query or before its host."""
    if not is_url(source):
        return source
    parts = urlsplit(source)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def fetch(source: str, headers: Mapping[str, str]) -> bytes:
    if not is_url(source):
        return read_bytes(source, FEED_BYTES)
    name, deadline, content = named(source), time.monotonic() + TIMEOUT, bytearray()
    try:
        request = urllib.request.Request(source)
        for key, value in headers.items():
            request.add_unredirected_header(key, value)  # a key is for this server alone
        with urllib.request.urlopen(request, timeout=TIMEOUT) as response:
            while (response.length or 0) + len(content) <= FEED_BYTES:
                if not (chunk := response.read1(2**16)):
                    if response.length:
                        raise InputError(f"{name}: the answer is cut short")
                    return bytes(content)
                content += chunk
                if time.monotonic() > deadline:
                    raise TimeoutError
    except InputError:
        raise
    except urllib.error.HTTPError as error:
        raise InputError(f"{name}: the server answers {error.code} {error.reason}") from None
    except (OSError, http.client.HTTPException, ValueError) as error:
        cause = getattr(error, "reason", error)
        if isinstance(cause, TimeoutError):
            raise InputError(f"{name}: no whole answer within {TIMEOUT:g} s") from None
        why = cause if isinstance(cause, OSError) else "the address or the answer is not valid HTTP"
        raise InputError(f"{name}: cannot be fetched: {why}") from None
    raise InputError(f"{name}: the feed is above the limit of {FEED_BYTES // 2**20} MB")


class Poller:
    """Stores what the feed says that is new. Whatever goes wrong is a warning, given once while it lasts."""

    def __init__(self, store: Store, source: str, headers: Mapping[str, str], warn: Callable[[str], None]) -> None:
        self._store, self._source, self._headers, self._warn = store, source, headers, warn
        self._updates = TripUpdates(store.timetable)
        self._pending: Future[bytes] | None = None
        self._asked = self._latest = 0.0
        self._sent: dict[tuple[str, str | None], int] = {}
        """The delay last stored for each train and place."""
        self._told: set[str] = set()

    def poll(self, now: int) -> None:
        """The first call waits for the feed, and later ones only for a moment."""
        patience = _PATIENCE if self._asked else TIMEOUT
        if self._pending is None:
            self._pending, self._asked = Future(), time.monotonic()
            threading.Thread(target=self._fetch, args=(self._pending,), daemon=True).start()
        troubles: dict[str, str] = {}
        if wait([self._pending], patience).done:
            answer, self._pending = self._pending, None
            try:
                troubles = self._take(answer.result(), now)
            except InputError as error:
                troubles = {str(error): f"{error}; going on without it"}
        elif time.monotonic() >= self._asked + TIMEOUT:
            self._pending, slow = None, f"{named(self._source)}: no whole answer within {TIMEOUT:g} s"
            troubles = {slow: f"{slow}; going on without it"}
        else:
            return
        for key in troubles.keys() - self._told:
            self._warn(troubles[key])
        self._told = set(troubles)

    def _fetch(self, answer: Future[bytes]) -> None:
        try:
            answer.set_result(fetch(self._source, self._headers))
        except InputError as error:
            answer.set_exception(error)

    def _take(self, content: bytes, now: int) -> dict[str, str]:
        """Store the news, and return the warnings by their kind."""
        name, troubles = named(self._source), {}
        updates = self._updates.read(content, name, now)
        moment = now if updates.moment is None else updates.moment
        if now - moment > STALE:
            troubles["stale"] = f"{name}: the feed is stale: it was made at {clock(moment)}, {span(now - moment)} ago"
        if updates.unknown:
            troubles["unknown"] = f"{name}: {feed_summary(updates.trains, updates.unknown)}"
        if moment < self._latest:  # a cache has served an older message
            return troubles
        events = self._news(updates.events, moment)
        for event, outcome in zip(events, self._store.report_all(events), strict=True):
            if isinstance(outcome, InputError):
                troubles.setdefault(event["train"], f"{name}: refused: {outcome}")
            elif "delay" in event:
                self._sent[event["train"], event.get("place")] = event["delay"]
            elif "cancelled" in event:
                self._sent = {key: delay for key, delay in self._sent.items() if key[0] != event["train"]}
        self._latest = moment
        return troubles

    def _news(self, events: list[Data], moment: int) -> list[Data]:
        """A forecast that the feed no longer makes for a stop still to come is taken back."""
        said = {(event["train"], event.get("place")) for event in events if "delay" in event}
        running, trains = {name for name, _ in said}, self._store.reader.names.trains
        dropped = [
            {"train": name, "place": place, "delay": 0}
            for (name, place), delay in self._sent.items()
            if place and name in running and (name, place) not in said and delay
            if trains[name].booked((trains[name].step_at(place) or 0) + 1) + delay > moment
        ]
        return [
            event
            for event in (*dropped, *events)
            if "delay" not in event
            or abs(event["delay"] - self._sent.get((event["train"], event.get("place")), -_NOISE)) >= _NOISE
        ]
