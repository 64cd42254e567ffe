"""What an import has to tell: the evidence for each guess, and what is left to check."""

from collections.abc import Collection, Iterable, Sequence
from itertools import combinations, groupby, pairwise

from timerec.clock import ONE_DAY
from timerec.drafting.draft import Draft
from timerec.drafting.track.fitting import TIGHT, among_double
from timerec.drafting.track.line import Line, StationRow
from timerec.drafting.track.survey import Need
from timerec.drafting.traffic.day import Remark
from timerec.drafting.traffic.runs import in_parts
from timerec.formats.published import plain
from timerec.formats.text.toml_text import value
from timerec.railway.conflict import Conflict
from timerec.railway.trains import Category


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(names: Iterable[str]) -> str:
    *first, last = names
    return f"{', '.join(first)} and {last}" if first else last


def duration(seconds: int) -> str:
    return f"{seconds // 60}m" if seconds and not seconds % 60 else f"{seconds}s"


def _minute(time: int) -> str:
    return ONE_DAY.time(time)[:-3]


def _when(draft: Draft, need: Need) -> str:
    if need.days & draft.traffic.today:
        return f"at {_minute(need.time)}"
    dates = draft.traffic.days.dates(need.days & draft.traffic.evidence or need.days) or [draft.traffic.day]
    if not draft.published.dated:
        week = {day.weekday(): f"{day:%A}s" for day in dates}
        return f"at {_minute(need.time)} on {listing(week[day] for day in sorted(week))}"
    more = f" and {counted(len(dates) - 1, 'more day')}" if len(dates) > 1 else ""
    return f"at {_minute(need.time)} on {dates[0]}{more}"


def evidence(draft: Draft, row: StationRow) -> list[str]:
    """A sentence for each guess about this station, and about the section that leads to it."""
    said = [] if row.section is None else _of_section(draft, row.section)
    return said + _of_station(draft, row.station) if row.is_first else said


def _of_section(draft: Draft, section: int) -> list[str]:
    track, line, said = draft.track, draft.line, []
    before = line.names[line.layout.ends[section][0]]
    if section in draft.known.single | draft.known.double:
        said.append(f"{'double' if section in track.double else 'single'} from {before}, as it was given")
    elif need := track.double.get(section):
        a, b = need.runs
        close = f"{b.name} enters less than 2m after the opposing {a.name} has left,"
        how = f"{a.name} and {b.name} pass on the line" if need.number == 2 else close
        said.append(f"double from {before}: {how} {_when(draft, need)}")
    elif section in among_double(line.layout, track.double):
        said.append(f"single from {before} only because no trains have to pass there; it may well be double")
    if need := track.blocks.get(section):
        a, b = need.runs
        said.append(f"{need.number} blocks from {before}: {b.name} follows {a.name} {_when(draft, need)}")
    return said


def _of_station(draft: Draft, station: int) -> list[str]:
    track, said = draft.track, []
    if station in draft.loops:
        said.append("a loop without a platform, as trains pass each other only about here; the line may be double")
    for side, word in ((None, ""), (True, " odd"), (False, " even")):
        if need := track.tracks.get((station, side)):
            said.append(f"{need.number}{word} tracks: {_together(draft, need, station)} {_when(draft, need)}")
    if not said and draft.line.layout.is_junction(station):
        said.append("a junction in which no trains have to meet; it likely has more tracks")
    if need := track.simultaneous.get(station):
        a, b = need.runs
        said.append(f"simultaneous arrivals: {a.name} and {b.name} come in together {_when(draft, need)}")
    return said


def _together(draft: Draft, need: Need, station: int) -> str:
    names = listing(run.name for run in need.runs)
    through = all(station not in (run.visits[0].station, run.visits[-1].station) for run in need.runs)
    crossing = len(need.runs) == 2 and through and draft.line.layout.are_opposing(*(run.way for run in need.runs))
    return f"{names} cross here" if crossing else f"{names} are here together"


def _conflicts(draft: Draft) -> list[Remark]:
    """Each pair of trains once, at its first conflict."""
    firsts: dict[frozenset[str], Conflict] = {}
    for conflict in sorted(draft.conflicts, key=lambda conflict: conflict.start):
        firsts.setdefault(frozenset(conflict.trains), conflict)
    ways = {run.name: run.way for run in draft.trains}
    misfits: list[str] = []
    too_close: list[str] = []
    for conflict in firsts.values():
        case = f"{listing(conflict.trains)} at {_minute(conflict.start)}, {conflict.place}"
        opposing = any(draft.line.layout.are_opposing(ways[a], ways[b]) for a, b in combinations(conflict.trains, 2))
        if draft.own:
            misfits.append(f"{case} ({conflict.rule})")
        elif opposing:
            misfits.append(case)
        else:
            too_close.append(case)
    then = "`timerec check` lists them as conflicts, and `timerec solve` holds one of each pair"
    misfit = (
        "These trains do not fit the line's track"
        if draft.own
        else "These opposing trains pass each other on single track: it was given as such, or only this one day "
        "speaks against it"
    )
    beyond = (
        "The model cannot hold these trains, which overtake or run close together between stations. That takes more "
        "than two tracks, which are beyond the import, so the further tracks are left out"
    )
    return [(f"{misfit}. {then}", misfits), (f"{beyond}. {then}", too_close)]


