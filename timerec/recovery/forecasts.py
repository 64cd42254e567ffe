"""The forecasts that go with a plan's measures, so that its events leave the past as it was when the plan was made.

A train without reports is taken to have run by the timetable as amended. So once a plan has cleared its way, or given
it a start that is past, it would be taken to have left before anybody could tell it to.
"""

from collections.abc import Iterator

from timerec.railway.events import Forecast
from timerec.railway.running import next_time
from timerec.railway.trains import Train
from timerec.recovery.measures import measures_of, part_names
from timerec.recovery.plans import End, Plan, Service


def forecasts_of(service: Service, plan: Plan) -> Iterator[Forecast]:
    """For each part that is due to have started, and for each wait of a train that is still in the way of others."""
    if plan == service.in_force and not measures_of(service, plan):
        return
    names, state = part_names(service, plan), service.state
    running = {train.id: train for train in service.running.trains}
    on_the_line = [times for name, times in state.times.items() if times and not running[name].arrives(times)]
    since = min((times[0] for times in on_the_line), default=state.now)
    for departure, arrival in service.ends(plan.parts):
        trip, name = service.trips[departure.trip], names[departure]
        times = trip.facts.get(departure.step)
        if not times:
            if _needs_a_start(service, departure, name):
                yield Forecast(name, expected=trip.start(departure.step))
        elif times[-1] >= since or not running[name].arrives(times):  # one that had ended before is in nobody's way
            yield from _waits_so_far(service, running[name], arrival.step - departure.step)
        is_cut_there = departure.step == 0 and arrival.step < trip.whole.last
        if is_cut_there and trip.train.earliest(arrival.step + 1) and name not in service.failed:
            # The forecast for its departure from there would now be read as one for its arrival.
            soonest = trip.run(0, 0, trip.start(0), arrival.step).time
            yield Forecast(name, trip.train.call_name(arrival.step), expected=soonest)


def _needs_a_start(service: Service, departure: End, name: str) -> bool:
    """Whether a part that has not entered would be taken to have done so, or to be as late as its former vehicles."""
    trip, now = service.trips[departure.trip], service.state.now
    if departure.step == 0:
        return trip.booked[0] < now == trip.start(0)
    original = service.timetable.unamended.trains if service.timetable.unamended else ()
    is_forecast_late = any(train.id == name and train.delay != trip.train.delay for train in original)
    return trip.booked[departure.step] < now or is_forecast_late


def _waits_so_far(service: Service, train: Train, last: int) -> Iterator[Forecast]:
    """Where the train is taken to have waited since its last report, before the step at which it now ends."""
    state = service.state
    times, assumed = state.times[train.id], state.assumed.get(train.id, ())
    if train.id in service.failed:  # a forecast would say that it goes on
        return
    reported = max((step for step in range(len(times)) if step not in assumed), default=-1)
    # A forecast without a place is for the next move after a report or a failure, and a failure leaves a forecast.
    entry = train.entry if service.running.waits_outside(train) else train.enters
    if reported < 0 and not train.not_before and times[0] > entry:
        yield Forecast(train.id, expected=times[0])
    for step in range(max(0, reported), min(len(times), last)):
        leaves = times[step + 1] if step + 1 < len(times) else state.now
        if train.can_wait(step) and leaves > next_time(train, times[: step + 1]):
            yield Forecast(train.id, train.call_name(step), expected=leaves)
