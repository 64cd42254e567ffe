"""The log: what was reported, decided, ordered, changed, lifted and acknowledged, in time order."""

from collections.abc import Callable, Iterator
from heapq import merge
from itertools import islice
from operator import itemgetter

from timerec.clock import Clock
from timerec.errors import InputError
from timerec.formats.text.fields import shown, suggestion
from timerec.live.shift.order_book import BookLine, OrderBook
from timerec.live.store import Store
from timerec.live.store.journal import ANY_DAY
from timerec.railway import events
from timerec.railway.days import number_of
from timerec.railway.places import Places
from timerec.report.wording.events import direction, named_in, tell
from timerec.report.wording.log import Item
from timerec.report.wording.orders import in_full, sentence

_OBSERVED = events.Moved | events.Forecast | events.Failed | events.Closed | events.Reopened
_EVENTS = """
    SELECT min(coalesce(seen, :now), coalesce(withdrawn, seen, :now)), id, train, day, data FROM events LEFT JOIN (
        SELECT replace(data, ', "withdraw": true', '') AS undone, max(id) AS last, max(seen) AS withdrawn
        FROM events WHERE instr(data, '"withdraw": true') GROUP BY 1
    ) ON data = undone AND id < last
    WHERE coalesce(train = :train OR train BETWEEN :train || '@01-01' AND :train || '@12-31', TRUE)
    ORDER BY 1 DESC, 2 DESC
"""
"""Each with the time at which the loop took it in. One that was withdrawn before that stands before its withdrawal."""


def logbook(
    store: Store,
    now: int,
    train: str | None = None,
    station: str | None = None,
    most: int | None = None,
    wanted: Callable[[Item], bool] = lambda item: True,
) -> list[Item]:
    """The oldest first; with `most`, only so many of the latest."""
    book, clock = OrderBook(store), store.timetable.clock
    book.catch_up()
    with store.database.transaction(write=False):
        train, station = _train(store, train) if train else None, _station(store, station) if station else None
        latest_first = (
            ((place, _acknowledged(line, clock)) for place, line in book.latest_first(acknowledgements=True)),
            ((place, _ordered(line, clock)) for place, line in book.latest_first(acknowledgements=False)),
            _events(store, now, train),
        )
        items = (
            item
            for _, item in merge(*latest_first, key=itemgetter(0), reverse=True)
            if train in (None, *item.trains, *map(number_of, item.trains))
            and station in (None, *item.stations)
            and wanted(item)
        )
        found = list(islice(items, most))[::-1]
        store.look_at(store.present())
    return found


def _train(store: Store, name: str) -> str:
    """Over several days, a number stands for all its runs."""
    ids = [id_ for (id_,) in store.database.connection.execute("SELECT id FROM trains")]
    if name not in ids and name not in (numbers := dict.fromkeys(map(number_of, ids))):
        raise InputError(f"unknown train {shown(name)}; {suggestion(name, numbers)}")
    return name


def _station(store: Store, name: str) -> str:
    names = store.reader.names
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
    text = "Lifted: " * (kind == "lifted") + sentence(order, time, clock)
    return Item(time, "acknowledged", text, order.trains, order.stations, order.number)


def _events(store: Store, now: int, train: str | None) -> Iterator[tuple[tuple[int, int, int], Item]]:
    """Those of a recorded day that are still to come are left out."""
    places, timetable, hour = Places(store.timetable), store.timetable, -1
    store.amended()  # so that the reader has seen every extra train
    for time, id_, subject, day, text in store.database.connection.execute(_EVENTS, {"now": now, "train": train}):
        if time // 3600 != hour:
            hour = time // 3600
            store.look_at(time)
        store.widen_to(filter(None, [subject]))
        store.widen([day] * (day != ANY_DAY))
        for entry in (entry for entry in store.parsed([(text,)]) if (entry.at or 0) <= time):
            event = entry.event
            what = "reported" if entry.feed or isinstance(event, _OBSERVED) else "decided"
            waits = isinstance(event, events.Moved) and entry.at is None and entry.counts_from > time
            what = "withdrawn" if entry.withdraw else "waiting" if waits else what
            told = tell(event, timetable, time, places) + direction(event, timetable, places) + " (feed)" * entry.feed
            forecast = entry.feed and isinstance(event, events.Forecast)
            routine = forecast or (isinstance(event, events.Moved) and what == "reported")
            yield (time, id_, 0), Item(time, what, told, *named_in(event, places), routine=routine)
