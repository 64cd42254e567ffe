"""Which train a train's vehicles become, as far as the feed says so."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from timerec.drafting.traffic.day_sets import DaySets
from timerec.drafting.traffic.runs import TripRun, in_parts
from timerec.formats.published import Published, PublishedTrip
from timerec.formats.text.limits import DAY

_SHUNTING = 1800
"""A shorter wait is not worth a move to a siding and back, so the station must have a track for it."""

_DatedTrip = tuple[PublishedTrip, int]
"""A trip on one service day."""


class Working(NamedTuple):
    """The vehicles of one train become another, which starts where the first ends."""

    inward: TripRun
    outward: TripRun
    holds_track: bool = False
    guessed: bool = False

    @property
    def station(self) -> int:
        return self.outward.visits[0].station

    @property
    def layover(self) -> int:
        return (self.outward.visits[0].departure or 0) - (self.inward.visits[-1].arrival or 0)

    @property
    def goes_back(self) -> bool:
        """Whether the second train leaves by the section on which the first came."""
        return self.inward.visits[-2].station == self.outward.visits[1].station

    @property
    def leaves_the_line(self) -> bool:
        """Whether both are parts of a trip that runs elsewhere in between."""
        end, start = self.inward.visits[-1], self.outward.visits[0]
        return self.inward.trip is self.outward.trip and end.sequence != start.sequence


class Roster:
    """What the feed tells of its vehicles, from the service day before to the one after."""

    def __init__(self, published: Published, days: DaySets, today: int) -> None:
        self._today = today
        self._next: dict[_DatedTrip, list[_DatedTrip]] = {}
        self._formed: set[_DatedTrip] = set()
        for day in (today >> 1, today):
            for first, second in published.links:
                # A link to an earlier time of day is one to the next service day.
                then = day << ((second.calls[0].departure or 0) < (first.calls[-1].arrival or 0))
                if days.of(first.service) & day and days.of(second.service) & then:
                    self._link((first, day), (second, then))
        self._in_blocks: set[_DatedTrip] = set()
        for day in (today >> 1, today):
            for block in _blocks(published, days, day):
                self._in_blocks.update(block)
                for one, other in pairwise(block):
                    if one not in self._next and other not in self._formed:  # GTFS ranks links above blocks
                        self._link(one, other)

    def _link(self, first: _DatedTrip, second: _DatedTrip) -> None:
        self._next.setdefault(first, []).append(second)
        self._formed.add(second)

    def _dated(self, run: TripRun) -> _DatedTrip:
        return run.trip, self._today >> run.overnight

    def open_after(self, run: TripRun) -> bool:
        """Whether the trip ends with this run, and the feed is silent on what its vehicles do next."""
        return run.ends_here and self._dated(run) not in self._next and self._dated(run) not in self._in_blocks

    def open_before(self, run: TripRun) -> bool:
        return run.starts_here and self._dated(run) not in self._formed and self._dated(run) not in self._in_blocks

    def workings(self, trains: Sequence[TripRun]) -> list[Working]:
        """Only those hold a track so far that surely do. Where trains join or divide, that is one pair of them."""
        found, ended, started = [], set(), set()
        for working in sorted(self._pairs(trains), key=lambda working: working.layover):
            end, start = working.inward.visits[-1], working.outward.visits[0]
            if end.station != start.station or end.leeway or start.leeway or not 0 <= working.layover < DAY:
                continue
            free = working.inward not in ended and working.outward not in started
            turns_back = working.inward.trip is working.outward.trip
            if free and not working.leaves_the_line and (turns_back or working.layover <= _SHUNTING):
                working = working._replace(holds_track=True)
                ended.add(working.inward)
                started.add(working.outward)
            found.append(working)
        return found

    def _pairs(self, trains: Sequence[TripRun]) -> Iterator[Working]:
        for parts in in_parts(trains):
            yield from (Working(*pair) for pair in pairwise(parts))
        starting = {self._dated(run): run for run in trains if run.starts_here}
        for run in trains:
            following = self._next.get(self._dated(run), ()) if run.ends_here else ()
            yield from (Working(run, starting[trip]) for trip in following if trip in starting)


def turnbacks_of_other_days(runs: Sequence[TripRun]) -> list[Working]:
    """Such a trip is one train on one track, and no evidence of a loop."""
    pairs = (Working(*pair, holds_track=True) for parts in in_parts(runs) for pair in pairwise(parts))
    return [w for w in pairs if w.inward.visits[-1].station == w.station and not w.leaves_the_line]


def _blocks(published: Published, days: DaySets, day: int) -> list[list[_DatedTrip]]:
    """Each block's trips in order. A block of one trip says nothing: some feeds repeat the train's number there."""
    blocks: dict[str, list[_DatedTrip]] = {}
    for trip in published.trips:
        if trip.block and not trip.starts and days.of(trip.service) & day:
            blocks.setdefault(trip.block, []).append((trip, day))
    return [sorted(block, key=lambda one: one[0].calls[0].departure or 0) for block in blocks.values() if block[1:]]
