"""The live loop as a desk runs it: whenever a cycle is due and no other process runs it."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from timerec.advice.alarms import Alarm, FeedLost, LoopStopped
from timerec.desk import solver
from timerec.errors import InputError
from timerec.live.display import Display
from timerec.live.faults import log_fault, log_of
from timerec.live.feed.polling import Poller
from timerec.live.loop import Dispatcher
from timerec.live.periods import wall_clock
from timerec.live.policy import Policy, SilenceChoice
from timerec.live.store import Store
from timerec.live.store.lock import tried_by_desk
from timerec.live.store.loop_state import LoopSetup
from timerec.live.supervisor import Supervisor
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
    state = store.loop_state()
    if state.setup:
        return state.setup.local
    return state.last_cycle is None or store.setting("midnight") is not None


class StandbyLoop:
    def __init__(self, path: Path, wishes: Wishes, say: Callable[[str], None]) -> None:
        self._path, self._wishes, self._say = path, wishes, say
        self._stop, self._wake = Stop(), threading.Event()
        self._supervisor: Supervisor | None = None
        self._objective = ""
        self._last_try: tuple[int, int, str] | None = None
        """The period, the last event and the objective of the last cycle."""
        self._polled: int | None = None
        """The period in which the feed was last polled."""
        self._stopped: LoopStopped | None = None
        self._lost_feed = False
        self.elsewhere = False
        """Whether another process runs the loop."""
        self.has_news = False
        """Whether the cycle at work is taking in something that the schedule in force does not know."""

    @property
    def alarms(self) -> list[Alarm]:
        """Those that the database does not know of."""
        alarms: list[Alarm] = [self._stopped] if self._stopped else []
        if self._lost_feed:
            alarms.append(FeedLost())
        return alarms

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
                try:
                    with tried_by_desk(self._path) as mine:
                        misses = 0 if mine else misses + 1
                        if mine:
                            self.look(store)
                    if misses > 2:  # another desk's look is over sooner
                        self._give_way()
                    self._stopped = None
                except Exception as error:  # the page raises the alarm, and the next look tries again
                    self._cannot_run(error)
                self.has_news = False
                self._wake.wait(_LOOK)

    def _cannot_run(self, error: Exception) -> None:
        refusal = str(error) if isinstance(error, InputError) else None
        stopped = LoopStopped(refusal, log_of(self._path).name)
        if stopped != self._stopped:
            if refusal is None:
                log_fault(self._path, error)
            self._say(f"error: {refusal or f'the loop cannot run; the details are in {stopped.log}'}")
        self._stopped = stopped

    def _warn(self, message: str) -> None:
        self._say(printable(f"warning: {message}"))

    def _give_way(self) -> None:
        if not self.elsewhere:
            unused = "" if self._wishes.now is None else "; its clock holds, not --now"
            self._say(f"another process runs the loop{unused}")
        self._lost_feed = False
        self.elsewhere, self._supervisor, self._wishes = True, None, self._wishes._replace(now=None)

    def look(self, store: Store) -> None:
        """Run a cycle if a period has begun, or if there is news."""
        state, beginning = store.loop_state(), False
        setup = state.setup
        if self._supervisor is None or setup is None or not setup.ticks:
            setup, self._supervisor = self._take_over(store, setup)
            beginning = True
        self._supervisor.dispatcher.policy = setup.policy
        now, objective = setup.reading(), store.setting("objective")
        period, last_period = now // setup.period, (state.last_cycle or 0) // setup.period
        this_try = period, store.last_numbers()[0], objective
        if state.fault and this_try == self._last_try and not beginning:  # it would only fail again
            return
        self.has_news = beginning or bool(store.unchecked(now)) or objective != self._objective
        if self.has_news or period != last_period or state.fault:
            self._supervisor.run_period(now)
            self._last_try, self._objective = this_try, objective

    def _take_over(self, store: Store, before: LoopSetup | None) -> tuple[LoopSetup, Supervisor]:
        had_feed = before is not None and before.feed
        poller = Poller.taken_over(store, self._warn) if had_feed else None
        self._lost_feed = had_feed and poller is None
        if self.elsewhere:
            self._say("the other process has ended; this desk runs the loop now")
        setup = self._setup(store, before)
        store.keep_setup(setup)
        self.elsewhere, self._wishes, self._polled = False, self._wishes._replace(now=None), None

        def poll(now: int) -> None:
            """Once a period, although news brings further cycles."""
            if poller and now // setup.period != self._polled:
                self._polled = now // setup.period
                poller.poll(now)

        display = Display(store, None, self._say, self._say)
        return setup, Supervisor(Dispatcher(store, setup.policy), display, self._say, poll)

    def _setup(self, store: Store, before: LoopSetup | None) -> LoopSetup:
        """A clock that was set by hand goes on from where it stopped."""
        wishes, stopped = self._wishes, store.loop_state().last_cycle
        local = follows_local_time(store)
        if wishes.now is not None:
            start, local = float(wishes.now), False
        elif local:
            start = wall_clock(store)
        elif stopped is not None:
            start = stopped
        else:
            start = before.start if before else 0
        if wishes.silence:
            store.keep_setting("silence", wishes.silence)
        policy, feed = (before.policy, before.feed) if before else (Policy(), False)
        policy = replace(policy, silence=store.setting("silence") or (policy.silence if feed else "auto"))
        speed = 1 if local else wishes.speed or (before.speed if before and wishes.now is None else 1)
        period = wishes.period or (before.period if before else _PERIOD)
        return LoopSetup(start, time.time(), speed, period, local, policy, feed)
