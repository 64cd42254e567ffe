"""Scenario files, format 1: from data to a `Scenario` and back."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, replace
from datetime import date
from pathlib import PurePath
from typing import Any

from timerec.errors import InputError
from timerec.formats.scenario.lines import expand_lines
from timerec.formats.scenario.network import RESOURCE_KEYS, Network, build_network, parse_resource
from timerec.formats.scenario.special import is_overnight, parse_special, special_data, working_fault
from timerec.formats.scenario.trains import CATEGORY_KEYS, TRAIN_KEYS, TrainReader, parse_category
from timerec.formats.scenario.trips import trip_data
from timerec.formats.text import limits
from timerec.formats.text.fields import Fields, by_id, flag, list_of, listed, one_of, shown, text
from timerec.formats.text.times import parse_duration
from timerec.railway.days import ServiceDay
from timerec.railway.network import Resource, Rules
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.scenario import Scenario
from timerec.railway.special import SpecialRule, Turnaround
from timerec.railway.trains import Category, Train

KEYS = (
    "format", "name", "objective", "rules", "resources", "links", "line", "categories", "trains", "timetable",
    "special", "gtfs", "feed",
)  # fmt: skip

DayTrains = tuple[dict[str, Train], list[Turnaround], Collection[str]]
"""A day's trains, their workings, and the ids of the trains that run only on other days."""
_TOLERANCE = Rules(0, 0).report_tolerance


def parse_scenario(
    data: object, source: str = "scenario", timetable: Callable[[TrainReader], DayTrains] | None = None
) -> Scenario:
    """Check a scenario's data. `source` names it in messages; a `timetable` supplies the trains instead."""
    fields = Fields(data, source)
    version = fields.data.get("format", 1)
    if version != 1 or version is True:
        raise fields.error(f"format {shown(version)} is unknown; this version of TimeRec reads format 1")
    fields.allow(KEYS)
    if not callable(timetable) and (timetable is not None or "timetable" in fields):
        raise fields.error("has a 'timetable', which only `timerec.read` can find; give that the dict and the table")
    rules, reader = parse_railway(fields)
    network = reader.network
    if timetable:
        trains, workings, resting = timetable(reader)
    else:
        trains, workings, resting = reader.trains(fields.records("trains", "train", TRAIN_KEYS, limits.TRAINS)), [], ()
    if not trains:
        raise fields.error("has no trains; list them under 'trains', or give a table of them with --timetable")
    overnight = [working for working in workings if _ends_next_day(working, trains)]
    workings = [working for working in workings if working not in overnight]
    special = _special(fields, network, trains, workings, resting)
    for name in {rule.trains[1] for rule in set(workings).intersection(special)}:
        trains[name] = replace(trains[name], may_wait=True)
    return Scenario(
        name=fields.get("name", text, default_name(source)),
        rules=rules,
        resources=tuple(network.resources.values()),
        links=tuple(network.links),
        categories=tuple(reader.categories.values()),
        trains=tuple(trains.values()),
        special=tuple(special),
        service_day=fields.maybe("gtfs", parse_service_day),
        objective=fields.get("objective", one_of(OBJECTIVES, "objective"), "total-delay"),
        overnight=tuple(overnight),
    )


def _ends_next_day(working: Turnaround, trains: Mapping[str, Train]) -> bool:
    first, second = working.trains
    return second not in trains or is_overnight(trains[first], trains[second])


def parse_railway(fields: Fields) -> tuple[Rules, TrainReader]:
    """All that trains run on: the rules, and the network with its categories."""
    rules = fields.need("rules", _rules)
    return rules, _train_reader(fields, _network(fields))


def _train_reader(fields: Fields, network: Network) -> TrainReader:
    fields.need("categories", listed)
    records = fields.records("categories", "category", CATEGORY_KEYS, limits.TRAINS)
    return TrainReader(network, by_id(records, lambda record: parse_category(record, network)))


def parse_day(data: object, line: Scenario, source: str) -> Scenario:
    """The line with other categories, trains and special rules. It shares the line's resources."""
    fields = Fields(data, source)
    reader = _train_reader(fields, Network({resource.id: resource for resource in line.resources}, line.links))
    trains = reader.trains(fields.records("trains", "train", TRAIN_KEYS, limits.TRAINS))
    return replace(
        line,
        categories=tuple(reader.categories.values()),
        trains=tuple(trains.values()),
        special=tuple(_special(fields, reader.network, trains)),
    )


def _special(
    fields: Fields,
    network: Network,
    trains: dict[str, Train],
    workings: Sequence[Turnaround] = (),
    resting: Collection[str] = (),
) -> list[SpecialRule]:
    """The stated rules and a table's workings. A rule for a train that runs only on other days is left out."""

    def parse(item: object, where: str) -> SpecialRule | None:
        return None if _names_any(item, resting) else parse_special(item, where, network, trains)

    stated = [rule for rule in fields.get("special", list_of(parse, limits.RESOURCES), []) if rule]
    special = _with_workings(stated, workings)
    if fault := working_fault(special, trains):
        raise fields.error(fault)
    return special


def _names_any(rule: object, trains: Collection[str]) -> bool:
    named = rule.get("trains", [rule.get("train")]) if trains and isinstance(rule, Mapping) else []
    return isinstance(named, list) and any(isinstance(name, str) and name in trains for name in named)


