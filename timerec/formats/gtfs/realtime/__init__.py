"""GTFS-Realtime's TripUpdates, as what they say of the trains of an imported line.

A `message` is decoded, and its `trips` are matched with trains or become `extras`. Each trip's `calls` are found on its
train, and give that train's `progress`. `reading` takes them through that, and `updates` is the way in.
The `static` feed is asked about routes and trips that the timetable does not have.

The other way, `writing` turns a schedule's `outlook` for each trip into `stop_updates`, and those into the `wire` form.
It takes platforms and published times from the static feed's `stop_times`.
"""

from timerec.formats.gtfs.realtime.message import FEED_BYTES
from timerec.formats.gtfs.realtime.progress import TripProgress
from timerec.formats.gtfs.realtime.reading import Updates
from timerec.formats.gtfs.realtime.updates import TripUpdates
from timerec.railway.days import ServiceDay

day_start = ServiceDay.start

__all__ = ["FEED_BYTES", "TripProgress", "TripUpdates", "Updates", "day_start"]
