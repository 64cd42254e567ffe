"""The live loop as a desk runs it: whenever a cycle is due and no other process is on duty."""

import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from timerec.desk import solver
from timerec.errors import InputError
from timerec.live.active import SilenceChoice
from timerec.live.duty import Pace, turn
from timerec.live.feed.polling import Poller
from timerec.live.loop import Dispatcher, Policy
from timerec.live.periods import wall_clock
from timerec.live.present import Presenter
from timerec.live.store import Store
from timerec.report.text import printable
from timerec.solving.stopping import Stop

_LOOK = 0.25
"""Seconds between two looks at the database."""
_PERIOD = 30


class Wishes(NamedTuple):
    """The options that were given. Each of the others stays as the last loop had it."""

    now: int | None = None
    speed: float | None = None
    period: int | None = None
    silence: SilenceChoice | None = None


def follows_local_time(store: Store) -> bool:
    """Whether the last loop did, or none has run."""
    pace = Pace.of(store)
    return pace.local if pace else store.setting("clock") is None or store.setting("midnight") is not None


class Keeper:
    def __init__(self, path: Path, wishes: Wishes, say: Callable[[str], None]) -> None:
        self._path, self._wishes, self._say = path, wishes, say
        self._stop, self._wake = Stop(), threading.Event()
        self._presenter = Presenter(None, say, say)
        self._dispatcher: Dispatcher | None = None
        self._objective = ""
        self.elsewhere = False
        """Whether another process runs the loop."""
        self.has_news = False
        """Whether the cycle at work is taking in something that the schedule in force does not know."""
        self.lost_feed = False
        """Whether the last loop polled a feed that this desk cannot."""
        self._poller: Poller | None = None
        self.fault = ""

    def wake(self) -> None:
        self._wake.set()

    def close(self) -> None:
        self._stop.pull()
        self.wake()

    def run(self) -> None:
        solver.loaded.wait()
        with Store(self._path) as store, self._stop.obeyed(), suppress(KeyboardInterrupt):
            store.warn, misses = self._say, 0
            while not self._stop.pulled:
                self._wake.clear()
                fault = ""
                try:
                    with turn(store) as mine:
                        misses = 0 if mine else misses + 1
                        if mine:
                            self._look(store)
                    if misses > 2:  # another desk's look is over sooner
                        self._give_way()
                except Exception as error:  # the page raises the alarm, and the next look tries again
                    fault = str(error) or repr(error)
                    if fault != self.fault:
                        self._say(f"error: {fault}" if isinstance(error, InputError) else traceback.format_exc())
                self.fault, self.has_news = fault, False
                self._wake.wait(_LOOK)

    def _warn(self, message: str) -> None:
        self._say(printable(f"warning: {message}"))

    def _give_way(self) -> None:
        if not self.elsewhere:
            unused = "; its clock holds, not --now" * (self._wishes.now is not None)
            self._say(f"another process runs the loop{unused}")
        self.lost_feed = False
        self.elsewhere, self._dispatcher, self._wishes = True, None, self._wishes._replace(now=None)

    def _look(self, store: Store) -> None:
        pace, beginning = Pace.of(store), self._dispatcher is None
        if self._dispatcher is None or pace is None:
            self._poller = Poller.taken_over(store, self._warn) if pace and pace.feed else None
            self.lost_feed = bool(pace and pace.feed and not self._poller)
            if self.elsewhere:
                self._say("the other process has ended; this desk runs the loop now")
            pace = self._pace(store, pace)
            pace.keep(store)
            self._dispatcher, self.elsewhere = Dispatcher(store, pace.policy), False
            self._wishes = self._wishes._replace(now=None)
        self._dispatcher.policy, last = pace.policy, store.setting("clock") or 0
        now = pace.now()
        newly_due = now // pace.period > last // pace.period
        if self._poller and (beginning or newly_due):
            self._poller.poll(now)
        objective = store.setting("objective")
        self.has_news = beginning or bool(store.unchecked(now)) or objective != self._objective
        if self.has_news or newly_due:
            self._presenter.present_schedule(self._dispatcher.cycle(now))
            self._objective = objective

    def _pace(self, store: Store, before: Pace | None) -> Pace:
        """A clock that was set by hand goes on from where it stopped."""
        wishes, stopped = self._wishes, store.setting("clock")
        local = follows_local_time(store)
        if wishes.now is not None:
            start, local = float(wishes.now), False
        elif local:
            start = wall_clock(store)
        else:
            start = stopped if stopped is not None else before.start if before else 0
        if wishes.silence:
            store.keep_setting("silence", wishes.silence)
        policy, feed = (before.policy, before.feed) if before else (Policy(), False)
        policy = replace(policy, silence=store.setting("silence") or (policy.silence if feed else "auto"))
        speed = 1 if local else wishes.speed or (before.speed if before and wishes.now is None else 1)
        period = wishes.period or (before.period if before else _PERIOD)
        return Pace(start, time.time(), speed, period, local, policy, feed)
