"""From a gesture at the desk to the redrawn diagram, timed in the browser, beside a plain solve of the same case."""

import json
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from statistics import median
from subprocess import DEVNULL
from tempfile import TemporaryDirectory, mkdtemp

import click

from benchmarks.scaling import repeat_scenario
from benchmarks.tables import SCENARIOS, duration, print_hardware, print_table
from tests.support import hand
from timerec import disturb, read, solve
from timerec.live.store import Store
from timerec.solving.kernels import warm_up

# From the release of the button or key to the end of the frame that shows the change, and of that with its orders.
STOPWATCH = """([changes, follows]) => {
    let released = null;
    for (const name of ["pointerup", "keydown"]) addEventListener(name, (event) => (released = event.timeStamp), true);
    const steps = link.question.steps.length;
    const shown = (element, isThere) => new Promise((resolve) => {
        const watch = new MutationObserver(() => {
            if ((follows ? link.question.steps.length === steps : !released) || !isThere()) return;
            watch.disconnect();
            requestAnimationFrame(() => setTimeout(() => resolve((performance.now() - released) / 1000)));
        });
        watch.observe(element, { childList: true });
    });
    const first = shown(byId(changes), () => true);
    const whole = () => !byId("status").textContent.includes("Rescheduling");
    window.lap = Promise.all([first, follows ? shown(byId("status"), whole) : first]);
}"""
LAP = "Promise.race([lap, new Promise((_, fail) => setTimeout(fail, 20000, 'the gesture had no answer'))])"
SIGHT = 3 * 3600
LINES = hand.ROOT.parent / "shared" / "lines"
EVENT, STATION, REPORT = ["canvas", True], ["track-plan", False], ["awaited", False]
"""What a gesture redraws, and whether it makes an event to undo."""


