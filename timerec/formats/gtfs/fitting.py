"""Choose the times that a feed leaves open, so that its timetable needs the least track.

Every crossing has a few options, each with gaps between times and the works that it needs. Crossings with the least
choice go first, and buy what most others could use too. Then each work is taken away again, if all can do without.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from timerec.errors import InputError
from timerec.formats.gtfs.bounds import Bounds
from timerec.formats.gtfs.feed import Trip
from timerec.formats.gtfs.line import Line
from timerec.formats.gtfs.meetings import Crossing, Following, Option, Work, near_pairs
from timerec.formats.gtfs.paths import Path
from timerec.formats.gtfs.runs import Run
from timerec.formats.timetable.calls import Call
from timerec.railway.network import Rules
from timerec.railway.trains import Category

Meeting = Crossing | Following

_USUAL = 30
_LONGER = (60, 90, 120)
_TIGHT = 10
_ROUNDING = 30
"""A published arrival may be rounded up to the minute."""
_PRICES = {"double": 10_000, "loop": 100, "simultaneous": 30}
_EFFORT = 40_000
"""How many meetings may be placed in trying to save works. It keeps a dense network's import short."""
_RETRIES = 3


@dataclass
class Fit:
    rules: Rules
    calls: dict[Run, list[Call]]
    unheld: set[frozenset[Run]]
    """Trains in one direction that no blocks and loops can keep apart."""


class _Plan(NamedTuple):
    works: frozenset[Work]
    failed: list[Meeting]
    stops: list[tuple[Path, int]]
    order: list[Meeting]

    @property
    def doubles(self) -> int:
        return len(_double(self.works)) + len(self.failed)


def fit(line: Line, runs: Sequence[Run], categories: Mapping[Trip, Category], today: int) -> Fit:
    """The safety intervals give way before track is doubled, and then grow as far as the track allows."""
    fitter = _Fitter(line, runs, categories, today, rounding=0)
    rules = Rules(_USUAL, _USUAL, wait_outside=True)
    plan = fitter.least(rules)
    if plan.doubles:
        rounded = _Fitter(line, runs, categories, today, _ROUNDING)
        tight = replace(rules, crossing=_TIGHT)
        rivals = [(fitter, tight, fitter.least(tight)), (rounded, rules, rounded.least(rules))]
        best = min(rivals, key=lambda rival: rival[2].doubles)
        if best[2].doubles < plan.doubles and 2 * plan.doubles <= len(line.metres) + 1:
            return best[0].finish(*best[1:])
    for seconds in _LONGER:
        for crossing in (True, False):
            # An interval that did not reach the step before has stopped growing.
            if (rules.crossing if crossing else rules.non_simultaneous_arrival) == seconds - _USUAL:
                longer = (
                    replace(rules, crossing=seconds) if crossing else replace(rules, non_simultaneous_arrival=seconds)
                )
                if better := fitter.within(longer, plan.works, plan):
                    rules, plan = longer, better
    return fitter.finish(rules, plan)


def _double(works: Iterable[Work]) -> set[int]:
    return {section for kind, section in works if kind == "double"}


