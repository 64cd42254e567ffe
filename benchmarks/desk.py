"""From a gesture at the desk to the redrawn diagram, timed in the browser, beside a plain solve of the same case."""

import json
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from statistics import median
from subprocess import DEVNULL

import click

from benchmarks import hand
from benchmarks.scaling import repeat_scenario
from benchmarks.tables import SCENARIOS, duration, print_hardware, print_table
from timerec import disturb, read, solve
from timerec.dispatch.solve import warm_up

# From the button's release to the end of the frame that shows the new diagram, and of that with its instructions.
STOPWATCH = """() => {
    let released = null;
    addEventListener("pointerup", (event) => (released = event.timeStamp), true);
    const steps = link.question.steps.length;
    const shown = (element, isThere) => new Promise((resolve) => {
        const watch = new MutationObserver(() => {
            if (link.question.steps.length === steps || !isThere()) return;
            watch.disconnect();
            requestAnimationFrame(() => setTimeout(() => resolve((performance.now() - released) / 1000)));
        });
        watch.observe(element, { childList: true });
    });
    const whole = () => !byId("status").textContent.includes("Rescheduling");
    window.lap = Promise.all([shown(canvas, () => true), shown(byId("status"), whole)]);
}"""
LAP = "Promise.race([lap, new Promise((_, fail) => setTimeout(fail, 20000, 'the gesture had no answer'))])"
SIGHT = 3 * 3600


def gestures(page, repeats: int) -> Iterator[str]:
    """Makes each gesture, spread over the day, and then gives its name."""
    trains = page.evaluate("handles.trains")
    for number in range(repeats):
        train = trains[(2 * number + 1) * len(trains) // (2 * repeats)]
        name, (first, second) = train["id"], (call[0] for call in islice(train["calls"], 2))
        start = train["calls"][0][3]
        page.evaluate("([middle, seconds]) => move(() => viewport.showTimes(middle, seconds))", [start, SIGHT])
        page.evaluate("draw()")
        hand.hold_train(page, name, first, 6 + number)
        page.wait_for_timeout(100)  # as a hand does, to read the delay
        page.mouse.up()
        yield "delay"
        page.select_option("#tool", "track")
        hand.drag_over(page, first, second, start + 180, start + 1080)
        page.locator("#menu button").first.click()
        yield "close"
        page.select_option("#tool", "any")
        page.mouse.click(*hand.on_train(page, name, first)[:2])
        page.click("text=Cancel the train")
        yield "cancel"
        page.evaluate("link.post('stop')")  # or a better schedule might move the crossing from under the pointer
        hand.settle(page)
        if ring := hand.on_crossing(page, start):
            page.mouse.click(*ring[:2])
            yield "swap"


def measure(browser, path: Path, repeats: int) -> Iterator[list[object]]:
    scenario, laps, events = read(path), defaultdict(list), defaultdict(list)
    with hand.Served(path, stderr=DEVNULL) as desk:
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.goto(desk.address)
        page.locator("#canvas[data-drawn]").wait_for(timeout=hand.COMPILING)
        page.wait_for_timeout(1000)
        page.evaluate(STOPWATCH)
        for gesture in gestures(page, repeats):
            laps[gesture].append(page.evaluate(LAP))
            events[gesture].append(page.evaluate("link.question.steps.at(-1)"))
            page.evaluate(STOPWATCH)
            page.click("#undo")
            laps["undo"].append(page.evaluate(LAP))
            page.wait_for_timeout(100)  # the next gesture comes while the search goes on, if it is a long one
            page.evaluate(STOPWATCH)
        page.close()
    for gesture in sorted(laps, key=lambda gesture: gesture == "undo"):
        plain = [plain_solve(scenario, each) for each in events[gesture]]
        peer = [duration(median(column)) for column in zip(*plain, strict=True)] or ["", ""]
        label = f"{scenario.name}, {len(scenario.trains)} trains"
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
def main(files: tuple[Path, ...], repeats: int) -> None:
    """FILES are scenarios. Without any: Belgrade, and a line of 120 trains."""
    warm_up()
    print_hardware("starlette", "uvicorn", "playwright")
    with tempfile.TemporaryDirectory() as scratch, hand.chromium(_give_up) as browser:
        if not files:
            files = SCENARIOS / "belgrade.json", Path(scratch, "long.json")
            files[1].write_text(json.dumps(repeat_scenario(read(SCENARIOS / "reference" / "line-12x30.json"), 4)[0]))
        header = ["scenario", "gesture", "redrawn", "slowest", "with instructions", "plain solve: first", "its end"]
        rows = (row for path in files for row in measure(browser, path, repeats))
        print_table("From gesture to redrawn diagram, medians", header, rows)


if __name__ == "__main__":
    main()
