"""Give each meeting of two trains its place, with the fewest works.

Every crossing has a few options, each with gaps between times and the works that it needs. Crossings with the least
choice go first, and buy what most others could use too. Then each work is taken away again, if all can do without.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import chain
from math import inf
from operator import or_
from typing import NamedTuple

from timerec.drafting.track.bounds import Bounds
from timerec.drafting.track.known import Known, Work
from timerec.drafting.track.line import Line
from timerec.drafting.track.meetings import OVERLAP, FollowingPair, Lead, OpposingPair, Option, keep_apart, near_pairs
from timerec.drafting.track.paths import Bend, TrainPath
from timerec.drafting.traffic.runs import TripRun
from timerec.errors import InputError
from timerec.formats.published import PublishedTrip
from timerec.formats.timetable.calls import Call
from timerec.railway.network import Rules
from timerec.railway.trains import Category

Meeting = OpposingPair | FollowingPair

_PRICES = {"double": 10_000, "loop": 100, "simultaneous": 30}
_BENDING, _PER_SECOND = 500, 5
"""The price of bending published times: many loops, but no double section."""
_FEW_DAYS = 2
"""In a timetable of no more days, none of them is odd."""
_EFFORT = 40_000
"""How many meetings may be placed for each line in trying to save works. It keeps a dense network's import short."""
_RETRIES = 3
_STRAIN_OF_A_STOP, _STRAIN_OF_A_WORK = 120, 60
"""An unpublished stop, and each work after an option's first, weigh as much as moving times by so many seconds."""


@dataclass
class Fit:
    rules: Rules
    calls: dict[TripRun, list[Call]]
    unheld: set[frozenset[TripRun]]
    """Trains that get no track: none can keep them apart, or they meet on one odd day only."""
    double: set[int]
    """The sections on which trains may pass."""
    loops: set[int]
    """The stations in which they may."""
    bends: list[Bend]


class Placement(NamedTuple):
    works: frozenset[Work]
    failed: list[Meeting]
    """The meetings for which no option was left."""
    chosen: list[Option]
    order: list[Meeting]
    waits: Collection[Meeting]
    """The meetings at which a train may stop where it has no call."""
    bends: Mapping[Meeting, int] | None = None
    """How far each may bend published times, if there is a limit."""

    @property
    def double(self) -> set[int]:
        return _double(self.works)

    def placed(self) -> Iterator[tuple[Meeting, Option]]:
        failed = set(self.failed)
        return zip((meeting for meeting in self.order if meeting not in failed), self.chosen, strict=True)


def doubled(sections: Iterable[int]) -> frozenset[Work]:
    return frozenset(("double", section) for section in sections)


def _double(works: Iterable[Work]) -> set[int]:
    return {section for kind, section in works if kind == "double"}


