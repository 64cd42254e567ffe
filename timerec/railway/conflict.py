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

    @property
    def safe(self) -> bool:
        """Whether the schedule breaks no rule that a decision could have kept."""
        return all(conflict.unavoidable for conflict in self.conflicts)