class _Fitter:
    def __init__(
        self, line: Line, runs: Sequence[Run], categories: Mapping[Trip, Category], today: int, rounding: int
    ) -> None:
        self.bounds = bounds = Bounds()
        self.paths = []
        for run in sorted(runs, key=lambda run: not run.days & today):
            try:
                self.paths.append(Path(run, categories[run.trip], line, bounds, rounding))
            except InputError:
                if run.days & today:
                    raise
        self.meetings: list[Meeting] = []
        self.followers: list[Following] = []
        self.unheld: set[frozenset[Run]] = set()
        following = []
        for one, other, shared in near_pairs(self.paths):
            if one.run.odd == other.run.odd:
                following.append(Following(one, other, shared, bounds))
            elif (crossing := Crossing(*((one, other) if one.run.odd else (other, one)), shared, bounds)).matters:
                self.meetings.append(crossing)
        for pair in sorted(following, key=lambda pair: not pair.a.run.days & pair.b.run.days & today):
            if not pair.matters or pair.keep_order():
                self.followers += [pair] if pair.matters or len(pair.stations) == 1 else []
            elif self._possible(pair, Rules(0, 0)):
                self.meetings.append(pair)
            else:
                self.unheld.add(frozenset((pair.a.run, pair.b.run)))
        self.base = bounds.mark()
        self.likely = _likely_loops(runs)
        self.demand: Counter[Work] = Counter()

    def _possible(self, meeting: Meeting, rules: Rules) -> list[Option]:
        """The options that would fit if no other meeting mattered."""
        bounds, mark, possible = self.bounds, self.bounds.mark(), []
        for option in meeting.options(rules, ()):
            if bounds.allows(option.gaps) and bounds.require(option.gaps):
                possible.append(option)
                bounds.undo(mark)
        return possible

    def _price(self, works: Iterable[Work], owned: Collection[Work] = ()) -> int:
        return sum(
            _PRICES[work[0]] * (2 if work[0] == "loop" and work[1] not in self.likely else 1)
            for work in works
            if work not in owned
        )

    def least(self, rules: Rules) -> _Plan:
        self.bounds.undo(self.base)
        self.demand.clear()
        needs = {meeting: {option.works for option in self._possible(meeting, rules)} for meeting in self.meetings}
        forced: set[Work] = set()
        rank = {}
        for meeting, choices in needs.items():
            cheapest = min(map(self._price, choices), default=0)
            good = [works for works in choices if self._price(works) <= 3 * cheapest]
            forced |= set.intersection(*map(set, choices)) if choices else set()
            self.demand.update({work for works in good for work in works})
            rank[meeting] = cheapest < _PRICES["double"], len({works[:1] for works in good})
        double = _double(forced)
        order = sorted((meeting for meeting in self.meetings if not _settled(meeting, double)), key=rank.__getitem__)
        plan = self._place(rules, frozenset(forced), order, buying=True)
        effort = _EFFORT
        for work in sorted(plan.works - forced, key=lambda work: (-self._price([work]), self.demand[work], work)):
            if work in plan.works and (effort := effort - len(order)) > 0:
                plan = self.within(rules, plan.works - {work}, plan, cheaper=work) or plan
        return plan

    def within(self, rules: Rules, works: frozenset[Work], plan: _Plan, cheaper: Work | None = None) -> _Plan | None:
        """A plan that needs only these works, or also others that together cost less than `cheaper`."""
        order = [meeting for meeting in plan.order if meeting not in plan.failed]
        # A double section may be worth many loops.
        budget = self._price([cheaper]) - 1 if cheaper and cheaper[0] == "double" else 0
        for _ in range(_RETRIES):
            found = self._place(rules, works, order, buying=False, budget=budget)
            if not found.failed:
                return found._replace(failed=plan.failed)
            if found.failed[0] is order[0]:
                break
            order.remove(found.failed[0])
            order.insert(0, found.failed[0])
        return None

    def _place(
        self, rules: Rules, works: frozenset[Work], order: list[Meeting], buying: bool, budget: int = 0
    ) -> _Plan:
        """Give each meeting in turn its best option. Unless `buying`, stop at the first that exceeds the budget."""
        bounds, owned, double = self.bounds, set(works), _double(works)
        bounds.undo(self.base)
        failed, stops = [], []

        def merit(option: Option) -> tuple[int, int, int]:
            wanted = sum(self.demand[work] for work in option.works if work not in owned)
            strain = bounds.strain(option.gaps) + 120 * bool(option.stop) + 60 * max(0, len(option.works) - 1)
            return self._price(option.works, owned), -wanted, strain

        for meeting in order:
            options = [option for option in meeting.options(rules, double) if bounds.allows(option.gaps)]
            for option in sorted(options, key=merit):
                price = self._price(option.works, owned)
                if (buying or price <= budget) and bounds.require(option.gaps):
                    budget -= price
                    owned.update(option.works)
                    double |= _double(option.works)
                    stops += [option.stop] if option.stop else []
                    break
            else:
                failed.append(meeting)
                if not buying:
                    break
        return _Plan(frozenset(owned), failed, stops, order)

    def finish(self, rules: Rules, plan: _Plan) -> Fit:
        # Placed again on the finished track, no train is bent for a saving that another has undone.
        again = self._place(rules, plan.works, plan.order, buying=True)
        for pair in self.followers:
            pair.keep_apart()
        for path in self.paths:
            path.choose_departures()
        stops: dict[Path, set[int]] = {}
        for path, station in again.stops:
            stops.setdefault(path, set()).add(station)
        calls = {path.run: path.choose_arrivals(stops.get(path, ())) for path in self.paths}
        lost = (pair for pair in again.failed if isinstance(pair, Following))
        return Fit(rules, calls, self.unheld | {frozenset((pair.a.run, pair.b.run)) for pair in lost})


def _settled(meeting: Meeting, double: set[int]) -> bool:
    """Whether two trains cross on double track, whatever their times."""
    return isinstance(meeting, Crossing) and len(meeting.places) > 1 and double.issuperset(meeting.places[:-1])


def _likely_loops(runs: Sequence[Run]) -> set[int]:
    """Trains start, end and stand for minutes at stations with more than one track, and seldom at halts."""
    stations = {
        visit.station for run in runs for visit in run.visits if (visit.departure or 0) - (visit.arrival or 0) >= 120
    }
    return stations | {run.visits[end].station for run in runs for end in (0, -1)}
