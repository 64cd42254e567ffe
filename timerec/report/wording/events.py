"""Events in a railway's words."""

from collections.abc import Iterator, Sequence

from timerec.advice.disturbances import events_behind
from timerec.clock import span
from timerec.railway import events
from timerec.railway.places import Places
from timerec.railway.scenario import Scenario
from timerec.report.text import count, listed
from timerec.report.wording.names import PartNames

_NAMED = 5


def closures_in_force(scenario: Scenario, now: int) -> Iterator[tuple[events.Closed, int]]:
    """The events that close or slow track now or later, each with its end, which a reopening may have brought on."""
    for i, event in enumerate(scenario.amendments):
        if isinstance(event, events.Closed):
            ends, kind = dict.fromkeys(event.track.resources, event.end), "restriction" if event.speed else "closure"
            for later in (later for later in scenario.amendments[i:] if isinstance(later, events.Reopened)):
                if later.named in (None, event.named) and later.only in (None, kind) and event.start <= later.time:
                    ends |= {name: min(ends[name], later.time) for name in later.track.resources if name in ends}
            if (end := max(ends.values())) > max(now, event.start):
                yield event, end


def tell(event: events.Event, scenario: Scenario, now: int | None = None, places: Places | None = None) -> str:
    """As a sentence without its full stop. With `now`, times are as they are said then."""
    places, clock = places or Places(scenario), scenario.clock

    def say(time: int) -> str:
        return clock.time(time) if now is None else clock.spoken(time, now, exact=True)

    def track(track: events.Track) -> str:
        sections = dict.fromkeys(frozenset(places.ends(part[0])) for part in track.parts)
        met = [place for part in track.parts for place in places.ends(part[0])]
        if track.all_lines:  # each section counts once, however many tracks it has
            met = sorted((place for section in sections for place in section), key=met.index)
        ends = [place for place in met if met.count(place) == 1]  # of sections in a row, in whichever direction
        return f"between {ends[0]} and {ends[1]}" if len(ends) == 2 else places.where(track.resources[0])

    match event:
        case events.PlanChange():
            return _plan_change(event)
        case events.Moved(train, resource, time, departed):
            if resource == events.END:
                return f"{train} was at its end at {say(time)}"
            if departed:
                return f"{train} left {places.ends(resource)[0]} at {say(time)}"
            did = "arrived" if len(places.ends(resource)) == 1 else "was"
            return f"{train} {did} {places.where(resource)} at {say(time)}"
        case events.Forecast(train, place, delay, expected):
            how = f"is {span(delay)} late" if delay is not None else f"is not expected before {say(expected or 0)}"
            return f"{train} {how}" + (f" at {place}" if place else "")
        case events.Failed(train, place, ahead):
            return f"{train} has failed " + (f"between {place} and {ahead}" if ahead else f"at {place}")
        case events.Cancelled(train):
            return f"{train} is cancelled"
        case events.Ends(train, place, becomes, after, resumes):
            text = f"{train} ends at {place}"
            if becomes:
                text += f" and turns back as {becomes}" + (f" after {span(after)}" if after else "")
            return f"{text}, and runs again from {resumes}" if resumes else text
        case events.Becomes(train, becomes):
            return f"the vehicles of {train} form {becomes}"
        case events.Runs(train):
            return f"no plan may cut or cancel {train}"
        case events.Starts(train, place):
            return f"{train} starts at {place}"
        case events.Added(extra):
            way = f"from {extra.route[0].place} to {extra.route[-1].place}"
            return f"extra train {extra.id} {way} at {say(extra.enters)}"
        case events.Skips(train, place):
            return f"{train} does not stop at {place}"
        case events.Closed(part, start, end, speed, tracks, named):
            if speed:
                what = f"{speed:g} km/h"
            elif tracks:
                what = f"{count(tracks, 'track')} closed"
            elif part.all_lines:
                what = "all tracks closed"
            else:
                what = f"track {named} closed" if named else "track closed"
            return f"{what} {track(part)} {clock.period(start, end, now)}"
        case events.Reopened(part, time, only="restriction"):
            return f"speed restriction lifted {track(part)} at {say(time)}"
        case events.Reopened(part, time, named):
            what = f"track {named}" if named else "track"
            return f"{what} reopened {track(part)} at {say(time)}"
        case events.LeavesWithout(train, feeder, place):
            return f"{train} does not wait for {feeder} at {place}"
        case events.UsesTrack(train, place, name):
            return f"{train} uses track {name} at {place}"
        case events.GoesFirst(train, before, part):
            return f"{train} goes before {before} {track(part)}"
        case events.WaitsFor(train, feeder, place, after):
            return f"{train} waits for {feeder} at {place}" + (f", and then {span(after)}" if after else "")