def _guessed_ways(draft: Draft) -> Remark:
    """A table has no map. A train that lists no junction may as well take a curve that avoids it."""
    line = draft.line
    trains: dict[str, list[str]] = {}
    for run in () if draft.own or draft.published.is_feed else draft.trains:
        for ends in pairwise(visit.station for visit in run.visits if visit.sequence is not None):
            first, *passed, last = line.layout.way(*sorted(ends))
            if junctions := [line.names[station] for station in passed if line.layout.is_junction(station)]:
                way = f"{line.names[first]} – {line.names[last]} through {listing(junctions)}"
                trains.setdefault(way, []).append(run.name)
    return (
        "These trains have no row at a junction, so their way is a guess, and the junction may be one too. Check both, "
        "and give a train a row without times at each station that it passes",
        [f"{way}: {', '.join(names)}" for way, names in trains.items()],
    )


def basis(draft: Draft) -> str:
    """What the track was inferred from."""
    if not draft.published.dated:
        return "the trains fit"
    return f"the timetables of {counted(draft.traffic.evidence.bit_count(), 'day')} fit"


def new_categories(draft: Draft) -> list[Category]:
    given = draft.own.categories if draft.own else {}
    used = {category for run in draft.trains if (category := draft.categories[run.trip]).id not in given}
    return sorted(used, key=lambda category: (-category.priority, category.id))


def remarks(draft: Draft) -> list[Remark]:
    """Where the files differ from what is published, or from a safe timetable."""
    names = {run.trip: run.name for run in draft.trains}
    names = {run.trip: plain(run.trip.id[-60:]) for pair in draft.traffic.portions for run in pair} | names
    stops = []
    for run in draft.trains:
        for visit, call in zip(run.visits, draft.fit.calls[run], strict=True):
            where = f"{run.name} at {draft.line.names[visit.station]}"
            if visit.passes and not call.passes and not visit.leeway:
                stops.append(f"{where}, {_minute(call.arrival)}")
    bent = [
        f"{bend.run.name} {'at' if bend.arrives else 'from'} {draft.line.names[bend.station]}, "
        f"{ONE_DAY.time(bend.taken)} for {ONE_DAY.time(bend.published)}"
        for bend in sorted(draft.fit.bends, key=lambda bend: bend.published)
        if bend.run.days & draft.traffic.today
    ]
    joined = [f"{s.name} and {alias}" for s in draft.way.stations for alias in s.aliases]
    stale = draft.own.special(draft.trains)[1] if draft.own else []
    found = [
        *_conflicts(draft),
        *draft.misfits,
        ("These categories are added to the line", [c.id for c in new_categories(draft)] if draft.own else []),
        ("These rules name a train that does not run, and are turned into comments", list(map(value, stale))),
        *draft.traffic.left_out,
        _guessed_ways(draft),
        ("These stops of different operators lie together, so each pair is taken for one station", joined),
        (
            "These trips run at the same times, so each pair is taken for one train where they share the line",
            [
                f"{names[portion.trip]} runs as part of {names[carrier.trip]}"
                for portion, carrier in draft.traffic.portions
            ],
        ),
        (
            "These trips turn back on the line or leave it for a while, so each part is a train",
            [listing(run.name for run in parts) for parts in in_parts(draft.trains)],
        ),
        (f"These trains wait for a crossing where the {draft.published.kind} has no call", stops),
        ("These published times overlap beside a station, and are bent so that the trains cross in it", bent),
    ]
    return [(heading, cases) for heading, cases in found if cases]


def _workings(draft: Draft) -> str:
    guesses = [working for working in draft.workings if working.guessed]
    kept = sum(working.holds_track for working in guesses)
    text = f"{len(draft.workings) - len(guesses):,} stated by the {draft.published.kind}, {kept:,} guessed"
    if kept:
        text += " (marked ? in the column `becomes`)"
    if dropped := len(guesses) - kept:
        cause = "the timetable has conflicts" if draft.conflicts else "no track is free for the wait"
        text += f"; {dropped:,} more not guessed, as {cause}"
    return text


