"""What the verifiers find."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Conflict:
    """One broken rule."""

    rule: str
    trains: tuple[str, ...]
    place: str
    """Where, as a dispatcher would say it."""
    resources: tuple[str, ...]
    """The ids of the resources concerned."""
    start: int
    end: int
    """The rule is broken from `start` to `end`, in seconds."""
    detail: str = ""
    unavoidable: bool = False
    """With trains under way: every train in it was already past the last decision that could prevent it."""


@dataclass(frozen=True, slots=True)
class Verdict:
    """A schedule's conflicts in time order, and its value under each objective."""

    conflicts: tuple[Conflict, ...]
    measures: dict[str, int]
    vehicle_faults: tuple[Conflict, ...] = ()
    """The rules of service plans that the scenario's cuts, cancellations and workings break, whatever the schedule.

    They leave it `safe`: a dispatcher may cancel one train, and see to its vehicles later.
    """

    @property
    def safe(self) -> bool:
        """Whether the schedule breaks no rule that a decision could have kept."""
        return all(conflict.unavoidable for conflict in self.conflicts)
