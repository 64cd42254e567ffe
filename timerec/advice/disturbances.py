"""What has disturbed a timetable, and when that begins to matter."""

from collections.abc import Iterator, Sequence

from timerec.advice.gaps import gaps
from timerec.advice.locations import Location
from timerec.advice.orders import Order
from timerec.advice.running_orders import KINDS
from timerec.railway.events import Added, Cancelled, Closed, Event, Failed, Forecast, Moved
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train
from timerec.railway.under_way import UnderWay

_TRIFLE = 60
"""Seconds. A real-time feed has every train up to a minute late."""
_NEAR = 2 * 3600
"""A disturbance and its first order are shown together if they are at most so many seconds apart."""


def events_behind(scenario: Scenario) -> list[Event]:
    """Closed track and failures first. A scenario keeps only the effect of reports, so they are read back from that."""
    state = scenario.under_way or UnderWay(now=0)
    closed = [event for event in scenario.amendments if isinstance(event, Closed)]
    failed = [_failure(train, train.fails_at) for train in scenario.trains if train.fails_at is not None]
    late = [event for train in scenario.trains for event in _lateness(train, state)]
    return list(dict.fromkeys([*closed, *failed, *late, *scenario.amendments, *map(Cancelled, scenario.cancelled)]))


def _failure(train: Train, step: int) -> Failed:
    here = Location.of_step(train, step)
    return Failed(train.id, here.place, here.towards)


def _lateness(train: Train, state: UnderWay) -> Iterator[Moved | Forecast]:
    """Its last report from a station, or else its delay on entry; and its next forecast."""
    times, assumed = state.times.get(train.id, ()), state.assumed.get(train.id, ())
    last = len(train.route) - 1
    reported = (j for j in range(min(len(times), last + 1)) if j not in assumed)
    at_stations = [j for j in reported if train.route[j].type == "station" or train.can_stop(j - 1)]
    if at_stations:
        step = at_stations[-1]
        departed = train.route[step].type != "station"
        if times[step] - train.booked(step) > _TRIFLE:
            yield Moved(train.id, train.route[step - 1 if departed else step].id, times[step], departed)
    elif train.delay > _TRIFLE:
        yield Forecast(train.id, delay=train.delay)
    for step, time in train.not_before:
        if time - train.booked(step) > _TRIFLE:
            station = step - 1 if train.can_stop(step - 1) else min(step, last)
            place = train.route[station].place if train.route[station].type == "station" else None
            yield Forecast(train.id, place, time - train.booked(step))
            break


def disruption_begins(scenario: Scenario, orders: Sequence[Order]) -> int | None:
    """When events first disturb the day; or their first order, if that is hours later. Without events, any order."""
    now = scenario.under_way.now if scenario.under_way else 0
    disturbed = min((max(moment, now) for moment in _disturbed_at(scenario)), default=None)
    if disturbed is None:
        return min((max(order.start, now) for order in orders), default=None)
    # A timetable with conflicts of its own needs orders on any day.
    caused = (order for order in orders if order.first_cause or order.kind not in KINDS)
    first_order = min((max(order.start, now) for order in caused if order.until >= disturbed), default=disturbed)
    if first_order > disturbed + _NEAR:
        return first_order
    return max(min(first_order, disturbed), disturbed - _NEAR)


def _disturbed_at(scenario: Scenario) -> Iterator[int]:
    """The delays and closures that the timetable's own file has are left out."""
    for event in scenario.amendments:
        if isinstance(event, Closed):
            yield event.start
        elif isinstance(event, Added):
            yield event.train.enters
    yield from (gap.train.booked(gap.first) for gap in gaps(scenario))
    delays = {train.id: train.delay for train in (scenario.unamended or scenario).trains}
    for train in scenario.trains:
        yield from (train.booked(step) for step, _ in train.not_before)
        if train.delay > delays.get(train.id, 0):
            yield train.enters
        if train.fails_at is not None:
            yield train.booked(train.fails_at)
