"""Trains that do not run all their way: every output copes with them, and none shows their loss as a gain."""

import re
from dataclasses import replace
from random import Random

import pytest

from tests.support.moor import CASES
from timerec import disturb, read, solve
from timerec.advice.orders import numbered
from timerec.cli.outputs import write_outputs
from timerec.desk.effects import effects_html
from timerec.desk.handles import Sections
from timerec.desk.solved import Solved
from timerec.desk.station import station_data
from timerec.desk.view import Picture
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.result import Standstill
from timerec.railway.runs import TimesView
from timerec.report.outputs import SUFFIXES
from timerec.report.wording.terminal import comparison_text, result_text

LINE = read(CASES / "shift.toml")
LATE = {"train": "13", "place": "Dale", "delay": "20m"}
FIGURE = r'<dt>(.*?)</dt><dd><b class="(\w+)">(.*?)</b>'


def outcome(*events):
    scenario = disturb(LINE, events=events)
    return Solved(scenario, solve(scenario, workers=1))


def holding(whole, steps, cause="blocked"):
    """The outcome with these trains held until further notice, each at its step."""
    runs = dict(whole.result.runs)
    for name, step in steps.items():
        runs[name] = replace(runs[name], times=runs[name].times[: step + 1])
    stays = [Standstill(name, step, cause, tuple(n for n in steps if n != name)[:1]) for name, step in steps.items()]
    times = TimesView.of(runs)
    measures = {name: objective.evaluate(whole.scenario.trains, times) for name, objective in OBJECTIVES.items()}
    changes = {"times": times, "standstills": tuple(stays), "measures": measures, "value": measures["total-delay"]}
    return Solved(whole.scenario, replace(whole.result, status="feasible", lower_bound=0, **changes))


def figures(new, old):
    return {name: (style, text) for name, style, text in re.findall(FIGURE, effects_html(new, old, ""))}


def test_cutting_a_late_train_short_is_no_gain():
    before, after = outcome(LATE), outcome(LATE, {"train": "13", "ends": "Cray"})
    shown = figures(after, before)
    assert shown["Trains held, cut or cancelled"] == ("worse", "+1")
    assert (shown["Total delay"][0], shown["Total delay"][1][0]) == ("same", "−")
    assert "1 train cut short; for what still runs, total-delay 0 s" in result_text(after.scenario, after.result)


def test_giving_up_a_late_train_for_a_punctual_one_is_no_gain():
    before, after = (outcome({"train": "13", "delay": "5m"}, {"train": n, "cancelled": True}) for n in ("91", "13"))
    shown = figures(after, before)
    assert shown["Trains held or cancelled"] == ("same", "±0")
    assert (shown["Total delay"][0], shown["Total delay"][1][0]) == ("same", "−")


def test_a_schedule_that_holds_more_trains_is_not_marked_as_the_best():
    whole = outcome()
    results = {"total-delay": whole.result, "max-delay": holding(whole, {"91": -1}).result}
    rows = {line.split()[0]: line for line in comparison_text(LINE, results).splitlines() if line}
    assert ("*" in rows["total-delay"], "*" in rows["max-delay"]) == (True, False)


@pytest.fixture(scope="module")
def busy():
    return outcome(
        {"train": "12", "delay": "20m"},
        {"train": "13", "place": "Cray", "track": "2"},
        {"train": "91", "ends": "Brook", "becomes": "92"},
        {"resource": "Cray-Dale", "from": "8:10", "to": "8:40"},
    )


def check_every_output(new, old, folder):
    paths = [folder / f"out{suffix}" for suffix in SUFFIXES if suffix != ".pb"]  # the line is from no feed
    write_outputs(paths, new.scenario, new.result)
    text = result_text(new.scenario, new.result)
    picture = Picture(new, old, Sections(LINE))
    shown = [
        text,
        picture.lines()["canvas"],
        picture.details(numbered(new.orders(), 0), []),
        effects_html(new, old, ""),
    ]
    shown += [effects_html(old, new, ""), *(path.read_text() for path in paths if path.suffix in (".csv", ".html"))]
    assert all(station_data(new, place)["tracks"] for place in ("Aston", "Copse", "Cray", "Eaton"))
    assert not re.search(r"\bNone\b(?![.:])|\d{6} days|\d{9}:", str(shown))  # a missing word, or the time "never"
    return text


@pytest.mark.parametrize("cause", ["blocked", "failed", "stuck"])
@pytest.mark.parametrize("seed", range(4))
def test_every_output_copes_with_trains_that_are_held_anywhere(busy, tmp_path, cause, seed):
    random, trains = Random(f"{cause} {seed}"), busy.scenario.trains
    held = trains if seed == 0 else random.sample(trains, seed)
    steps = {train.id: random.choice([-1, 0, len(train.route) - 1, *range(len(train.route))]) for train in held}
    text = check_every_output(holding(busy, steps, cause), busy, tmp_path)
    assert all(re.search(rf"(Hold|Keep) {name} .* until further notice", text) for name in steps)


def test_every_output_copes_if_no_train_enters(busy, tmp_path):
    text = check_every_output(holding(busy, dict.fromkeys(busy.trains, -1)), busy, tmp_path)
    assert "6 trains held until further notice" in text


def test_a_train_in_a_jam_is_told_which_trains_are_in_its_way():
    jam = holding(outcome(), {"11": 0})
    stays = (Standstill("11", 0, "blocked", ("12", "13")),)
    assert "as its way is blocked by 12 and 13." in result_text(LINE, replace(jam.result, standstills=stays))
