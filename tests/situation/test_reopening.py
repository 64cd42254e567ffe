"""A reopening ends the closures and the speed restrictions on its track, or only those of one kind."""

import pytest

from tests.support.clock import at
from tests.support.moor import CASES
from timerec import InputError, disturb, read
from timerec.formats.events.reader import EventReader, entry_data
from timerec.railway.special import Closure, Restriction
from timerec.report.wording.events import closures_in_force, tell

LINE = read(CASES / "shift.toml")
CLOSED = {"resource": "Cray-Dale", "from": "7:00", "to": "9:00"}
REOPENED = {"resource": "Cray-Dale", "reopened": at("7:10")}


@pytest.mark.parametrize(
    ("keys", "rules_left", "speeds_left", "words"),
    [
        ({}, set(), [], "track reopened"),
        ({"only": "closure"}, {Restriction}, [40], "track reopened"),
        ({"only": "restriction"}, {Closure}, [None], "speed restriction lifted"),
    ],
)
def test_it_ends_what_it_names(keys, rules_left, speeds_left, words):
    scenario = disturb(LINE, events=[CLOSED, CLOSED | {"speed": 40}, REOPENED | keys])
    rules = [rule for rule in scenario.special if isinstance(rule, Closure | Restriction)]
    assert {type(rule) for rule in rules if rule.end > at("7:10")} == rules_left
    assert [event.speed for event, _ in closures_in_force(scenario, at("7:20"))] == speeds_left
    entry = EventReader(LINE).read(REOPENED | keys)
    assert tell(entry.event, LINE, 0) == f"{words} between Cray and Dale at 7:10"
    assert entry_data(entry).keys() == (REOPENED | keys).keys()
    assert EventReader(LINE).read(entry_data(entry)) == entry


def test_an_unknown_kind_is_refused():
    with pytest.raises(InputError, match=r"unknown kind 'restrictions'.*restriction"):
        disturb(LINE, events=[REOPENED | {"only": "restrictions"}])