def gestures(page, repeats: int, live: bool) -> Iterator[tuple[str, list, Callable[[], object]]]:
    """Prepares each gesture, spread over the trains to come. Gives its name, what it redraws, and its last move."""
    trains = page.evaluate("handles.trains.filter(({ calls }) => !calls[0][4] && calls.length > 2)")
    trains.sort(key=lambda train: train["calls"][0][2])
    for number in range(repeats):
        train = trains[(2 * number + 1) * len(trains) // (2 * repeats)]
        name, (first, second) = train["id"], (call[0] for call in islice(train["calls"], 2))
        start, middle = train["calls"][0][3], train["calls"][len(train["calls"]) // 2][0]
        page.evaluate("([middle, seconds]) => move(() => viewport.showTimes(middle, seconds))", [start + 1800, SIGHT])
        page.evaluate("draw()")
        hand.hold_train(page, name, first, 6 + number)
        page.wait_for_timeout(100)  # as a hand does, to read the delay
        yield "delay", EVENT, page.mouse.up
        page.select_option("#tool", "track")
        for gesture in "close", "close until further notice":
            hand.drag_over(page, first, second, start + 180, start + 1080)
            page.locator("#menu").get_by_label("until further notice").set_checked(gesture != "close")
            yield gesture, EVENT, page.locator("#menu button").first.click
        page.select_option("#tool", "any")
        for gesture, words in {
            "cancel": "Cancel the",
            "fail on the line": "Has failed between",
            "end": "End at",
        }.items():
            if (item := hand.menu_of(page, name, middle).get_by_text(words)).count():
                yield gesture, EVENT, item.click
        if (item := hand.menu_of(page, name, middle).get_by_text("Turn back at")).count():
            item.click()
            if page.input_value("#field-becomes"):
                yield "turn back", EVENT, page.locator("#try").click
        page.keyboard.press("Escape")
        page.evaluate("link.post('stop')")  # or a better schedule might move the crossing from under the pointer
        hand.settle(page)
        if ring := hand.on_crossing(page, start):
            yield "swap", EVENT, partial(page.mouse.click, *ring[:2])
        named = page.evaluate("handles.stations.find(({ names }) => names.length)?.place")
        yield "open a station", STATION, page.locator(".places .loop:visible", has_text=named).first.click
        if (stays := page.locator("#track-plan .movable")).count() and page.locator("#track-plan .lane").count() > 1:
            hand.hold_stay(page, stays.first, 1 if stays.first.evaluate("(stay) => stay.lane") == 0 else 0)
            yield "change track", EVENT, page.mouse.up
        page.click("#station-hide")
        page.wait_for_timeout(200)  # the diagram grows back
    for _ in range(repeats * live):  # last, as they cannot be undone
        if page.locator("#awaited [data-report]").count():
            page.fill(
                "#quick", json.loads(page.locator("#awaited [data-report]").first.get_attribute("data-report"))[0]
            )
            yield "quick report", REPORT, partial(page.keyboard.press, "Enter")


def timed(browser, source: Path, repeats: int, *options: str) -> tuple[dict[str, list], dict[str, list]]:
    """For each gesture, its laps and its events."""
    laps, events = defaultdict(list), defaultdict(list)
    with hand.Served(source, *options, stderr=DEVNULL) as desk:
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.goto(desk.address)
        page.locator(".data .train").first.wait_for(state="attached", timeout=hand.COMPILING)
        page.wait_for_timeout(1000)
        for gesture, watched, finish in gestures(page, repeats, bool(options)):
            page.evaluate(STOPWATCH, watched)
            finish()
            laps[gesture].append(page.evaluate(LAP))
            if watched is EVENT:
                events[gesture].append(page.evaluate("link.question.steps.at(-1)"))
                page.evaluate(STOPWATCH, EVENT)
                page.locator("#undo").dispatch_event("pointerup")  # a click would scroll the diagram away
                page.locator("#undo").dispatch_event("click")
                laps["undo"].append(page.evaluate(LAP))
            page.wait_for_timeout(100)  # the next gesture comes while the search goes on, if it is a long one
        page.close()
    return laps, events


def measure(browser, path: Path, repeats: int, scratch: str, live: bool) -> Iterator[list[object]]:
    """Live, it is a third of the way through the day's trains."""
    scenario, source, options = read(path), path, ()
    if live:
        now = sorted(train.enters for train in scenario.trains)[len(scenario.trains) // 3]
        source, options = Path(mkdtemp(dir=scratch), "day.db"), ("--now", str(now), "--silence", "on-time")
        Store.create(source, scenario).close()
    laps, events = timed(browser, source, repeats, *options)
    for gesture in sorted(laps, key=lambda gesture: gesture == "undo"):
        plain = [] if live else [plain_solve(scenario, each) for each in events[gesture]]
        peer = [duration(median(column)) for column in zip(*plain, strict=True)] or ["", ""]
        label = f"{scenario.name}, {len(scenario.trains)} trains" + (", live" if live else "")
        drawn, whole = zip(*laps[gesture], strict=True)
        yield [label, gesture, *map(duration, (median(drawn), max(drawn), median(whole))), *peer]


def plain_solve(scenario, events) -> tuple[float, float]:
    """The seconds to its first schedule, and to its end within half a second."""
    began = time.perf_counter()
    disturbed = disturb(scenario, events=events)
    prepared = time.perf_counter() - began
    result = solve(disturbed, time_limit=0.5)
    return prepared + (result.first_seconds or result.solve_seconds), time.perf_counter() - began


def _give_up(reason: str) -> None:
    raise click.ClickException(reason)


@click.command()
@click.argument("files", nargs=-1, type=click.Path(exists=True, dir_okay=False, resolve_path=True, path_type=Path))
@click.option("--repeats", type=click.IntRange(1), default=3, show_default=True, help="Of each gesture.")
@click.option("--mode", "modes", type=click.Choice(["what-if", "live"]), multiple=True, help="[default: both]")
def main(files: tuple[Path, ...], repeats: int, modes: tuple[str, ...]) -> None:
    """FILES are scenarios. Without any: the lines in ../shared/lines, or else Belgrade and a line of 120 trains."""
    warm_up()
    print_hardware("starlette", "uvicorn", "playwright")
    with TemporaryDirectory() as scratch, hand.chromium(_give_up) as browser:
        if not (files := files or tuple(sorted(LINES.glob("*.toml")))):
            files = SCENARIOS / "belgrade.json", Path(scratch, "long.json")
            files[1].write_text(json.dumps(repeat_scenario(read(SCENARIOS / "reference" / "line-12x30.json"), 4)[0]))
        header = ["scenario", "gesture", "redrawn", "slowest", "with orders", "plain solve: first", "its end"]
        cases = [(path, mode) for path in files for mode in modes or ("what-if", "live")]
        rows = (row for path, mode in cases for row in measure(browser, path, repeats, scratch, mode == "live"))
        print_table("From gesture to redrawn diagram, medians", header, rows)


if __name__ == "__main__":
    main()
