"""A schedule's value under each objective."""

from collections.abc import Iterable

from timerec.railway.verify.trip import Trip

Share = tuple[int, int, int, int, int, int]
"""A train's delay, the same by its priority, its longest wait, its end, its delay at stops, and its passengers'."""


def share_of(trip: Trip) -> Share:
    train, times = trip.train, trip.times
    booked, last = trip.booked, trip.stations[-1]
    delay, longest_wait, at_stops = max(0, times[-1] - booked[-1]), max(0, times[0] - train.entry), 0
    of_passengers, weights_behind = 0, train.route[0].weight
    for j in trip.stations[1:]:
        if j == last or trip.planned(j):
            late = train.priority * max(0, times[j] - booked[j])
            at_stops += late
            of_passengers += late * weights_behind * train.route[j].weight
            weights_behind += train.route[j].weight
    for j in trip.stations[:-1]:
        overstay = times[j + 1] - times[j] - train.durations[j]
        if overstay > longest_wait:
            longest_wait = max(longest_wait, overstay - trip.stop_time(j))
    return delay, train.priority * delay, longest_wait, times[-1], at_stops, of_passengers


def measures(shares: Iterable[Share]) -> dict[str, int]:
    delays, weighted, waits, ends, at_stops, of_passengers = zip((0, 0, 0, 0, 0, 0), *shares, strict=True)
    return {
        "max-delay": max(delays),
        "max-weighted-delay": max(weighted),
        "total-delay": sum(delays),
        "total-weighted-delay": sum(weighted),
        "max-wait": max(waits),
        "makespan": max(ends),
        "late-trains": len(delays) - delays.count(0),
        "stop-delay": sum(at_stops),
        "passenger-delay": sum(of_passengers),
    }
