"""A case through the live loop, on a database of two days."""

import shutil
from dataclasses import replace

import timerec
from tests.worst_day import claims
from tests.worst_day.answers import answer_of_result
from tests.worst_day.clock import AMPLE
from tests.worst_day.commands import exit_faults, run
from tests.worst_day.events import in_force
from tests.worst_day.faults import Fault, Kind, refusal_faults
from tests.worst_day.safety import safety_faults, vanished_faults
from timerec.live.loop import Dispatcher, Policy
from timerec.live.store import Store

DAY = 86_400
FIRST_DATE = "2026-03-11"
POLICY = Policy(freeze=0, horizon=2 * 3600, time_limit=AMPLE, workers=1)
"""Without a freeze, no earlier order stands between two databases and the same schedule."""
_NAMING_A_TRAIN = ("train", "becomes", "before", "waits_for", "leaves_without")


def _on_first_day(name):
    return f"{name}@{FIRST_DATE[5:]}"


class Loop:
    """One database and its loop. Each schedule that it saves is judged."""

    def __init__(self, case, path, faults, events=()):
        self.case = case
        self.path = path
        self.faults = faults
        self.events = list(events)
        """Those that it has stored, with the trains by their dated ids."""

    def __enter__(self):
        self.store = Store(self.path)
        self.dispatcher = Dispatcher(self.store, replace(POLICY, silence=self.case.silence))
        return self

    def __exit__(self, *_):
        self.store.close()

    def send(self, event):
        """Whether it was stored."""
        try:
            stored = self.store.report(event)
        except timerec.InputError as error:
            self.faults += refusal_faults(str(error))
            return False
        if stored:
            self.events.append(event | {key: _on_first_day(event[key]) for key in _NAMING_A_TRAIN if key in event})
        return stored

    def cycle(self, now):
        """The new schedule, or None if it saved none."""
        cycle = self.dispatcher.cycle(now)
        if not cycle.saved:
            return None
        saved = cycle.latest
        answer = answer_of_result(f"the cycle at {now}", saved.result)
        if saved.failure:
            self.faults += failure_faults(self.case.line, answer, saved.failure)
            return None
        self.faults += safety_faults(saved.scenario, self.events, answer)
        self.faults += vanished_faults(saved.scenario, self._on_failed_trains(), answer)
        return answer

    def _on_failed_trains(self):
        """The events of the trains that cannot have gone on. Any other may have arrived, and left the schedule."""
        events = in_force(self.events)
        moving = {event["train"] for event in events if event.keys() & {"time", "delay", "expected"}}
        return [event for event in events if event.get("train") not in moving]


def failure_faults(line, answer, failure):
    """The loop gives up a decision that cannot be kept. So only the timetable itself can be impossible."""
    may_be_impossible = not line["rules"].get("wait_outside") or claims.decisions(line, [])
    if answer.status != "infeasible" or not may_be_impossible:
        yield Fault(Kind.FAILED_CYCLE, f"{answer.asked}: {failure}")


def twin_faults(answer, twin, now):
    """Where the trains are, who is held, and the value. Equally good futures may differ."""
    common = sorted(answer.times.keys() & twin.times.keys())
    elsewhere = [name for name in common if _position(answer, name, now) != _position(twin, name, now)]
    # The value is for the trains of one rescheduling, and those that have ended may be among them or not.
    other_value = answer.times.keys() == twin.times.keys() and answer.value != twin.value
    if elsewhere:
        yield Fault(Kind.WITHDRAWAL_LEAVES_TRACE, f"{elsewhere} are not where the twin has them at {now}")
    elif answer.proved and twin.proved and (answer.held != twin.held or other_value):
        yield Fault(Kind.WITHDRAWAL_LEAVES_TRACE, f"{answer}; but the twin in {twin}")


def _position(answer, name, now):
    return sum(time < now for time in answer.times[name])


def examine_live(case, folder, faults):
    """Return whether a withdrawal could be compared with a twin."""
    path, twin_path = folder / "live.db", folder / "twin.db"
    line = replace(case, line=case.line | {"objective": case.objective}).write(folder)[0]
    made = run("live", "init", path, line, "--date", FIRST_DATE, "--days", 2, "--timezone", "UTC")
    assert made.exit_code == 0, made.output
    with Loop(case, path, faults) as loop:
        loop.cycle(case.moment - 600)
        for number, event in enumerate(case.events):
            loop.send(event)
            if number == len(case.events) // 2:
                loop.cycle(case.moment - 30)
        loop.cycle(case.moment)
    shutil.copy(path, twin_path)
    with loop, Loop(case, twin_path, faults, loop.events) as twin:
        compared = _examine_withdrawal(case, loop, twin, faults)
        for now in _overnight(case.moment + 1200):
            loop.cycle(now)
    for flags in ([], ["--json"], ["--log"], ["--handover"]):
        faults += exit_faults(" ".join(["live show", *flags]), run("live", "show", path, *flags), (0, 3, 4))
    return compared


def _examine_withdrawal(case, loop, twin, faults):
    """The loop acts on a wrong event for a quarter of an hour. The twin never hears of it."""
    sent, withdrawn = case.moment + 60, case.moment + 960
    if case.slip in case.events or not loop.send(case.slip):
        return False
    loop.cycle(sent)
    # The nearest past to another last schedule is another past, so the twin must keep the schedule that both had.
    twin_has_kept_it = twin.cycle(sent) is None
    if not loop.send(case.slip | {"withdraw": True}):
        return False
    # A closure at an hour without trains makes both reschedule.
    station = timerec.parse_scenario(case.line).trains[0].route[0].place
    idle = {"resource": station, "from": case.moment + 16 * 3600, "to": case.moment + 16 * 3600 + 60}
    loop.send(idle)
    twin.send(idle)
    answer, twins = loop.cycle(withdrawn), twin.cycle(withdrawn)
    if not (twin_has_kept_it and answer and twins):
        return False
    faults += twin_faults(answer, twins, withdrawn)
    return True


def _overnight(start):
    """On to the same hour of the next day, by way of midnight."""
    return sorted({start, *(now for now in (DAY - 30, DAY + 30, DAY + 4 * 3600) if now > start), start + DAY - 1200})
