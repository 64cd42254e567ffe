"""A book of contingency plans: what it holds, and the words of its contents."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from timerec.advice.gaps import bus_services, gaps
from timerec.advice.instructions import Instruction
from timerec.railway.scenario import Scenario
from timerec.railway.service import Recovery, ServicePlan
from timerec.report.text import count, printable, table
from timerec.report.wording import losses, service, summary
from timerec.report.wording.dates import name_and_date

CONTENTS_FIGURES = 0, 2, 3, 4, 5
"""The columns of the contents that hold numbers."""


class Section(NamedTuple):
    """All track between two neighbouring stations with signals."""

    ends: tuple[str, str]
    halts: tuple[str, ...]
    resources: tuple[str, ...]

    @property
    def name(self) -> str:
        return " – ".join(self.ends)


@dataclass(frozen=True, slots=True)
class Contingency:
    """What to do when one section is blocked."""

    section: Section
    blockade: tuple[Mapping[str, object], ...]
    """The events that close it, as `disturb` takes them."""
    trains: tuple[str, ...]
    """Those that are to run there meanwhile. Without any, no plan is sought."""
    known: int
    """When the blockade becomes known. Until then, trains run by the timetable."""
    recovery: Recovery | None = None
    holds: tuple[Instruction, ...] = ()
    """Those of its plan. They take long to work out, so the worker does it."""
    fault: str | None = None
    """Why the search could not be made."""
    timed_out: bool = False

    @property
    def plan(self) -> ServicePlan | None:
        return self.recovery.plan if self.recovery else None


@dataclass(frozen=True, slots=True)
class Book:
    """A contingency for each section. Those that lack a plan come first, and then the costliest."""

    line: Scenario
    start: int
    end: int
    sections: tuple[Contingency, ...]
    unblocked: int | None
    """The `passenger-delay` of the day with no blockade, which is not 0 if the timetable has conflicts."""


def period(book: Book) -> str:
    spoken = book.line.clock.spoken
    return f"from {spoken(book.start)} to {spoken(book.end, book.start)}"


def title(book: Book) -> str:
    return f"Contingency plans: {name_and_date(book.line)}"


def overview(book: Book) -> list[str]:
    """What the book is for, and what its plans come to."""
    plans = [contingency.plan for contingency in book.sections if contingency.plan]
    changing = sum(bool(plan.events) for plan in plans)
    unused = sum(not contingency.trains for contingency in book.sections)
    outcomes = {
        "the plan changes the service": changing,
        "the trains are only held": len(plans) - changing,
        "no train runs then": unused,
        "there is no plan": len(book.sections) - len(plans) - unused,
    }
    clauses = [f"for {number}, {outcome}" for outcome, number in outcomes.items() if number]
    return [
        f"Each plan is for one section, with all its tracks blocked {period(book)}.",
        f"There {'is' if len(book.sections) == 1 else 'are'} {count(len(book.sections), 'section')}:"
        f" {'; '.join(clauses)}.",
    ]


def contents(book: Book) -> list[tuple[str, ...]]:
    """The header, and a row for each section."""
    rows: list[tuple[str, ...]] = [("no.", "section", "trains", "plan", "holding", "gap", "what to do", "buses")]
    for number, contingency in enumerate(book.sections, 1):
        name, trains = contingency.section.name, str(len(contingency.trains))
        rows.append((str(number), name, trains, *_figures(contingency), _advice(contingency), _buses(contingency)))
    return rows


def notes(book: Book) -> list[str]:
    lines = [
        "Trains: those due in the section meanwhile. Plan, holding: what each costs, in passenger-hours.",
        "Gap: the most that a better plan could save, as a share of the cost.",
        losses.scale(book.line),
    ]
    if book.unblocked:
        own = losses.passenger_hours(book.unblocked)
        lines.append(f"With no blockade, the day's own conflicts and delays cost {own}. The figures include those.")
    if hurried := sum(contingency.timed_out for contingency in book.sections):
        lines.append(
            f"For {count(hurried, 'section')}, the search reached its time limit, so a better plan may be missed."
        )
    lines.append("Each blockade is known shortly before it begins, so that no train is caught in the section.")
    return list(filter(None, lines))


def premise(book: Book, contingency: Contingency) -> str:
    """What a section's plan is for."""
    text = f"All tracks blocked {period(book)}"
    if contingency.trains:
        known = book.line.clock.spoken(contingency.known)
        text += f", and known from {known}. Due meanwhile: {count(len(contingency.trains), 'train')}"
    halts = contingency.section.halts
    return f"{text}. Halts in the section: {', '.join(halts)}" if halts else f"{text}."


def without_plan(contingency: Contingency) -> list[str]:
    """Why a section has none."""
    if contingency.fault:
        return ["No plan: the search for this section failed.", contingency.fault]
    if contingency.recovery:
        return [f"{summary.headline(contingency.recovery)}.", *summary.remarks(contingency.recovery)]
    return ["No train is due in this section in those hours, so nothing changes."]


def book_text(book: Book) -> str:
    missing = [
        f"{contingency.section.name}: {' '.join(without_plan(contingency))}"
        for contingency in book.sections
        if contingency.trains and contingency.plan is None
    ]
    parts = [title(book), *overview(book)], table(contents(book), CONTENTS_FIGURES), missing, notes(book)
    return "\n\n".join("\n".join(map(printable, lines)) for lines in parts if lines)


def _figures(contingency: Contingency) -> tuple[str, str, str]:
    recovery = contingency.recovery
    if recovery is None or recovery.plan is None:
        return "", "", ""
    holding = "" if recovery.holding is None else losses.hours(recovery.holding)
    gap = "" if recovery.gap is None else f"{max(recovery.gap, 0.01):.0%}"  # an open gap never reads as 0%
    return losses.hours(recovery.plan.cost), holding, "none" if recovery.status == "optimal" else gap


def _advice(contingency: Contingency) -> str:
    plan = contingency.plan
    if plan is None:
        return "NO PLAN" if contingency.trains else "nothing"
    if not plan.events:
        return "hold"
    places, cancelled = service.turning_places(plan.scenario), sum(gap.is_whole for gap in gaps(plan.scenario))
    measures = [f"turn at {', '.join(places)}"] if places else []
    if cancelled:
        measures.append(f"cancel {cancelled}")
    return "; ".join(measures) or "hold, and swap vehicles"


def _buses(contingency: Contingency) -> str:
    plan = contingency.plan
    if plan is None:
        return ""
    services = bus_services(plan.scenario, plan.result.times, gaps(plan.scenario))
    return "; ".join(dict.fromkeys(" – ".join(each.ends) for each in services))
