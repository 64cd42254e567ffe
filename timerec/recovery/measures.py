"""A plan as events, and the scenario that these leave."""

from collections.abc import Mapping
from dataclasses import replace

from timerec.railway.events import Becomes, Cancelled, Ends, Measure, Starts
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
    names, measures = part_names(service, plan), list[Measure]()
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


def part_names(service: Service, plan: Plan) -> dict[End, str]:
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


def scenario_of(service: Service, measures: list[Measure]) -> Scenario:
    """The trains are where they were: a plan changes nothing of the past."""
    timetable, running = service.timetable, {train.id: train for train in service.running.trains}
    scenario = amend(timetable, [event for event in measures if not isinstance(event, Cancelled)])
    scenario = scenario.cancelling([event.train for event in measures if isinstance(event, Cancelled)])
    trains = []
    for train in scenario.trains:
        known = running.get(train.id)
        if known and known.enters == train.enters and known is not train:
            # A forecast for the time at which it ends holds only if it is not cut short.
            steps = len(known.route) + 1 if len(train.route) >= len(known.route) else len(train.route)
            forecasts = tuple((step, time) for step, time in known.not_before if step < steps)
            train = replace(train, delay=known.delay, not_before=forecasts)
        trains.append(train)
    # The plan has found vehicles for every train that it has taken them from.
    still_without = tuple(pair for pair in scenario.without_vehicles if pair in timetable.without_vehicles)
    scenario = replace(scenario, trains=tuple(trains), without_vehicles=still_without, under_way=_cut_to(scenario))
    return replace(scenario, under_way=_ended_where_they_stand(scenario, running))


def _ended_where_they_stand(scenario: Scenario, before: Mapping[str, Train]) -> UnderWay | None:
    """A train that is cut at the station where it waits has ended with its stop there, as in a replay."""
    state = scenario.under_way
    if state is None:
        return None
    times, assumed = dict(state.times), dict(state.assumed)
    for train in scenario.trains:
        past = times.get(train.id, ())
        if len(past) == len(train.route) < len(before.get(train.id, train).route):
            ends = next_time(train, past)
            if ends < state.now:
                times[train.id] = [*past, ends]
                assumed[train.id] = [*assumed.get(train.id, ()), len(past)]
    return replace(state, times=times, assumed=assumed)


def _cut_to(scenario: Scenario) -> UnderWay | None:
    """The track of a train may be settled further than it now runs."""
    state = scenario.under_way
    if state is None or not state.routes:
        return state
    steps = {train.id: len(train.route) for train in scenario.trains}
    return replace(state, routes={name: route[: steps[name]] for name, route in state.routes.items() if name in steps})