def _with_workings(stated: list[SpecialRule], workings: Sequence[Turnaround]) -> list[SpecialRule]:
    """A table's guess gives way to what the scenario says of either train's vehicles."""
    known = {end for rule in stated if isinstance(rule, Turnaround) for end in enumerate(rule.trains)}
    return stated + [rule for rule in workings if not rule.guessed or known.isdisjoint(enumerate(rule.trains))]


def default_name(source: str) -> str:
    """The file's name, without whatever a page or a terminal could not show."""
    return "".join(filter(str.isprintable, PurePath(source).stem))[: limits.TEXT].strip() or "untitled"


def _rules(data: object, where: str) -> Rules:
    fields = Fields(data, where, ("crossing", "non_simultaneous_arrival", "wait_outside", "report_tolerance"))
    return Rules(
        crossing=fields.need("crossing", parse_duration),
        non_simultaneous_arrival=fields.need("non_simultaneous_arrival", parse_duration),
        wait_outside=fields.get("wait_outside", flag, False),
        report_tolerance=fields.get("report_tolerance", parse_duration, _TOLERANCE),
    )


def parse_service_day(data: object, where: str) -> ServiceDay:
    fields = Fields(data, where, ("date", "timezone"))
    day = fields.need("date", lambda value, _: str(value))
    try:
        return ServiceDay(date.fromisoformat(day), fields.need("timezone", text))
    except InputError:
        raise
    except ValueError:
        raise fields.error(f"date: {shown(day)} is not a date; write it as 2026-03-11") from None


def _network(fields: Fields) -> Network:
    expanded, links = expand_lines(fields)
    records = fields.records("resources", "resource", RESOURCE_KEYS, limits.RESOURCES)
    resources = by_id(records, parse_resource)
    if both := [name for name in resources if name in expanded]:
        raise fields.error(f"resource {both[0]!r} is already part of 'line'")
    if not resources and not expanded:
        raise fields.error("has no network; give 'resources' and 'links', or a 'line'")
    written = fields.get("links", listed, []) if expanded else fields.need("links", listed)
    return build_network(expanded | resources, [*written, *links], fields.where)


def scenario_data(scenario: Scenario) -> dict[str, Any]:
    """The canonical form: whole seconds, with resources, routes and durations written out."""
    data: dict[str, Any] = {"format": 1, "name": scenario.name}
    if scenario.objective != "total-delay":
        data["objective"] = scenario.objective
    data |= {
        "rules": _rules_data(scenario.rules),
        "resources": [_resource_data(resource) for resource in scenario.resources],
        "links": [list(link) for link in scenario.links],
        "categories": [_category_data(category) for category in scenario.categories],
        "trains": [train_data(train) for train in scenario.trains],
        "special": [special_data(rule) for rule in scenario.special],
    }
    if day := scenario.service_day:
        data["gtfs"] = {"date": day.date.isoformat(), "timezone": day.timezone}
    return data


def _rules_data(rules: Rules) -> dict[str, Any]:
    data: dict[str, Any] = {
        "crossing": rules.crossing,
        "non_simultaneous_arrival": rules.non_simultaneous_arrival,
        "wait_outside": rules.wait_outside,
    }
    if rules.report_tolerance != _TOLERANCE:
        data["report_tolerance"] = rules.report_tolerance
    return data


def _resource_data(resource: Resource) -> dict[str, Any]:
    plain = Resource(resource.id, resource.type, resource.id)
    unusual = {key: getattr(resource, key) for key in RESOURCE_KEYS if getattr(resource, key) != getattr(plain, key)}
    if resource.tracks:
        unusual.pop("capacity", None)
        unusual["tracks"] = [{k: v for k, v in asdict(track).items() if v is not None} for track in resource.tracks]
    if resource.type == "station" and unusual.pop("opposite", None):  # it follows from the track beside it
        unusual.pop("crossover_time", None)
    return {"id": resource.id, "type": resource.type, **unusual}


def _category_data(category: Category) -> dict[str, Any]:
    data = {key: getattr(category, key) for key in CATEGORY_KEYS if getattr(category, key) is not None}
    usual = ("length", 0), ("platform", True)
    return {key: value for key, value in data.items() if (key, value) not in usual} | {"stops": sorted(category.stops)}


def train_data(train: Train) -> dict[str, Any]:
    data: dict[str, Any] = {"id": train.id, "category": train.category.id, "enters": train.enters}
    if train.delay:
        data["delay"] = train.delay
    if train.priority != train.category.priority:
        data["priority"] = train.priority
    if train.stops != train.category.stops:
        data["stops"] = sorted(train.stops)
    if train.length != train.category.length:
        data["length"] = train.length
    if not train.category.platform:  # it may be freight in a category that is not
        data["platform"] = False
    if train.may_wait:
        data["wait_outside"] = True
    if train.tracks:
        data["tracks"] = {train.call_name(j): name for j, name in train.tracks}
    if train.trip:
        data["trip"] = trip_data(train.trip)
    data |= {"route": [resource.id for resource in train.route], "durations": list(train.durations)}
    return data | ({"dwells": list(train.dwells)} if train.dwells else {})
