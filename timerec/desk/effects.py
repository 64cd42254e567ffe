"""What has changed from one schedule to the next, and what that costs."""

from enum import IntEnum
from typing import NamedTuple

from timerec.clock import Clock, span
from timerec.desk.solved import Solved
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.places import whereabouts
from timerec.railway.trains import Train
from timerec.report.text import escaped
from timerec.report.wording import losses, summary
from timerec.report.wording.names import PartNames

_NAMES = {"makespan": "End of traffic", "max-wait": "Longest wait", "max-delay": "Greatest delay"}


class _Gravity(IntEnum):
    """What has become of a train, the gravest first."""

    HELD = 0
    GONE = 1
    OTHER_WAY = 2
    OTHER_TIME = 3


class _Effect(NamedTuple):
    gravity: _Gravity
    text: str
    rank: int = 0
    """Among those as grave: the train that is held soonest is first, and the one that has moved most."""


def without_effects(why: str) -> str:
    return f'<h2>What it changes</h2><p class="none">{why}</p>'


def effects_html(new: Solved, old: Solved | None, against: str, first: Solved | None = None) -> str:
    """`first` is the schedule without any event, if that is another than `old`."""
    if old is None:
        return without_effects(against)
    head = f"<h2>What it changes <span>{against}</span></h2>"
    if not (new.result.found and old.result.found):
        text = "There was no schedule before." if new.result.found else "There is no schedule; see the reasons."
        return f'{head}<p class="none">{text}</p>'
    names = dict.fromkeys([new.result.objective, "total-delay", "late-trains"])
    costs = _losses(new, old) + "".join(_cost(name, new, old) for name in names)
    notes = []
    if first:
        total = f"{_signed('total-delay', _change('total-delay', new, first), new)} of total delay"
        notes.append(f"All events together: {summary.after_losses(total, new.result, new.scenario)}.")
    if ended := _value("total-delay", old) - _value_before("total-delay", old, new):
        notes.append(f"Trains that have ended since the last schedule, with {span(ended)} of delay, no longer count.")
    if new.result.standstills or old.result.standstills:
        notes.append("Trains that are held until further notice count in no figure.")
    elif _is_unproved(new) or _is_unproved(old):
        which = "This schedule is" if _is_unproved(new) else "The schedule before was"
        notes.append(f"{which} not proved optimal, so some of the difference may come from the search.")
    now_called, was_called = PartNames(new.scenario), PartNames(old.scenario)
    effects = ((was_called(now_called(name)), effect.text) for name, effect in _effects(new, old))
    rows = "".join(f"<li><b>{escaped(name)}</b> {escaped(text)}" for name, text in effects)
    trains = f'<ul class="moved">{rows}</ul>' if rows else '<p class="none">No arrival changes.</p>'
    note = f'<p class="none">{" ".join(notes)}</p>' if notes else ""
    return f'{head}<dl id="cost">{costs}</dl>{trains}{note}'


def reading(measure: str, value: int, clock: Clock) -> str:
    """A measure as a dispatcher says it. Weighted delays are seconds times priority, and stay numbers."""
    if measure == "makespan":
        return clock.time(value)
    if measure == "passenger-delay":
        return f"{losses.hours(value)} h"
    return str(value) if "weighted" in measure or measure in ("late-trains", "stop-delay") else span(value)


def _is_unproved(outcome: Solved) -> bool:
    return outcome.result.status != "optimal" and outcome.result.search == "auto"


def _value(measure: str, outcome: Solved) -> int:
    """Of all its trains, as in the badge and among the alternatives."""
    return OBJECTIVES[measure].evaluate(outcome.trains.values(), outcome.result.times)


def _value_before(measure: str, old: Solved, new: Solved) -> int:
    """The live loop drops the trains that have ended, which is no gain."""
    running = old.running_at(new.now)
    trains = [train for name, train in old.trains.items() if name in running or name in new.trains]
    return OBJECTIVES[measure].evaluate(trains, old.result.times)


def _change(measure: str, new: Solved, old: Solved) -> int:
    return _value(measure, new) - _value_before(measure, old, new)


