"""A study's findings in words and tables, from its summary. The terminal and the page show the same chapters."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from timerec.clock import span
from timerec.report.text import count, listed, printable, table

Summary = dict[str, Any]

_FEW_RUNS = 30
_FEW_DIFFERENCES = 6
"""Fewer runs than this all point one way by luck more than one time in twenty."""
_MOST_NAMED = 12
_ROWS_IN_TERMINAL = 5
_FORESIGHT = "Each run is dispatched with all its delays known in advance, so real delays will be greater."
_AGAINST_FIRST_COME = {
    "runs": "",
    "better": "less total delay than first come, first served",
    "equal": "",
    "worse": "",
    "infeasible": "proved to have no schedule",
    "unknown": "no schedule found in time",
    "fcfs_failed": "of the better runs: first come, first served found no schedule",
    "proved_optimal": "",
}


class Chapter(NamedTuple):
    heading: str
    sentences: Sequence[str]
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    numbers: Sequence[int] = ()
    """The columns that align to the right."""


def title(summary: Summary) -> str:
    if "difference" not in summary:
        return summary["name"]
    a, b = summary["a"]["name"], summary["b"]["name"]
    return f"{a}: A against B" if a == b else f"{a} (A) against {b} (B)"


def lines_of(summary: Summary) -> list[tuple[str, Summary]]:
    """Each line's figures, with what a heading or a note about it begins with."""
    return [("A: ", summary["a"]), ("B: ", summary["b"])] if "difference" in summary else [("", summary)]


def explained_lines(summary: Summary) -> list[tuple[str, Summary]]:
    """Those for which it is known where delay is handed on."""
    return [(prefix, line) for prefix, line in lines_of(summary) if "places" in line]


def study_text(summary: Summary) -> str:
    if "better" in summary:  # scripts read this table, so it stays on top
        parts = [_as_text(first_come(summary)._replace(heading="")), _as_text(overview(summary))]
    else:
        parts = [_as_text(overview(summary))]
    if "loops" in summary:
        parts.append(_as_text(loops(summary)))
    if not explained_lines(summary):
        parts.append("With -o study.html, a page also shows where delay is handed on.")
    for prefix, line in explained_lines(summary):
        for chapter in (worst_places(prefix, line), crossings(prefix, line)):
            if chapter.rows:
                parts.append(_as_text(chapter._replace(rows=chapter.rows[:_ROWS_IN_TERMINAL])))
    parts.append("\n".join(map(printable, notes(summary))))
    return "\n\n".join(filter(None, parts))


def _as_text(chapter: Chapter) -> str:
    rows = [chapter.header, *chapter.rows] if chapter.header else chapter.rows
    lines = [printable(line) for line in (chapter.heading, *chapter.sentences) if line]
    return "\n".join(lines + (table(rows, chapter.numbers) if chapter.rows else []))


def first_come(summary: Summary) -> Chapter:
    rows = [(name, str(summary[name]), meaning) for name, meaning in _AGAINST_FIRST_COME.items()]
    reduction = _figure(summary["mean_reduction"], "{:.2f}%")
    rows.append(("mean_reduction", reduction, "of total delay, over the runs in which both found a schedule"))
    rows += [(f"solve_seconds {name}", f"{value:.3f}", "") for name, value in summary["solve_seconds"].items()]
    return Chapter("Against first come, first served", (), (), rows, (1,))


def overview(summary: Summary) -> Chapter:
    """The answer, and the delays that it rests on."""
    labels = (
        "trains",
        "delay a run, at the trains' ends",
        "  if no train held another",
        f"punctual: at most {span(summary['punctual_within'])} late",
    )
    columns = [_line_column(line) for _, line in lines_of(summary)]
    if "difference" not in summary:
        return Chapter(title(summary), [_delays(summary)], (), list(zip(labels, *columns, strict=True)), (1,))
    difference, points = summary["difference"], summary["difference"]["punctuality"]
    columns.append(("", _figure(difference["mean"], "{:+,.0f} s"), "", _figure(points["mean"], "{:+.1f} points")))
    columns.append(("", _range(difference["interval"], "{:+,.0f}", " s"), "", _range(points["interval"], "{:+.1f}")))
    rows = list(zip(labels, *columns, strict=True))
    if (summary["only_in_a"] or summary["only_in_b"]) and len(summary["only_in_a"]) < summary["a"]["trains"]:
        common = difference["common_trains"]
        change = _figure(common["mean"], "{:+,.0f} s"), _range(common["interval"], "{:+,.0f}", " s")
        rows.insert(2, ("  of the trains that both have", "", "", *change))
    header = "", "A", "B", "B less A", "95% interval"
    return Chapter(title(summary), [_verdict(difference), _delays(summary)], header, rows, range(1, 5))


