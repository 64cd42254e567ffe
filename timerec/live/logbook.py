"""The log: what was reported, decided, ordered, changed, lifted and acknowledged, in time order."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from heapq import merge
from itertools import islice

from timerec.errors import InputError
from timerec.formats.text.fields import shown, suggestion
from timerec.live.awaited import dated_in_the_future
from timerec.live.order_book import Line, OrderBook
from timerec.live.store import Store
from timerec.railway import events
from timerec.railway.places import Places
from timerec.report.said.events import direction, named_in, tell
from timerec.report.said.log import Item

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
    book, waiting = OrderBook(store), dated_in_the_future(store, now)
    book.catch_up()
    with store.database.transaction(write=False):
        train, station = _train(store, train) if train else None, _station(store, station) if station else None
        latest_first = (
            map(_acknowledged, book.lines("acknowledged NOTNULL ORDER BY acknowledged DESC, id DESC")),
            map(_ordered, book.lines("TRUE ORDER BY time DESC, id DESC")),
            _events(store, now, train, waiting),
        )
        items = (
            item
            for item in merge(*latest_first, key=lambda item: -item.time)
            if train in (None, *item.trains) and station in (None, *item.stations) and wanted(item)
        )
        return list(islice(items, most))[::-1]


def _train(store: Store, name: str) -> str:
    store.amended()  # so that the reader has seen every extra train
    return store.reader.names.train(name).id


def _station(store: Store, name: str) -> str:
    names = store.reader.names
    if (place := str(names.loosely(name))) not in names.network.places:
        raise InputError(f"unknown station {shown(name)}; {suggestion(name, names.network.places)}")
    return place


def _ordered(line: Line) -> Item:
    kind, order = line.change
    what = "ordered" if kind == "new" else kind
    return Item(line.time, what, order.in_full(line.time), order.trains, order.stations, order.number)


def _acknowledged(line: Line) -> Item:
    kind, order = line.change
    time = line.acknowledged or 0
    text = "Lifted: " * (kind == "lifted") + order.sentence(time)
    return Item(time, "acknowledged", text, order.trains, order.stations, order.number)


def _events(store: Store, now: int, train: str | None, waiting: list[events.Entry]) -> Iterator[Item]:
    """Each at the time when the loop took it in. Those of a recorded day that are still to come are left out."""
    places, timetable = Places(store.timetable), store.timetable
    store.amended()
    query = "SELECT coalesce(seen, ?1) AS time, data FROM events WHERE coalesce(train = ?2, TRUE)"
    for time, text in store.database.connection.execute(f"{query} ORDER BY time DESC, id DESC", (now, train)):
        with suppress(InputError):  # it was about an extra train that has been replaced by another
            entry = store.reader.read(json.loads(text))
            if (entry.at or 0) <= time:
                event = entry.event
                what = "reported" if isinstance(event, _OBSERVED) else "decided"
                what = "withdrawn" if entry.withdraw else "waiting" if entry in waiting else what
                told = tell(event, timetable, time, places) + direction(event, timetable, places)
                routine = isinstance(event, events.Moved) and what == "reported"
                yield Item(time, what, told, *named_in(event, places), routine=routine)
