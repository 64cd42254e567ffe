"""A replay's findings in words and tables, for the terminal, and as one page that needs no network."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from timerec.planning.orders import differences
from timerec.planning.replay import Replay
from timerec.planning.ways import WAYS, StudiedDay
from timerec.railway.runs import Times
from timerec.report.pages.diagram import diagram_svg
from timerec.report.text import asset, count, escaped, printable, table

_HEADER = "", "total", "against the dispatchers", "95% interval", "days better", "equal", "worse", ""
_UNSEEN = "The record cannot show trains that it lacks, such as freight; connections; or what the dispatchers knew."
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def _title(replay: Replay) -> str:
    return (
        f"{replay.name}: {replay.objective} on {count(len(replay.days), 'recorded day')}, {len(replay.skipped)} skipped"
    )


def _totals(summary: dict[str, Any]) -> list[tuple[str, ...]]:
    rows = []
    for way, meaning in WAYS.items():
        beside = summary["against_dispatchers"].get(way, {})
        change = "" if beside.get("change") is None else f"{beside['change']:+.1f}%"
        interval = "{:+.1f}% to {:+.1f}%".format(*beside["interval"]) if beside.get("interval") else ""
        days = (str(beside.get(key, "")) for key in ("better", "equal", "worse"))
        rows.append((way, f"{summary['totals'][way]:,}", change, interval, *days, meaning))
    return rows


def replay_text(replay: Replay) -> str:
    summary = replay.summary()
    parts = [
        [printable(_title(replay))],
        table([_HEADER, *_totals(summary)], right=range(1, 7)) if replay.days else [],
        [printable(f"skipped {day.date}: {day.reason}") for day in replay.skipped],
        [*map(printable, summary["notes"]), _UNSEEN],
    ]
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def replay_html(replay: Replay) -> str:
    summary = replay.summary()
    body = [
        f"<h1>{escaped(_title(replay))}</h1>",
        *(f'<p class="note">{escaped(note)}</p>' for note in summary["notes"]),
        f'<div class="wide"><table>{_row(_HEADER, "th")}{"".join(map(_row, _totals(summary)))}</table></div>',
        f"<p>Each day is run in all these ways with the same own delays. {_UNSEEN}</p>",
        "<h2>Days</h2><p>Open a day for its diagrams.</p>",
        f'<div class="wide"><div class="day heading">{_cells(["", *WAYS, "TimeRec against the dispatchers"])}</div>',
        *map(_day, replay.days),
        "</div>",
        "<h2>Skipped days</h2>" if replay.skipped else "",
        _listed(f"{day.date}: {day.reason}" for day in replay.skipped),
    ]
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><link rel="icon" href="data:,">'
        f"<title>{escaped(replay.name)} – TimeRec study</title><style>{asset('study.css')}</style></head>\n<body>"
        + "\n".join(body)
        + "</body></html>\n"
    )


def _day(day: StudiedDay) -> str:
    change = day.values["timerec"] - day.values["dispatchers"]
    outcome = "better" if change < 0 else "worse" if change else "equal"
    cells = [
        day.date,
        *(f"{value:,}" for value in day.values.values()),
        f"{outcome} by {abs(change):,}" if change else outcome,
    ]
    pictures = _picture(day, "as recorded", day.recorded) + _picture(day, "under TimeRec", day.advised)
    reordered = differences(day.timetable, day.recorded, day.advised)
    decisions = [f"{day.timetable.clock.spoken(moment)}: {text}" for moment, text in reordered]
    return (
        f'<details><summary class="day {outcome}">{_cells(cells)}</summary>'
        f"{_listed(decisions) or '<p>TimeRec took the trains in the same order as the dispatchers.</p>'}"
        f'<div class="pair">{pictures}</div></details>'
    )


def _picture(day: StudiedDay, how: str, times: Times) -> str:
    """As an image, so that the ids and styles of a hundred diagrams do not meet."""
    svg = diagram_svg(replace(day.timetable, name=f"{day.date} {how}"), times, with_holds=False)
    source = f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}"
    return f'<img loading="lazy" alt="Train diagram of {escaped(day.date)} {how}" src="{source}">'


def _row(cells: Sequence[str], tag: str = "td") -> str:
    return f"<tr>{_cells(cells, tag)}</tr>"


def _cells(cells: Iterable[str], tag: str = "span") -> str:
    return "".join(f"<{tag}>{escaped(cell)}</{tag}>" for cell in cells)


def _listed(items: Iterable[str]) -> str:
    markup = _cells(items, "li")
    return f"<ul>{markup}</ul>" if markup else ""