def _line_column(line: Summary) -> tuple[str, ...]:
    return str(line["trains"]), seconds(line["delay"]), seconds(line["own_delay"]), _share(line["punctuality"], 1)


def _verdict(difference: Summary) -> str:
    change, interval = difference["mean"], difference["interval"]
    if change is None:
        return "In no run do both have a schedule for the same trains, so they cannot be compared."
    if difference["equal"] == difference["runs"]:
        return "A and B have the same delay in every run."
    counts = f"B is better in {count(difference['better'], 'run')}, equal in {difference['equal']}"
    counts += f" and worse in {difference['worse']}."
    if _holds_zero(interval):
        return f"These runs cannot tell A from B. {counts}"
    if difference["better"] + difference["worse"] < _FEW_DIFFERENCES:
        return f"These runs cannot tell A from B, as too few of them differ to trust the interval. {counts}"
    amount = span(round(abs(change))) if abs(change) >= 1 else "under 1 s"
    return f"B has {amount} {'less' if change < 0 else 'more'} delay a run than A. {counts}"


def _holds_zero(interval: Sequence[float] | None) -> bool:
    return interval is None or interval[0] <= 0 <= interval[1]


def _delays(summary: Summary) -> str:
    source, runs = summary["delays"], count(summary["runs"], "run")
    if "days" in source:
        return f"{runs}, each with the trains' own delays of one recorded day."
    ways = []
    if source["share"]:
        ways.append(f"{100 * source['share']:g}% of the trains enter late")
    if source["on_the_way"]:
        ways.append(f"{100 * source['on_the_way']:g}% of the trains lose time on the way")
    most = span(source["max_delay"])
    return f"{runs} of the whole timetable, with seed {summary['seed']}: {listed(ways)}, by up to {most}."


def loops(summary: Summary) -> Chapter:
    """Those that change nothing in any run are only named."""
    useful = [loop for loop in summary["loops"] if loop["saves"] or loop["helps"] or loop["made_possible"]]
    idle = [_site(loop) for loop in summary["loops"] if loop not in useful and loop["runs"]]
    header = ["place", "becomes", "saves a run", "95% interval", "of the delay", "punctuality", "helps in"]
    rows = [
        [
            _site(loop),
            f"a station, {loop['tracks']} tracks" if loop["halt"] else f"{loop['tracks']} tracks",
            seconds(loop["saves"]),
            _range(loop["interval"], "{:,.0f}", " s"),
            _share(100 * loop["saves"] / summary["delay"] if loop["runs"] and summary["delay"] else None, 1),
            _figure(loop["punctuality"], "{:+.1f} points"),
            f"{loop['helps']} of {count(loop['runs'], 'run')}",
        ]
        for loop in useful
    ]
    if any(loop["made_possible"] for loop in useful):
        header.append("lets more trains run in")
        for row, loop in zip(rows, useful, strict=True):
            row.append(count(loop["made_possible"], "run"))
    sentences = ["Each is tried by itself, with today's timetable: the savings of two may overlap."]
    level = [_site(loop) for loop in useful[1:] if _holds_zero(loop["behind_first"]["interval"])]
    if level:
        sentences.append(f"These runs cannot tell {_site(useful[0])} from {_some(level)}. More --runs may.")
    if idle:
        sentences.append(f"Nothing is saved at {listed(idle)}." if useful else "Nothing is saved anywhere.")
    return Chapter("One more track", sentences, header, rows, range(2, len(header)))


def _site(loop: Summary) -> str:
    return loop["place"] if loop["resource"] == loop["place"] else f"{loop['place']} ({loop['resource']})"


def worst_places(prefix: str, line: Summary) -> Chapter:
    places = sorted((place for place in line["places"] if place["handed_on"]), key=lambda place: -place["handed_on"])
    return all_places(prefix, {"places": places})


