"""What one shift hands over to the next."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from timerec.advice.orders import Order
from timerec.clock import NEVER, span, spoken
from timerec.live.alarms import alarms as standing_alarms
from timerec.live.present import origin, warnings
from timerec.live.shift.awaited import Awaited, awaited, dated_in_the_future, is_silent, records_of
from timerec.live.shift.logbook import logbook
from timerec.live.shift.order_book import OrderBook
from timerec.live.store import Store
from timerec.live.store.saved import Saved
from timerec.railway.places import Places, move_of
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure
from timerec.report.wording import summary
from timerec.report.wording.events import closures_in_force, direction, tell
from timerec.report.wording.log import log_rows
from timerec.report.wording.orders import sentence
from timerec.report.wording.rules import describe
from timerec.report.wording.sheet import Section, Sheet

_SHIFT = 12 * 3600
_LOG_LINES = 200


def handover(store: Store, now: int) -> Sheet:
    alarms = [text for _, text in standing_alarms(store, now)]
    if (last := store.setting("clock")) is not None and now > last and is_silent(store):
        alarms.append(f"ALARM: the loop is silent. Its last cycle was at {spoken(last, now)}.")
    log = logbook(store, now, most=_LOG_LINES + 1, wanted=lambda item: item.time > now - _SHIFT and not item.routine)
    saved, latest = store.in_force()
    with store.database.transaction(write=False):
        timetable = store.amended(now)[0]
    places, reports = Places(timetable), awaited(store, saved, now) if saved else []
    part = f"its last {_LOG_LINES} lines" if len(log) > _LOG_LINES else f"the last {span(_SHIFT)}"
    overdue = [(each.words(now),) for each in reports if each.is_overdue(now)]
    waiting = [(tell(entry.event, timetable, now, places),) for entry in dated_in_the_future(store, now)]
    trains = _trains(saved, reports, now) if saved else ()
    sections = [
        Section("Track closed or slowed", [("",), *_closures(timetable, now, places)]),
        *_orders(store, now),
        Section("Trains under way or late", [("train", "last reported", "ends"), *trains]),
        Section("Overdue reports", [("",), *overdue]),
        *[Section("Waiting, as they are dated in the future", [("",), *waiting])] * bool(waiting),
        Section(f"Log: {part}, without trains' movements", log_rows(log[-_LOG_LINES:], now)),
    ]
    if saved is None or not saved.runs:
        return Sheet(timetable.name, now, alarms, ["No schedule is in force."], sections)
    shown, result = saved.at(max(now, saved.now), records_of(store, saved, now)).scenario, saved.result
    alarms = [*summary.alarm(shown, result), *alarms, *warnings(saved, latest, store.unchecked(now))]
    notes = [f"{summary.headline(result)}.", origin(saved), *summary.lost_vehicles(result), *summary.doubts(result)]
    return Sheet(timetable.name, now, alarms, notes, sections, (shown, result))


def _orders(store: Store, now: int) -> Iterator[Section]:
    def row(order: Order) -> tuple[str, ...]:
        return str(order.number), spoken(order.start, now), order.station, sentence(order, now, store.timetable.clock)

    book, header = OrderBook(store), ("no.", "from", "station", "order")
    with store.database.transaction(write=False):
        seen = {line.change.order.number: line.acknowledged for line in book.lines("open")}
    given = [(*row(o), "no" if (time := seen.get(o.number)) is None else spoken(time, now)) for o in book.standing(now)]
    yield Section("Orders that stand", [(*header, "acknowledged"), *given])
    if lifted := [row(line.change.order) for line in book.unacknowledged(now) if line.change.kind == "lifted"]:
        yield Section("Lifted, and not yet acknowledged", [header, *lifted])


def _closures(timetable: Scenario, now: int, places: Places) -> Iterator[tuple[str]]:
    told = set[tuple[str, int]]()
    for event, end in closures_in_force(timetable, now):
        told.update((name, event.start) for name in event.track.resources)
        yield (tell(replace(event, end=end), timetable, now, places) + direction(event, timetable, places),)
    own = (rule for rule in timetable.special if isinstance(rule, Closure) and rule.end > now and not rule.implied)
    lines = (describe(rule, timetable, places) for rule in own if (rule.resource, rule.start) not in told)
    yield from ((line,) for line in dict.fromkeys(lines))


def _trains(saved: Saved, reports: Sequence[Awaited], now: int) -> Iterator[tuple[str, str, str]]:
    for train, _, _, last in sorted(reports, key=lambda each: each.train.enters):
        times = saved.runs[train.id].times
        late = times[-1] - train.due if len(times) > len(train.route) else NEVER
        if last or (times and times[0] < now < times[-1]) or (times and late >= 60 and times[-1] > now):
            seen = f"{move_of(train, last[0])} at {spoken(last[1], now)}" if last else "not yet"
            how = f"{span(late // 60 * 60)} late" if late >= 60 else "on time"
            ends = f"{train.route[-1].place} at {spoken(times[-2], now)}, {how}" if late < NEVER else ""
            yield train.number, seen, ends or "held until further notice"
