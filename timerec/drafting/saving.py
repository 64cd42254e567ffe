"""A draft's two files: proved by the verifier, written together, and never over a person's work."""

import hashlib
import os
import re
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

from timerec.drafting.draft import Draft
from timerec.drafting.track.survey import Need
from timerec.drafting.vehicles.layovers import with_layovers
from timerec.drafting.writing import scenario_toml, timetable_csv
from timerec.errors import InputError
from timerec.formats.read import read
from timerec.formats.text.files import check_writable, write_atomic
from timerec.railway.conflict import Conflict
from timerec.railway.scenario import Scenario
from timerec.railway.verify import verify

_SEAL = "\n# By this, a later import knows whether the two files were edited: {} {}\n"
_SEALED = re.compile(re.escape(_SEAL.encode()).replace(rb"\{\}", rb"(\w+)") + rb"\Z")
_ROUNDS = 8


def table_path(path: Path) -> Path:
    return path.with_suffix(".csv")


def check_targets(path: Path, force: bool) -> None:
    """Refuse to replace any file but those of an earlier import, as that left them."""
    for target in (path, table_path(path)):
        check_writable(target)
    if force:
        return
    scenario = path.read_bytes() if path.exists() else None
    seal = _SEALED.search(scenario or b"")
    if scenario is not None and not (seal and _digest(scenario[: seal.start()]) == seal[1].decode()):
        raise InputError(f"{path}: already exists, and is not as an import left it; choose another name, or --force")
    table = table_path(path)
    if table.exists() and not (seal and _digest(table.read_bytes()) == seal[2].decode()):
        raise InputError(f"{table}: already exists, and is not as an import left it; choose another name, or --force")


def save(draft: Draft, path: Path) -> None:
    table, rows = table_path(path), timetable_csv(draft)
    text = scenario_toml(draft, table.name)
    old = table.read_bytes() if table.exists() else None
    write_atomic(table, rows)
    try:
        write_atomic(path, text + _SEAL.format(_digest(text.encode()), _digest(rows.encode())))
    except BaseException:
        with suppress(OSError, InputError):
            if old is None:
                os.unlink(table)
            else:
                write_atomic(table, old)
        raise


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:8]


def prove(draft: Draft) -> None:
    """Read the draft as any other command would, let vehicles wait where a track is free, and note its conflicts."""
    scenario = _settled(draft)
    held = sum(working.holds_track for working in draft.workings)
    # Where trains are held on an undisturbed day, a guess could hand their delay on.
    draft.workings = with_layovers(draft.workings, scenario, guesses=not draft.conflicts)
    if sum(working.holds_track for working in draft.workings) > held:
        _settled(draft)


def _settled(draft: Draft) -> Scenario:
    """The survey knows a train's time in each block only to a second or two, so a section may need one block more."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "line.toml")
        table_path(path).write_text(timetable_csv(draft), encoding="utf-8")
        for rounds in range(_ROUNDS, -1, -1):
            path.write_text(scenario_toml(draft, table_path(path).name), encoding="utf-8")
            try:
                found = read(path)
            except InputError as error:
                cause = str(error).replace(folder + os.sep, "")
                raise InputError(f"{draft.published.path}: this line makes no valid scenario: {cause}") from None
            assert isinstance(found, Scenario)
            scenario = found
            conflicts = verify(scenario).conflicts
            if not (rounds and _mend(draft, conflicts)):
                break
    draft.conflicts = conflicts
    return scenario


def _mend(draft: Draft, conflicts: tuple[Conflict, ...]) -> bool:
    """Add what these conflicts lack, and tell whether there was anything."""
    line, track, today = draft.line, draft.track, draft.days.only(draft.day)
    runs = {run.name: run for run in draft.trains}
    stations = {name: n for n, name in enumerate(line.names)}
    sections = {f"{line.names[n]}–{line.names[n + 1]}": n for n in range(len(line.metres))}
    mended = set()
    for conflict in conflicts:
        need = Need(1, tuple(runs[name] for name in conflict.trains), conflict.start, today)
        station, section = stations.get(conflict.place), sections.get(conflict.place)
        if conflict.place in mended or (section is not None and frozenset(need.runs) in draft.fit.unheld):
            continue
        if station is not None and conflict.rule == "arrival":
            track.simultaneous[station] = need
        elif station is not None and conflict.rule == "occupation":
            side = need.runs[0].odd if track.by_direction(station, line) else None
            track.tracks[station, side] = need._replace(number=track.number(station, side, line) + 1)
        elif section is not None and need.runs[0].odd != need.runs[1].odd:
            track.double[section] = need
        elif section is not None and (blocks := track.blocks.get(section, need).number) < line.most_blocks[section]:
            track.blocks[section] = need._replace(number=blocks + 1)
        else:
            continue
        mended.add(conflict.place)
    return bool(mended)