class Placer:
    def __init__(
        self,
        line: Line,
        runs: Sequence[TripRun],
        categories: Mapping[PublishedTrip, Category],
        today: int,
        known: Known,
        published: Bounds | None = None,
        give: int = 0,
    ) -> None:
        """With `give`, times may be bent so far from the `published` bounds, which are those of a placer without."""
        self._again = partial(Placer, line, runs, categories, today, known)
        self.layout, self.known, self.give = line.layout, known, give
        self.bounds = bounds = Bounds()
        self.published = published or bounds
        self.paths = []
        for run in sorted(runs, key=lambda run: not run.days & today):
            try:
                self.paths.append(TrainPath(run, categories[run.trip], line, bounds, give))
            except InputError:
                if run.days & today:
                    raise
        self.likely = _likely_loops(runs)
        self.meetings: list[Meeting] = []
        self.leads: list[Lead] = []
        self.unheld: set[frozenset[TripRun]] = set()
        self.odd_ones: set[Meeting] = set()
        following = []
        for one, other, shared, opposing in near_pairs(self.paths):
            if not opposing:
                following.append(FollowingPair(one, other, shared, bounds))
            elif (crossing := OpposingPair(one, other, shared, bounds)).matters:
                self.meetings.append(crossing)
        for pair in sorted(following, key=lambda pair: not pair.a.run.days & pair.b.run.days & today):
            if not pair.matters:
                continue
            if lead := pair.keep_order(self.published):
                self.leads.append(lead)
            elif self._needs(pair, Rules(0, 0), waits=False):
                self.meetings.append(pair)
            else:
                self.unheld.add(pair.runs)
        self.base = bounds.mark()
        self.demand: Counter[Work] = Counter()
        if reduce(or_, (run.days for run in runs if not run.overnight), 0).bit_count() > _FEW_DAYS:
            self.odd_ones = self._of_odd_days()

    def bent(self, rules: Rules) -> "Placer":
        """One that may bend published times. It reads this one's bounds, which must rest while it is at work."""
        self.bounds.undo(self.base)
        return self._again(self.bounds, OVERLAP + rules.crossing)

    def _of_odd_days(self) -> set[Meeting]:
        """The crossings that need a section on which trains pass on no other day. They get no double track."""
        crossings = [meeting for meeting in self.meetings if isinstance(meeting, OpposingPair)]
        if all(crossing.days.bit_count() > 1 for crossing in crossings):
            return set()
        days: defaultdict[int, int] = defaultdict(int)
        sections = {}
        for crossing in crossings:
            sections[crossing] = _double(chain(*self._needs(crossing, Rules(0, 0), waits=True)))
            if not all(run.overnight for run in crossing.runs):
                for section in sections[crossing]:
                    days[section] |= crossing.days
        return {
            crossing
            for crossing in crossings
            if reduce(or_, (days[section] for section in sections[crossing]), crossing.days).bit_count() == 1
        }

    def passings(self, rules: Rules) -> tuple[set[int], set[int]]:
        """The sections on which trains surely pass, as no bending helps, and those on which they likely do."""
        self.bounds.undo(self.base)
        proved: set[int] = set()
        likely: set[int] = set()
        for meeting in self.meetings:
            if isinstance(meeting, OpposingPair) and not proved.issuperset(meeting.sections):
                needed = _double(chain(*self._needs(meeting, rules, waits=True)))
                if needed - proved and not meeting.is_plain(self.bounds):
                    likely |= needed
                    options = (option for option in meeting.options(rules, ()) if not _double(option.works))
                    if all(meeting.bend(option, self.bounds, rules, ()) is None for option in options):
                        proved |= needed
        return proved, likely

    def _options(self, meeting: Meeting, rules: Rules, double: Collection[int], waits: bool) -> Iterator[Option]:
        for option in meeting.options(rules, double):
            if (option.stop and not waits) or not self.bounds.allows(option.gaps):
                continue
            if not all(map(self.known.allows, option.works)):
                continue
            if meeting in self.odd_ones and _double(option.works).difference(double):
                continue
            if not self.give or self.published.allows(option.gaps):
                yield option
            elif isinstance(meeting, OpposingPair) and (
                bend := meeting.bend(option, self.published, rules, self.known.single)
            ):
                yield option._replace(bend=bend)

    def _needs(
        self, meeting: Meeting, rules: Rules, waits: bool, double: Collection[int] = ()
    ) -> list[tuple[Work, ...]]:
        """The works of each option that would fit if no other meeting mattered, bar those far dearer than the first."""
        bounds, mark = self.bounds, self.bounds.mark()
        needs: list[tuple[Work, ...]] = []
        most = inf
        for option in sorted(self._options(meeting, rules, double, waits), key=self._cost):
            if self._cost(option) > most:
                break
            if option.works not in needs and bounds.require(option.gaps):
                needs.append(option.works)
                most = min(most, self._cost(option) + 2 * _PRICES["loop"])
                bounds.undo(mark)
        return needs

    def _cost(self, option: Option, owned: Collection[Work] = ()) -> int:
        bending = _BENDING + _PER_SECOND * option.bend if option.bend else 0
        return self._price(option.works, owned) + bending

    def _price(self, works: Iterable[Work], owned: Collection[Work] = ()) -> int:
        price = 0
        for work in works:
            if work not in owned:
                kind, where = work
                is_unlikely = kind == "loop" and where not in self.likely
                price += 2 * _PRICES[kind] if is_unlikely else _PRICES[kind]
        return price

    def least(self, rules: Rules, works: frozenset[Work], waits: bool) -> Placement:
        self.bounds.undo(self.base)
        self.demand.clear()
        forced, given = set(works), _double(works)
        rank = {}
        possible: set[Meeting] = set()
        for meeting in self.meetings:
            needs = [] if _settled(meeting, given) else self._needs(meeting, rules, waits, given)
            if needs:
                forced |= set.intersection(*map(set, needs))
                possible.add(meeting)
            self.demand.update({work for works in needs for work in works})
            rank[meeting] = not (needs and _double(needs[0])), len({works[:1] for works in needs})
        double = _double(forced)
        order = sorted((meeting for meeting in self.meetings if not _settled(meeting, double)), key=rank.__getitem__)
        placement = self._place(rules, Placement(frozenset(forced), [], [], order, set(order if waits else ())), inf)
        effort = _EFFORT * len(self.layout.lines)
        for meeting in placement.failed:
            # Where no work can be bought, a meeting may still fit if it is placed before its neighbours.
            if meeting not in placement.failed or meeting not in possible:
                continue
            effort -= len(order)
            if effort > 0:
                first = [meeting, *(other for other in placement.order if other is not meeting)]
                found = self._place(rules, placement._replace(order=first), inf)
                placement = found if len(found.failed) < len(placement.failed) else placement
        for work in sorted(placement.works - forced, key=lambda work: (-self._price([work]), self.demand[work], work)):
            if work not in placement.works:
                continue
            effort -= len(order)
            if effort > 0:
                # A double section is worth many loops.
                budget = self._price([work]) - 1 if work[0] == "double" else 0
                bends = None if budget else {meeting: option.bend for meeting, option in placement.placed()}
                placement = (
                    self.within(rules, placement._replace(works=placement.works - {work}, bends=bends), budget)
                    or placement
                )
        # Longer intervals are not worth another stop.
        return placement._replace(waits={meeting for meeting, option in placement.placed() if option.stop}, bends=None)

    def within(self, rules: Rules, placement: Placement, budget: int = 0) -> Placement | None:
        """A placement with the works of this one, and at most so much more. A meeting that does not fit goes first."""
        order = [meeting for meeting in placement.order if meeting not in placement.failed]
        for _ in range(_RETRIES):
            found = self._place(rules, placement._replace(order=order), budget)
            if not found.failed:
                return found._replace(failed=placement.failed)
            if found.failed[0] is order[0]:
                break
            order.remove(found.failed[0])
            order.insert(0, found.failed[0])
        return None

    def _place(self, rules: Rules, placement: Placement, budget: float) -> Placement:
        """Give each meeting in turn its best option. With a limited budget, stop at the first that has none."""
        bounds, owned, double = self.bounds, set(placement.works), _double(placement.works)
        bounds.undo(self.base)
        failed, chosen = [], []

        def merit(option: Option) -> tuple[int, int, int]:
            wanted = sum(self.demand[work] for work in option.works if work not in owned)
            strain = bounds.strain(option.gaps) + _STRAIN_OF_A_WORK * max(0, len(option.works) - 1)
            if option.stop:
                strain += _STRAIN_OF_A_STOP
            return self._cost(option, owned), -wanted, strain

        for meeting in placement.order:
            options = self._options(meeting, rules, double, meeting in placement.waits)
            for option in sorted(options, key=merit):
                price = self._price(option.works, owned)
                too_far = placement.bends is not None and option.bend > placement.bends.get(meeting, 0)
                if price <= budget and not too_far and bounds.require(option.gaps):
                    budget -= price
                    owned.update(option.works)
                    double |= _double(option.works)
                    chosen.append(option)
                    break
            else:
                failed.append(meeting)
                if budget < inf:
                    break
        return placement._replace(works=frozenset(owned), failed=failed, chosen=chosen)

    def finish(self, rules: Rules, placement: Placement) -> Fit:
        # Placed again on the finished track, no train is bent for a saving that another has undone.
        again = self._place(rules, placement, inf)
        # An arrival gives way before a departure does, as passengers are told to be there for that.
        bends = [bend for arrivals in (False, True) for path in self.paths for bend in path.straighten(arrivals)]
        keep_apart([*self.leads, *(lead for option in again.chosen for lead in option.leads)], self.bounds)
        for path in self.paths:
            path.choose_departures()
        stops: dict[TrainPath, set[int]] = {}
        for path, station in (option.stop for option in again.chosen if option.stop):
            stops.setdefault(path, set()).add(station)
        calls = {path.run: path.choose_arrivals(stops.get(path, ())) for path in self.paths}
        lost = {
            one.runs
            for one in placement.failed + again.failed
            if isinstance(one, FollowingPair) or one in self.odd_ones
        }
        loops = {station for kind, station in again.works if kind == "loop"}
        return Fit(rules, calls, self.unheld | lost, again.double, loops, bends)


def _settled(meeting: Meeting, double: set[int]) -> bool:
    """Whether two trains cross on double track, whatever their times."""
    return isinstance(meeting, OpposingPair) and bool(meeting.sections) and double.issuperset(meeting.sections)


def _likely_loops(runs: Sequence[TripRun]) -> set[int]:
    """Trains start, end and stand for minutes at stations with more than one track, and seldom at halts."""
    stations = {
        visit.station for run in runs for visit in run.visits if (visit.departure or 0) - (visit.arrival or 0) >= 120
    }
    return stations | {run.visits[end].station for run in runs for end in (0, -1)}
