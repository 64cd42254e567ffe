"""A desk in a process of its own on a free loopback port, and a hand that points at its diagram."""

import json
import shutil
import subprocess
import sys
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import urlsplit

from tests.support.paths import ROOT

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = [
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
]  # fmt: skip
COMPILING = 180_000
"""Milliseconds that a first answer may take."""


@contextmanager
def chromium(give_up):
    from playwright.sync_api import sync_playwright

    if CHROMIUM is None:
        give_up("no Chromium on PATH")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=QUIET)


def timerec(*arguments, **options):
    return subprocess.Popen([sys.executable, "-m", "timerec", *map(str, arguments)], cwd=ROOT, text=True, **options)


class Served:
    def __init__(self, *arguments, stderr=None):
        self.process = timerec("desk", *arguments, "--no-browser", stdout=subprocess.PIPE, stderr=stderr)
        self.address = self.process.stdout.readline().strip()
        self.port, self.token = urlsplit(self.address).port, self.address.partition("token=")[2]
        assert self.port, "the desk has printed no address"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()

    def request(self, method, path, body=None, **headers):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            return response.status, response.read().decode(), response.headers
        finally:
            connection.close()

    def post(self, action, tab="tab", **data):
        body = json.dumps({"tab": tab, "seen": 0, **data})
        status, text, _ = self.request("POST", f"/{action}", body, Authorization=f"Bearer {self.token}")
        return status, json.loads(text)


def settle(page):
    """Wait until the search has ended."""
    page.locator('body[data-busy="false"] #canvas[data-drawn]').wait_for(timeout=COMPILING)


def spot(page, time, y):
    """Where a moment and a height of the chart are on the screen."""
    return page.evaluate(
        """([time, y]) => {
            const { left, top } = viewport.svg.getBoundingClientRect();
            return [left + viewport.left + viewport.x(time), top + viewport.top + viewport.y(y)];
        }""",
        [time, y],
    )


def on_train(page, train, place):
    """A point of the train's line just after it has left the place, and the pixels of a minute."""
    time, y = page.evaluate(
        """([train, place]) => {
            const { time } = callsOf(train).find((call) => call.place === place);
            const [a, b] = viewport.linesOf(trainLine(train)).flat().filter(([moment]) => moment >= time - 1).slice(1);
            return [(2 * a[0] + b[0]) / 3, (2 * a[1] + b[1]) / 3];
        }""",
        [train, place],
    )
    x, y = spot(page, time, y)
    return x, y, spot(page, time + 60, 0)[0] - x


def hold_train(page, train, place, minutes):
    """Drag it, but do not let go yet."""
    x, y, minute = on_train(page, train, place)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + minutes * minute, y, steps=3)


def drag_train(page, train, place, minutes):
    hold_train(page, train, place, minutes)
    page.mouse.up()


def drag_over(page, one, other, start, end):
    """Along the middle between two stations; or along a station, if they are the same."""
    ys = page.evaluate("Object.fromEntries(handles.stations.map(({ place, ys }) => [place, ys[0]]))")
    page.mouse.move(*spot(page, start, (ys[one] + ys[other]) / 2))
    page.mouse.down()
    page.mouse.move(*spot(page, end, (ys[one] + ys[other]) / 2), steps=3)
    page.mouse.up()


def on_crossing(page, near=0):
    """The point on the screen of the crossing nearest to that moment, and the event that a click there makes."""
    found = page.evaluate(
        """(near) => {
            const rings = all(".data .swap", canvas).map((ring) => [viewport.linesOf(ring)[0][0], ring.dataset.key]);
            const [point, key] = nearest(rings, ([[time]]) => Math.abs(time - near)) ?? [];
            return point && [point, swaps[key]];
        }""",
        near,
    )
    return found and (*spot(page, *found[0]), found[1])


def menu_of(page, train, place):
    """Click the train just after the place, or a little further on if another lies over it there."""
    calls = [call["place"] for call in page.evaluate("callsOf", train)]
    for each in calls[calls.index(place) : -1]:
        page.keyboard.press("Escape")
        x, y, _ = on_train(page, train, each)
        if (
            page.evaluate(
                "(at) => pointedAt(at)?.matches('.train') && pointedAt(at).dataset.train", {"clientX": x, "clientY": y}
            )
            == train
        ):
            page.mouse.click(x, y)
            break
    return page.locator("#menu:visible")


def hold_stay(page, stay, lane):
    """Drag a stay in the open station to the track in that row, but do not let go yet."""
    stay.hover()
    box, row = stay.bounding_box(), page.locator(f'#track-plan [data-lane="{lane}"]').bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + 3, row["y"] + row["height"] / 2, steps=3)
