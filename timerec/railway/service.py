"""What `recover` returns: a service plan with its schedule, and the plans that it has beaten."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from timerec.railway.events import Event
from timerec.railway.journeys import Loss
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario


@dataclass(frozen=True, slots=True)
class ServicePlan:
    """What runs, and when."""

    events: tuple[Event, ...] = field(repr=False)
    """The cuts and cancellations, then the workings, then forecasts for the trains that these set back or forward."""
    scenario: Scenario
    """After these events."""
    result: Result
    """Its verified schedule. The value is the `passenger-delay` of what runs."""
    loss: Loss
    """With the journeys of trains that were cut before, and of those that are held until further notice."""

    @property
    def cost(self) -> int:
        """In passenger-seconds."""
        return (self.result.value or 0) + self.loss.cost


@dataclass(frozen=True, repr=False)
class Recovery(Result):
    """The best plan's schedule. The value is the plan's cost, and the bound and the status are for all plans."""

    service: tuple[Mapping[str, object], ...] = ()
    """The plan's events in their JSON form, as `disturb` takes them."""
    plan: ServicePlan | None = None
    holding_plan: ServicePlan | None = None
    """The best that was found with no train cut or cancelled."""
    alternatives: tuple[ServicePlan, ...] = ()
    """Up to two other good plans, which turn their trains at other stations."""
    assumed_until: int | None = None
    """When a closure or a failure until further notice is taken to end, if there is one."""

    @property
    def holding(self) -> int | None:
        """The cost of holding every train."""
        return None if self.holding_plan is None else self.holding_plan.cost