def all_places(prefix: str, line: Summary) -> Chapter:
    header = "section or station", "tracks", "waits a run", "occupied in its busiest hour", "from", "trains"
    rows = []
    for place in line["places"]:
        hour = place["busiest_hour"]
        busiest = (_share(hour["occupied"]), hour["from"], str(hour["trains"])) if hour else ("", "", "")
        rows.append((place["name"], str(place["tracks"]), seconds(place["handed_on"]), *busiest))
    meaning = "A wait counts where the other train is in the way, even if it is made up later. Occupation is as booked."
    return Chapter(f"{prefix}Where delay is handed on", [meaning], header, rows, range(1, 6))


def crossings(prefix: str, line: Summary) -> Chapter:
    header = "trains", "booked at", "time", "fails in", "moved in", "waits a run"
    rows = [
        (
            listed(each["trains"]),
            each["place"],
            each["time"],
            _share(each["failed"]),
            _share(each["moved"]),
            seconds(each["handed_on"]),
        )
        for each in line["crossings"]
    ]
    meaning = "One fails in a run if it is moved to another station, or a train waits over a minute for the other."
    return Chapter(f"{prefix}The crossings that fail most", [meaning], header, rows, range(2, 6))


def notes(summary: Summary) -> list[str]:
    """What a reader must know before trusting the figures."""
    found = [prefix + note for prefix, line in lines_of(summary) for note in _notes_on_runs(line)]
    if "difference" in summary:
        found += _notes_on_pair(summary)
    if unproved := max((loop["unproved"] for loop in summary.get("loops", ())), default=0):
        found.append(
            f"For each loop, up to {count(unproved, 'run')} had no proof with it or without it. "
            "A luckier search then counts as a saving, so the savings may be too high. Raise --time-limit."
        )
    compared = [each["runs"] for each in summary.get("loops", ())]
    compared += [summary["difference"]["runs"]] if "difference" in summary else []
    if any(0 < runs < _FEW_RUNS for runs in compared):
        found.append(f"With fewer than {_FEW_RUNS} runs, the intervals are too narrow.")
    source = summary["delays"]
    found += [f"Skipped {day['date']}: {day['reason']}" for day in source.get("skipped", ())]
    found += [
        f"{one['train']} has no delays of its own on {one['date']}: {one['reason']}"
        for one in source.get("left_out", ())
    ]
    if source.get("unrecorded"):
        found.append(f"On no recorded day, and so without delays of their own: {_some(source['unrecorded'])}.")
    return [*found, _FORESIGHT]


def _notes_on_runs(line: Summary) -> Iterator[str]:
    if line["infeasible"]:
        yield (
            f"No schedule exists in {count(line['infeasible'], 'run')}, which the means leave out. "
            "If trains may wait before they enter, give --wait-outside."
        )
    if line["unknown"]:
        yield f"{count(line['unknown'], 'run')} found no schedule, which the means leave out. Raise --time-limit."
    if line["unproved"]:
        yield f"In {count(line['unproved'], 'run')}, the best schedule found is not proved optimal. Raise --time-limit."
    if line["timed_out"]:
        yield f"In {count(line['timed_out'], 'run')}, a search reached its time limit, so the figures may not repeat."
    if line["with_held_trains"]:
        runs = count(line["with_held_trains"], "run")
        yield f"In {runs}, trains are held until further notice. They are not punctual, and add no delay."


def _notes_on_pair(summary: Summary) -> Iterator[str]:
    if summary["difference"]["runs"] < summary["runs"]:
        yield f"Only the {count(summary['difference']['runs'], 'run')} in which both run the same trains are compared."
    for side in "ab":
        if only := summary[f"only_in_{side}"]:
            yield f"Only {side.upper()} has {count(len(only), 'train')}: {_some(only)}."
    if len(summary["only_in_a"]) == summary["a"]["trains"]:
        yield "No train has the same id in both, so none has the same delays. Give them the same ids."


def _some(names: Sequence[str]) -> str:
    if len(names) <= _MOST_NAMED:
        return listed(names)
    return listed([*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} more"])


def seconds(value: float | None) -> str:
    return _figure(value, "{:,.0f} s")


def _share(value: float | None, decimals: int = 0) -> str:
    return "-" if value is None else f"{value:.{decimals}f}%"


def _figure(value: float | None, form: str) -> str:
    return "-" if value is None else form.format(value)


def _range(interval: Sequence[float] | None, form: str, unit: str = "") -> str:
    return f"{form.format(interval[0])} to {form.format(interval[1])}{unit}" if interval else "-"
