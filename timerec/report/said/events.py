"""Events in a railway's words."""

from timerec.clock import clock, period, span
from timerec.railway import events
from timerec.railway.places import Places
from timerec.railway.scenario import Scenario
from timerec.report.text import count


def tell(event: events.Event, scenario: Scenario) -> str:
    """As a sentence without its full stop."""
    places = Places(scenario)

    def track(track: events.Track) -> str:
        first, last = places.ends(track.resources[0]), places.ends(track.resources[-1])
        return f"between {first[0]} and {last[-1]}" if len(first) == 2 and last else places.where(track.resources[0])

    match event:
        case events.Moved(train, resource, time, departed):
            where = "at its end" if resource == events.END else places.where(resource)
            return f"{train} {f'left {places.ends(resource)[0]}' if departed else f'was {where}'} at {clock(time)}"
        case events.Forecast(train, place, delay, expected):
            how = f"is {span(delay)} late" if delay is not None else f"is not expected before {clock(expected or 0)}"
            return f"{train} {how}" + (f" at {place}" if place else "")
        case events.Failed(train, place, ahead):
            return f"{train} has failed " + (f"between {place} and {ahead}" if ahead else f"at {place}")
        case events.Cancelled(train):
            return f"{train} is cancelled"
        case events.Ends(train, place, becomes, after):
            return f"{train} ends at {place}" + (f" and turns back as {becomes} after {span(after)}" if becomes else "")
        case events.Starts(train, place):
            return f"{train} starts at {place}"
        case events.Added(extra):
            way = f"from {extra.route[0].place} to {extra.route[-1].place}"
            return f"extra train {extra.id} {way} at {clock(extra.enters)}"
        case events.Skips(train, place):
            return f"{train} does not stop at {place}"
        case events.Closed(part, start, end, speed, tracks, named):
            what = count(tracks, "track") if tracks else f"track {named}" if named else "track"
            return f"{f'{speed:g} km/h' if speed else f'{what} closed'} {track(part)} {period(start, end)}"
        case events.Reopened(part, time, named):
            return f"track{f' {named}' * bool(named)} reopened {track(part)} at {clock(time)}"
        case events.LeavesWithout(train, feeder, place):
            return f"{train} does not wait for {feeder} at {place}"
        case events.UsesTrack(train, place, name):
            return f"{train} uses track {name} at {place}"
        case events.GoesFirst(train, before, part):
            return f"{train} goes before {before} {track(part)}"
        case events.WaitsFor(train, feeder, place, after):
            return f"{train} waits for {feeder} at {place}" + (f", and then {span(after)}" if after else "")
