"""The orders that change the timetable: trains cancelled, cut short, turned back or added; their stops and vehicles."""

from collections.abc import Iterator
from dataclasses import replace

from timerec.advice.gaps import Gap, gaps
from timerec.advice.orders import Order, OrderKind, marked
from timerec.advice.vehicles import from_sidings, into_sidings, new_workings
from timerec.clock import NEVER
from timerec.railway.events import Added, LeavesWithout, Skips, WaitsFor
from timerec.railway.journeys import skipped_stops
from timerec.railway.places import ends_of
from timerec.railway.runs import Schedule, Times, schedule_of
from timerec.railway.scenario import Scenario
from timerec.railway.special import Connection, workings
from timerec.railway.trains import Train

_NOTICE = 1800
"""Vehicles that stand in the sidings are ordered out so many seconds before their train."""


def timetable_orders(scenario: Scenario, schedule: Times | Schedule) -> list[Order]:
    """A train that the schedule does not cover yet is taken to run to time."""
    if not (scenario.uncut or scenario.amendments):
        return []
    latest = {order.identity: order for order in _Alterations(scenario, schedule_of(schedule)).orders()}
    return list(map(marked, latest.values()))


class _Alterations:
    def __init__(self, scenario: Scenario, schedule: Schedule) -> None:
        self._scenario, self._schedule = scenario, schedule
        self._trains = {train.id: train for train in scenario.trains}
        self._gaps = gaps(scenario)
        self._ending_early = {gap.before.id for gap in self._gaps if gap.before}
        self._becomes = dict(new_workings(scenario))
        booked = scenario.unamended.special if scenario.unamended else ()
        self._on_track = {rule.trains[0] for rule in workings((*scenario.special, *booked))}
        """The trains whose vehicles stay at the platform, or would if nobody said otherwise."""
        self._from_sidings = {train.id: train for train in from_sidings(scenario)}

    def orders(self) -> Iterator[Order]:
        yield from self._vehicles()
        for gap in self._gaps:
            yield from self._around(gap)
        for event in self._scenario.amendments:
            if isinstance(event, Added) and event.train.id in self._trains:
                yield self._extra(self._trains[event.train.id])
            elif isinstance(event, LeavesWithout | WaitsFor) and event.train in self._trains:
                yield from self._at_stop(self._trains[event.train], event)
        for skip in skipped_stops(self._scenario):
            if skip.train in self._trains:
                yield from self._at_stop(self._trains[skip.train], skip)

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

    def _around(self, gap: Gap) -> Iterator[Order]:
        """The orders for the vehicles say where a part starts or ends, if there are any."""
        whole, before, after = gap.train, gap.before, gap.after
        cancel = Order(OrderKind.CANCEL, (whole.id,), gap.places, whole.booked(gap.first + 1), whole.booked(gap.last))
        if before and after:
            arrival = self._order(OrderKind.GAP, before, len(before.route) - 1)
            yield replace(arrival, stations=gap.places, until=max(arrival.until, cancel.until))
        elif before:
            if not self._turns_back(before):
                yield replace(self._order(OrderKind.END, before, len(before.route) - 1), destination=gap.places[1])
        elif after:
            yield cancel
        else:
            yield replace(cancel, until=whole.due, time=whole.booked(1) // 60 * 60)
        if after and after.id not in self._becomes.values() and after.id not in self._from_sidings:
            yield replace(self._order(OrderKind.START, after, 0), time=self._leaves(after))

    def _turns_back(self, train: Train) -> bool:
        """Whether it ends early, and its vehicles go back the way they came."""
        successor = self._trains.get(self._becomes.get(train.id, ""))
        if successor is None or train.id not in self._ending_early:
            return False
        came_from, goes_to = ends_of(train, len(train.route) - 1)[0], ends_of(successor, 1)[1]
        return came_from == goes_to

    def _vehicles(self) -> Iterator[Order]:
        for first, second in self._becomes.items():
            train, successor = self._trains[first], self._trains[second]
            kind = OrderKind.TURN if self._turns_back(train) else OrderKind.FORM
            order = self._order(kind, train, len(train.route) - 1)
            is_stabled = first not in self._ending_early and self._on_track.isdisjoint({first, train.part_of})
            yield replace(
                order,
                trains=(first, second),
                start=max(order.start, successor.enters - _NOTICE) if is_stabled else order.start,
                until=self._time(successor, 1),
                time=self._leaves(successor),
                destination=successor.route[-1].place,
            )
        for train in into_sidings(self._scenario):
            yield self._order(OrderKind.TO_SIDINGS, train, len(train.route) - 1)
        for train in self._from_sidings.values():
            yield replace(self._order(OrderKind.FROM_SIDINGS, train, 0), time=self._leaves(train))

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
