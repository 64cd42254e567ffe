"""A result inside a page that is not ours, such as a notebook."""

import html
import re

from timerec.report.text import escaped

_CAPTION_HEIGHT = 26


def inline_html(text: str, page: str | None) -> str:
    """The text, and below it the page in a frame, which keeps its styles and scripts to itself.

    The page opens on the disruption and can be zoomed. A whole day's diagram, shrunk to fit, could not be read.
    """
    summary = f'<pre style="white-space: pre-wrap">{html.escape(text)}</pre>'
    if page is None:
        return summary
    return (
        f'{summary}<iframe title="Train diagram" sandbox="allow-scripts" srcdoc="{html.escape(page)}"'
        ' style="width: 100%; height: 800px; border: 1px solid #aab3bd; background: #fff"></iframe>'
    )


def inline_svg(svg: str, caption: str) -> str:
    """The diagram with a caption below it. Its styles reach nothing else on the page, and it has no ids to clash."""
    size = re.search(r'viewBox="0 0 (\S+) (\S+)"', svg)
    assert size is not None
    width, height = size[1], float(size[2]) + _CAPTION_HEIGHT
    start, _, rest = svg.partition("<style>")
    styles, _, shapes = rest.partition("</style>")
    styles = styles.replace(".diagram", ".timerec .diagram")
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="timerec" width="{width}" height="{height:g}"'
        f' viewBox="0 0 {width} {height:g}" style="max-width: 100%; height: auto; background: #fff">'
        f"{start}<style>{styles}</style>{shapes}"
        f'<text x="12" y="{height - 10:g}" font-family="sans-serif" font-size="13" fill="#1c2530">'
        f"{escaped(caption)}</text></svg>"
    )