def _signed(measure: str, change: int, outcome: Solved) -> str:
    if not change:
        return "±0"
    size = span(abs(change)) if measure == "makespan" else reading(measure, abs(change), outcome.scenario.clock)
    return f"+{size}" if change > 0 else f"−{size}"


def _lost(outcome: Solved) -> dict[str, int]:
    """The trains that are held, cancelled or cut short, each with how many of its steps still count in the figures."""
    lost = {train.id: len(train.route) for train in summary.cut_short(outcome.scenario)}
    lost |= dict.fromkeys(outcome.result.cancelled, 0)
    return lost | {stay.train: 0 for stay in outcome.result.standstills}


def _loses_more(new: Solved, old: Solved) -> bool:
    """Whether any train runs less of its way than before, even if another runs more."""
    before = _lost(old)
    return any(name not in before or steps < before[name] for name, steps in _lost(new).items())


def _style(change: int, new: Solved, old: Solved) -> str:
    """A smaller figure is no gain if a train has been given up for it."""
    if change > 0:
        return "worse"
    return "better" if change < 0 and not _loses_more(new, old) else "same"


def _figure(name: str, style: str, change: str, total: object) -> str:
    return f'<div><dt>{name}</dt><dd><b class="{style}">{change}</b> <small>now {total}</small></dd></div>'


def _losses(new: Solved, old: Solved) -> str:
    number, before = len(_lost(new)), len(_lost(old))
    if not (number or before):
        return ""
    any_cut = summary.cut_short(new.scenario) or summary.cut_short(old.scenario)
    name = "Trains held, cut or cancelled" if any_cut else "Trains held or cancelled"
    return _figure(name, _style(number - before, new, old), _signed("late-trains", number - before, new), number)


def _cost(measure: str, new: Solved, old: Solved) -> str:
    name, change = _NAMES.get(measure, measure.replace("-", " ").capitalize()), _change(measure, new, old)
    total = reading(measure, _value(measure, new), new.scenario.clock)
    return _figure(name, _style(change, new, old), _signed(measure, change, new), total)


def _effects(new: Solved, old: Solved) -> list[tuple[str, _Effect]]:
    """The trains for which something has changed, the gravest first."""
    found = {name: _Effect(_Gravity.GONE, "does not run") for name in old.running_at(new.now) if name not in new.trains}
    for name in [name for name in found if old.trains[name].part_of and name not in new.scenario.cancelled]:
        del found[name]  # its train is no longer divided, and has a line of its own
    for name, train in new.running_at(new.now).items():
        if effect := _effect(train, new, old):
            found[name] = effect
    return sorted(found.items(), key=lambda item: (item[1].gravity, item[1].rank, item[0]))


def _effect(train: Train, new: Solved, old: Solved) -> _Effect | None:
    times, earlier = new.result.times[train.id], old.trains.get(train.id)
    earlier_times = old.result.times.get(train.id, [])
    if not train.arrives(times):
        if earlier and not earlier.arrives(earlier_times) and len(times) == len(earlier_times):
            return None
        since = times[-1] if times else train.enters
        return _Effect(_Gravity.HELD, f"stays {whereabouts(train, len(times) - 1)} until further notice", since)
    place, at = train.route[-1].place, new.scenario.clock.spoken(times[-2], new.now)
    if earlier is None or not earlier.arrives(earlier_times):
        return _Effect(_Gravity.OTHER_WAY, f"now runs, and reaches {place} at {at}")
    if earlier.route[-1].place != place:
        return _Effect(_Gravity.OTHER_WAY, f"now ends at {place}, at {at}")
    if earlier.route[0].place != train.route[0].place:
        return _Effect(_Gravity.OTHER_WAY, f"now starts at {train.route[0].place}; at {place} at {at}")
    change = times[-2] - earlier_times[-2]
    if not change:
        return None
    how = f"{span(abs(change))} {'later' if change > 0 else 'sooner'}"
    return _Effect(_Gravity.OTHER_TIME, f"reaches {place} {how}, at {at}", -abs(change))
