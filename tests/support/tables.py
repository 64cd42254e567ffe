"""A table read in each of the three ways: for an import, with `--timetable`, and by a scenario's `timetable`."""

import warnings

from timerec import read
from timerec.clock import ONE_DAY
from timerec.formats.timetable.trips import read_trips

LINE = """rules = { crossing = "60s", non_simultaneous_arrival = "60s" }
categories = [{ id = "local", priority = 1, stops = "all" }]
[line]
stations = [
  { name = "Orwen", km = 0 }, { name = "Pellby", km = 8 }, { name = "Quarn", km = 16 }, { name = "Rusk", km = 24 },
]
"""


def saved(folder, content):
    path = folder / "trains.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def scenario_with(path, line=LINE, **options):
    plain, naming = path.with_name("plain.toml"), path.with_name("naming.toml")
    plain.write_text(line, encoding="utf-8")
    naming.write_text(f'timetable = "{path.name}"\n{line}', encoding="utf-8")
    scenario = read(plain, timetable=path, **options)
    assert read(naming, **options).trains == scenario.trains
    return scenario


def _told(seconds):
    return ONE_DAY.time(seconds).removesuffix(":00")


def _call(call):
    if call.arrival is None:
        return f"{call.station.name} |"
    times = "-".join(map(_told, dict.fromkeys((call.arrival, call.departure))))
    return f"{call.station.name} {'passes ' if call.passes else ''}{times}"


def read_both_ways(path, line=LINE):
    """Each train's calls as the import reads them, and the warnings. A scenario must get the same times."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        trips = read_trips(path).trips
        trains = scenario_with(path, line).trains
    assert [train.id for train in trains] == [trip.id for trip in trips]
    for train, trip in zip(trains, trips, strict=True):
        times = train.planned_times()
        assert (times[1], times[-2]) == (trip.calls[0].departure, trip.calls[-1].arrival)
        for call in trip.calls:
            assert call.arrival == call.departure or {call.arrival, call.departure} <= set(times)
    calls = {trip.id: ", ".join(map(_call, trip.calls)) for trip in trips}
    return calls, "\n".join(dict.fromkeys(str(warning.message) for warning in said))
