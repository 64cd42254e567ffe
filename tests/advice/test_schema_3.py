"""The sentences of schema 3 become orders that read the same, also where names contain the words around them."""

import json

import pytest

from timerec.advice.stored import order_data, order_from, upgraded_from_schema_3
from timerec.clock import ONE_DAY
from timerec.report.wording.orders import in_full

TRAIN, OTHER, STATION = "7 at B+", "8 (until), and 9", "Stow and Wold, at Sea"
WHERE = f"between {STATION} and Cray to Dale"


def upgraded(kind, subject, words, reason="", background=""):
    trains = [TRAIN, OTHER] if OTHER in reason + words[0] else [TRAIN]
    old = {"kind": kind, "subject": subject, "trains": trains, "stations": [STATION], "words": words}
    old |= {"reason": reason, "background": background, "start": 0, "until": 600, "mark": "", "number": 4}
    order = order_from(json.loads(json.dumps(upgraded_from_schema_3(old))))
    assert order_from(json.loads(json.dumps(order_data(order)))) == order
    return order


@pytest.mark.parametrize(
    "reason",
    [
        f"to cross {OTHER}",
        f"for {OTHER} to clear the line {WHERE}",
        f"to follow {OTHER}",
        f"so that {OTHER} arrives first at Cray",
        f"for {OTHER} to free a track at Cray",
        f"to keep its distance from {OTHER} {WHERE}",
        f"to meet {OTHER}",
        f"to meet {OTHER} at Cray",
        f"for the connection from {OTHER} at Cray",
        f"for its vehicles from {OTHER}",
        f"for its vehicles from {OTHER}, unless it has others",
        f"to let {OTHER} go first",
        f"to shorten its wait at Cray for {OTHER}",
        "to shorten its wait at Cray",
        "though no rule requires so long a wait",
        f"for the closure {WHERE}",
        f"for the closure at Cray, then for {OTHER}",
        f"for the connection from 12, then for {OTHER}",
        f"for the vehicles from 12, then for {OTHER}",
        f"as {OTHER} has failed {WHERE}",
        f"as {OTHER} is stuck outside Cray",
        "as it is stuck with 11, 12 and 13",
        "as it has failed",
        "as its way is blocked",
    ],
)
def test_every_reason(reason):
    order = upgraded("hold", f"{TRAIN} at {STATION}", [f"Hold {TRAIN} at {STATION} until ", 600], reason)
    assert in_full(order, 0, ONE_DAY) == f"Hold {TRAIN} at {STATION} until 0:10, {reason}."


@pytest.mark.parametrize(
    "first",
    [
        f"the closure {WHERE}",
        "11 is not ready at Cray",
        f"11 has failed {WHERE}",
        "11 is stuck at Cray",
    ],
)
def test_every_first_cause(first):
    words = [f"Stop {TRAIN} on the line {WHERE} until ", 600, " or later"]
    order = upgraded("hold", f"{TRAIN} {WHERE}", words, f"to follow {OTHER}", f"first cause: {first}")
    assert in_full(order, 0, ONE_DAY) == f"{words[0]}0:10 or later, to follow {OTHER}. (first cause: {first})"


@pytest.mark.parametrize("awaited", ["connection", "vehicles"])
def test_a_first_cause_that_is_awaited(awaited):
    words, first = [f"Hold {TRAIN} at {STATION} until ", 600], f"first cause: {TRAIN}'s {awaited} from 12"
    order = upgraded("hold", f"{TRAIN} at {STATION}", words, f"to follow {OTHER}", first)
    assert in_full(order, 0, ONE_DAY).endswith(f"(first cause: {TRAIN} waits for the {awaited} from 12)")


@pytest.mark.parametrize(
    ("kind", "command", "reason"),
    [
        ("hold", f"Keep {TRAIN} {WHERE} until further notice", "as it has failed"),
        ("track", f"Send {TRAIN} to track 2 at {STATION} instead of track 1", "as that is closed"),
        ("track", f"Send {TRAIN} to the other direction's track 2 at {STATION}", f"to keep clear of {OTHER}"),
        ("track", f"Send {TRAIN} to the other direction's platform at {STATION}", "for the closure at Cray"),
        ("line", f"Send {TRAIN} over the other line from {STATION} to Cray", f"as {OTHER} has failed there"),
        ("line", f"Send {TRAIN} over the other line from {STATION} to Cray", "for the speed restriction there"),
    ],
)
def test_other_track_and_open_ends(kind, command, reason):
    order = upgraded(kind, f"{TRAIN} {WHERE}" if kind == "hold" else TRAIN, [command], reason)
    assert (in_full(order, 0, ONE_DAY), order.repeat) == (f"{command}, {reason}.", 0)


def test_the_second_like_order_of_a_train_that_reverses_stays_apart_from_the_first():
    first, second = (upgraded("track", TRAIN + plus, [f"Send {TRAIN} to track 2 at {STATION}"]) for plus in ("", "+"))
    assert (first.repeat, second.repeat, first.identity == second.identity) == (0, 1, False)
