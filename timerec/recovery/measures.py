"""A plan as events, and the scenario that these leave."""

from collections.abc import Iterator
from dataclasses import replace

from timerec.railway.events import Becomes, Cancelled, Ends, Forecast, Measure, Starts
from timerec.railway.running import next_time
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train, second_id
from timerec.railway.under_way import UnderWay
from timerec.recovery.plans import End, Plan, Service
from timerec.recovery.trips import Parts
from timerec.situation.amend import amend


def count_cuts(service: Service, n: int, parts: Parts) -> int:
    """How many events make the trip run so."""
    if not parts:
        return 1
    return (parts[0].first > 0) + (len(parts) - 1) + (parts[-1].last < service.trips[n].whole.last)


def measures_of(service: Service, plan: Plan) -> list[Measure]:
    """The cuts and cancellations in the order of the trains, and then the workings in the order of time."""
    names, measures = _names(service, plan), list[Measure]()
    for n, (trip, parts) in enumerate(zip(service.trips, plan.parts, strict=True)):
        train = trip.train
        if not parts:
            measures.append(Cancelled(train.id))
            continue
        first, last = parts[0], parts[-1]
        if first.first > 0:
            measures.append(Starts(train.id, train.call_name(first.first)))
        if first != last:
            resumes, second = train.call_name(last.first), names[End(n, last.first)]
            measures.append(Ends(train.id, train.call_name(first.last), resumes=resumes, second=second))
        if last.last < trip.whole.last:
            measures.append(Ends(names[End(n, last.last)], train.call_name(last.last)))
    workings = _in_order(service, plan)
    return [*measures, *(Becomes(names[arrival], names[departure]) for arrival, departure in workings)]


def _in_order(service: Service, plan: Plan) -> list[tuple[End, End]]:
    """The plan's workings by time; but one that would close a circle comes after that which breaks it.

    Until the events have replaced them, the timetable's workings stand, also between trains that are cut.
    """
    waiting = sorted(plan.workings, key=lambda pair: (service.trips[pair[1].trip].booked[pair[1].step], pair))
    arrival_of, forms = dict(service.ends(plan.parts)), {}
    for arrival, departure in service.booked_next.items() if waiting else ():
        inward, outward = plan.parts[arrival.trip], plan.parts[departure.trip]
        if inward and outward:
            forms[End(arrival.trip, inward[-1].last)] = End(departure.trip, outward[0].first)

    def closes_a_circle(arrival: End, departure: End) -> bool:
        end = arrival_of[departure]
        while end != arrival and forms.get(end, departure) != departure:
            end = arrival_of[forms[end]]
        return end == arrival

    in_order = []
    while waiting:
        working = next((pair for pair in waiting if not closes_a_circle(*pair)), waiting[0])
        waiting.remove(working)
        in_order.append(working)
        arrival, departure = working
        forms = {other: formed for other, formed in forms.items() if formed != departure} | {arrival: departure}
    return in_order


def _names(service: Service, plan: Plan) -> dict[End, str]:
    """For both ends of each part, its id."""
    names, taken = {}, {train.id: train for train in (*service.timetable.trains, *service.running.trains)}
    taken |= {train.id: train for train in service.timetable.uncut}
    seconds = {train.part_of: train.id for train in service.running.trains}
    for n, (trip, parts) in enumerate(zip(service.trips, plan.parts, strict=True)):
        for number, (first, last) in enumerate(parts):
            name = trip.train.id
            if number:
                name = seconds.get(name) or second_id(trip.train, taken)
                taken[name] = trip.train
            names[End(n, first)] = names[End(n, last)] = name
    return names


def forecasts_of(service: Service, plan: Plan) -> Iterator[Forecast]:
    """The forecasts that keep the past as it was when the plan was made.

    A train without reports is taken to have run by the timetable as amended. So once a plan has cleared its way, or
    given it a start that is past, it would be taken to have left before anybody could tell it to.
    """
    if plan == service.in_force and not measures_of(service, plan):
        return
    names, state = _names(service, plan), service.state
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


def scenario_of(service: Service, measures: list[Measure]) -> Scenario:
    """The trains are where they were: a plan changes nothing of the past."""
    timetable, running = service.timetable, {train.id: train for train in service.running.trains}
    scenario = amend(timetable, [event for event in measures if not isinstance(event, Cancelled)])
    scenario = scenario.cancelling([event.train for event in measures if isinstance(event, Cancelled)])
    trains = []
    for train in scenario.trains:
        known = running.get(train.id)
        if known and known.enters == train.enters and known is not train:
            steps = len(known.route) + 1 if len(train.route) >= len(known.route) else len(train.route)
            forecasts = tuple((step, time) for step, time in known.not_before if step < steps)
            train = replace(train, delay=known.delay, not_before=forecasts)
        trains.append(train)
    # The plan has found vehicles for every train that it has taken them from.
    still_without = tuple(pair for pair in scenario.without_vehicles if pair in timetable.without_vehicles)
    return replace(scenario, trains=tuple(trains), without_vehicles=still_without, under_way=_cut_to(scenario))


def _cut_to(scenario: Scenario) -> UnderWay | None:
    """The track of a train may be settled further than it now runs."""
    state = scenario.under_way
    if state is None or not state.routes:
        return state
    steps = {train.id: len(train.route) for train in scenario.trains}
    return replace(state, routes={name: route[: steps[name]] for name, route in state.routes.items() if name in steps})
