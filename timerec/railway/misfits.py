"""Why a train cannot do at a station what is asked of it. Each function gives the reason, or None if it can."""

from timerec.railway.trains import Train


def track_fault(train: Train, step: int, name: str | None = None) -> str | None:
    """Why the train cannot use the track of that name; without a name, why it can use none."""
    station = train.route[step]
    tracks = [track for track in station.tracks if name in (None, track.name)]
    if name is not None and not tracks:
        known = ", ".join(track.name for track in station.tracks)
        return f"has no track {name!r} at {station.place!r}; " + (f"choose from {known}" if known else "none is named")
    if not tracks or any(train.fits(step, track, stops=False) for track in tracks):
        return None
    what = f"fits no track at {station.place!r}" if name is None else f"does not fit track {name} at {station.place!r}"
    lengths = [track.length or 0 for track in tracks if track.platform or not train.category.platform]
    if not lengths:
        return f"{what}: it stops there, and needs a platform"
    if name:
        longest = "the track"
    elif len(lengths) < len(tracks):
        longest = "the longest with a platform"
    else:
        longest = "the longest"
    return f"{what}: it stops there and is {train.length:g} m long, and {longest} has {max(lengths):g} m"


def turnaround_fault(first: Train, second: Train, holds_track: bool) -> str | None:
    """Why the vehicles of the first train cannot become the second."""
    last, end, start = len(first.route) - 1, first.route[-1], second.route[0]
    if end.place != start.place:
        return f"train {first.id!r} ends at {end.place!r}, but {second.id!r} starts at {start.place!r}"
    if end.halt and first.odd_at(last) != second.odd:
        return f"train {first.id!r} cannot turn back as {second.id!r} at {end.place!r}: it is a halt, and has no signal"
    shared = [t for t in end.tracks if first.fits(last, t, stops=False) and second.fits(0, t, stops=False)]
    if holds_track and end.id == start.id and end.tracks and not shared:
        return f"no track at {end.place!r} fits both train {first.id!r} and {second.id!r}, which it becomes"
    return None
