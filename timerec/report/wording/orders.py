"""Orders in words, each as one sentence for the telephone. Nothing compares these words, so they are free to change."""

from contextlib import suppress
from dataclasses import replace
from datetime import date

from timerec.advice.causes import Cause, CauseKind
from timerec.advice.orders import Manner, Order, OrderKind, said_as
from timerec.clock import NEVER, Clock, span
from timerec.railway.days import number_of
from timerec.report.text import with_full_stop
from timerec.report.wording import causes
from timerec.report.wording.instructions import track_text, where_it_stops
from timerec.report.wording.names import part_name

_NOON = 12 * 3600
_NIGHT = 4 * 3600
"""Within so many seconds of midnight, trains of both days run, and people call them by their numbers alone."""
_DAY_NAMES = "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"
_VERBS = {Manner.HOLD: "Hold", Manner.STOP: "Stop", Manner.KEEP: "Keep"}
_SPOKEN: causes.Phrases = {
    **causes.IN_TABLES,
    CauseKind.CROSSING: "to cross {other}",
    CauseKind.SEQUENCING: "to follow {other}",
    CauseKind.ARRIVAL: "so that {other} arrives first {where}",
    CauseKind.OCCUPATION: "for {other} to free a track {where}",
    CauseKind.SEPARATION: "to keep its distance from {other} {where}",
    CauseKind.TURNAROUND: "for its vehicles from {other}",
    CauseKind.GUESSED_TURNAROUND: "for its vehicles from {other}, unless it has others",
    CauseKind.PRECEDENCE: "to let {other} go first",
}
_AWAY_FROM_THE_CROSSING: causes.Phrases = {**_SPOKEN, CauseKind.CROSSING: "for {other} to clear the line {where}"}
_ON_OTHER_TRACK: causes.Phrases = {
    **_SPOKEN,
    **dict.fromkeys(
        [CauseKind.CROSSING, CauseKind.SEQUENCING, CauseKind.ARRIVAL, CauseKind.OCCUPATION],
        _SPOKEN[CauseKind.IN_THE_WAY],
    ),
}


def command(order: Order, now: int, clock: Clock) -> str:
    """What to do, without the reason."""
    time = None
    if order.time is not None:
        time = clock.spoken(said_as(order.time), now)
        if order.or_later:
            time += " or later"
    return _command(_as_called(order, now, clock), time)


def sentence(order: Order, now: int, clock: Clock) -> str:
    """What is read out to the station."""
    text = ", ".join(filter(None, [command(order, now, clock), _reason(_as_called(order, now, clock))]))
    return with_full_stop(text)


def first_cause(order: Order, now: int, clock: Clock) -> str:
    """It is for the dispatcher, and is not read out. Empty if the sentence says all that is known."""
    cause = _as_called(order, now, clock).cause
    if cause and order.kind == OrderKind.CROSS:  # its reason is the crossing, whatever else holds the train
        cause = replace(cause, inherited=True)
    return causes.first_cause(cause)


def in_full(order: Order, now: int, clock: Clock) -> str:
    """The sentence, with the first cause."""
    text, first = sentence(order, now, clock), first_cause(order, now, clock)
    return f"{text} ({first})" if first else text


def _as_called(order: Order, now: int, clock: Clock) -> Order:
    """With each train as people call it at `now`, in place of its id."""
    runs = order.all_trains
    if clock.calendar is None and not order.parts and all(run == number_of(run) for run in runs):
        return order
    is_ordinary = order.until < NEVER and len(runs) == len(set(map(number_of, runs)))
    names = {run: _name(run, now, order.start if is_ordinary else None, clock) for run in runs}
    for part in order.parts:
        name = _name(part.train, now, order.start if is_ordinary else None, clock)
        starts_here = part.origin == order.station and part.id == order.trains[0]
        names[part.id] = name if starts_here else part_name(name, part.origin)
    if order.kind in (OrderKind.EXTRA, OrderKind.CANCEL) and order.time is not None:  # its time says the day
        names[order.trains[0]] = number_of(order.trains[0])

    def renamed(cause: Cause | None) -> Cause | None:
        if cause is None:
            return None
        others = tuple(names[run] for run in cause.others)
        return replace(cause, train=names[cause.train], others=others, because=renamed(cause.because))

    return replace(order, trains=tuple(names[run] for run in order.trains), cause=renamed(order.cause))


