"""A GTFS-Realtime feed, fetched beside the loop so that a slow server delays no cycle."""

import json
import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from pathlib import Path

from timerec.clock import span
from timerec.errors import InputError
from timerec.formats.gtfs.realtime import FEED_BYTES, TripUpdates, Updates
from timerec.live.feed.addresses import is_url, named, possible_keys
from timerec.live.feed.fetching import Refused, TooSlow, fetch
from timerec.live.store import Store
from timerec.live.store.database import StoreError
from timerec.live.store.feed_state import STALE, FeedState
from timerec.railway.scenario import Scenario
from timerec.report.wording.summary import feed_summary
from timerec.situation.feed import extras_of, follow

TIMEOUT = 10.0
"""Seconds in which a server must deliver the whole feed."""
_PATIENCE = 0.25
"""A cycle waits for the feed for at least so many seconds. An answer that is not waited for goes into the next."""
_SHARE = 0.2
"""The part of a period for which a cycle may wait."""
_SOON = 1800
"""A feed that has other trains should have one that enters within so many seconds."""


class Poller:
    """Keeps the store in line with the feed. Whatever goes wrong is a warning, given once while it lasts."""

    def __init__(self, store: Store, source: str, headers: Mapping[str, str], warn: Callable[[str], None]) -> None:
        self._store, self._source, self._headers, self._warn = store, source, headers, warn
        self._name, self._updates = named(source), TripUpdates(store.timetable)
        self._pending: Future[bytes] | None = None
        self._asked = self._not_before = 0.0
        self._told: set[str] = set()
        self._last_poll: tuple[int, float] | None = None
        """By the loop's clock, and by the monotonic one."""
        self._hangs = False
        """Whether the last request has run out of time."""

    def hand_on(self) -> None:
        """For a desk that takes over the loop. Address and headers may hold keys, so they stay out of the database."""
        source, path = self._source if is_url(self._source) else os.path.abspath(self._source), _key_file(self._store)
        try:
            path.unlink(missing_ok=True)
            with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w", encoding="utf-8") as file:
                json.dump({"source": source, "headers": self._headers}, file)
        except OSError as error:
            self._warn(f"{path}: cannot be written: {error.strerror}; a desk could not go on polling the feed")

    @classmethod
    def taken_over(cls, store: Store, warn: Callable[[str], None]) -> "Poller | None":
        with suppress(OSError, ValueError, KeyError, TypeError):
            kept = json.loads(_key_file(store).read_text(encoding="utf-8"))
            return cls(store, str(kept["source"]), dict(kept["headers"]), warn)
        return None

    def poll(self, now: int) -> None:
        """Take in an answer that has come since the last call, and ask again."""
        if self._pending and (self._pending.done() or time.monotonic() >= self._asked + TIMEOUT):
            self._answered(now)
        patience = self._patience(now)
        self._last_poll = now, time.monotonic()
        if self._pending is None and time.monotonic() >= self._not_before:
            self._pending, self._asked = Future(), time.monotonic()
            threading.Thread(target=self._fetch, args=(self._pending,), daemon=True).start()
            if wait([self._pending], patience).done or patience >= TIMEOUT:
                self._answered(now)

    def _patience(self, now: int) -> float:
        """The first cycle waits for the whole answer. So does any if that would be nearly stale by the next."""
        if self._last_poll is None or now - self._last_poll[0] > STALE // 2:
            return TIMEOUT
        if self._hangs:
            return _PATIENCE
        period = min(now - self._last_poll[0], time.monotonic() - self._last_poll[1])
        return max(_PATIENCE, min(_SHARE * period, TIMEOUT))

    def _fetch(self, answer: Future[bytes]) -> None:
        try:
            answer.set_result(fetch(self._source, self._headers, TIMEOUT, FEED_BYTES))
        except Exception as error:  # the loop's own thread deals with it
            answer.set_exception(error)

    def _answered(self, now: int) -> None:
        answer, self._pending = self._pending, None
        self._hangs = not (answer and answer.done()) or isinstance(answer.exception(), TooSlow)
        try:
            if not (answer and answer.done()):
                raise TooSlow(self._name, TIMEOUT)
            troubles = self.take(answer.result(), now)
        except InputError as error:
            cause = self._without_keys(str(error))
            pause = error.pause if isinstance(error, Refused) else 0
            self._not_before = self._asked + pause
            asks = f", and asks for a pause of {span(round(pause))}" if pause >= 1 else ""
            troubles = {cause: f"{cause}{asks}; going on without it"}
            with suppress(StoreError), self._state() as feed:
                feed.trouble = cause
        for key in troubles.keys() - self._told:
            self._warn(troubles[key])
        self._told = set(troubles)

    def _without_keys(self, error: str) -> str:
        """An error may quote the server's answer, and that may quote the request."""
        cause = error.removeprefix(self._name)
        for key in possible_keys(self._source, self._headers) if is_url(self._source) else ():
            cause = cause.replace(key, "...")
        return self._name + cause if error.startswith(self._name) else cause

    @contextmanager
    def _state(self) -> Iterator[FeedState]:
        with self._store.changing_feed() as feed:
            feed.name = self._name
            yield feed

    def take(self, content: bytes, now: int) -> dict[str, str]:
        """Take in a message, whole or not at all. Return the warnings by their kind."""
        troubles = {}
        with self._store.database.transaction(write=False):
            journal = self._store.journal(now)
            extras = extras_of(journal)
        static_feed = self._store.setting("static_feed")
        if self._updates.scenario is not journal.timetable or self._updates.static_feed != static_feed:
            self._updates = TripUpdates(journal.timetable, static_feed)
        updates = self._updates.read(content, self._name, now, extras)
        moment = now if updates.moment is None else updates.moment
        made = journal.timetable.clock.time(moment)
        if updates.unknown or updates.lost_stops:
            troubles["unknown"] = feed_summary(updates.trains, updates.lost_trips, updates.lost_stops)
        with self._state() as feed:
            if moment - now > STALE:
                troubles["ahead"] = f"its clock is ahead: a message was made at {made}, which is yet to come"
            if feed.latest is None or not moment < feed.latest <= now:  # a cache may serve an older message
                feed.latest = feed.latest if "ahead" in troubles else min(moment, now)
                before = feed.trains
                deleted = {name for entity in updates.deleted for name in feed.entities.pop(entity, ())}
                feed.trains, warnings = follow(journal, updates, before, deleted)
                feed.entities = _standing_entities(feed, updates)
                feed.dropped = [name for name in before if name not in feed.trains]
                troubles |= {f"train {name}": warning for name, warning in warnings.items()}
            if now - moment > STALE:
                troubles["bad"] = f"the feed is stale: it was made at {made}, {span(now - moment)} ago"
            elif _misses_all(updates, feed, journal.timetable, now):
                troubles["bad"] = "the feed matches no train of the timetable"
            feed.trouble = f"{self._name}: {troubles['bad']}" if "bad" in troubles else ""
            if updates.trains or not feed.trouble:
                feed.good = max(min(moment, now), feed.good if feed.good is not None and feed.good <= now else 0)
        return {key: f"{self._name}: {text}" for key, text in troubles.items()}


def _standing_entities(feed: FeedState, updates: Updates) -> dict[str, list[str]]:
    """Each train is under the entity that has last spoken of it."""
    untouched = set(feed.trains) - updates.progress.keys()
    earlier = {entity: [name for name in names if name in untouched] for entity, names in feed.entities.items()}
    return {entity: names for entity, names in earlier.items() if names} | updates.entities


def _misses_all(updates: Updates, feed: FeedState, timetable: Scenario, now: int) -> bool:
    """At night there is no train to match. A differential message has only the trips on which there is news."""
    if not updates.whole and (feed.trains or not updates.unknown):
        return False
    ahead = now + _SOON if updates.unknown else now
    return not updates.trains and any(train.enters <= ahead and now <= train.due for train in timetable.trains)


def stop_polling(store: Store) -> None:
    """For a loop that is started without a feed."""
    if store.feed().name:
        with store.changing_feed() as feed:
            feed.name = ""
    with suppress(OSError):
        _key_file(store).unlink(missing_ok=True)


def _key_file(store: Store) -> Path:
    return Path(f"{store.database.path.resolve()}-feed")
