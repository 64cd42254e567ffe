"""A train that runs only a part of its way, or runs through a stop."""

from dataclasses import replace

from timerec.formats.scenario.running import allowed_speed, running_time
from timerec.railway.trains import Train


def cut(train: Train, first: int, last: int) -> Train:
    """The train from its step `first` to its step `last`, both included. Other vehicles make up for a late start."""
    steps = slice(first, last + 1)
    return replace(
        train,
        enters=train.booked(first),
        delay=0 if first else train.delay,
        route=train.route[steps],
        durations=train.durations[steps],
        timetabled=train.timetabled[steps],
        dwells=train.dwells[steps],
        odd=train.odd_at(first + 1),
        reverses=tuple(j - first for j in train.reverses if first < j < last),
        tracks=tuple((j - first, name) for j, name in train.tracks if first <= j <= last),
        not_before=tuple((j - first, time) for j, time in train.not_before if first <= j <= last),
    )


def running_through(train: Train, step: int) -> Train:
    """It passes at the speed allowed, or else in what the timetable gives it beside the stop."""
    station, durations, dwells = train.route[step], list(train.durations), list(train.dwells)
    speed = allowed_speed(station, train.category, train.odd_at(step))
    passing = running_time(station.length, speed) if station.length and speed else durations[step] - train.dwell(step)
    durations[step] = max(1, min(durations[step], passing))
    if dwells:
        dwells[step] = 0
    stops_again = any(dwell and train.route[j].place == station.place for j, dwell in enumerate(dwells))
    return replace(
        train,
        durations=tuple(durations),
        dwells=tuple(dwells),
        timetabled=train.timetabled or train.durations,
        stops=train.stops if stops_again else train.stops - {station.place},
    )
