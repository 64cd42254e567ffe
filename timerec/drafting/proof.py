"""A draft before the verifier."""

import os
import tempfile
import warnings
from pathlib import Path

from timerec.drafting.building import build_scenario
from timerec.drafting.draft import Draft
from timerec.drafting.track.survey import Need
from timerec.drafting.vehicles.layovers import with_layovers
from timerec.drafting.writing import scenario_toml, timetable_csv
from timerec.errors import InputError
from timerec.formats.read import read
from timerec.railway.conflict import Conflict
from timerec.railway.scenario import Scenario
from timerec.railway.verify import verify

_ROUNDS = 8


def prove(draft: Draft) -> Scenario:
    """Mend the draft's track, let vehicles wait where a track is free, and note the conflicts that are left.

    Returns the scenario as any other command will read it from the draft's files.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            _settle(draft)
            draft.table = timetable_csv(draft)
            scenario = _read_back(draft)
    except InputError as error:
        fault = "its trains cannot run on this line" if draft.own else "this line makes no valid scenario"
        raise InputError(f"{draft.published.path}: {fault}: {error}") from None
    draft.conflicts = verify(scenario).conflicts
    return scenario


def _settle(draft: Draft) -> None:
    scenario, conflicts = _with_enough_track(draft)
    held = sum(working.holds_track for working in draft.workings)
    # Where trains are held on an undisturbed day, a guess could hand their delay on.
    draft.workings = with_layovers(draft.workings, scenario, guesses=not conflicts)
    if not draft.own and sum(working.holds_track for working in draft.workings) > held:
        _with_enough_track(draft)


def _with_enough_track(draft: Draft) -> tuple[Scenario, tuple[Conflict, ...]]:
    """The survey knows a train's time in each block only to a second or two, so a section may need one block more."""
    rounds_left = 0 if draft.own else _ROUNDS
    while True:
        scenario = build_scenario(draft)
        conflicts = verify(scenario).conflicts
        if not (rounds_left and _mend(draft, conflicts)):
            return scenario, conflicts
        rounds_left -= 1


def _read_back(draft: Draft) -> Scenario:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "line.toml")
        path.write_text(scenario_toml(draft, "line.csv"), encoding="utf-8")
        path.with_name("line.csv").write_text(draft.table, encoding="utf-8")
        try:
            scenario = read(path)
        except InputError as error:
            cause = str(error).replace(folder + os.sep, "")
            raise InputError(cause.replace("line.toml", str(draft.own.path)) if draft.own else cause) from None
    assert isinstance(scenario, Scenario)
    return scenario


def _mend(draft: Draft, conflicts: tuple[Conflict, ...]) -> bool:
    """Add what these conflicts lack, and tell whether there was anything."""
    line, track, today = draft.line, draft.track, draft.traffic.today
    runs = {run.name: run for run in draft.trains}
    stations = {name: n for n, name in enumerate(line.names)}
    sections = {line.section_name(n, "–"): n for n in range(len(line.metres))}
    mended = set()
    for conflict in conflicts:
        need = Need(1, tuple(runs[name] for name in conflict.trains), conflict.start, today)
        station, section = stations.get(conflict.place), sections.get(conflict.place)
        if conflict.place in mended or (section is not None and frozenset(need.runs) in draft.fit.unheld):
            continue
        if station is not None and conflict.rule == "arrival":
            track.simultaneous[station] = need
        elif station is not None and conflict.rule == "occupation":
            side = line.layout.comes_odd(need.runs[0].way, station) if track.by_direction(station, line) else None
            track.tracks[station, side] = need._replace(number=track.number(station, side, line) + 1)
        elif section is not None and line.layout.are_opposing(need.runs[0].way, need.runs[1].way):
            if section in draft.known.single:
                continue
            track.double[section] = need
        elif section is not None:
            blocks = track.blocks[section].number if section in track.blocks else 1
            if blocks >= line.most_blocks[section]:
                continue
            track.blocks[section] = need._replace(number=blocks + 1)
        else:
            continue
        mended.add(conflict.place)
    return bool(mended)
