"""What one shift hands over to the next."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from timerec.advice.alarms import LoopSilent, UncheckedEvents
from timerec.advice.orders import Order
from timerec.clock import NEVER, Clock, span
from timerec.live.display import cautions, origin
from timerec.live.periods import calendar_of
from timerec.live.shift.awaited import Awaited, awaited
from timerec.live.shift.logbook import logbook
from timerec.live.shift.order_book import OrderBook
from timerec.live.status import status_of
from timerec.live.store import Store
from timerec.live.store.saved import Saved
from timerec.railway.events import Closed, PlanChange, Reopened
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
_MISSED = 20
"""How many unacknowledged orders that no longer stand are listed. Without a desk, that is every order."""


def handover(store: Store, now: int) -> Sheet:
    status = status_of(store, now)
    if now <= (store.loop_state().last_cycle or 0):  # a clock that was set by hand stands still between cycles
        status = status.without(LoopSilent)
    log = logbook(store, now, most=_LOG_LINES + 1, wanted=lambda item: item.time > now - _SHIFT and not item.routine)
    saved = store.in_force()[0]
    with store.database.transaction(write=False):
        timetable, plans = store.journal(now).amended(now)[0], store.journal(now).plans()
    clock, places = timetable.clock, Places(timetable)
    reports = awaited(store, saved, now) if saved else []
    overdue = [(each.words(now, clock),) for each in reports if each.is_overdue(now)]
    trains = _trains(saved, reports, now) if saved else ()
    sections = [
        Section("Track closed or slowed", [("",), *_closures(timetable, now, places)]),
        *_orders(OrderBook(store), now, clock),
        Section("Events on trains", [("",), *_events(store, timetable, now, places)]),
        Section("Trains under way or late", [("train", "last reported", "ends"), *trains]),
        Section("Overdue reports", [("",), *overdue]),
    ]
    if plans:
        told = [(tell(plan, timetable, now, places),) for plan in plans.values()]
        sections.insert(1, Section("Service plan", [("",), *told]))
    if waiting := [(tell(entry.event, timetable, now, places),) for entry in store.dated_in_the_future(now)]:
        sections.append(Section("Waiting, as they are dated in the future", [("",), *waiting]))
    part = f"its last {_LOG_LINES} lines" if len(log) > _LOG_LINES else f"the last {span(_SHIFT)}"
    sections.append(Section(f"Log: {part}, without trains' movements", log_rows(log[-_LOG_LINES:], now, clock)))
    name = f"{timetable.name}, {calendar_of(store, None)[0].local(now):%a %Y-%m-%d}"
    if saved is None or not saved.runs:
        alarms = status.without(UncheckedEvents).texts()
        return Sheet(name, now, alarms, ["No schedule is in force."], sections, clock=clock)
    shown, result = saved.at(max(now, saved.now), store.records_of(saved, now)).scenario, saved.result
    alarms = [*summary.alarm(shown, result), *status.texts()]
    notes = [f"{summary.headline(result, shown)}.", origin(saved), *cautions(saved)]
    return Sheet(name, now, alarms, notes, sections, (shown, result), clock)


def _orders(book: OrderBook, now: int, clock: Clock) -> Iterator[Section]:
    def row(order: Order) -> tuple[str, ...]:
        return str(order.number), clock.spoken(order.start, now), order.station, sentence(order, now, clock)

    header, given = ("no.", "from", "station", "order"), []
    acknowledged = {line.change.order.number: line.acknowledged for line in book.open_lines()}
    for order in book.standing(now):
        time = acknowledged.get(order.number)
        given.append((*row(order), "no" if time is None else clock.spoken(time, now)))
    yield Section("Orders that stand", [(*header, "acknowledged"), *given])
    news = [line.change for line in book.unacknowledged(now)]
    lifted = [order for kind, order in news if kind == "lifted"]
    past = [order for kind, order in news if kind != "lifted" and order.until < now]
    for heading, orders in ("Lifted, and not yet acknowledged", lifted), ("Past, and not yet acknowledged", past):
        if len(orders) > _MISSED:
            heading += f": the last {_MISSED} of {len(orders)}"
        if orders:
            yield Section(heading, [header, *map(row, orders[-_MISSED:])])


def _events(store: Store, timetable: Scenario, now: int, places: Places) -> Iterator[tuple[str]]:
    """Those in force, the oldest first. Track and plans have sections of their own."""
    for entry in reversed(store.latest_events(0)):
        if not isinstance(entry.event, Closed | Reopened | PlanChange) and entry.counts_from <= now:
            yield (tell(entry.event, timetable, now, places),)


def _closures(timetable: Scenario, now: int, places: Places) -> Iterator[tuple[str]]:
    told = set[tuple[str, int]]()
    for event, end in closures_in_force(timetable, now):
        told.update((name, event.start) for name in event.track.resources)
        yield (tell(replace(event, end=end), timetable, now, places) + direction(event, timetable, places),)
    own = (rule for rule in timetable.special if isinstance(rule, Closure) and rule.end > now and not rule.implied)
    lines = (describe(rule, timetable, places) for rule in own if (rule.resource, rule.start) not in told)
    yield from ((line,) for line in dict.fromkeys(lines))


def _trains(saved: Saved, reports: Sequence[Awaited], now: int) -> Iterator[tuple[str, str, str]]:
    clock = saved.timetable.clock
    for report in sorted(reports, key=lambda each: each.train.enters):
        train, last = report.train, report.last
        run = saved.runs[train.id]
        times = run.times
        late = times[-1] - train.due if run.arrives(train) else NEVER
        is_held = not run.arrives(train) and train.enters < now
        if last or is_held or (times and now < times[-1] and (times[0] < now or late >= 60)):
            seen = f"{move_of(train, last[0])} at {clock.spoken(last[1], now)}" if last else "not yet"
            ends = "held until further notice"
            if run.arrives(train):
                how = f"{span(late // 60 * 60)} late" if late >= 60 else "on time"
                ends = f"{train.route[-1].place} at {clock.spoken(times[-2], now)}, {how}"
            yield report.name, seen, ends
