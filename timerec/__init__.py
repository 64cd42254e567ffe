"""TimeRec: real-time train rescheduling.

`read` a problem, `solve` it or `compare` all objectives, and `verify` any schedule.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.2.0"

__all__ = [
    "OBJECTIVES",
    "DisplibProblem",
    "InputError",
    "Objective",
    "Penalty",
    "Result",
    "Scenario",
    "StopPenalty",
    "Train",
    "UnderWay",
    "Verdict",
    "compare",
    "disturb",
    "parse_scenario",
    "path",
    "read",
    "recover",
    "replay",
    "solve",
    "study",
    "verify",
]

if TYPE_CHECKING:
    from timerec.errors import InputError
    from timerec.formats.read import read
    from timerec.formats.scenario.document import parse_scenario
    from timerec.planning.paths import path
    from timerec.planning.replay import replay
    from timerec.planning.studies import study
    from timerec.railway.conflict import Verdict
    from timerec.railway.displib import DisplibProblem
    from timerec.railway.objectives import OBJECTIVES, Objective, Penalty, StopPenalty
    from timerec.railway.result import Result
    from timerec.railway.scenario import Scenario
    from timerec.railway.trains import Train
    from timerec.railway.under_way import UnderWay
    from timerec.railway.verify import verify
    from timerec.recovery.recover import recover
    from timerec.situation.disturb import disturb
    from timerec.solving.compare import compare
    from timerec.solving.solve import solve
else:
    _HOMES = {
        "solving.compare": ("compare",),
        "railway.result": ("Result",),
        "solving.solve": ("solve",),
        "planning.studies": ("study",),
        "planning.replay": ("replay",),
        "planning.paths": ("path",),
        "recovery.recover": ("recover",),
        "errors": ("InputError",),
        "situation.disturb": ("disturb",),
        "formats.read": ("read",),
        "formats.scenario.document": ("parse_scenario",),
        "railway.conflict": ("Verdict",),
        "railway.displib": ("DisplibProblem",),
        "railway.objectives": ("OBJECTIVES", "Objective", "Penalty", "StopPenalty"),
        "railway.scenario": ("Scenario",),
        "railway.trains": ("Train",),
        "railway.under_way": ("UnderWay",),
        "railway.verify": ("verify",),
    }

    def __getattr__(name: str) -> object:
        # A name is loaded on first use, so that importing one part of the package does not load all others.
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"timerec.{home}"), name)
        raise AttributeError(f"module 'timerec' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
