"""What a solve returns, and what it tells on the way."""

import os
from collections.abc import Mapping
from dataclasses import InitVar, dataclass, field, fields
from typing import Any, Literal, NamedTuple, Protocol

from timerec.errors import InputError
from timerec.railway.conflict import Conflict
from timerec.railway.displib import Event
from timerec.railway.runs import Schedule, TimesView, Tracks, schedule_of

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True, slots=True)
class Clash:
    """Why no schedule exists: a small set of trains and rules, and what would relax it."""

    trains: tuple[str, ...]
    rules: tuple[str, ...]
    remedies: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Standstill:
    """A train that stays at a step until further notice. Step -1 is outside the network."""

    train: str
    step: int
    cause: Literal["stuck", "failed", "blocked"]
    """`stuck`: no order can free it. `blocked`: it needs closed track, or the track or arrival of one that stays."""
    others: tuple[str, ...] = ()
    """The trains that it is stuck with, or the stuck or failed ones that block it."""
    closed: str | None = None
    """The resource that blocks it, as it is closed until further notice."""
    reports: tuple[str, ...] = ()
    """Those that prove it to be stuck, in words."""


class Reporter(Protocol):
    """Presents a result. That takes its problem and the layers above this one, so whoever solves it brings one."""

    def table(self, result: "Result") -> list[dict[str, Any]]: ...

    def orders(self, result: "Result") -> list[dict[str, Any]]: ...

    def save(self, result: "Result", path: str | os.PathLike[str]) -> None: ...

    def text(self, result: "Result") -> str: ...

    def page(self, result: "Result") -> str: ...

    def diagram(self, result: "Result") -> str: ...


@dataclass(frozen=True, repr=False)
class Result:
    """The outcome of a solve. A schedule in it has passed the verifier; `optimal` and `infeasible` are proved."""

    status: Status
    objective: str
    search: str = "auto"
    value: int | None = None
    """None when there is no schedule."""
    lower_bound: int | None = None
    """No schedule has a smaller value. None when infeasible."""
    solve_seconds: float = 0.0
    first_seconds: float | None = None
    """When the first schedule was found."""
    measures: dict[str, int] = field(default_factory=dict)
    times: dict[str, list[int]] = field(default_factory=dict)
    """A scenario's schedule: for each train, when it enters each step, and when it ends."""
    events: tuple[Event, ...] = ()
    """A DISPLIB problem's schedule."""
    estimate: int | None = None
    """The figure of the paper's Estimate (search `paper` only). It is no bound."""
    clash: Clash | None = None
    unavoidable: tuple[Conflict, ...] = ()
    """With trains under way: the conflicts that no decision can still prevent."""
    interrupted: bool = False
    """Whether Ctrl-C ended the search."""
    standstills: tuple[Standstill, ...] = ()
    """The trains that are held until further notice. Their times end early, and count in no measure."""
    without_decisions: "Result | None" = None
    """The best schedule that was found without the dispatcher's decisions, if there are any."""
    own_track: bool = False
    """Whether the search kept trains on their own track although it is reversible."""
    kept_orders: int = 0
    """In the live loop: how many train orders were not open to change, as they were about to take effect."""
    cancelled: tuple[str, ...] = ()
    """The timetable's trains that do not run."""
    without_vehicles: tuple[tuple[str, str], ...] = ()
    """Each train whose vehicles do not come, with the train that no longer brings them. It is still scheduled."""
    contradictions: tuple[str, ...] = ()
    """Sentences on the reports that cannot all be true."""
    moved_on: tuple[str, ...] = ()
    """The silent trains that would be taken to wait, but whose track other trains have been reported on."""
    _reporter: InitVar[Reporter | None] = field(default=None, kw_only=True)
    """It is no field, so `==` and `asdict` leave it out. Copies, pickles and `replace` keep it."""

    def __post_init__(self, _reporter: Reporter | None) -> None:
        object.__setattr__(self, "_reporter", _reporter)

    def __setstate__(self, state: dict[str, Any] | list[Any]) -> None:
        """A pickle from before results could report on themselves has a list of the fields' values."""
        if isinstance(state, list):
            state = dict(zip((each.name for each in fields(self)), state, strict=False), _reporter=None)
        vars(self).update(state)

    @property
    def runs(self) -> Schedule:
        """A scenario's schedule: each train's times, route and tracks."""
        return schedule_of(self.times)

    @property
    def routes(self) -> Mapping[str, tuple[str, ...]]:
        """The whole route of each train that leaves its own track."""
        return self.times.routes if isinstance(self.times, TimesView) else {}

    @property
    def tracks(self) -> Tracks:
        """Each train's track, by place, in the stations that name theirs."""
        return self.times.tracks if isinstance(self.times, TimesView) else {}

    @property
    def stuck(self) -> list[str]:
        """The trains that no order can free."""
        return [standstill.train for standstill in self.standstills if standstill.cause == "stuck"]

    @property
    def decisions_cost(self) -> int | None:
        """By how much the dispatcher's decisions raise the value."""
        free = self.without_decisions
        return None if free is None or free.value is None or self.value is None else max(0, self.value - free.value)

    @property
    def found(self) -> bool:
        return self.value is not None

    @property
    def gap(self) -> float | None:
        """The share of the value that a better schedule could save at most."""
        if self.value is None or self.lower_bound is None:
            return None
        return (self.value - self.lower_bound) / self.value if self.value else 0.0

    def table(self) -> list[dict[str, Any]]:
        """A dict for each train and station, with the CSV's columns. Times are seconds, and an empty cell is None."""
        return self._need_reporter().table(self)

    @property
    def orders(self) -> list[dict[str, Any]]:
        """A dict for each order that a station must be given, the soonest first."""
        return self._need_reporter().orders(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file that `-o` would write. Its suffix picks the format."""
        self._need_reporter().save(self, path)

    def __repr__(self) -> str:
        shown = (f"{name}={getattr(self, name)!r}" for name in ("status", "objective", "value", "lower_bound"))
        return f"{type(self).__name__}({', '.join(shown)}, ...)"

    def __str__(self) -> str:
        reporter = self._own_reporter()
        return reporter.text(self) if reporter else repr(self)

    def _repr_html_(self) -> str | None:
        """What Jupyter shows."""
        reporter = self._own_reporter()
        return reporter.page(self) if reporter else None

    def _repr_svg_(self) -> str | None:
        """What a notebook shows where it has no HTML, as in print."""
        reporter = self._own_reporter()
        return reporter.diagram(self) if reporter and self.found else None

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """What IPython shows in a terminal. Without a schedule, that is the reason."""
        printer.text(repr(self) if self.found else str(self))

    def _own_reporter(self) -> Reporter | None:
        reporter: Reporter | None = vars(self)["_reporter"]  # type checkers do not know that it is kept
        return reporter

    def _need_reporter(self) -> Reporter:
        reporter = self._own_reporter()
        if reporter is None:
            raise InputError("this result was not made by a solve, so it does not know its line and its trains")
        return reporter


class Progress(NamedTuple):
    """The state of a running search."""

    seconds: float
    value: int | None
    lower_bound: int