def event_lines(scenario: Scenario, with_measures: bool = True) -> list[str]:
    """What has made the scenario of its timetable. A service plan tells of its measures itself."""
    now, places, named = scenario.under_way.now if scenario.under_way else 0, Places(scenario), PartNames(scenario)
    shown = (event for event in events_behind(scenario) if with_measures or not isinstance(event, events.Measure))
    return [named(tell(event, scenario, now, places) + direction(event, scenario, places)) for event in shown]


def events_note(lines: Sequence[str]) -> str:
    """For a picture, which has no room for a long list."""
    more = f"; and {len(lines) - _NAMED} more" if len(lines) > _NAMED else ""
    return f"Events: {'; '.join(lines[:_NAMED])}{more}." if lines else ""


def _plan_change(change: events.PlanChange) -> str:
    if not any(isinstance(event, events.Measure) for event in change.given):
        return f"service plan lifted ({_in_short(change.lifted)})"
    if change.lifted:
        return f"new service plan: {_in_short(change.given)} (before: {_in_short(change.lifted)})"
    return f"service plan: {_in_short(change.given)}"


def _in_short(plan: Sequence[events.Event]) -> str:
    cuts = [event for event in plan if isinstance(event, events.Ends | events.Starts)]
    seconds = {event.second for event in cuts if isinstance(event, events.Ends)}
    cut = {event.train for event in cuts} - seconds
    ends = [(event.place, event.resumes if isinstance(event, events.Ends) else None) for event in cuts]
    places = list(dict.fromkeys(place for pair in ends for place in pair if place))
    cancelled = sum(isinstance(event, events.Cancelled) for event in plan)
    told = [f"{count(len(cut), 'train')} cut short at {listed(places)}"] if cut else []
    if cancelled:
        told.append(f"{count(cancelled, 'train')} cancelled")
    return "; ".join(told) or count(sum(isinstance(event, events.Becomes) for event in plan), "new working")


def withdrawal_note(change: events.PlanChange | None) -> str:
    """What is left of a plan that is withdrawn. None if that changes nothing."""
    if change is None:
        return "Nothing can be withdrawn: all of the plan has been carried out, or is needed for what has."
    if not any(isinstance(event, events.Measure) for event in change.given):
        return "The plan is withdrawn. None of it has been carried out, so every train runs its whole way."
    stays = "What has run stays, with the turn-backs that its vehicles still need"
    return f"The plan is withdrawn, but it has been partly carried out. {stays}: {_in_short(change.given)}."


def direction(event: events.Event, scenario: Scenario, places: Places) -> str:
    """On double track: which of the two is meant."""
    if isinstance(event, events.Closed | events.Reopened) and not event.track.all_lines:
        last = event.track.resources[-1]
        if any(r.id == last and r.direction and r.type != "station" for r in scenario.resources):
            return f" (towards {places.ends(last)[-1]})"
    return ""


def named_in(event: events.Event, places: Places) -> tuple[list[str], list[str]]:
    """The trains and the stations that it is about."""
    if isinstance(event, events.PlanChange):
        named = [named_in(entry.event, places) for entry in event.entries]
        all_trains = dict.fromkeys(name for some, _ in named for name in some)
        return list(all_trains), list(dict.fromkeys(place for _, some in named for place in some))
    if isinstance(event, events.Added):
        return [event.train.id], [event.train.route[0].place, event.train.route[-1].place]
    trains = [getattr(event, key, None) for key in ("train", "becomes", "before", "feeder")]
    stations = [getattr(event, key, None) for key in ("place", "ahead", "resumes")]
    if isinstance(event, events.Moved) and event.resource != events.END:
        stations += places.ends(event.resource)
    elif isinstance(event, events.Closed | events.Reopened | events.GoesFirst):
        stations += (place for name in event.track.resources for place in places.ends(name))
    return list(filter(None, trains)), list(dict.fromkeys(place.removesuffix(" (2)") for place in stations if place))


def overruled_note(decisions: Sequence[events.Event], scenario: Scenario) -> str:
    told = "; ".join(tell(decision, scenario) for decision in decisions)
    which = "an earlier decision" if len(decisions) == 1 else "earlier decisions"
    return f"this overrules {which}: {told}"


def waiting_note(waiting: Sequence[events.Entry], scenario: Scenario, now: int) -> str:
    told = "; ".join(tell(entry.event, scenario, now) for entry in waiting[:_NAMED])
    more = f"; and {len(waiting) - _NAMED} more" if len(waiting) > _NAMED else ""
    return f"Waiting, as dated in the future (a typing error?): {told}{more}."
