"""What is said about reports: those that contradict each other or prove a deadlock, and warnings on new events."""

from collections.abc import Mapping

from timerec.clock import Clock, span
from timerec.railway.events import EventWarning, FarOffTime, LateClosure
from timerec.railway.places import move_of, whereabouts
from timerec.railway.trains import Train
from timerec.railway.under_way import Contradiction, Deadlock, Irregularity, Sighting
from timerec.report.text import listed, with_full_stop


def sighting_text(report: Sighting, trains: Mapping[str, Train], clock: Clock) -> str:
    """As in a sentence: 101 left Ibis at 7:05:00."""
    train = trains[report.train]
    if report.failure:
        return f"{train.id} has failed {whereabouts(train, report.step)}"
    return f"{train.id} {move_of(train, report.step)} at {clock.time(report.time)}"


def deadlock_text(deadlock: Deadlock, trains: Mapping[str, Train], clock: Clock) -> str:
    proof = "; ".join(sighting_text(report, trains, clock) for report in deadlock.proof)
    return with_full_stop(f"No train could go on after these reports: {proof}")


def impossibility_text(contradiction: Contradiction, trains: Mapping[str, Train], clock: Clock) -> str:
    """The sentence that says what cannot be true."""
    said = [sighting_text(report, trains, clock) for report in (contradiction.report, *sorted(contradiction.against))]
    if not contradiction.proved:
        return with_full_stop(f"No past was found in which {said[0]}")
    return with_full_stop(f"These reports cannot {'all' if len(said) > 2 else 'both'} be true: {listed(said)}")


def contradiction_text(contradiction: Contradiction, trains: Mapping[str, Train], clock: Clock) -> str:
    """What cannot be true, and what has been made of it."""
    text = impossibility_text(contradiction, trains, clock)
    if contradiction.proved:
        more = f", and so are {contradiction.earlier} before it" if contradiction.earlier else ""
        text += f" The first is set aside{more}."
    if contradiction.report.failure:
        text += f" Find out where {contradiction.report.train} stands: it is taken to be as near to there as it can be."
    return text


def irregularity_text(irregularity: Irregularity, trains: Mapping[str, Train], clock: Clock) -> str:
    train, time = trains[irregularity.train], clock.time(irregularity.time)
    where = whereabouts(train, irregularity.step)
    if irregularity.kind == "entered closed track":
        assumed = f"{train.id} is taken to have entered closed track {where} at {time}"
    else:
        assumed = f"The vehicles of {train.id} are taken to have left their track {where} by {time}"
    return f"{assumed}: nothing else was found to fit the reports. Find out whether that is so."


def warning_text(warning: EventWarning, clock: Clock) -> str:
    if isinstance(warning, LateClosure):
        begins, ends = clock.time(warning.closure.start), clock.time(warning.timetable_ends)
        return f"the closure of {warning.closure.track.name!r} begins at {begins}, after the timetable's end at {ends}"
    train, where = warning.train, whereabouts(warning.train, warning.step)
    if isinstance(warning, FarOffTime):
        late = warning.time - train.booked(warning.step)
        how = f"{span(abs(late))} {'early' if late < 0 else 'late'} {where} at {clock.time(warning.time)}"
        starts = f"it starts at {train.route[0].place} at {clock.time(train.enters)}"
        return f"{train.id} is {how}: {starts}. If this is a slip, withdraw it"
    if warning.by_feed:
        return f"by the feed, {train.id} has entered already; if that is so, withdraw this and end it"
    if warning.step == len(train.route):
        return f"{train.id} is taken to have run already; if it has, withdraw this"
    left = f"{train.id} is taken to have left {train.route[0].place}, and to be {where}"
    return f'{left}; if it has left, withdraw this and say where it "ends"'
