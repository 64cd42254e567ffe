"""Reads the orders of database schema 3, which kept them as English.

The patterns are those of the release that wrote that schema. They never change, whatever orders say today.
"""

import re
from dataclasses import replace
from typing import Any

from timerec.advice.causes import Cause, CauseKind
from timerec.advice.instructions import TrackChoice
from timerec.advice.locations import Location
from timerec.advice.orders import Manner, Order, OrderKind

_OPEN_END = " or later"
_WHERE = "(?P<where>(?:at|outside|between) .+|there)"
_REASONS = [
    (CauseKind.CROSSING, "to cross {other}"),
    (CauseKind.CROSSING, f"for {{other}} to clear the line {_WHERE}"),
    (CauseKind.SEQUENCING, "to follow {other}"),
    (CauseKind.ARRIVAL, f"so that {{other}} arrives first {_WHERE}"),
    (CauseKind.OCCUPATION, f"for {{other}} to free a track {_WHERE}"),
    (CauseKind.SEPARATION, f"to keep its distance from {{other}} {_WHERE}"),
    (CauseKind.IN_THE_WAY, "to keep clear of {other}"),
    (CauseKind.RESTRICTION, f"for the speed restriction {_WHERE}"),
    (CauseKind.MEET, f"to meet {{other}}(?: {_WHERE})?"),
    (CauseKind.TURNAROUND, "for its vehicles from {other}"),
    (CauseKind.GUESSED_TURNAROUND, "for its vehicles from {other}, unless it has others"),
    (CauseKind.CONNECTION, f"for the connection from {{other}}(?: {_WHERE})?"),
    (CauseKind.PRECEDENCE, "to let {other} go first"),
    (CauseKind.LATER_WAIT, f"to shorten its wait {_WHERE} for {{other}}"),
    (CauseKind.LATER_WAIT, f"to shorten its wait {_WHERE}"),
    (CauseKind.TRACK_TAKEN, "as {other} needs that"),
    (CauseKind.TRACK_CLOSED, "as that is closed"),
    (CauseKind.STUCK, "as it is stuck with (?P<others>.*)"),
    (CauseKind.FAILED, "as it has failed"),
    (CauseKind.BLOCKED, "as its way is blocked"),
    (CauseKind.NONE, "though no rule requires so long a wait"),
]
_FIRST_CAUSES = [
    (CauseKind.CLOSURE, f"the closure {_WHERE}"),
    (CauseKind.CONNECTION, "(?:the|(?P<train>.+)'s) connection from (?P<others>.+)"),
    (CauseKind.TURNAROUND, "(?:the|(?P<train>.+)'s) vehicles from (?P<others>.+)"),
    (CauseKind.NOT_READY, f"(?P<train>.+?) is not ready {_WHERE}"),
    (CauseKind.FAILED, f"(?P<train>.+?) has failed {_WHERE}"),
    (CauseKind.STUCK, f"(?P<train>.+?) is stuck {_WHERE}"),
]
_UNITS = {"h": 3600, "min": 60, "s": 1}


def read_order(data: dict[str, Any]) -> Order:
    """The order that is told in the same words, and that the next schedule will recognise as its own."""
    words = data["words"]
    order = Order(
        OrderKind(data["kind"]),
        tuple(data["trains"]),
        tuple(data["stations"]),
        data["start"],
        data["until"],
        time=next((word for word in words if isinstance(word, int)), None),
        or_later=words[-1] == _OPEN_END,
        mark=data["mark"],
        number=data.get("number", 0),
    )
    order = _with_command(order, words[0])
    order = replace(order, repeat=_repeat(order, data["subject"]))
    return replace(order, cause=_cause(order, data.get("reason", ""), data.get("background", "")))


def _match(pattern: str, text: str) -> re.Match[str] | None:
    return re.fullmatch(pattern, text, re.DOTALL)


