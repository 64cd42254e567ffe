"""What passengers lose, in words."""

from timerec.railway.journeys import Loss
from timerec.railway.scenario import Scenario

_UNWEIGHTED = "as the stations have no weights"


def hours(seconds: int) -> str:
    """A number of passenger-hours, without the unit. Only nothing reads as 0."""
    if seconds == 0 or seconds >= 100 * 3600:
        return f"{seconds / 3600:,.0f}"
    return f"{seconds / 3600:.1f}" if seconds >= 3600 else f"{max(seconds / 3600, 0.01):.2f}"


def passenger_hours(seconds: int) -> str:
    return f"{hours(seconds)} passenger-hours"


def share(loss: Loss) -> str:
    return f"{max(loss.share, 0.001):.1%}"


def loss_text(loss: Loss, scenario: Scenario) -> str:
    journeys = "1 journey" if loss.journeys == 1 else f"{loss.journeys:,} journeys"
    text = f"Lost: {journeys} ({share(loss)} of all), counted as {passenger_hours(loss.cost)}"
    return f"{text}; both are relative, {_UNWEIGHTED}." if scale(scenario) else f"{text}."


def scale(scenario: Scenario) -> str:
    """Empty if the stations have weights."""
    if any(resource.weight != 1 for resource in scenario.resources):
        return ""
    return f"Journeys and passenger-hours are relative, {_UNWEIGHTED}."
