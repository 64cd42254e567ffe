"""What a solve, a command or the live loop has answered, in one form for the judges."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Answer:
    asked: str
    """How it came about, for the message of a fault."""
    status: str
    value: int | None
    bound: int | None
    times: dict[str, list[int]]
    routes: dict[str, list[str]]
    """Of the trains that leave their own track."""
    tracks: dict[str, dict[str, str]]
    held: frozenset[str]
    stuck: frozenset[str]
    warns: bool
    """Whether it says that reports contradict each other or have led to a conflict."""
    clash: frozenset[str]
    """The trains that it names as the reason why there is no schedule."""

    @property
    def found(self):
        return self.value is not None

    @property
    def proved(self):
        """Optimal, or the best for the others while trains are stuck."""
        return self.found and self.value == self.bound

    def __str__(self):
        return f"{self.asked}: {self.status}, value {self.value}, bound {self.bound}, held {sorted(self.held)}"


def answer_of_result(asked, result):
    return Answer(
        asked,
        result.status,
        result.value,
        result.lower_bound,
        times={name: list(times) for name, times in result.times.items()},
        routes={name: list(route) for name, route in result.routes.items()},
        tracks=dict(result.tracks),
        held=frozenset(standstill.train for standstill in result.standstills),
        stuck=frozenset(result.stuck),
        warns=bool(result.contradictions or result.stuck or result.unavoidable),
        clash=frozenset(result.clash.trains if result.clash else ()),
    )


def answer_of_json(asked, data):
    """A solution's JSON does not list unavoidable conflicts, so it is taken to warn of them."""
    trains = data.get("trains") or []
    return Answer(
        asked,
        data["status"],
        data["value"],
        data["lower_bound"],
        times={train["id"]: train["times"] for train in trains},
        routes={train["id"]: train["route"] for train in trains if "route" in train},
        tracks={train["id"]: train["tracks"] for train in trains if "tracks" in train},
        held=frozenset(standstill["train"] for standstill in data.get("standstills", ())),
        stuck=frozenset(data.get("stuck", ())),
        warns=True,
        clash=frozenset((data.get("clash") or {}).get("trains", ())),
    )
