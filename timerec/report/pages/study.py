"""A study as one page, without a script. It draws each line from top to bottom, coloured by the delay handed on."""

from bisect import bisect_left
from collections.abc import Sequence

from timerec.report.pages.page import digest
from timerec.report.text import asset, escaped
from timerec.report.wording import study as wording
from timerec.report.wording.study import Chapter, Summary

_SHADES = 0.02, 0.2, 0.4, 0.6, 0.8, 1
"""Each is for places with up to that share of the waits at the worst one."""


def study_html(summary: Summary) -> str:
    style = asset("bottlenecks.css")
    policy = f"default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; style-src {digest(style)}"
    lines = wording.explained_lines(summary)
    most = max(
        (place["handed_on"] for _, line in lines for place in line["places"]), default=0
    )  # one scale for A and B
    parts = [
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8"><link rel="icon" href="data:,">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        f"<title>{escaped(wording.title(summary))} – TimeRec study</title><style>{style}</style>",
        _chapter(wording.overview(summary), "h1"),
        *(f'<p class="note">{escaped(note)}</p>' for note in wording.notes(summary)),
    ]
    if "loops" in summary:
        parts.append(_chapter(wording.loops(summary)))
    parts += (_line(prefix, line, most) for prefix, line in lines)
    parts += (_chapter(wording.crossings(prefix, line)) for prefix, line in lines if line["crossings"])
    if "better" in summary:
        parts.append(_chapter(wording.first_come(summary)))
    return "\n".join(parts) + "</html>\n"


def _chapter(chapter: Chapter, heading: str = "h2") -> str:
    rows = [f"<tr>{''.join(_cells(row, chapter.numbers))}</tr>" for row in chapter.rows]
    return _section(chapter, heading, _cells(chapter.header, chapter.numbers, "th"), rows)


def _line(prefix: str, line: Summary, most: float) -> str:
    """The table of its places, with the track drawn beside it, and bars for the waits and the occupation."""
    chapter, rows = wording.all_places(prefix, line), []
    for place, row in zip(line["places"], chapter.rows, strict=True):
        share, hour = place["handed_on"] / most if most else 0, place["busiest_hour"]
        name, tracks, waits, occupied, *rest = _cells(row, chapter.numbers)
        cells = [
            f'<td class="track{" double" if place["tracks"] > 1 else ""}"></td>',
            name,
            tracks,
            waits,
            _bar(100 * share, "waits"),
            occupied,
            _bar(hour["occupied"], "occupied") if hour else "<td></td>",
            *rest,
        ]
        rows.append(f'<tr class="{place["kind"]} shade{bisect_left(_SHADES, share)}">{"".join(cells)}</tr>')
    name, tracks, waits, occupied, *rest = _cells(chapter.header, chapter.numbers, "th")
    over_bars = [cell.replace('class="number"', 'colspan="2"') for cell in (waits, occupied)]
    return _section(chapter, "h2", ["<th></th>", name, tracks, *over_bars, *rest], rows, _legend(most))


def _bar(per_cent: float, kind: str) -> str:
    filled = f'<rect width="{per_cent:.1f}%" height="100%"/>'
    return f'<td class="bar"><svg class="{kind}" aria-hidden="true">{filled}</svg></td>'


def _legend(most: float) -> str:
    if not most:
        return ""
    limits = [f"up to {wording.seconds(most * share)}" for share in _SHADES]
    keys = "".join(f'<li class="shade{shade}">{limit}</li>' for shade, limit in enumerate(limits))
    return f'<ul class="legend">{keys}</ul>'


def _section(chapter: Chapter, heading: str, header: Sequence[str], rows: Sequence[str], legend: str = "") -> str:
    parts = [f"<{heading}>{escaped(chapter.heading)}</{heading}>"]
    parts += (f"<p>{escaped(sentence)}</p>" for sentence in chapter.sentences)
    parts.append(legend)
    if rows:
        head = f"<thead><tr>{''.join(header)}</tr></thead>" if header else ""
        parts.append(f'<div class="wide"><table>{head}<tbody>{"".join(rows)}</tbody></table></div>')
    return f"<section>{''.join(parts)}</section>"


def _cells(row: Sequence[str], numbers: Sequence[int], tag: str = "td") -> list[str]:
    kinds = ["number" if column in numbers else "words" for column in range(len(row))]
    return [f'<{tag} class="{kind}">{escaped(cell)}</{tag}>' for kind, cell in zip(kinds, row, strict=True)]
