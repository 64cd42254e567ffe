"""The page's panel on the service plan."""

from collections.abc import Iterable, Sequence

from timerec.desk.plan_search import Finding
from timerec.desk.question import Question
from timerec.desk.replanning import turning_places
from timerec.desk.view import button
from timerec.railway.events import PlanChange
from timerec.railway.scenario import Scenario
from timerec.report.pages import panels
from timerec.report.text import escaped
from timerec.report.wording import service
from timerec.report.wording.events import tell, withdrawal_note

_COLUMNS = 0, 1, 3
"""Of the comparison, those that fit beside the diagram: the plan, its passenger-hours and its lost journeys."""


def plan_html(question: Question, finding: Finding | None, plans: Sequence[PlanChange], timetable: Scenario) -> str:
    """`plans` are those that stand after the question's steps. Empty if there is nothing to say."""
    if not (finding or plans):
        return ""
    notes = ""
    if finding:
        body, notes = _found(finding, is_latest=finding.steps == question.steps)
    else:
        told = (tell(plan, timetable).removeprefix("service plan: ") for plan in plans)
        body = _paragraphs(f"{text}." for text in told)
    used = turning_places([event for plan in plans for event in plan.given])
    choices = [button(f"Not at {place}", "avoid", place) for place in used if place not in question.avoid]
    choices += [button(f"Allow {place} again", "allow", place) for place in question.avoid]
    heading = f"<h2>Service plan {button('Ask again', 'plan', 'find')}</h2>"
    return heading + body + (f'<p class="choices">{" ".join(choices)}</p>' if choices else "") + notes


def _found(finding: Finding, is_latest: bool) -> tuple[str, str]:
    """What goes before the buttons, and what after them."""
    recovery = finding.recovery
    assert recovery.plan is not None
    stale = [] if is_latest else ["Events have come since this was found. Ask again to take them into account."]
    if finding.withdraws:
        kept = service.pattern_of(recovery.plan.scenario, recovery.plan.result)
        return _paragraphs([*stale, withdrawal_note(finding.change)], "lead"), _paragraphs(kept)
    lead = service.pattern(recovery)
    if finding.change is None and recovery.plan.events:
        lead.insert(0, "Nothing better was found, so the plan stays as it is.")
    notes = service.notes(recovery)
    if finding.change:
        notes.append(f"With the plan, the objective becomes {recovery.objective}.")
    rows = [tuple(row[i] for i in _COLUMNS) for row in service.comparison_rows(recovery)]
    rows[0] = "plan", *rows[0][1:]
    return _paragraphs([*stale, " ".join(lead)], "lead") + panels.rows(rows), _paragraphs(notes)


def _paragraphs(texts: Iterable[str], style: str = "") -> str:
    return "".join(f'<p class="{style}">{escaped(text)}</p>' for text in texts)
