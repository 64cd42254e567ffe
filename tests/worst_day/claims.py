"""Judges of what an answer claims: "infeasible", "optimal", its bound, and that it came in time."""

from tests.worst_day.events import in_force
from tests.worst_day.faults import Fault, Kind

OVERTIME = 0.5


def decisions(line, events):
    """The trains of each decision and connection. Only these can be impossible where trains may wait outside."""
    pairs = [set(rule["trains"]) for rule in line.get("special", []) if rule["type"] == "connection"]
    for event in in_force(events):
        if "track" in event and "train" in event:
            pairs.append({event["train"]})
        pairs += [{event["train"], event[key]} for key in ("before", "waits_for", "becomes") if key in event]
    return pairs


def waiting_faults(line, events, answer):
    """Waiting is always possible."""
    if answer.status != "infeasible" or not line["rules"].get("wait_outside"):
        return
    decided = decisions(line, events)
    if not decided:
        yield Fault(Kind.CANNOT_WAIT, str(answer))
    elif not any(trains <= answer.clash for trains in decided):
        yield Fault(Kind.DECISION_NOT_NAMED, f"it names {sorted(answer.clash)}; {answer}")


def hold_faults(events, answer):
    """Only a failed train, a stuck one or a closure without an end holds trains until further notice."""
    obstacles = [event for event in in_force(events) if "stands" in event or ("from" in event and "to" not in event)]
    if answer.held and not answer.stuck and all("speed" in event for event in obstacles):
        yield Fault(Kind.NEEDLESS_HOLD, str(answer))


def claim_faults(ample, other):
    """A claim does not depend on the time limit, or on the search."""
    both = f"{other}; but {ample}"
    if not other.stuck <= ample.stuck and ample.found:
        yield Fault(Kind.FALSE_STUCK, both)
    if (other.status == "infeasible" and ample.found) or (ample.status == "infeasible" and other.found):
        yield Fault(Kind.FALSE_INFEASIBLE, both)
    if not ample.found:
        return
    if other.status == "optimal" and ample.proved and (other.value, other.held) != (ample.value, ample.held):
        yield Fault(Kind.FALSE_OPTIMAL, both)
    elif other.bound is not None and other.bound > ample.value and (ample.proved or other.held == ample.held):
        yield Fault(Kind.FALSE_BOUND, both)


def provisional_faults(ample, other):
    """A schedule from a past that was cut short proves nothing, and calls no more trains stuck."""
    if other.status == "optimal":
        yield Fault(Kind.FALSE_OPTIMAL, f"from another past: {other}")
    elif other.bound:
        yield Fault(Kind.FALSE_BOUND, f"from another past: {other}")
    if not other.stuck <= ample.stuck and ample.found:
        yield Fault(Kind.FALSE_STUCK, f"{other}; but {ample}")


def beaten_faults(ample, other):
    """No schedule from the same past is below the bound, or frees a train that the optimum holds."""
    if not (ample.found and other.found):
        return
    if other.held == ample.held and other.value < ample.bound:
        yield Fault(Kind.FALSE_BOUND, f"{ample}; but {other}")
    if other.held < ample.held and ample.status == "optimal":
        yield Fault(Kind.FALSE_OPTIMAL, f"{ample}; but {other}")


def shuffle_faults(ample, shuffled):
    """The order of the trains in a file changes no result. Only finished searches can be compared."""
    if not all(answer.proved or answer.status == "infeasible" for answer in (ample, shuffled)):
        return
    if (ample.status, ample.value, ample.held) != (shuffled.status, shuffled.value, shuffled.held):
        yield Fault(Kind.ORDER_OF_TRAINS, f"{ample}; but {shuffled}")


def past_faults(past, past_with_event, event):
    """Each past has the times so far of the trains that have entered."""
    names = sorted(past.keys() | past_with_event.keys())
    changed = [name for name in names if list(past.get(name, ())) != list(past_with_event.get(name, ()))]
    if changed:
        yield Fault(Kind.PAST_CHANGED, f"{event} changes the past of {changed}")


def overrun_faults(asked, limit, seconds, kind=Kind.OVERRUN):
    if seconds > limit + OVERTIME:
        yield Fault(kind, f"{asked} took {seconds:.2f} s")
