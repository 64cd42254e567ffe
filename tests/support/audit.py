"""Judges of a simulated day. They go by the reference checker and by plain counting, not by the live system's word."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations, pairwise
from math import inf

from tests.peers.check import Violation, check
from tests.support.simulated_day import Day, Period, next_move
from timerec.advice.changes import Given
from timerec.formats.scenario.document import scenario_data
from timerec.live.shift.order_book import orders_of
from timerec.live.store.saved import Saved
from timerec.railway.runs import Times

SOON = 300


class Audit:
    """Judges a day's movements by the reference checker, and by nothing that the live system says of itself.

    A broken rule is excused only if a delay brought it about after the last cycle that could have held one of its
    trains: with all that was known at that cycle, the instructions did not lead to it.
    """

    def __init__(self, day: Day) -> None:
        self.day = day
        self.data = scenario_data(day.scenario)
        self.trains = {train.id: train for train in day.scenario.trains}
        self.capacity = {resource.id: resource.capacity for resource in day.scenario.resources}
        self.moments = [period.now for period in day.periods]
        self.broken = self._violations({id_: times for id_, times in day.times.items() if id_ not in day.removed})
        self.preventable = [violation for violation in self.broken if self._is_preventable(violation)]

    def _violations(self, times: Times) -> list[Violation]:
        data = self.data | {"trains": [train for train in self.data["trains"] if train["id"] in times]}
        found = []
        for v in check(data, dict(times))[0]:
            if v.rule == "occupation":  # each least set of trains that is too many has an excuse of its own, or none
                found += [v._replace(trains=group) for group in combinations(v.trains, self.capacity[v.where] + 1)]
            elif v.rule != "running":  # which a mishap itself breaks
                found.append(v)
        return list(dict.fromkeys(found))

    def _is_preventable(self, violation: Violation) -> bool:
        last = bisect_right(self.moments, self._decided(violation)) - 1
        if self._foreseen(violation, last, last):
            return True
        # A station can still overflow later on, through a new hold on a train that stands in it.
        entered = max(self.day.times[id_][self._step(id_, violation)] for id_ in violation.trains)
        return any(
            self._foreseen(violation, n, n)
            and not self._foreseen(violation, n, n - 1)
            and not self._had_to_be_held(violation, n)
            for n in range(last + 1, bisect_right(self.moments, entered))
            if self.day.periods[n].rescheduled
        )

    def _step(self, id_: str, violation: Violation) -> int:
        return next(j for j, r in enumerate(self.trains[id_].route) if violation.where in (r.id, r.place))

    def _decided(self, violation: Violation, trains: Iterable[str] | None = None) -> int:
        """When the last of the trains left the last point at which it could have been held."""
        moments = []
        for id_ in violation.trains if trains is None else trains:
            behind = self.trains[id_].route[: self._step(id_, violation)]
            step = max((j + 1 for j, resource in enumerate(behind) if resource.type == "station"), default=0)
            moments.append(self.day.times[id_][step])
        return max(moments, default=0)

    def _foreseen(self, violation: Violation, cycle: int, instructed: int) -> bool:
        return violation in self._violations(self._forecast(violation.trains, cycle, instructed))

    def _had_to_be_held(self, violation: Violation, cycle: int) -> bool:
        """Whether the old instructions would have sent one of the trains against trains that nothing could hold."""
        now = self.moments[cycle]
        near = [id_ for id_ in self.day.periods[cycle].told if self.day.times[id_][0] < now]
        return any(
            id_ in v.trains and self._decided(v, [id_]) >= now > self._decided(v, set(v.trains) - {id_})
            for v in self._violations(self._forecast(near, cycle, cycle - 1))
            for id_ in violation.trains
        )

    def _forecast(self, trains: Iterable[str], cycle: int, instructed: int) -> dict[str, list[int]]:
        """What was known at one cycle, continued by the instructions of another, without a further mishap."""
        now, told = self.moments[cycle], self.day.periods[instructed].told
        forecast = {}
        for id_ in trains:
            train, times = self.trains[id_], [moment for moment in self.day.times[id_] if moment < now]
            struck, until = self.day.stuck.get((id_, len(times)), (now, now))
            known = struck < now and self.day.mishaps[id_, len(times)].announced
            while not train.arrives(times):
                times.append(next_move(train, times, told.get(id_), max(now, until) if known else now))
            forecast[id_] = times
        return forecast


def impossible_moves(day: Day) -> list[str]:
    """The assumed and scheduled moves, in any schedule, that lead into a full resource or onto closed track."""
    return [
        f"schedule {p.saved.number}: {fault}" for p in day.periods if p.saved for fault in _impossible(day, p.saved)
    ]


def _impossible(day: Day, saved: Saved) -> Iterator[str]:
    stays = defaultdict(list)
    for train in saved.timetable.trains:
        if run := saved.runs.get(train.id):
            for j, (resource, start, end) in enumerate(
                zip(train.route, run.times, [*run.times[1:], inf], strict=False)
            ):
                stays[resource].append((start, end, train.id, j not in run.reported))
    for resource, uses in stays.items():
        closed = [c for c in day.closures if resource.id in c.resources and c.start < saved.now]
        for start, _, id_, unreported in uses:
            inside = [other for since, until, other, _ in uses if since <= start <= until]
            if len(inside) > resource.capacity and (unreported or any(use[3] for use in uses if use[2] in inside)):
                yield f"{' and '.join(inside)} are in {resource.id} at {start}"
            if unreported and any(c.start <= start <= c.end for c in closed):
                yield f"{id_} enters the closed {resource.id} at {start}"


def without_advice(day: Day) -> list[Period]:
    """The cycles after which a train that is not blocked has no schedule to its end."""
    return [period for period in day.periods if period.failure or period.unadvised]


def late_changes(day: Day) -> tuple[int, int]:
    """Within five minutes of taking effect: the instructions that changed, and the train orders that were reversed."""
    instructions = reversed_orders = 0
    schedules = [period.saved for period in day.periods if period.saved]
    for old, new in pairwise(schedules):
        changes = Given.first(orders_of(old), old.now).followed_by(orders_of(new), new.now).changes
        instructions += sum(new.now <= order.start <= new.now + SOON for _, order in changes)
        reversed_orders += len(
            set(_orders(day, old, new.now, SOON)) & {(r, b, a) for r, a, b in _orders(day, new, new.now)}
        )
    return instructions, reversed_orders


def _orders(day: Day, saved: Saved, now: int, within: float = inf) -> Iterator[tuple[str, str, str]]:
    """A section, and two trains in the order in which they are to use it, if the first does so soon enough."""
    users = defaultdict(list)
    for train in day.scenario.trains:
        times = saved.runs[train.id].times if train.id in saved.runs else ()
        for run in train.runs():
            if run.start < len(times) and times[run.start] >= now:
                users[min(train.route[j].id for j in run)].append((times[run.start], train.id))
    for section, passages in users.items():
        yield from ((section, a, b) for (time, a), (_, b) in combinations(sorted(passages), 2) if time <= now + within)
