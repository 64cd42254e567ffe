"""The day that a page or a picture shows."""

from timerec.clock import WEEKDAYS
from timerec.railway.displib import DisplibProblem
from timerec.railway.scenario import Scenario


def date_text(problem: Scenario | DisplibProblem) -> str:
    """As Wed 2026-03-11. With a clock, it is that clock's day. Empty if the timetable is for no particular day."""
    if not isinstance(problem, Scenario) or problem.service_day is None:
        return ""
    now = problem.under_way.now if problem.under_way else 0
    day = problem.service_day.local(now).date() if now else problem.service_day.date
    return f"{WEEKDAYS[day.weekday()]} {day}"


def name_and_date(problem: Scenario | DisplibProblem) -> str:
    return ", ".join(filter(None, [problem.name, date_text(problem)]))
