"""Events laid over a scenario: the situation that a single solve starts from."""

from collections.abc import Iterable, Mapping
from math import inf

from timerec.errors import InputError
from timerec.formats.scenario.special import days_of
from timerec.railway.scenario import Scenario
from timerec.situation.log import Log


def disturb(
    scenario: Scenario,
    *,
    delays: Mapping[str, int | str] | None = None,
    closures: Iterable[tuple[str, int | str, int | str]] = (),
    wait_outside: bool = False,
    events: Iterable[Mapping[str, object]] = (),
    now: int | str | None = None,
) -> Scenario:
    """A copy of the scenario after these events, each a dict in its JSON form. Times are written as in a scenario.

    `delays` and `closures`, each (resource, from, to), are short for two kinds of event.
    `wait_outside` lets trains wait before they enter.
    With `now`, trains without a report have run by the timetable until then. It defaults to the last report's time.
    """
    if not isinstance(scenario, Scenario):
        raise InputError("only a scenario takes events; a DISPLIB problem has no timetable to disturb")
    log = Log(scenario.letting_wait() if wait_outside else scenario)
    moment = None if now is None else days_of(scenario.trains).time(now, "now")
    for name, delay in (delays or {}).items():
        log.admit({"train": name, "delay": delay})
    for name, start, end in closures:
        log.admit({"resource": name, "from": start, "to": end}, moment)
    for number, data in enumerate(events):
        try:
            log.admit(data, moment)
        except InputError as error:
            raise InputError(f"events[{number}]: {error}") from None
    return situation(log, moment)


def situation(log: Log, now: int | None, deadline: float = inf) -> Scenario:
    """The timetable after the log's events. Trains are under way if there is a clock, or if any is reported.

    The search for their past ends at the `deadline`, a reading of `time.perf_counter`.
    """
    if now is None and not log.sent:
        return log.timetable
    return log.state(now, deadline)
