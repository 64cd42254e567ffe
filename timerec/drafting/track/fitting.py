"""Choose the times that a feed leaves open, so that its timetable needs the least track.

Every crossing has a few options, each with gaps between times and the works that it needs. Crossings with the least
choice go first, and buy what most others could use too. Then each work is taken away again, if all can do without.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

from timerec.drafting.track.bounds import Bounds
from timerec.drafting.track.line import Line
from timerec.drafting.track.meetings import Crossing, Following, Lead, Option, Work, keep_apart, near_pairs
from timerec.drafting.track.paths import Path
from timerec.drafting.traffic.runs import Run
from timerec.errors import InputError
from timerec.formats.published import Trip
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
    """The meetings for which no option was left."""
    chosen: list[Option]
    order: list[Meeting]
    waits: Collection[Meeting]
    """The meetings at which a train may stop where the feed has no call."""

    @property
    def doubles(self) -> int:
        return len(_double(self.works)) + len(self.failed)


def fit(line: Line, runs: Sequence[Run], categories: Mapping[Trip, Category], today: int) -> Fit:
    """The safety intervals give way before track is doubled, and then grow as far as the track allows."""
    fitter = _Fitter(line, runs, categories, today, rounding=0)
    rules = Rules(_USUAL, _USUAL, wait_outside=True)
    plan = fitter.least(rules, waits=False)
    # Only a line that is single nearly throughout justifies going beyond the feed to keep it so.
    most = len(line.metres) // 5
    best = usual = fitter, rules
    doubles = plan.doubles
    for intervals, rounding in ((rules, 0), (replace(rules, crossing=_TIGHT), 0), (rules, _ROUNDING)):
        if 0 < doubles <= 1.5 * most + 2:
            rival = _Fitter(line, runs, categories, today, rounding) if rounding else fitter
            found = rival.least(intervals, waits=True)
            doubles = min(doubles, found.doubles)
            if found.doubles < plan.doubles and found.doubles <= most:
                best, plan = (rival, intervals), found
    if best != usual:
        return best[0].finish(best[1], plan)
    # Among double sections, it is likelier that trains pass on the line than that their times have to be bent.
    doubled: list[Work] = [("double", section) for section in among_double(_double(plan.works))]
    plan = plan._replace(works=plan.works.union(doubled))
    for seconds in _LONGER:
        for crossing in (True, False):
            # An interval that did not reach the step before has stopped growing.
            if (rules.crossing if crossing else rules.non_simultaneous_arrival) == seconds - _USUAL:
                longer = (
                    replace(rules, crossing=seconds) if crossing else replace(rules, non_simultaneous_arrival=seconds)
                )
                if better := fitter.within(longer, plan):
                    rules, plan = longer, better
    return fitter.finish(rules, plan)


def among_double(double: Collection[int]) -> list[int]:
    """The single sections of a stretch on which trains pass each other nearly everywhere, one or two at a time."""
    stretches: list[list[int]] = []
    for section in sorted(double):
        if not stretches or section - stretches[-1][-1] > 3:
            stretches.append([])
        stretches[-1].append(section)
    found = []
    for stretch in stretches:
        single = [section for section in range(stretch[0], stretch[-1]) if section not in double]
        found += single if len(stretch) >= max(4, 2 * len(single)) else []
    return found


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
        self.likely = _likely_loops(runs)
        self.meetings: list[Meeting] = []
        self.leads: list[Lead] = []
        self.unheld: set[frozenset[Run]] = set()
        following = []
        for one, other, shared in near_pairs(self.paths):
            if one.run.odd == other.run.odd:
                following.append(Following(one, other, shared, bounds))
            elif (crossing := Crossing(*((one, other) if one.run.odd else (other, one)), shared, bounds)).matters:
                self.meetings.append(crossing)
        for pair in sorted(following, key=lambda pair: not pair.a.run.days & pair.b.run.days & today):
            if not pair.matters:
                continue
            if lead := pair.keep_order():
                self.leads.append(lead)
            elif self._needs(pair, Rules(0, 0), waits=False):
                self.meetings.append(pair)
            else:
                self.unheld.add(frozenset((pair.a.run, pair.b.run)))
        self.base = bounds.mark()
        self.demand: Counter[Work] = Counter()

    def _options(self, meeting: Meeting, rules: Rules, double: Collection[int], waits: bool) -> list[Option]:
        options = meeting.options(rules, double)
        return [option for option in options if (waits or not option.stop) and self.bounds.allows(option.gaps)]

    def _needs(self, meeting: Meeting, rules: Rules, waits: bool) -> list[tuple[Work, ...]]:
        """The works of each option that would fit if no other meeting mattered, bar those far dearer than the first."""
        bounds, mark = self.bounds, self.bounds.mark()
        needs: list[tuple[Work, ...]] = []
        options = self._options(meeting, rules, (), waits)
        for option in sorted(options, key=lambda option: self._price(option.works)):
            if needs and self._price(option.works) > self._price(needs[0]) + 2 * _PRICES["loop"]:
                break
            if option.works not in needs and bounds.require(option.gaps):
                needs.append(option.works)
                bounds.undo(mark)
        return needs

    def _price(self, works: Iterable[Work], owned: Collection[Work] = ()) -> int:
        return sum(
            _PRICES[work[0]] * (2 if work[0] == "loop" and work[1] not in self.likely else 1)
            for work in works
            if work not in owned
        )

    def least(self, rules: Rules, waits: bool) -> _Plan:
        self.bounds.undo(self.base)
        self.demand.clear()
        forced: set[Work] = set()
        rank = {}
        for meeting in self.meetings:
            needs = self._needs(meeting, rules, waits)
            forced |= set.intersection(*map(set, needs)) if needs else set()
            self.demand.update({work for works in needs for work in works})
            rank[meeting] = not (needs and _double(needs[0])), len({works[:1] for works in needs})
        double = _double(forced)
        order = sorted((meeting for meeting in self.meetings if not _settled(meeting, double)), key=rank.__getitem__)
        plan = self._place(rules, _Plan(frozenset(forced), [], [], order, set(order if waits else ())), inf)
        effort = _EFFORT
        for work in sorted(plan.works - forced, key=lambda work: (-self._price([work]), self.demand[work], work)):
            if work in plan.works and (effort := effort - len(order)) > 0:
                # A double section is worth many loops.
                budget = self._price([work]) - 1 if work[0] == "double" else 0
                plan = self.within(rules, plan._replace(works=plan.works - {work}), budget) or plan
        # Longer intervals are not worth another stop.
        placed = (meeting for meeting in plan.order if meeting not in plan.failed)
        return plan._replace(waits={m for m, option in zip(placed, plan.chosen, strict=True) if option.stop})

    def within(self, rules: Rules, plan: _Plan, budget: int = 0) -> _Plan | None:
        """A plan with the works of this one, and at most so much more. A meeting that does not fit goes first."""
        order = [meeting for meeting in plan.order if meeting not in plan.failed]
        for _ in range(_RETRIES):
            found = self._place(rules, plan._replace(order=order), budget)
            if not found.failed:
                return found._replace(failed=plan.failed)
            if found.failed[0] is order[0]:
                break
            order.remove(found.failed[0])
            order.insert(0, found.failed[0])
        return None

    def _place(self, rules: Rules, plan: _Plan, budget: float) -> _Plan:
        """Give each meeting in turn its best option. With a limited budget, stop at the first that has none."""
        bounds, owned, double = self.bounds, set(plan.works), _double(plan.works)
        bounds.undo(self.base)
        failed, chosen = [], []

        def merit(option: Option) -> tuple[int, int, int]:
            wanted = sum(self.demand[work] for work in option.works if work not in owned)
            strain = bounds.strain(option.gaps) + 120 * bool(option.stop) + 60 * max(0, len(option.works) - 1)
            return self._price(option.works, owned), -wanted, strain

        for meeting in plan.order:
            options = self._options(meeting, rules, double, meeting in plan.waits)
            for option in sorted(options, key=merit):
                price = self._price(option.works, owned)
                if price <= budget and bounds.require(option.gaps):
                    budget -= price
                    owned.update(option.works)
                    double |= _double(option.works)
                    chosen.append(option)
                    break
            else:
                failed.append(meeting)
                if budget < inf:
                    break
        return plan._replace(works=frozenset(owned), failed=failed, chosen=chosen)

    def finish(self, rules: Rules, plan: _Plan) -> Fit:
        # Placed again on the finished track, no train is bent for a saving that another has undone.
        again = self._place(rules, plan, inf)
        keep_apart([*self.leads, *(lead for option in again.chosen for lead in option.leads)], self.bounds)
        for path in self.paths:
            path.choose_departures()
        stops: dict[Path, set[int]] = {}
        for path, station in (option.stop for option in again.chosen if option.stop):
            stops.setdefault(path, set()).add(station)
        calls = {path.run: path.choose_arrivals(stops.get(path, ())) for path in self.paths}
        lost = (pair for pair in plan.failed + again.failed if isinstance(pair, Following))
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
