"""The handover sheet as a page for A4, with the diagram of the next hours. It has no script."""

from timerec.advice.advise import holds_of
from timerec.report.pages import panels
from timerec.report.pages.diagram import Layer, draw
from timerec.report.pages.drawing import Sight
from timerec.report.pages.page import digest
from timerec.report.text import asset, escaped
from timerec.report.wording.sheet import Sheet, as_told

_BEHIND, _AHEAD = 3600, 3 * 3600
_WIDTH = 680
_HEIGHTS = 260, 640


def sheet_html(sheet: Sheet) -> tuple[str, str]:
    """The page, and the security policy that it states."""
    sheet = as_told(sheet)
    style = asset("diagram.css") + asset("sheet.css")
    policy = f"default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; style-src {digest(style)}"
    sections = (f"<h2>{escaped(heading)}</h2>{panels.rows(rows)}" for heading, rows in sheet.sections)
    parts = [
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8"><link rel="icon" href="data:,">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        f"<title>{escaped(sheet.title)}</title><style>{style}</style><h1>{escaped(sheet.title)}</h1>",
        panels.notice(sheet.alarms, alarm=True),
        panels.notice(sheet.notes),
        _diagram(sheet),
        *sections,
        "<footer><span>Handed over by</span><span>Taken over by</span></footer></html>\n",
    ]
    return "\n".join(parts), policy


def _diagram(sheet: Sheet) -> str:
    if sheet.schedule is None:
        return ""
    scenario, result = sheet.schedule
    places = {resource.place for resource in scenario.resources if resource.type == "station"}
    first = min((times[0] for times in result.times.values() if times), default=sheet.now)
    last = max((times[-1] for times in result.times.values() if times), default=sheet.now)
    start = min(max(sheet.now - _BEHIND, first), sheet.now) - 120
    sight = Sight(start, max(min(sheet.now + _AHEAD, last + 120), sheet.now + 1800), _WIDTH)
    layer = Layer(result.runs, (), holds_of(scenario, result), result.unavoidable)
    drawing = draw(scenario, [layer], sight, min(max(_HEIGHTS[0], 15 * len(places)), _HEIGHTS[1]))
    return f"<figure>{panels.picture(drawing)}<ul>{panels.legend(drawing)}</ul></figure>"
