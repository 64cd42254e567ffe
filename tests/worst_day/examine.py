"""All the checks on one case."""

import warnings
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.worst_day.clock import ticking_clock
from tests.worst_day.commands import examine_commands
from tests.worst_day.faults import Fault, crash
from tests.worst_day.live import examine_live
from tests.worst_day.plans import examine_plans
from tests.worst_day.solves import admit, examine_real_time, examine_solves, load_solver


@dataclass
class Findings:
    faults: list[Fault] = field(default_factory=list)
    accepted: list[dict] = field(default_factory=list)
    """The events that were not refused."""
    checks: list[str] = field(default_factory=list)
    """Which of the dearer checks the case has had."""


def examine(case, real_time=False):
    """With `real_time`, one more solve is timed by the processor. That finding alone may not repeat."""
    load_solver()
    findings, ample = Findings(), None
    with warnings.catch_warnings(action="ignore"), ticking_clock():
        with _door("solve", findings) as faults:
            admitted, scenario = admit(case, faults)
            findings.accepted = admitted.events
            ample = examine_solves(admitted, scenario, faults)
            if real_time:
                findings.checks.append("real time")
                examine_real_time(admitted, scenario, faults)
        if case.with_outputs and ample:
            findings.checks.append("outputs")
            with _door("command", findings) as faults, TemporaryDirectory() as folder:
                examine_commands(admitted, scenario, ample, Path(folder), faults)
        if case.with_live:
            findings.checks.append("live loop")
            with _door("live", findings) as faults, TemporaryDirectory() as folder:
                if examine_live(case, Path(folder), faults):
                    findings.checks.append("twin")
        if case.with_plans:
            with _door("plan", findings) as faults:
                findings.checks += examine_plans(case, faults)
    return findings


@contextmanager
def _door(name, findings):
    """Collects the faults that show at one way into TimeRec. A crash ends only these checks."""
    faults = []
    try:
        yield faults
    except Exception as error:
        faults.append(crash(error))
    findings.faults += [replace(fault, door=name) for fault in faults]


def reduced(case, fault):
    """The case with no event or train that the fault does not need, and the fault as it shows there."""
    case = replace(
        case, with_outputs=fault.door == "command", with_live=fault.door == "live", with_plans=fault.door == "plan"
    )
    while True:
        for smaller in _smaller_cases(case):
            same = [other for other in examine(smaller).faults if _is_same(other, fault)]
            if same:
                case, fault = smaller, same[0]
                break
        else:
            return case, fault


def _smaller_cases(case):
    for number in reversed(range(len(case.events))):
        yield case.without_event(number)
    if len(case.line["trains"]) > 1:
        for train in case.line["trains"]:
            yield case.without_train(train["id"])


def _is_same(a, b):
    return (a.kind, a.door, a.origin) == (b.kind, b.door, b.origin)
