"""One period of the loop: poll the feed, run a cycle, display it and publish it. No fault in them ends the loop."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from timerec.advice.alarms import LoopFault, LoopPart
from timerec.live.display import Display
from timerec.live.faults import fingerprint, log_fault
from timerec.live.loop import Cycle, Dispatcher
from timerec.live.publishing import Publisher
from timerec.live.status import LiveStatus, fault_alarm, status_of
from timerec.live.store.database import StoreError
from timerec.live.store.loop_state import LONGEST_STEP, LoopState, StoredFault
from timerec.report.wording.live import clock_jump


class Supervisor:
    """After a fault, the schedule is out of date until a whole period has gone well."""

    def __init__(
        self,
        dispatcher: Dispatcher,
        display: Display,
        note: Callable[[str], None],
        poll: Callable[[int], None] | None = None,
    ) -> None:
        """`note` gets the warnings and errors."""
        self.dispatcher, self._store = dispatcher, dispatcher.store
        self._display, self._note, self._poll = display, note, poll
        self._publisher = Publisher.of(self._store, note)
        self.fault: StoredFault | None = None
        """That of the last period."""
        self._last_period: int | None = None

    def reschedule(self, moments: Iterable[int]) -> None:
        """The paper's Reschedule: a cycle at each moment. A locked database or a full disk only costs that cycle."""
        for now in moments:
            try:
                self.run_period(now)
            except StoreError as error:
                self._note(f"error: {error}")

    def run_period(self, now: int) -> Cycle | None:
        """None if the cycle has failed."""
        before, cycle = self._store.loop_state(), None
        self.fault = None
        self._warn_of_jump(before, now)
        if self._poll:
            with self._outliving("feed", now, before.fault):
                self._poll(now)
        with self._outliving("cycle", now, before.fault):
            cycle = self.dispatcher.cycle(now)
        displayed = False
        with self._outliving("display", now, before.fault):
            self._display.present_schedule(cycle, self._status(now))
            displayed = True
        if self.fault or before.fault:
            self._store.keep_fault(self.fault)
        if not displayed:
            with self._outliving("display", now, before.fault):
                self._display.present_alarms(self._status(now))
        if self._publisher:
            self._publisher.publish(cycle, now)
        return cycle

    def _warn_of_jump(self, before: LoopState, now: int) -> None:
        last = before.last_cycle
        if before.fault and self._last_period is not None:  # a cycle that fails may not have stored its time
            last = self._last_period
        self._last_period = now
        period = before.setup.period if before.setup else 0
        if last is not None and not last - period <= now <= last + max(LONGEST_STEP, 2 * period):
            self._note(f"warning: {clock_jump(last, now, self._store.clock)}")

    def _status(self, now: int) -> LiveStatus:
        status = status_of(self._store, now).without(LoopFault)
        return status.adding(fault_alarm(self._store, self.fault, now)) if self.fault else status

    @contextmanager
    def _outliving(self, part: LoopPart, now: int, earlier: StoredFault | None) -> Iterator[None]:
        """Keep the period's first fault. One that lasts is logged once, and goes on naming the same event."""
        try:
            yield
        except (StoreError, BrokenPipeError):  # no fault of TimeRec's; and nobody reads on behind a broken pipe
            raise
        except Exception as error:
            if earlier and earlier.fingerprint == fingerprint(error):
                self.fault = self.fault or earlier
                return
            if not (earlier and self.fault == earlier):
                log_fault(self._store.database.path, error)
            since, last_event = earlier.since if earlier else now, self._store.last_numbers()[0]
            self.fault = self.fault or StoredFault(since, part, last_event, fingerprint(error))
