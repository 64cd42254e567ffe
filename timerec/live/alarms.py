"""What keeps a schedule from being relied on, although the loop runs: a silent feed, or a timetable that runs out."""

from typing import Any

from timerec.live.duty import Pace
from timerec.live.feed.following import Feed
from timerec.live.store import Store
from timerec.report.text import printable


def alarms(store: Store, now: int | None = None) -> list[tuple[str, str]]:
    """Each with a few words for a badge."""
    now = _now(store) if now is None else now
    with store.database.transaction(write=False) as db:
        found, calendar, last = [("The feed is silent", Feed.of(db).alarm(now))], store.calendar(), store.last_day()
    if calendar and now >= calendar.offset(last + 1):
        text = f"ALARM: the timetable has ended with {calendar.date_of(last)}. Add days with `timerec live extend`."
        found.append(("The timetable has run out", text))
    return [(badge, printable(text)) for badge, text in found if text]


def feed_data(store: Store) -> dict[str, Any]:
    """For JSON, if the loop polls a feed."""
    with store.database.transaction(write=False) as db:
        feed = Feed.of(db)
    state = {"silent": bool(feed.alarm(_now(store))), "last_good": feed.good, "trouble": feed.trouble or None}
    return {"feed": state} if feed.name else {}


def _now(store: Store) -> int:
    """The local time runs on while no loop does."""
    pace = Pace.of(store)
    return pace.now() if pace and pace.local else store.setting("clock") or 0
