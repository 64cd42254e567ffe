"""From a message to what it says of each train."""

from collections.abc import Mapping
from typing import Any

from timerec.errors import InputError
from timerec.formats.gtfs.realtime import message as kinds
from timerec.formats.gtfs.realtime.reading import FeedIndex, Reading, Updates
from timerec.formats.gtfs.realtime.trips import NEAR
from timerec.formats.text.fields import shown
from timerec.railway.events import Added
from timerec.railway.scenario import Scenario


class TripUpdates:
    """Reads the messages of one feed for one scenario."""

    def __init__(self, scenario: Scenario, static_feed: str | None = None) -> None:
        """`static_feed` is the path of the GTFS feed, if not that of the scenario's import."""
        kinds.message_type()
        if scenario.service_day is None:
            raise InputError(
                f"{scenario.name}: --realtime needs the timetable's day and time zone, as `import` writes them: "
                'gtfs = { date = "2026-03-11", timezone = "Europe/Bucharest" }'
            )
        self.scenario, self.static_feed = scenario, static_feed
        self._index = FeedIndex(scenario, scenario.service_day, static_feed or scenario.service_day.feed)

    def read(self, content: bytes, source: str, now: int | None = None, extras: Mapping[str, Added] = {}) -> Updates:
        """Nothing after `now` is past, whatever the message's own moment. `extras` are those of earlier messages."""
        message, misspelt = kinds.decode(content, source)
        entities = [entity for entity in message.entity if entity.HasField("trip_update") or _is_bare_deletion(entity)]
        stamp = message.header.timestamp or max((entity.trip_update.timestamp for entity in entities), default=0)
        moment = stamp - self._index.origin if stamp else None
        if moment is not None and moment not in self._index.period and (now is None or abs(moment - now) > NEAR):
            raise InputError(f"{source}: {self._other_day(stamp)}")
        if not (moments := [time for time in (moment, now) if time is not None]):
            raise InputError(f"{source}: does not say when it was made; give that moment with --now")
        if moment is not None:
            moment = max(0, moment)  # until the day begins, the clock stands at its start
        updates = Updates(moment, min(moments), message.header.incrementality != kinds.DIFFERENTIAL)
        updates.lost_trips.update(f"with the schedule_relationship {shown(word)}" for word in misspelt)
        Reading(self._index, updates, extras).take(entities)
        return updates

    def _other_day(self, stamp: int) -> str:
        if stamp >= 2**35:
            return f"its timestamp {stamp} is no time in seconds"
        own = "not of these days" if self._index.day.dated else f"for {self._index.day.date}"
        return f"is from {self._index.day.local(stamp - self._index.origin):%Y-%m-%d %H:%M}, but the timetable is {own}"


def _is_bare_deletion(entity: Any) -> bool:
    """A deleted alert or vehicle may share its id with a trip's update."""
    return entity.is_deleted and {field.name for field, _ in entity.ListFields()} <= {"id", "is_deleted"}
