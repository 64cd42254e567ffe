"""Guesses at the train that vehicles go back as, where the feed is silent."""

from collections.abc import Iterator, Mapping, Sequence

from timerec.drafting.layout import Layout
from timerec.drafting.traffic.runs import TripRun
from timerec.drafting.vehicles.workings import Roster, Working
from timerec.formats.published import PublishedTrip
from timerec.formats.scenario.special import TURNAROUND
from timerec.railway.trains import Category

_LONGEST = 7200
"""After a longer wait, any other vehicles are as likely."""


def likely_turnbacks(
    trains: Sequence[TripRun], roster: Roster, categories: Mapping[PublishedTrip, Category], layout: Layout
) -> list[Working]:
    """Pairs of one operator and category. A train that goes back to where the other came from is the first choice."""
    inward = [run for run in trains if roster.open_after(run)]
    outward = [run for run in trains if roster.open_before(run)]
    found: list[Working] = []
    for same_way in (True, False):
        alike: dict[tuple[object, ...], tuple[list[TripRun], list[TripRun]]] = {}
        for leaves, runs in enumerate((inward, outward)):
            for run in runs:
                here, far_end = (0, -1) if leaves else (-1, 0)
                station = run.visits[here].station
                side = station, layout.comes_odd(run.way, station) == leaves
                way = run.trip.calls[far_end].station if same_way else None
                key = side, way, run.trip.route.agency, categories[run.trip].id
                alike.setdefault(key, ([], []))[leaves].append(run)
        found += [working for pair in alike.values() for working in _last_in_first_out(*pair)]
        ended, started = {working.inward for working in found}, {working.outward for working in found}
        inward, outward = [run for run in inward if run not in ended], [run for run in outward if run not in started]
    return found


def _last_in_first_out(inward: Sequence[TripRun], outward: Sequence[TripRun]) -> Iterator[Working]:
    """Each departure takes the vehicles that were ready last, which leaves the fewest standing in the station."""
    coming = sorted(inward, key=lambda run: run.visits[-1].arrival or 0, reverse=True)
    ready: list[TripRun] = []
    for run in sorted(outward, key=lambda run: run.visits[0].departure or 0):
        while coming and Working(coming[-1], run).layover >= TURNAROUND:
            ready.append(coming.pop())
        if ready and Working(ready[-1], run).layover <= _LONGEST:
            yield Working(ready.pop(), run, guessed=True)
