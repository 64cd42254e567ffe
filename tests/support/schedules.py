"""Schedules that keep the rules of one train alone, for testing what happens between trains."""

from collections.abc import Iterator, Sequence

from hypothesis import strategies as st

from tests.peers.check import Train, check
from tests.support.networks import Data
from timerec.railway.result import Result
from timerec.railway.runs import Times, TimesView, TrainRun, schedule_of
from timerec.railway.under_way import UnderWay


def run(train: Train, enters: int, overstays: dict[int, int]) -> list[int]:
    """The train's times if it stays that much longer than it must in some stations, given by step."""
    times = [enters]
    for j, duration in enumerate(train.p):
        restart = train.start_time[j - 1] if overstays.get(j - 1) else 0
        soonest = max(times[-1] + duration - train.spare[j], train.booked[j + 1] if train.spare[j] else 0)
        times.append(soonest + overstays.get(j, 0) + restart)
    return times


def overstays_of(train: Train, times: Sequence[int]) -> dict[int, int]:
    soonest = {j: max(times[j] + train.p[j] - train.spare[j], train.booked[j + 1]) for j in train.stations[:-1]}
    return {j: times[j + 1] - time for j, time in soonest.items()}


@st.composite
def schedules(draw: st.DrawFn, data: Data) -> dict[str, list[int]]:
    """Random waits for every train, and tracks that fit. Conflicts between trains are likely."""
    waits = st.one_of(st.just(0), st.integers(0, 120))
    times, tracks = {}, {}
    for train in (Train(data, raw) for raw in data["trains"]):
        outside = draw(waits) if data["rules"].get("wait_outside") else 0
        drawn = {j: draw(waits) for j in train.stations[:-1]}
        overstays = {j: max(wait, train.stop_time[j]) for j, wait in drawn.items() if wait}
        for j in (j for j in train.stations if j in train.halts or "tracks" in train.steps[j]):
            choice = train.steps[j].get("tracks", [])
            if choice:
                track = draw(st.sampled_from([track for track in choice if train.fits(j, track, False)]))
                tracks.setdefault(train.id, {})[train.visit(j)] = track["name"]
            if j in overstays and (j in train.halts or not train.fits(j, track, True)):
                soonest = run(train, train.entry + outside, {**overstays, j: 0})
                overstays[j] = min(overstays[j], soonest[j] + train.p[j] - soonest[j + 1])
        times[train.id] = run(train, train.entry + outside, overstays)
    return on_tracks(times, tracks=tracks)


def facts_at(times: Times, now: int) -> UnderWay:
    """The traffic at `now`, if every train has kept to the schedule."""
    return UnderWay(now, {name: [time for time in row if time <= now] for name, row in times.items() if row[0] <= now})


def needless_waits(data: Data, result: Result) -> list[tuple[str, list[int]]]:
    """Trains that could cut a wait short without breaking a rule or harming the objective, with their earlier times."""
    times, objective = result.times, result.objective
    value = check(data, times, result.tracks)[1][objective]
    found = []
    for train in (Train(data, raw) for raw in data["trains"]):
        for earlier in _shorter_waits(train, times[train.id]):
            violations, measures = check(data, {**times, train.id: earlier}, result.tracks)
            if not violations and measures[objective] <= value:
                found.append((train.id, earlier))
    return found


def _shorter_waits(train: Train, times: Sequence[int]) -> Iterator[list[int]]:
    """The train's times with one wait a second shorter, or dropped, and all that follows as much earlier."""
    overstays = overstays_of(train, times)
    if times[0] > train.entry:
        yield from (run(train, enters, overstays) for enters in {times[0] - 1, train.entry})
    for j, overstay in overstays.items():
        if overstay:
            yield run(train, times[0], {**overstays, j: 0})
        if overstay > max(1, train.stop_time[j]):
            yield run(train, times[0], {**overstays, j: overstay - 1})


@st.composite
def disturbed(draw, data):
    """Traffic that has run off its times and against the rules, with some trains expected late."""
    times = draw(schedules(data))
    for row in times.values():
        first, slip = draw(st.integers(0, len(row) - 1)), draw(st.sampled_from([0, 0, -1, 2, 25]))
        row[first:] = [max(0, time + slip) for time in row[first:]]
    now = draw(st.integers(0, 150))
    late = draw(st.dictionaries(st.sampled_from(sorted(times)), st.integers(0, now + 40), max_size=2))
    return UnderWay(now + draw(st.sampled_from([0, 0, 15])), facts_at(times, now).times, late)


def on_tracks(times, tracks):
    """As a result has its times."""
    return TimesView.of({name: TrainRun(own, tracks=tracks.get(name, {})) for name, own in times.items()})


def tracks_in(times):
    return {name: dict(run.tracks) for name, run in schedule_of(times).items() if run.tracks}
