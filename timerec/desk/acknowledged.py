"""The instructions as they were last acknowledged. They lie in the database, for all tabs and for a restarted desk."""

import json
from collections.abc import Collection, Sequence
from dataclasses import asdict
from hashlib import sha256

from timerec.live.changes import Change, differences, identity
from timerec.live.store import Store
from timerec.report.said.instructions import Cause, Instruction, Origin

SETTING = "acknowledged"


def unacknowledged(store: Store, holds: Sequence[Instruction], now: int) -> list[Change]:
    return list(differences(_read(store.setting(SETTING)), holds, now))


def mark(change: Change) -> str:
    """Names a change as it was seen, so that a later one is not acknowledged with it."""
    held = change.instruction
    end = None if held.kind in ("stay", "reroute") else held.end
    return sha256(repr((change.kind, identity(held), end, held.cause.other)).encode()).hexdigest()[:16]


def acknowledge(store: Store, holds: Sequence[Instruction], now: int, marks: Collection[str]) -> None:
    def changed(text: str | None) -> str:
        known = {identity(held): held for held in _read(text)}
        changes = list(differences(known.values(), holds, now))
        wanted = {identity(held) for held in (*holds, *(change.instruction for change in changes))}
        for change in (change for change in changes if mark(change) in marks):
            if change.kind == "lifted":
                wanted.discard(identity(change.instruction))
            known[identity(change.instruction)] = change.instruction
        return json.dumps([asdict(held) for name, held in known.items() if name in wanted])

    store.change_setting(SETTING, changed)


def _read(text: str | None) -> list[Instruction]:
    return [
        Instruction(**data | {"cause": Cause(*data["cause"]), "origin": data["origin"] and Origin(*data["origin"])})
        for data in json.loads(text or "[]")
    ]