def summary(draft: Draft) -> Sequence[tuple[str, str]]:
    """The line in a few rows."""
    overnight = sum(run.overnight > 0 for run in draft.trains)
    trains = counted(len(draft.trains) - overnight, "train")
    if overnight:
        trains += f", and {overnight} from the day before that {'runs' if overnight == 1 else 'run'} past midnight"
    by_frequency = sum(run.start is not None for run in draft.trains)
    if by_frequency == len(draft.trains):
        trains += ", at times that follow from frequencies"
    elif by_frequency:
        trains += f"; {by_frequency:,} run by frequency"
    rows = [
        *_lines(draft),
        ("timetable", trains),
        ("workings", _workings(draft)),
    ]
    if draft.own:
        return [*rows, ("track", f"as in {draft.own.path}"), ("conflicts", f"{len(draft.conflicts) or 'none'}")]
    return [*rows, *_track(draft), *_recovery(draft)]


def _recovery(draft: Draft) -> list[tuple[str, str]]:
    """What a plan for a blocked line will take for granted."""
    categories = new_categories(draft)
    stocks: dict[str, list[str]] = {}
    for category in categories:
        stocks.setdefault(category.stock or category.id, []).append(category.id)
    shared = [f"{listing(names)} share their vehicles" for names in stocks.values() if len(names) > 1]
    if len(stocks) > 1:
        each = "each other category" if shared else "each category"
        shared.append(f"{each} has its own vehicles: give one `stock` to those that can share them")
    turning = (
        "trains are taken to be able to turn at any station that is no halt, which on double track needs a crossover: "
        "give `turnback = false` where they cannot"
    )
    rows = [("stock", "; ".join(shared))] if shared else []
    return [*rows, ("turning", turning)]


def _lines(draft: Draft) -> list[tuple[str, str]]:
    names, layout = draft.line.names, draft.line.layout
    rows = []
    for way, km in zip(layout.lines, draft.line.km, strict=True):
        ends = f"{names[way[0]]} – {names[way[-1]]}: " if len(layout.lines) > 1 else ""
        rows.append(("line", f"{ends}{counted(len(way), 'station')}, {km[-1]:.1f} km"))
    junctions = [name for station, name in enumerate(names) if layout.is_junction(station)]
    return [*rows, ("junctions", ", ".join(junctions))] if junctions else rows


def _guessed_loops(line: Line, loops: Collection[int]) -> str:
    sections = ("-".join(line.names[end] for end in line.layout.neighbours[loop]) for loop in loops)
    flags = " ".join(f'--double "{section}"' for section in sections)
    return (
        f"{listing(line.names[loop] for loop in loops)} without a platform, as trains pass each other only about "
        "there. A regular timetable on double track looks the same, and trains would then be held for nothing. Where "
        f"the line is double, give {flags}"
    )


def _track(draft: Draft) -> list[tuple[str, str]]:
    line, track, rules = draft.line, draft.track, draft.fit.rules
    ends, stretches = line.layout.ends, []
    for way in line.layout.lines:
        for is_double, same in groupby(line.layout.sections(way), track.double.__contains__):
            if is_double:
                sections = list(same)
                stretches.append(f"{line.names[ends[sections[0]][0]]} – {line.names[ends[sections[-1]][1]]}")
    double = "; ".join(stretches)
    if len(track.double) == len(line.metres):
        kind = "double throughout"
    else:
        kind = f"double on {double}; single elsewhere" if double else "single throughout"
    if gaps := among_double(line.layout, track.double) - draft.known.single:
        kind += f", though {counted(len(gaps), 'section')} in between may well be double too"
    loops = []
    for station in (row.station for rows in line.rows() for row in rows if row.is_first):
        name = line.names[station]
        needs = [need.number for side in (None, True, False) if (need := track.tracks.get((station, side)))]
        tracks = sum(needs)
        if len(needs) == 1 and track.by_direction(station, line):
            tracks += 1  # that of the other direction
        running_lines = 2 if any(track.sides(station, line)) else 1
        if tracks > running_lines:
            loops.append(name if tracks == 2 else f"{name} ({tracks} tracks)")
    blocks = [f"{line.section_name(k)} ({need.number})" for k, need in sorted(track.blocks.items())]
    halts = sum(track.is_halt(station, line) for station in range(len(line.names)))
    if bent := sum(bool(bend.run.days & draft.traffic.today) for bend in draft.fit.bends):
        kind += f". That takes {counted(bent, 'bent time')}: give --double where the line is double"
    intervals = f"crossing {duration(rules.crossing)}, arrival {duration(rules.non_simultaneous_arrival)}"
    if rules.crossing == TIGHT:
        intervals += ". That crossing interval is cut short so that the trains fit this track: give yours in `rules`"
    rows = [
        ("track", kind),
        ("loops", ", ".join(loops) or "none"),
        *([("guessed", _guessed_loops(line, draft.loops))] if draft.loops else []),
        ("halts", f"{halts}, in which no train can be held" if halts else "none"),
        ("blocks", "one between stations" + (f", but more on {'; '.join(blocks)}" if blocks else "")),
        ("intervals", intervals),
    ]
    others = " or ".join(f'--via "{station.name}"' for station in draft.way.others)
    return [*rows, ("other ways", f"fewer trains go another way; for that, give {others}")] if others else rows
