"""No train leaves the line as a side effect: one that is under way goes only by arriving, or by its own `ends`."""

import json
from collections.abc import Container
from contextlib import suppress

from timerec.clock import ONE_DAY, Clock
from timerec.errors import InputError
from timerec.formats.scenario.network import Network
from timerec.formats.scenario.routes import RouteFinder
from timerec.railway.events import Ends, Entry
from timerec.railway.places import whereabouts
from timerec.railway.trains import Train
from timerec.report.text import with_full_stop
from timerec.situation.record import Record
from timerec.situation.shortening import cut


def steps_left(train: Train, amended: Train | None) -> range:
    """The train's steps that it still has after an amendment, which may also have lengthened it."""
    if amended is None:
        return range(0)
    planned, start = train.planned_times(), amended.booked(0)
    first = sum(time < start for time in planned[:-1])
    before_it = sum(time < planned[0] for time in amended.planned_times()[:-1])
    return range(first, min(len(train.route), first + len(amended.route) - before_it))


def refuse_if_lost(train: Train, left: range, record: Record, entry: Entry) -> None:
    """Refuse an amendment, or its withdrawal, that leaves the train only steps away from where it is known to be."""
    known = [min(step, len(train.route) - 1) for step in record.known_steps]
    if not known or (known[0] in left and known[-1] in left):
        return
    event = entry.event
    lost = known[-1] if known[-1] not in left else known[0]
    if lost == record.seen_at or lost in record.seen_before:
        fact = f"has failed {whereabouts(train, lost)}"
    else:
        fact = f"has been reported {whereabouts(train, lost)}"
    if entry.withdraw:
        raise InputError(f"without this event {train.id} would not run where it {fact}; withdraw that report first")
    if known[0] < left.start:
        raise InputError(
            f"{train.id} has entered already, so it cannot start at {train.route[left.start].place}: it {fact}"
        )
    if isinstance(event, Ends) and event.train == train.id and not entry.feed:
        # A dispatcher may set it back to the station that it has just left.
        end = max(0, left.stop - 1)
        if known[-1] < train.next_station(end + 1):
            return
        raise InputError(f"{train.id} has passed {event.place}, and has been reported at a later station")
    raise InputError(f"{train.id} {fact}, and that outranks it")


def refuse_if_passed(train: Train, left: range, record: Record) -> None:
    """Refuse a plan that the train has overtaken. Unlike a dispatcher, a plan sets no train back."""
    for step in reversed(record.known_steps):
        if min(step, len(train.route) - 1) not in left:
            fact = f"{train.id} has been reported {whereabouts(train, step)}"
            raise InputError(f"{fact}, where this change of plan would not have it run; ask for a new plan")


def refuse_if_not_formed(first: Train, second: Train, arriving: Record, leaving: Record) -> None:
    """Refuse a working that cannot be: a train of it is cancelled, or the second has left without the first."""
    working = f"{first.id} cannot become {second.id}"
    for train, record in ((first, arriving), (second, leaving)):
        if record.cancelled:
            raise InputError(f"{working}: {train.id} is cancelled")
    gone = [step for step in leaving.known_steps if step > 0]
    last = len(first.route) - 1
    arrives = arriving.times.get(last, first.booked(last))
    if gone and arrives > leaving.times.get(gone[0], second.booked(gone[0])):
        where = whereabouts(second, gone[-1])
        raise InputError(f"{working}: {second.id} has left {second.route[0].place}, and has been reported {where}")


def turn_back_refused(
    event: Ends, successor: Train, start: int, here: int, record: Record, extra: dict[str, object]
) -> InputError:
    """The successor is under way at its step `here`, and so cannot be formed at its step `start`.

    The message gives the events that say what may be meant. The `extra` train would make the rest of its trip.
    """
    name, place = successor.id, successor.route[start].place
    if record.fails_at is not None:
        fact = "has failed"
    else:
        fact = "has been reported" if record.has_entered else "is taken to be"
    where = whereabouts(successor, here)
    message = with_full_stop(f"{event.train} cannot become {name} at {place}: {name} {fact} {where}")
    if here <= start:
        events: list[object] = []
        stations = [j for j in range(here, start + 1) if successor.can_wait(j)]
        if record.fails_at is None and stations:  # short of the place if it can, as that track is likely to be blocked
            events.append({"train": name, "ends": successor.call_name(max(stations[:-1] or stations))})
        turn_back = {"train": event.train, "ends": event.place, "becomes": extra["id"]}
        events += [{"add": extra}, turn_back | {"after": event.after} if event.after else turn_back]
        message += f" To run the rest of its trip with the vehicles of {event.train}, send {_as_typed(events)}."
    origin, starts = successor.route[0].place, _as_typed([{"train": name, "starts": successor.call_name(start)}])
    if not record.has_entered:
        message += f" If it has not left {origin}, send {starts} first."
    elif record.known_steps[0] >= start and start not in record.times:  # no report has it come from there
        message += f" If it was formed at {place}, and has not come from {origin}, send {starts} first."
    return InputError(message)


def extra_train(train: Train, start: int, taken: Container[str], network: Network, clock: Clock) -> dict[str, object]:
    """The keys of an extra train that makes the train's trip from that step on, at its times and with its stops.

    Its id is none of those `taken`.
    """
    date = train.id.removeprefix(train.number)
    name = train.number + "b"
    while name + date in taken:
        name += "b"
    rest = cut(train, start, len(train.route) - 1)
    keys: dict[str, object] = {
        "id": name + date,
        "category": train.category.id,
        "enters": clock.time(rest.enters) if clock == ONE_DAY else rest.enters,
        **_way_of(rest, network),
        "durations": rest.timetabled or rest.durations,
    }
    if any(rest.dwells):
        keys["dwells"] = rest.dwells
    places = list(dict.fromkeys(resource.place for resource in rest.route))
    if train.stops.intersection(places) != train.category.stops.intersection(places):
        keys["stops"] = [place for place in places if place in train.stops]
    if train.priority != train.category.priority:
        keys["priority"] = train.priority
    if train.length != train.category.length:
        keys["length"] = train.length
    return keys


def _way_of(train: Train, network: Network) -> dict[str, object]:
    """Its first and last station, if they give its route."""
    finder, first, last = RouteFinder(network), train.route[0].place, train.route[-1].place
    with suppress(InputError):
        if tuple(finder.route([finder.station(first, "from"), finder.station(last, "to")], "")) == train.resource_ids:
            return {"from": first, "to": last}
    return {"route": train.resource_ids}


def _as_typed(events: list[object] | list[dict[str, str]]) -> str:
    return ", then ".join(json.dumps(event, ensure_ascii=False) for event in events)
