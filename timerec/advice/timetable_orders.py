"""The orders that change the timetable: trains cancelled, cut short, turned back or added, and their stops."""

from collections.abc import Iterator
from dataclasses import replace

from timerec.advice.orders import Order
from timerec.clock import NEVER, span
from timerec.railway.events import Added, Ends, LeavesWithout, Skips, WaitsFor
from timerec.railway.runs import Times
from timerec.railway.scenario import Scenario
from timerec.railway.special import Connection, workings
from timerec.railway.trains import Train


def timetable_orders(scenario: Scenario, times: Times) -> list[Order]:
    """A train that the schedule does not cover yet is taken to run to time."""
    if not (scenario.uncut or scenario.amendments):
        return []
    return list({order.identity: order for order in _Changes(scenario, times).orders()}.values())


class _Changes:
    def __init__(self, scenario: Scenario, times: Times) -> None:
        self._scenario, self._times = scenario, times
        self._trains = {train.id: train for train in scenario.trains}
        turns = {(e.train, e.becomes) for e in scenario.amendments if isinstance(e, Ends) and e.becomes}
        self._becomes = dict(r.trains for r in workings(scenario.special) if r.trains in turns) if turns else {}

    def orders(self) -> Iterator[Order]:
        uncut = {train.id: train for train in reversed(self._scenario.uncut)}
        for name, whole in reversed(uncut.items()):
            if name in self._scenario.cancelled:
                yield _cancel(whole, whole.route[-1].place, whole.due)
            elif name in self._trains:
                yield from self._ending(self._trains[name], whole)
                yield from self._starting(self._trains[name], whole)
        for event in self._scenario.amendments:
            if isinstance(event, Added) and event.train.id in self._trains:
                yield self._extra(self._trains[event.train.id])
            elif isinstance(event, Skips | LeavesWithout | WaitsFor) and event.train in self._trains:
                yield from self._at_stop(self._trains[event.train], event)

    def _time(self, train: Train, step: int) -> int:
        own = self._times.get(train.id)
        return train.booked(step) if own is None else own[step] if step < len(own) else NEVER

    def _order(self, kind: str, train: Train, step: int, *words: str | int, others: tuple[str, ...] = ()) -> Order:
        """One that is carried out when the train has left that step."""
        start, until = self._time(train, step), self._time(train, step + 1)
        start = train.booked(step) if start == NEVER else start
        return Order(kind, train.id, (train.id, *others), (train.route[step].place,), start, until, words)

    def _leaving(self, train: Train, words: str) -> tuple[str | int, ...]:
        time = self._time(train, 1)
        return (words, time) if time < NEVER else ()

    def _ending(self, train: Train, whole: Train) -> Iterator[Order]:
        last, place = len(train.route) - 1, train.route[-1].place
        if successor := self._trains.get(self._becomes.get(train.id, "")):
            words = f"End {train.id} at {place} and turn it back as {successor.id} to {successor.route[-1].place}"
            order = self._order("turn", train, last, words, *self._leaving(successor, ", leaving at "))
            yield replace(order, trains=(train.id, successor.id), until=self._time(successor, 1))
        elif train.due < whole.due:
            yield self._order("end", train, last, f"End {train.id} at {place} instead of at {whole.route[-1].place}")

    def _starting(self, train: Train, whole: Train) -> Iterator[Order]:
        if train.enters > whole.enters:
            place = train.route[0].place
            yield replace(_cancel(whole, place, train.enters), reason="as it starts there")
            if train.id not in self._becomes.values():
                yield self._order("start", train, 0, f"Start {train.id} from {place}", *self._leaving(train, " at "))

    def _extra(self, train: Train) -> Order:
        way = f"Run the extra train {train.id} from {train.route[0].place} to {train.route[-1].place}"
        order = self._order("extra", train, 0, way, *self._leaving(train, ", leaving at "))
        return replace(order, until=self._time(train, len(train.route)))

    def _at_stop(self, train: Train, event: Skips | LeavesWithout | WaitsFor) -> Iterator[Order]:
        if (step := train.step_at(event.place)) is None or not train.can_stop(step):
            return
        place = train.route[step].place
        if isinstance(event, Skips):
            order = self._order("skip", train, step, f"Run {train.id} through {place} without its stop")
            before = train.route[max(filter(train.can_wait, range(step)))].place  # its driver is told there
            yield replace(order, subject=f"{train.id} {event.place}", stations=(before, place))
            return
        kept = [r for r in self._scenario.special if isinstance(r, Connection) and r.trains == (event.feeder, train.id)]
        waits = next((rule for rule in kept if rule.place == event.place), None)
        if isinstance(event, LeavesWithout) and not waits:
            kind, words = "leave", f"Let {train.id} leave {place} without the connection from {event.feeder}"
        elif isinstance(event, WaitsFor) and waits:
            kind, words = "wait", f"Keep the connection from {event.feeder} to {train.id} at {place}"
            words += f", with {span(event.after)} to change" * bool(event.after)
        else:
            return  # a later decision has overruled it
        order = self._order(kind, train, step, words, others=(event.feeder,))
        yield replace(order, subject=f"{train.id} {event.feeder}")


def _cancel(train: Train, goal: str, until: int) -> Order:
    origin, leaves = train.route[0].place, train.booked(1)
    words: tuple[str | int, ...] = f"Cancel {train.id}, the ", leaves // 60 * 60, f" from {origin} to {goal}"
    if goal != train.route[-1].place:
        words = (f"Cancel {train.id} from {origin} as far as {goal}",)
    return Order("cancel", train.id, (train.id,), (origin, goal), leaves, until, words)
