"""Which trains have a reason to stand where no train is ever held: on the open line, or outside against the rules."""

from collections import Counter

from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Turnaround
from timerec.railway.under_way import UnderWay
from timerec.railway.verify.trip import Trip


def trains_that_may_stand(scenario: Scenario, state: UnderWay, trips: list[Trip]) -> set[str]:
    """Those whose run to their next signal has closed track, or track where others could leave them no room to stop.

    A train that has entered can be kept back only by others that have. The trips are committed already.
    """
    closed = {rule.resource for rule in scenario.special if isinstance(rule, Closure) and rule.end >= state.now}
    entered = {trip.id for trip in trips if trip.facts}
    workings = (rule.trains for rule in scenario.special if isinstance(rule, Turnaround) and rule.holds_track)
    leave_vehicles = {first for first, second in workings if second not in entered}
    wanted_by_entered: Counter[str] = Counter()
    wanted_by_others: Counter[str] = Counter()
    for trip in trips:
        wanted = wanted_by_entered if trip.facts else wanted_by_others
        route, release = trip.train.route, trip.train.category.release_time_standing
        for j, resource in enumerate(route):
            is_freed = j + 1 < trip.facts and trip.times[j + 1] + release <= state.now
            has_vehicles = j == len(route) - 1 and trip.id in leave_vehicles
            if (has_vehicles or not is_freed) and (resource.type == "station" or j < trip.fixed):
                wanted.update(filter(None, (resource.id, resource.opposite)))

    def could_be_barred(trip: Trip, j: int) -> bool:
        resource = trip.train.route[j]
        wanted = wanted_by_entered[resource.id] + (0 if trip.facts else wanted_by_others[resource.id])
        return not closed.isdisjoint((resource.id, resource.opposite)) or wanted > _room_to_stop(trip, j)

    return {
        trip.id
        for trip in trips
        if any(could_be_barred(trip, j) for j in range(trip.facts, min(trip.fixed, len(trip.train.route))))
    }


def _room_to_stop(trip: Trip, j: int) -> int:
    train, resource = trip.train, trip.train.route[j]
    if not resource.tracks:
        return resource.capacity
    needs_platform = trip.planned(j) and train.category.platform
    long_enough = [track for track in resource.tracks if track.length is None or track.length >= train.length]
    return sum(track.platform or not needs_platform for track in long_enough)
