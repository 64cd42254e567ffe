"""The orders that change the timetable: trains cancelled, cut short, turned back or added, and their stops."""

from collections.abc import Iterator
from dataclasses import replace

from timerec.advice.orders import Order, OrderKind
from timerec.clock import NEVER
from timerec.railway.events import Added, Ends, LeavesWithout, Skips, WaitsFor
from timerec.railway.runs import Schedule, Times, schedule_of
from timerec.railway.scenario import Scenario
from timerec.railway.special import Connection, workings
from timerec.railway.trains import Train


def timetable_orders(scenario: Scenario, schedule: Times | Schedule) -> list[Order]:
    """A train that the schedule does not cover yet is taken to run to time."""
    if not (scenario.uncut or scenario.amendments):
        return []
    latest = {order.identity: order for order in _Alterations(scenario, schedule_of(schedule)).orders()}
    return list(latest.values())


class _Alterations:
    def __init__(self, scenario: Scenario, schedule: Schedule) -> None:
        self._scenario, self._schedule = scenario, schedule
        self._trains = {train.id: train for train in scenario.trains}
        turns = {(e.train, e.becomes) for e in scenario.amendments if isinstance(e, Ends) and e.becomes}
        self._becomes = dict(rule.trains for rule in workings(scenario.special) if rule.trains in turns)

    def orders(self) -> Iterator[Order]:
        uncut = {train.id: train for train in reversed(self._scenario.uncut)}  # each as it was at first
        for name, whole in reversed(uncut.items()):
            if name in self._scenario.cancelled:
                yield replace(_cancel(whole, whole.route[-1].place, whole.due), time=whole.booked(1) // 60 * 60)
            elif name in self._trains:
                yield from self._ending(self._trains[name], whole)
                yield from self._starting(self._trains[name], whole)
        for event in self._scenario.amendments:
            if isinstance(event, Added) and event.train.id in self._trains:
                yield self._extra(self._trains[event.train.id])
            elif isinstance(event, Skips | LeavesWithout | WaitsFor) and event.train in self._trains:
                yield from self._at_stop(self._trains[event.train], event)

    def _time(self, train: Train, step: int) -> int:
        run = self._schedule.get(train.id)
        if run is None:
            return train.booked(step)
        return run.times[step] if step < len(run.times) else NEVER

    def _leaves(self, train: Train) -> int | None:
        """None if it is held until further notice before it has left."""
        time = self._time(train, 1)
        return time if time < NEVER else None

    def _order(self, kind: OrderKind, train: Train, step: int) -> Order:
        """One that is carried out when the train has left that step."""
        start, until = self._time(train, step), self._time(train, step + 1)
        start = train.booked(step) if start == NEVER else start
        return Order(kind, (train.id,), (train.route[step].place,), start, until)

    def _ending(self, train: Train, whole: Train) -> Iterator[Order]:
        last = len(train.route) - 1
        if successor := self._trains.get(self._becomes.get(train.id, "")):
            yield replace(
                self._order(OrderKind.TURN, train, last),
                trains=(train.id, successor.id),
                until=self._time(successor, 1),
                time=self._leaves(successor),
                destination=successor.route[-1].place,
            )
        elif train.due < whole.due:
            yield replace(self._order(OrderKind.END, train, last), destination=whole.route[-1].place)

    def _starting(self, train: Train, whole: Train) -> Iterator[Order]:
        if train.enters > whole.enters:
            yield _cancel(whole, train.route[0].place, train.enters)
            if train.id not in self._becomes.values():
                yield replace(self._order(OrderKind.START, train, 0), time=self._leaves(train))

    def _extra(self, train: Train) -> Order:
        order, ends = self._order(OrderKind.EXTRA, train, 0), self._time(train, len(train.route))
        return replace(order, until=ends, time=self._leaves(train), destination=train.route[-1].place)

    def _at_stop(self, train: Train, event: Skips | LeavesWithout | WaitsFor) -> Iterator[Order]:
        step = train.step_at(event.place)
        if step is None or not train.can_stop(step):
            return
        if isinstance(event, Skips):
            told_at = max(filter(train.can_wait, range(step)), default=step)  # its driver is told at the station before
            stations = train.route[told_at].place, train.route[step].place
            yield replace(self._order(OrderKind.SKIP, train, step), stations=stations)
            return
        # A later decision on the same connection may have overruled this one.
        waits, trains = self._has_connection(event), (train.id, event.feeder)
        if isinstance(event, LeavesWithout) and not waits:
            yield replace(self._order(OrderKind.LEAVE, train, step), trains=trains)
        elif isinstance(event, WaitsFor) and waits:
            yield replace(self._order(OrderKind.WAIT, train, step), trains=trains, time_to_change=event.after)

    def _has_connection(self, event: LeavesWithout | WaitsFor) -> bool:
        connections = (rule for rule in self._scenario.special if isinstance(rule, Connection))
        return any(rule.trains == (event.feeder, event.train) and rule.place == event.place for rule in connections)


def _cancel(train: Train, goal: str, until: int) -> Order:
    return Order(OrderKind.CANCEL, (train.id,), (train.route[0].place, goal), train.booked(1), until)
