"""Orders in words, each as one sentence for the telephone. Nothing compares these words, so they are free to change."""

from timerec.advice.causes import CauseKind
from timerec.advice.orders import Manner, Order, OrderKind, said_as
from timerec.clock import Clock, span
from timerec.railway.days import undated
from timerec.report.wording import causes
from timerec.report.wording.instructions import track_text, where_it_stops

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
    return undated(_command(order, time))


def sentence(order: Order, now: int, clock: Clock) -> str:
    """What is read out to the station."""
    text = ", ".join(filter(None, [command(order, now, clock), undated(_reason(order))]))
    return f"{text.removesuffix('.')}."  # a station's name may end with a full stop


def first_cause(order: Order) -> str:
    """It is for the dispatcher, and is not read out. Empty if the sentence says all that is known."""
    return undated(causes.first_cause(order.cause))


def in_full(order: Order, now: int, clock: Clock) -> str:
    """The sentence, with the first cause."""
    text, first = sentence(order, now, clock), first_cause(order)
    return f"{text} ({first})" if first else text


def _command(order: Order, time: str | None) -> str:
    train, other = order.trains[0], order.trains[-1]
    station, other_station = order.stations[0], order.stations[-1]
    leaving = f", leaving at {time}" if time else ""
    match order.kind:
        case OrderKind.CROSS if order.manner is None:
            return f"Cross {train} with {other} at {station}{_instead_of_booked(order)}"
        case OrderKind.HOLD | OrderKind.CROSS:
            assert order.manner and order.location
            where = where_it_stops if order.manner == Manner.STOP else causes.where
            return f"{_VERBS[order.manner]} {train} {where(order.location)} until {time or 'further notice'}"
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
    if order.cause is None:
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
