"""Solution files: TimeRec's own, and DISPLIB's."""

from dataclasses import asdict
from typing import Any, NamedTuple

from timerec.collector import paused_collector
from timerec.formats.displib import parse_event
from timerec.formats.events.reader import entry_data
from timerec.formats.scenario.network import track_name
from timerec.formats.text import limits
from timerec.formats.text.documents import read_document
from timerec.formats.text.fields import Fields, by_id, list_of, one_of, shown, text, whole
from timerec.formats.text.files import FilePath
from timerec.formats.text.times import parse_time
from timerec.railway.conflict import Verdict
from timerec.railway.displib import DisplibProblem, Event
from timerec.railway.events import Entry
from timerec.railway.journeys import Loss
from timerec.railway.result import Result, Standstill
from timerec.railway.runs import Times, TimesView, TrainRun
from timerec.railway.scenario import Scenario
from timerec.railway.service import Recovery, ServicePlan


class SolutionFile(NamedTuple):
    schedule: Times | tuple[Event, ...]
    stated_value: int | None = None
    """DISPLIB's `objective_value`."""


def result_data(result: Result, lost: Loss | None = None) -> dict[str, Any]:
    """What `--json` prints. `lost` is for the trains that events have cut or cancelled."""
    data: dict[str, Any] = {
        "format": 1,
        "status": result.status,
        "objective": result.objective,
        "value": result.value,
        "lower_bound": result.lower_bound,
        "solve_seconds": round(result.solve_seconds, 6),
        "first_seconds": None if result.first_seconds is None else round(result.first_seconds, 6),
        "search": result.search,
        "measures": dict(result.measures),
    }
    if result.estimate is not None:
        data["estimate"] = result.estimate
    if result.interrupted:
        data["interrupted"] = True
    if result.clash:
        data["clash"] = {key: list(items) for key, items in asdict(result.clash).items()}
    if result.unavoidable:
        data["unavoidable"] = [asdict(conflict) for conflict in result.unavoidable]
    if result.objective == "displib":
        data |= displib_solution_data(result)
    else:
        data["stuck"] = result.stuck
    if result.standstills:
        data["standstills"] = [standstill_data(standstill) for standstill in result.standstills]
    if result.contradictions:
        data["contradictions"] = list(result.contradictions)
    if result.moved_on:
        data["moved_on"] = list(result.moved_on)
    if free := result.without_decisions:
        data["decisions_cost"] = result.decisions_cost
        data["without_decisions"] = {"status": free.status, "value": free.value, "lower_bound": free.lower_bound}
    if result.kept_orders:
        data["kept_orders"] = result.kept_orders
    if result.own_track:
        data["own_track"] = True
    if result.cancelled:
        data["cancelled"] = list(result.cancelled)
    if result.without_vehicles:
        data["without_vehicles"] = [{"train": name, "from": feeder} for name, feeder in result.without_vehicles]
    if lost:
        data["lost"] = lost._asdict()
    if isinstance(result, Recovery):
        data |= _recovery_data(result)
    return data | {"trains": [_run_data(name, run) for name, run in result.runs.items()]}


def _recovery_data(recovery: Recovery) -> dict[str, Any]:
    data: dict[str, Any] = {"service": list(recovery.service), "holding": recovery.holding}
    if recovery.plan:
        data["lost"] = recovery.plan.loss._asdict()
    if recovery.assumed_until is not None:
        data["assumed_until"] = recovery.assumed_until
    return data | {"alternatives": [_plan_data(plan) for plan in recovery.alternatives]}


def _plan_data(plan: ServicePlan) -> dict[str, Any]:
    service = [entry_data(Entry(event)) for event in plan.events]
    return {"value": plan.cost, "lost": plan.loss._asdict(), "service": service}


def _run_data(name: str, run: TrainRun) -> dict[str, Any]:
    data: dict[str, Any] = {"id": name, "times": list(run.times)}
    if run.route:
        data["route"] = list(run.route)
    if run.tracks:
        data["tracks"] = dict(run.tracks)
    return data


def standstill_data(standstill: Standstill) -> dict[str, Any]:
    return {key: value for key, value in asdict(standstill).items() if value or key not in ("closed", "reports")}


def displib_solution_data(result: Result) -> dict[str, Any]:
    return {"objective_value": result.value, "events": [event._asdict() for event in result.events]}


def comparison_data(results: dict[str, Result], lost: Loss | None = None) -> dict[str, Any]:
    return {"format": 1, "results": {name: result_data(result, lost) for name, result in results.items()}}


def verdict_data(verdict: Verdict, lost: Loss | None = None) -> dict[str, Any]:
    conflicts = [asdict(conflict) for conflict in verdict.conflicts]
    data = {"format": 1, "safe": verdict.safe, "conflicts": conflicts, "measures": dict(verdict.measures)}
    if lost:
        data["lost"] = lost._asdict()
    if verdict.vehicle_faults:
        data["vehicle_faults"] = [asdict(fault) for fault in verdict.vehicle_faults]
    return data


def read_solution(path: FilePath, problem: Scenario | DisplibProblem) -> Times | tuple[Event, ...]:
    """The schedule in a solution file. For a scenario, it may lack trains and name others, as an earlier one would."""
    return read_solution_file(path, problem).schedule


def read_solution_file(path: FilePath, problem: Scenario | DisplibProblem, *, exact: bool = False) -> SolutionFile:
    """With `exact`, a train that the scenario does not have is an error."""
    with paused_collector():
        fields = Fields(read_document(path), str(path))
        if "results" in fields:
            raise fields.error("holds a comparison; write one schedule with `timerec solve -o`")
        if "rules" in fields or isinstance(fields.data.get("objective"), list):
            raise fields.error("holds a problem, not a solution")
        if fields.data.get("status") in ("infeasible", "unknown"):
            raise fields.error(f"holds no schedule: its status is {fields.data['status']}")
        if isinstance(problem, Scenario):
            return SolutionFile(_times(fields, problem, exact))
        if "events" not in fields:
            raise fields.error("'events' is missing, which the solution of a DISPLIB problem has")
        events = fields.need("events", list_of(lambda item, where: parse_event(item, where, problem)))
        return SolutionFile(tuple(events), fields.maybe("objective_value", whole(0, 2**63)))


def _times(fields: Fields, scenario: Scenario, exact: bool) -> Times:
    if "events" in fields:
        raise fields.error("is the solution of a DISPLIB problem, not of a scenario")
    if fields.data.get("format", 1) != 1:
        raise fields.error(f"format {shown(fields.data['format'])} is unknown; this version of TimeRec reads format 1")
    if "trains" not in fields:
        raise fields.error("'trains' is missing")
    keys = "id", "times", "route", "tracks", "reported", "assumed"
    records = fields.records("trains", "train", keys, limits.TRAINS)
    if exact:
        known = one_of(dict.fromkeys(train.id for train in scenario.trains), "train")
        for record in records:
            record.need("id", known)
    return TimesView.of(by_id(records, _run))


def _run(record: Fields) -> TrainRun:
    route, tracks = record.get("route", list_of(text), []), record.get("tracks", _tracks, {})
    return TrainRun(record.need("times", list_of(_moment)), route, tracks)


def _tracks(value: object, where: str) -> dict[str, str]:
    calls = Fields(value, where)
    return {place: calls.need(place, track_name) for place in calls.data}


def _moment(value: object, where: str) -> int:
    return parse_time(value, where) if isinstance(value, str) else whole(0, limits.ENGINE_TIME)(value, where)