def _name(run: str, now: int, start: int | None, clock: Clock) -> str:
    """Its number, with its day unless that is plain. `start` is that of an order which leaves no doubt at night."""
    number, told, day = number_of(run), clock.local(now), _service_day(run, clock)
    if told is None or day is None or day == told.date():
        return number
    days = (day - told.date()).days
    if abs(days) == 1:
        midnight = max(day, told.date())
        if start is not None and _is_night(now, midnight, clock) and _is_night(start, midnight, clock):
            return number
        return f"tomorrow's {number}" if days > 0 else f"yesterday's {number}"
    return f"{_DAY_NAMES[day.weekday()]}'s {number}" if abs(days) <= 3 else f"{number} of {day}"


def _is_night(moment: int, day: date, clock: Clock) -> bool:
    """Whether it is near the midnight with which that day begins."""
    before, after = clock.local(moment - _NIGHT), clock.local(moment + _NIGHT)
    return before is not None and after is not None and before.date() < day <= after.date()


def _service_day(run: str, clock: Clock) -> date | None:
    """None on a timetable of one day. If that has been extended, its own trains have no date in their ids."""
    first = clock.local(_NOON)
    if first is None:
        return None
    if run == number_of(run):
        return first.date()
    for year in first.year, first.year + 1:
        with suppress(ValueError):  # the 29th of February
            day = date.fromisoformat(f"{year}-{run.rpartition('@')[2]}")
            if (day - first.date()).days >= -1:
                return day
    return None


def _command(order: Order, time: str | None) -> str:
    train, other = order.trains[0], order.trains[-1]
    station, other_station = order.stations[0], order.stations[-1]
    leaving = f", leaving at {time}" if time else ""
    match order.kind:
        case OrderKind.CROSS if order.manner is None:
            return f"Cross {train} with {other} at {station}{_instead_of_booked(order)}"
        case OrderKind.HOLD | OrderKind.CROSS:
            assert order.manner and order.location
            if order.manner == Manner.STOP:
                where = where_it_stops(order.location)
            else:
                where = causes.where_held(order.location, order.starts_here)
            return f"{_VERBS[order.manner]} {train} {where} until {time or 'further notice'}"
        case OrderKind.TRACK:
            assert order.track
            return f"Send {train} to {track_text(order.track, station)}"
        case OrderKind.LINE:
            assert order.location
            return f"Send {train} over the other line from {station} to {order.location.towards}"
        case OrderKind.END:
            return f"End {train} at {station} instead of at {order.destination}"
        case OrderKind.TURN:
            return f"End {train} at {station} and turn it back as {other} to {order.destination}{leaving}"
        case OrderKind.START:
            return f"Start {train} from {station} at {time}" if time else f"Start {train} from {station}"
        case OrderKind.CANCEL if time:
            return f"Cancel {train}, the {time} from {station} to {other_station}"
        case OrderKind.CANCEL:
            return f"Cancel {train} from {station} as far as {other_station}"
        case OrderKind.GAP:
            return f"Cancel {train} between {station} and {other_station}"
        case OrderKind.FORM:
            return f"Use the vehicles of {train} at {station} for {other} to {order.destination}{leaving}"
        case OrderKind.TO_SIDINGS:
            return f"Put the vehicles of {train} into the sidings at {station}"
        case OrderKind.FROM_SIDINGS:
            return f"Start {train} from {station} with vehicles from the sidings{leaving}"
        case OrderKind.EXTRA:
            return f"Run the extra train {train} from {station} to {order.destination}{leaving}"
        case OrderKind.SKIP:
            return f"Run {train} through {other_station} without its stop"
        case OrderKind.LEAVE:
            return f"Let {train} leave {station} without the connection from {other}"
        case OrderKind.WAIT:
            allowing = f", with {span(order.time_to_change)} to change" if order.time_to_change else ""
            return f"Keep the connection from {other} to {train} at {station}{allowing}"


def _reason(order: Order) -> str:
    if order.kind == OrderKind.CANCEL and order.time is None:
        return "as it starts there"
    if order.cause is None or (order.kind == OrderKind.CROSS and order.manner is None):
        return ""
    match order.kind:
        case OrderKind.CROSS:
            instead = _instead_of_booked(order)
            return f"to cross {order.trains[-1]} there{instead}" if instead else f"to cross {order.trains[-1]}"
        case OrderKind.LINE | OrderKind.TRACK:
            return causes.reason(order.cause, order.station, _ON_OTHER_TRACK, named=order.location)
    crosses_elsewhere = order.cause.ahead or order.manner == Manner.STOP
    return causes.reason(order.cause, order.station, _AWAY_FROM_THE_CROSSING if crosses_elsewhere else _SPOKEN)


def _instead_of_booked(crossing: Order) -> str:
    return f" instead of at {crossing.stations[1]}" if len(crossing.stations) > 1 else ""
