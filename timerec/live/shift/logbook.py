"""The log: what was reported, decided, ordered, changed, lifted and acknowledged, in time order."""

from collections.abc import Callable, Iterator
from heapq import merge
from itertools import islice
from operator import itemgetter

from timerec.clock import Clock
from timerec.errors import InputError
from timerec.formats.text.fields import shown, suggestion
from timerec.live.shift.order_book import OrderBook
from timerec.live.store import Store
from timerec.live.store.orders import BookLine, set_backs
from timerec.railway import events
from timerec.railway.days import number_of
from timerec.railway.places import Places
from timerec.report.wording.events import direction, named_in, tell
from timerec.report.wording.log import Item, set_back_item
from timerec.report.wording.names import PartNames
from timerec.report.wording.orders import in_full, sentence

_OBSERVED = events.Moved | events.Forecast | events.Failed | events.Closed | events.Reopened


def logbook(
    store: Store,
    now: int,
    train: str | None = None,
    station: str | None = None,
    most: int | None = None,
    wanted: Callable[[Item], bool] = lambda item: True,
) -> list[Item]:
    """The oldest first; with `most`, only so many of the latest."""
    book, clock = OrderBook(store), store.clock
    book.catch_up()
    with store.database.transaction(write=False) as db:
        train, station = _train(store, train) if train else None, _station(store, station) if station else None
        latest_first = (
            ((place, _acknowledged(line, clock)) for place, line in book.latest_first(acknowledgements=True)),
            ((place, _ordered(line, clock)) for place, line in book.latest_first(acknowledgements=False)),
            _events(store, now, train),
        )
        chosen = (
            (place, item)
            for place, item in merge(*latest_first, key=itemgetter(0), reverse=True)
            if train in (None, *item.trains, *map(number_of, item.trains)) and station in (None, *item.stations)
        )
        # They explain the times of every train and station.
        jumps = ((place, set_back_item(place[0], *jump, clock)) for place, jump in set_backs(db))
        items = (item for _, item in merge(jumps, chosen, key=itemgetter(0), reverse=True) if wanted(item))
        return list(islice(items, most))[::-1]


def _train(store: Store, name: str) -> str:
    """Over several days, a number stands for all its runs."""
    ids = store.train_ids()
    if name not in ids and name not in (numbers := dict.fromkeys(map(number_of, ids))):
        raise InputError(f"unknown train {shown(name)}; {suggestion(name, numbers)}")
    return name


def _station(store: Store, name: str) -> str:
    names = store.journal().reader.names
    if (place := str(names.loosely(name))) not in names.network.places:
        raise InputError(f"unknown station {shown(name)}; {suggestion(name, names.network.places)}")
    return place


def _ordered(line: BookLine, clock: Clock) -> Item:
    kind, order = line.change
    what = "ordered" if kind == "new" else kind
    return Item(line.time, what, in_full(order, line.time, clock), order.trains, order.stations, order.number)


def _acknowledged(line: BookLine, clock: Clock) -> Item:
    kind, order = line.change
    time = line.acknowledged or 0
    text = sentence(order, time, clock)
    if kind == "lifted":
        text = f"Lifted: {text}"
    return Item(time, "acknowledged", text, order.trains, order.stations, order.number)


def _events(store: Store, now: int, train: str | None) -> Iterator[tuple[tuple[int, int, int], Item]]:
    """Those of a recorded day that are still to come are left out."""
    timetable = store.timetable
    places, named = Places(timetable), PartNames(store.journal().amended()[0])
    for time, id_, entry in store.logged_events(now, train):
        if (entry.at or 0) > time:
            continue
        event, what = entry.event, _what(entry, time)
        told = named(tell(event, timetable, time, places)) + direction(event, timetable, places)
        if entry.feed:
            told += " (feed)"
        forecast = entry.feed and isinstance(event, events.Forecast)
        routine = forecast or (isinstance(event, events.Moved) and what == "reported")
        yield (time, id_, 0), Item(time, what, told, *named_in(event, places), routine=routine)


def _what(entry: events.Entry, time: int) -> str:
    if entry.withdraw or (isinstance(entry.event, events.PlanChange) and not entry.event.given):
        return "withdrawn"
    if isinstance(entry.event, events.Moved) and entry.at is None and entry.counts_from > time:
        return "waiting"
    return "reported" if entry.feed or isinstance(entry.event, _OBSERVED) else "decided"
