"""What a dispatcher is to do, in a railway's words."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple
from zlib import crc32

from timerec.clock import clock, span

_WORDING = {
    "crossing": "for {other}, crossing rule{ahead}",
    "sequencing": "for {other}, sequencing rule{ahead}",
    "arrival": "for {other}, arrival rule{elsewhere}",
    "occupation": "for {other}, no free track {where}",
    "separation": "for {other}, separation {where}",
    "closure": "for the closure {where}",
    "restriction": "for the speed restriction {where}",
    "meet": "to meet {other}{elsewhere}",
    "turnaround": "for {other}, turnaround",
    "guessed-turnaround": "for {other}, turnaround (a guess: it can go if it has other vehicles)",
    "connection": "for the connection from {other}{elsewhere}",
    "order": "for {other}, which is to go first{ahead}",
    "later-wait": "to shorten its wait {where}{there}",
    "track-taken": "as {other} needs that",
    "track-closed": "as that is closed",
    "not-ready": "",
    "stuck": "as it is stuck with {other}",
    "failed": "as it has failed",
    "blocked": "as its way is blocked",
    "none": "though no rule requires so long a wait",
    "": "",
}
_AWAITED = "closure", "connection", "vehicles"
PRECEDENCE = {rule: rank for rank, rule in enumerate(_WORDING)}
"""Where several rules bind on one run between stations, the first of these is named."""

Kind = Literal["hold", "outside", "stand", "reroute", "track", "stay"]
"""Wait in a station, outside or on the open line; take the other line; change track; wait until further notice."""


class Cause(NamedTuple):
    """Why a train cannot go sooner."""

    rule: str
    """A rule's name; or `later-wait`, `not-ready` or `none` where going sooner breaks no rule."""
    other: str | None = None
    """The train that it waits for."""
    where: str = ""
    """The place or resource at which the rule binds."""
    ahead: bool = False
    """Whether that lies beyond the next station, which the train passes without being held."""
    words: str = ""
    """`where` as people say it."""


class Origin(NamedTuple):
    """The first cause of a chain of holds: a closure, or a train that is awaited, not ready, failed or stuck."""

    rule: str
    words: str
    train: str | None = None
    inherited: bool = False
    """Whether it holds the train only through other trains."""

    def __str__(self) -> str:
        if self.rule in ("connection", "vehicles"):
            return f"{self.words}'s {self.rule} from {self.train}"
        state = {"not-ready": "is not ready", "failed": "has failed", "stuck": "is stuck"}.get(self.rule)
        return f"{self.train} {state} {self.words}" if state else f"the closure {self.words}"


@dataclass(frozen=True, slots=True)
class Instruction:
    """What a train does at a step, from `start` until `end`."""

    train: str
    place: str
    """The station, or the one that the train has left."""
    step: int
    start: int
    """When it has halted and could go on; or when it changes track."""
    end: int
    """When it goes on. For a train that stays, this is `start`."""
    cause: Cause
    kind: Kind = "hold"
    words: str = ""
    """Where, as people say it."""
    origin: Origin | None = None

    @property
    def outside(self) -> bool:
        return self.kind == "outside"

    @property
    def wait(self) -> int:
        """0 where the time lost in stopping is enough."""
        return 0 if self.kind in ("reroute", "track") else self.end - self.start

    @property
    def where(self) -> str:
        return self.words or f"{'outside' if self.outside else 'at'} {self.place}"

    @property
    def key(self) -> str:
        """By which an entry of a list finds its mark in the diagram."""
        return f"hold-{crc32(repr((self.train, self.kind, self.step)).encode()):x}"

    @property
    def reason(self) -> str:
        return self.reason_in({}) + f"; first cause: {self.origin}" * self.has_first_cause

    @property
    def has_first_cause(self) -> bool:
        """Whether there is one that the reason does not name already."""
        origin = self.origin
        return bool(origin and origin.rule != self.cause.rule and not self._names_origin)

    @property
    def _names_origin(self) -> bool:
        origin, rule = self.origin, self.cause.rule
        closed = origin and origin.rule in _AWAITED and rule != origin.rule and not origin.inherited
        return bool(origin and (rule in ("blocked", "not-ready") or closed))

    def reason_in(self, wording: Mapping[str, str]) -> str:
        """Without the first cause, and for some rules in other words."""
        rule, other, place, ahead, words = self.cause
        where, origin = words or f"at {place}", self.origin
        if rule == "not-ready":
            return ""
        if origin and self._names_origin:
            then = f", then for {other}" if other and rule != "blocked" else ""
            own = str(origin).replace(f"{self.train}'s", "the", origin.words == self.train)
            return f"{'for' if origin.rule in _AWAITED else 'as'} {own}{then}"
        return wording.get(rule, _WORDING[rule]).format(
            other=other,
            where=where,
            elsewhere=f" {where}" * (place != self.place),
            ahead=f" {where}" * ahead,
            there="" if other is None else f" for {other}",
        )

    @property
    def order(self) -> str:
        train, where = self.train, self.where
        if self.cause.rule == "not-ready":
            return f"{train} is not ready to go on {where} before {clock(self.end)}"
        if self.kind == "reroute":
            return f"reroute {train} to the other track (wrong line) {where}"
        if self.kind == "track":
            return f"send {train} to {where}"
        if self.kind == "stay":
            subject = f"hold {train}" if self.cause.rule == "blocked" else f"{train} stays"
            return f"{subject} {where} until further notice"
        if self.kind == "stand":
            return f"stop {train} {'' if where.startswith('at ') else 'on the line '}{where} {span(self.wait)}"
        return f"hold {train} {where} {span(self.wait)}" if self.wait else f"stop {train} briefly {where}"

    def __str__(self) -> str:
        return f"{self.order} {self.reason}".rstrip()
