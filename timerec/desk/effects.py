"""What has changed from one schedule to the next, and what that costs."""

from timerec.clock import clock, span, spoken
from timerec.desk.outcome import Outcome
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.places import whereabouts
from timerec.report.text import escaped
from timerec.report.wording import summary

_NAMES = {"makespan": "End of traffic", "max-wait": "Longest wait", "max-delay": "Greatest delay"}


def effects_html(new: Outcome, old: Outcome | None, against: str, first: Outcome | None = None) -> str:
    """`first` is the schedule without any event, if that is another than `old`."""
    if old is None:
        return f'<h2>What it changes</h2><p class="none">{against}</p>'
    head = f"<h2>What it changes <span>{against}</span></h2>"
    if not (new.result.found and old.result.found):
        text = "There was no schedule before." if new.result.found else "There is no schedule; see the reasons."
        return f'{head}<p class="none">{text}</p>'
    names = dict.fromkeys([new.result.objective, "total-delay", "late-trains"])
    costs = _losses(new, old) + "".join(_cost(name, new, old) for name in names)
    notes = []
    if first:
        lost = summary.losses(new.result)
        total = f"{_difference('total-delay', new, first)} of total delay"
        notes.append(f"All events together: {f'{lost}; for the others, ' * bool(lost)}{total}.")
    if new.result.standstills or old.result.standstills:
        notes.append("Trains that are held until further notice count in no figure.")
    elif any(each.result.status != "optimal" and each.result.search == "auto" for each in (new, old)):
        notes.append("Not proved optimal, so some of the difference may come from the search.")
    rows = "".join(f"<li><b>{escaped(name)}</b> {escaped(text)}" for _, name, text in _trains(new, old))
    trains = f'<ul class="moved">{rows}</ul>' if rows else '<p class="none">No arrival changes.</p>'
    note = f'<p class="none">{" ".join(notes)}</p>' if notes else ""
    return f'{head}<dl id="cost">{costs}</dl>{trains}{note}'


def reading(measure: str, value: int) -> str:
    """A measure as a dispatcher says it. Weighted delays are seconds times priority, and stay numbers."""
    if measure == "makespan":
        return clock(value)
    return str(value) if "weighted" in measure or measure in ("late-trains", "stop-delay") else span(value)


def _value(measure: str, outcome: Outcome, now: int) -> int:
    return OBJECTIVES[measure].evaluate(outcome.running_at(now).values(), outcome.result.times)


def _difference(measure: str, new: Outcome, old: Outcome) -> str:
    change = _value(measure, new, new.now) - _value(measure, old, new.now)
    size = reading("total-delay" if measure == "makespan" else measure, abs(change))
    return f"{'+' if change > 0 else '−'}{size}" if change else "±0"


def _lost(outcome: Outcome) -> int:
    return len(outcome.result.standstills) + len(outcome.result.cancelled)


def _losses(new: Outcome, old: Outcome) -> str:
    change = _lost(new) - _lost(old)
    if not (change or _lost(new)):
        return ""
    style, sign = ("worse", "+") if change > 0 else ("better", "−") if change else ("same", "±")
    figure = f'<b class="{style}">{sign}{abs(change)}</b> <small>now {_lost(new)}</small>'
    return f"<div><dt>Trains held or cancelled</dt><dd>{figure}</dd></div>"


def _cost(measure: str, new: Outcome, old: Outcome) -> str:
    name, change = _NAMES.get(measure, measure.replace("-", " ").capitalize()), _difference(measure, new, old)
    style = {"+": "worse", "−": "better" if _lost(new) <= _lost(old) else "same"}.get(change[0], "same")
    total = reading(measure, _value(measure, new, new.now))
    return f'<div><dt>{name}</dt><dd><b class="{style}">{change}</b> <small>now {total}</small></dd></div>'


def _trains(new: Outcome, old: Outcome) -> list[tuple[float, str, str]]:
    """The gravest first."""
    before, found = old.running_at(new.now), []
    for name, train in new.running_at(new.now).items():
        times, place = new.result.times[name], train.route[-1].place
        at = spoken(times[-2], new.now) if new.arrives(name) else None
        if at is None:
            if name not in old.trains or len(times) != len(old.result.times[name]):
                found.append((-float("inf"), name, f"stays {whereabouts(train, len(times) - 1)} until further notice"))
        elif name not in old.trains or not old.arrives(name):
            found.append((-1e9, name, f"now runs, and reaches {place} at {at}"))
        elif (earlier := old.trains[name]).route[-1].place != place:
            found.append((-1e9, name, f"now ends at {place}, at {at}"))
        elif earlier.route[0].place != train.route[0].place:
            found.append((-1e9, name, f"now starts at {train.route[0].place}; at {place} at {at}"))
        elif change := times[-2] - old.result.times[name][-2]:
            how = f"{span(abs(change))} {'later' if change > 0 else 'sooner'}"
            found.append((-abs(change), name, f"reaches {place} {how}, at {at}"))
    return sorted([*found, *((-1e10, name, "does not run") for name in before if name not in new.trains)])
