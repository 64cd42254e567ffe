"""The study of recorded days, as one page that needs no network and no script."""

from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from timerec.advice.reordering import Reordering
from timerec.railway.runs import Times
from timerec.railway.scenario import Scenario
from timerec.report.pages.close_up import close_up
from timerec.report.pages.diagram import diagram_svg
from timerec.report.text import asset, escaped
from timerec.report.wording import recorded as wording

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


class ShownDay(NamedTuple):
    date: str
    values: Mapping[str, int]
    timetable: Scenario
    recorded: Times
    advised: Times
    reorderings: Sequence[Reordering]

    @property
    def schedules(self) -> dict[str, Times]:
        """By their captions."""
        return {wording.AS_RECORDED: self.recorded, wording.UNDER_TIMEREC: self.advised}


def study_page(name: str, summary: Mapping[str, Any], days: Sequence[ShownDay]) -> str:
    body = [f"<h1>{escaped(wording.title(name, summary))}</h1>"]
    body += [f'<p class="note">{escaped(note)}</p>' for note in summary["notes"]]
    if days:
        rows = _row(wording.TOTALS_HEADER, "th") + "".join(map(_row, wording.totals(summary)))
        body += [
            f'<div class="wide"><table class="ways">{rows}</table></div>',
            f"<p>{wording.SAME_DELAYS} {wording.UNSEEN}</p>",
            f'<h2>{wording.DAYS}</h2><p class="on-screen">{wording.OPEN_A_DAY}</p>',
            f'<div class="wide"><div class="day heading">{_cells(wording.DAYS_HEADER)}</div>',
            *(_day(day, summary["objective"]) for day in days),
            "</div>",
        ]
    if skipped := wording.skipped_days(summary):
        body.append(f"<h2>{wording.SKIPPED_DAYS}</h2><ul>{_cells(skipped, 'li')}</ul>")
    if left_out := wording.trains_left_out(summary):
        body.append(f"<h2>{wording.TRAINS_LEFT_OUT}</h2><p>{wording.NOT_WON_BACK}</p><ul>{_cells(left_out, 'li')}</ul>")
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><link rel="icon" href="data:,">'
        f"<title>{escaped(name)} – TimeRec study</title>"
        f"<style>{asset('diagram.css')}{asset('study.css')}</style></head>\n<body>"
        + "\n".join(body)
        + "</body></html>\n"
    )


def _day(day: ShownDay, objective: str) -> str:
    change = day.values["timerec"] - day.values["dispatchers"]
    style = "better" if change < 0 else "worse" if change else "equal"
    amounts = [wording.amount(objective, day.values[way]) for way in wording.WAYS]
    cells = _cells([day.date, *amounts, wording.outcome_text(objective, change)])
    reorderings = "".join(_reordering(day, reordering) for reordering in day.reorderings)
    if not reorderings:
        reorderings = f'<p class="on-screen">{wording.SAME_ORDER}</p>'
    pictures = "".join(_whole_day(day, caption, times) for caption, times in day.schedules.items())
    return (
        f'<details><summary class="day {style}">{cells}</summary>{reorderings}'
        f'<details class="whole-day"><summary>{wording.WHOLE_DAY}</summary><div class="wide">{pictures}</div></details>'
        "</details>"
    )


def _reordering(day: ShownDay, reordering: Reordering) -> str:
    heading = f"{day.timetable.clock.spoken(reordering.start)}: {wording.reordering_text(reordering)}"
    figures = "".join(
        f"<figure><figcaption>{caption}</figcaption>{close_up(day.timetable, times, reordering, caption)}</figure>"
        for caption, times in day.schedules.items()
    )
    return f'<section class="reordering"><h3>{escaped(heading)}</h3><div class="pair">{figures}</div></section>'


def _whole_day(day: ShownDay, caption: str, times: Times) -> str:
    """As an image, which the browser draws only when it is opened."""
    name = f"{day.date} {caption}"
    svg = diagram_svg(replace(day.timetable, name=name, service_day=None), times, with_holds=False)
    source = f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}"
    return f'<img loading="lazy" alt="{escaped(name)}" src="{source}">'


def _row(cells: Sequence[str], tag: str = "td") -> str:
    return f"<tr>{_cells(cells, tag)}</tr>"


def _cells(cells: Iterable[str], tag: str = "span") -> str:
    return "".join(f"<{tag}>{escaped(cell)}</{tag}>" for cell in cells)
