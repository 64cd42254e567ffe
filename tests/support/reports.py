"""Results to report on, without a search."""

import json
from dataclasses import replace

from tests.support.reference import reference_data
from timerec.formats.displib import parse_displib
from timerec.formats.scenario.document import parse_scenario
from timerec.railway.displib import Event
from timerec.railway.result import Result
from timerec.railway.verify import verify

BELGRADE = parse_scenario(reference_data("belgrade"))
OPTIMUM = {
    "J1": [0, 941, 1022, 1078, 1124, 1178, 1199, 1229, 1258, 1321, 1378, 1414, 1539, 1577, 1652],
    "J2": [60, 189, 229, 279, 335, 357, 465, 504, 551, 681, 731, 762, 862],
    "J3": [300, 454, 542, 592, 648, 661, 687, 696, 743, 783, 833, 851, 875],
    "J4": [1200, 1300, 1348, 1398, 1528, 1575, 1604, 2322, 2381, 2437, 2487, 2505, 2634],
    "J5": [2040, 2085, 2113, 2163, 2219, 2232, 2258, 2267, 2314, 2354, 2404, 2422, 2446],
    "J6": [3000, 3075, 3113, 3238, 3274, 3331, 3394, 3408, 3438, 3448, 3502, 3547, 3603, 3624, 3652],
    "J7": [3300, 3714, 3762, 3812, 3852, 3899, 3928, 4036, 4095, 4151, 4201, 4219, 4348],
    "J8": [5100, 5205, 5293, 5343, 5399, 5412, 5438, 5447, 5494, 5534, 5584, 5602, 5626],
    "J9": [5340, 5890, 5938, 5988, 6118, 6165, 6194, 6302, 6361, 6417, 6467, 6485, 6614],
    "J10": [5640, 5769, 5809, 5859, 5915, 5937, 6284, 6323, 6370, 6500, 6550, 6581, 6681],
}
"""Of least total delay."""
SLOWER = OPTIMUM | {"J10": OPTIMUM["J10"][:6] + [time + 200 for time in OPTIMUM["J10"][6:]]}
ODD_NAMES = {"J1": "</script><b>", "J3": "=1+1", "J9": "\"'&$name]]>", "Terminal": "@<i>č"}


def result_of(problem, schedule, objective="total-delay", lower_bound=None):
    """A safe schedule as a result: optimal, unless a lower bound is given."""
    verdict = verify(problem, schedule)
    assert verdict.safe
    value = verdict.measures[objective]
    return Result(
        "optimal" if lower_bound is None else "feasible",
        objective,
        value=value,
        lower_bound=value if lower_bound is None else lower_bound,
        measures=verdict.measures,
        **{"times" if isinstance(schedule, dict) else "events": schedule},
    )


def alternatives():
    return {
        "max-delay": result_of(BELGRADE, SLOWER, "max-delay", lower_bound=689),
        "total-delay": result_of(BELGRADE, OPTIMUM),
        "makespan": result_of(BELGRADE, dict(reversed(OPTIMUM.items())), "makespan", lower_bound=6499),
        "fcfs": Result("unknown", "total-delay", "fcfs"),
    }


def oddly_named():
    """Belgrade and its optimum under names that look like markup, formulas and terminal commands."""
    text = json.dumps(reference_data("belgrade"))
    for name, odd in (ODD_NAMES | {"belgrade": "</title><b>", "freight": "<u>-1"}).items():
        text = text.replace(json.dumps(name), json.dumps(odd))
    scenario = parse_scenario(json.loads(text))
    # No file can name a train so, but a scenario built in Python can.
    trains = tuple(replace(t, id="\x1b[2J\x00\u202e") if t.id == "J4" else t for t in scenario.trains)
    scenario = replace(scenario, trains=trains)
    return scenario, result_of(scenario, {t.id: times for t, times in zip(trains, OPTIMUM.values(), strict=True)})


def one_bridge():
    """A DISPLIB problem and its result: train 1 waits in the yard until train 0 has released the bridge."""

    def train(start):
        return [
            {"start_ub": 0, "min_duration": 5, "resources": [{"resource": start}], "successors": [1]},
            {"min_duration": 20, "resources": [{"resource": "bridge", "release_time": 3}], "successors": [2]},
            {"min_duration": 0, "successors": []},
        ]

    cost = {"type": "op_delay", "train": 1, "operation": 2, "threshold": 25, "coeff": 2, "increment": 1}
    problem = parse_displib({"trains": [train("quay"), train("yard")], "objective": [cost]})
    events = tuple(Event(*event) for event in [(0, 0, 0), (0, 1, 0), (5, 0, 1), (25, 0, 2), (28, 1, 1), (48, 1, 2)])
    return problem, result_of(problem, events, "displib")