def _with_command(order: Order, text: str) -> Order:
    """The names of the train and the station are known, so they may contain any of the words around them."""
    train, other, station = order.trains[0], order.trains[-1], order.station
    match order.kind:
        case OrderKind.HOLD | OrderKind.CROSS if not text.startswith("Cross "):
            verb, _, rest = text.partition(f" {train} ")
            where = rest.removeprefix("on the line ").rpartition(" until ")[0]
            return replace(order, manner=Manner(verb.lower()), location=_location(where, order))
        case OrderKind.LINE:
            goal = text.removeprefix(f"Send {train} over the other line from {station} to ")
            return replace(order, location=Location(station, goal))
        case OrderKind.TRACK:
            return replace(order, track=_track(text.removeprefix(f"Send {train} to "), station))
        case OrderKind.END:
            return replace(order, destination=text.removeprefix(f"End {train} at {station} instead of at "))
        case OrderKind.TURN:
            goal = text.removeprefix(f"End {train} at {station} and turn it back as {other} to ")
            return replace(order, destination=goal)
        case OrderKind.EXTRA:
            return replace(order, destination=text.removeprefix(f"Run the extra train {train} from {station} to "))
        case OrderKind.WAIT:
            allowed = text.removeprefix(f"Keep the connection from {other} to {train} at {station}")
            parts = re.findall(r"(\d+) (h|min|s)\b", allowed)
            return replace(order, time_to_change=sum(int(number) * _UNITS[unit] for number, unit in parts))
        case _:
            return order


def _track(text: str, station: str) -> TrackChoice:
    if text.startswith("the other direction's "):
        track = text.removeprefix("the other direction's ").removesuffix(f" at {station}")
        return TrackChoice(None if track == "platform" else track.removeprefix("track "), other_direction=True)
    name, changed, booked = text.removeprefix("track ").partition(f" at {station} instead of track ")
    return TrackChoice(name, booked) if changed else TrackChoice(name.removesuffix(f" at {station}"))


def _repeat(order: Order, subject: str) -> int:
    """The subject had a plus sign for each like order before it. It may also end with a name that has one."""
    if order.kind == OrderKind.HOLD and order.location:
        last_name = order.location.towards or order.location.place
    elif order.kind in (OrderKind.CROSS, OrderKind.TRACK, OrderKind.LINE):
        last_name = max(order.trains) if order.kind == OrderKind.CROSS else order.trains[0]
    else:
        return 0
    return _plus_signs(subject) - _plus_signs(last_name)


def _plus_signs(text: str) -> int:
    return len(text) - len(text.rstrip("+"))


def _location(text: str, order: Order) -> Location | None:
    if text == "there":
        return order.location
    preposition, _, names = text.partition(" ")
    if preposition != "between":
        return Location(names, outside=preposition == "outside")
    if names.startswith(f"{order.station} and "):
        return Location(order.station, names.removeprefix(f"{order.station} and "))
    behind, _, ahead = names.partition(" and ")
    return Location(behind, ahead)


def _cause(order: Order, reason: str, background: str) -> Cause | None:
    if order.kind == OrderKind.CROSS and order.manner:  # its reason was the crossing, whichever rule held the train
        cause: Cause | None = Cause(CauseKind.IN_THE_WAY, order.trains[0], order.trains[1:])
    else:
        cause = _plain_reason(order, reason) or _reason_with_first_cause(order, reason)
    first = _first_cause(order, background.removeprefix("first cause: "))
    return replace(cause, because=first, inherited=True) if cause and first else cause


def _plain_reason(order: Order, text: str) -> Cause | None:
    for kind, pattern in _REASONS:
        if found := _match(pattern.replace("{other}", re.escape(order.trains[-1])), text):
            cause = _from_match(kind, found, order)
            if "{other}" in pattern:
                cause = replace(cause, others=order.trains[-1:])
            return replace(cause, ahead=kind == CauseKind.CROSSING and cause.location is not None)
    return None


def _reason_with_first_cause(order: Order, text: str) -> Cause | None:
    """As in "for the closure at B, then for 12", or "as 12 has failed at B"."""
    train, then = order.trains[0], f", then for {order.trains[-1]}"
    first = _first_cause(order, text.partition(" ")[2].removesuffix(then))
    if first is None:
        return None
    if text.endswith(then):
        return Cause(CauseKind.IN_THE_WAY, train, order.trains[-1:], because=first)
    return Cause(CauseKind.BLOCKED, train, because=first)


def _first_cause(order: Order, text: str) -> Cause | None:
    for kind, pattern in _FIRST_CAUSES:
        if found := _match(pattern, text):
            return _from_match(kind, found, order)
    return None


def _from_match(kind: CauseKind, found: re.Match[str], order: Order) -> Cause:
    parts = found.groupdict()
    location = _location(parts["where"], order) if parts.get("where") else None
    others = _names(parts["others"]) if kind == CauseKind.STUCK and "others" in parts else (parts.get("others"),)
    return Cause(kind, parts.get("train") or order.trains[0], tuple(filter(None, others)), location)


def _names(listed: str) -> tuple[str, ...]:
    """Those in "11, 12 and 13"."""
    before, _, last = listed.rpartition(" and ")
    return (*before.split(", "), last)
