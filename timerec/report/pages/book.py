"""A book of contingency plans for A4: the contents, and then a sheet for each section. It has no script."""

import warnings
from collections.abc import Sequence
from math import ceil

from timerec.report.pages import panels
from timerec.report.pages.book_diagram import blockade_drawing
from timerec.report.pages.page import digest
from timerec.report.text import asset, escaped
from timerec.report.wording import book as wording
from timerec.report.wording import service, summary
from timerec.report.wording.book import Book, Contingency
from timerec.report.wording.book_trains import TrainTable, train_tables

_COLUMNS = 3
_UNBROKEN = 16
"""A table of up to so many rows stays in one column."""
_LETTERS_A_LINE = 110
_LINES_A_SHEET = 53
"""Of text, if the sheet had no diagram."""
_LINE = 19
"""The height of a line of text, in the diagram's pixels."""
_HEIGHTS = 300, 620
"""The least and the most for a diagram."""


def book_html(book: Book) -> str:
    style = asset("diagram.css") + asset("sheet.css") + asset("book.css")
    policy = f"default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; style-src {digest(style)}"
    parts = [
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8"><link rel="icon" href="data:,">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        f"<title>{escaped(wording.title(book))}</title><style>{style}</style>",
        _contents(book),
        *(_sheet(book, number, contingency) for number, contingency in enumerate(book.sections, 1)),
    ]
    return "\n".join(parts) + "</html>\n"


def _contents(book: Book) -> str:
    header, *rows = wording.contents(book)
    body = []
    for row in rows:
        number, name, *others = map(escaped, row)
        body.append(f'<tr><td>{number}<td><a href="#plan-{number}">{name}</a><td>{"<td>".join(others)}')
    head = "".join(f'<th scope="col">{escaped(name)}' for name in header)
    return (
        f'<nav id="contents"><h1>{escaped(wording.title(book))}</h1>{_paragraphs(wording.overview(book))}'
        f"<table><thead><tr>{head}</thead><tbody>{''.join(body)}</tbody></table>"
        f'<div class="small">{_paragraphs(wording.notes(book))}</div></nav>'
    )


def _sheet(book: Book, number: int, contingency: Contingency) -> str:
    section, about = contingency.section, wording.premise(book, contingency)
    try:
        plan = _plan(book, contingency)
    except Exception as error:  # one section must not cost the book
        warnings.warn(f"{section.name}: its plan cannot be shown: {error!r}", stacklevel=1)
        plan = panels.notice([f"This plan cannot be shown: {error!r}"], alarm=True)
    parts = [
        f'<h1><span>{number}</span> {escaped(section.name)}</h1><p class="small">{escaped(about)}</p>',
        plan,
        f'<p class="small foot"><a href="#contents">{escaped(wording.title(book))}</a></p>',
    ]
    return f'<article id="plan-{number}">{"".join(parts)}</article>'


def _plan(book: Book, contingency: Contingency) -> str:
    recovery, plan = contingency.recovery, contingency.plan
    if recovery is None or plan is None:
        return panels.notice(wording.without_plan(contingency), alarm=bool(contingency.trains))
    first, *others = service.pattern(recovery)
    others += service.buses(plan.scenario, plan.result)
    comparison = [("plan", *row[1:]) if not row[0] else row for row in service.comparison_rows(recovery)]
    status = " ".join([f"{summary.headline(recovery)}.", *summary.lost_vehicles(recovery, plan.scenario)])
    tables = train_tables(plan, contingency.holds, book.start)

    lines = sum(ceil(len(text) / _LETTERS_A_LINE) for text in (first, *others, status)) + len(comparison)
    lines += _lines_of(tables)
    height = min(max((_LINES_A_SHEET - lines) * _LINE, _HEIGHTS[0]), _HEIGHTS[1])
    drawing = blockade_drawing(plan, contingency.holds, contingency.section, book.start, book.end, height)
    parts = [
        panels.notice(summary.alarm(plan.scenario, recovery), alarm=True),
        f'<p class="pattern">{escaped(first)}</p>{_paragraphs(others)}',
        f'<div class="comparison">{panels.rows(comparison)}</div><p class="small">{escaped(status)}</p>',
        f"<figure>{panels.picture(drawing)}</figure><ul>{panels.legend(drawing)}</ul>",
        f'<div class="trains">{"".join(map(_train_table, tables))}</div>',
    ]
    return "\n".join(parts)


def _lines_of(tables: Sequence[TrainTable]) -> int:
    """They flow through the columns, and each heading takes two lines."""
    kept = [len(table.rows) + 2 for table in tables if len(table.rows) <= _UNBROKEN]
    return max([ceil(sum(len(table.rows) + 2 for table in tables) / _COLUMNS), *kept])


def _train_table(table: TrainTable) -> str:
    style = ' class="unbroken"' if len(table.rows) <= _UNBROKEN else ""
    return f"<div{style}><h2>{escaped(table.heading)}</h2>{panels.rows(table.rows)}</div>"


def _paragraphs(lines: Sequence[str]) -> str:
    return "".join(f"<p>{escaped(line)}</p>" for line in lines)
