"""The train diagram: where it puts the track, and what it draws."""

from dataclasses import replace
from datetime import date
from itertools import combinations, pairwise
from xml.etree import ElementTree

import pytest
from hypothesis import given

from tests.support.networks import scenarios
from tests.support.reports import BELGRADE, OPTIMUM, oddly_named, one_bridge
from tests.support.small_line import small_line, train
from timerec import UnderWay, disturb
from timerec.formats.scenario.document import parse_scenario
from timerec.railway.days import ServiceDay
from timerec.railway.displib import Event
from timerec.railway.verify import verify
from timerec.report.pages.diagram import diagram_svg
from timerec.report.pages.geography import lay_out
from timerec.report.pages.line_chart import line_chart, train_shapes

SVG = "{http://www.w3.org/2000/svg}"


def drawn(svg, kind):
    """The shapes of that kind, without the legend's samples."""
    data = ElementTree.fromstring(svg).find(f".//{SVG}g[@class='data']")
    return [path for path in data.iter(f"{SVG}path") if path.get("class").split()[0] == kind]


def lines_of(path):
    return [[tuple(map(float, point.split(","))) for point in line.split()] for line in path.get("d").split("M")[1:]]


def texts(svg):
    return {text.text for text in ElementTree.fromstring(svg).iter(f"{SVG}text")}


def with_track(data, before, names, after):
    kinds = ["entry_exit", *["block"] * (len(names) - 2), "entry_exit"]
    data["resources"] += [{"id": name, "type": kind} for name, kind in zip(names, kinds, strict=True)]
    data["links"] += [list(pair) for pair in pairwise([before, *names, after])]
    return data


def test_belgrade_has_a_labelled_line_for_each_train_and_a_mark_for_each_hold():
    svg = diagram_svg(BELGRADE, OPTIMUM)
    assert [path.get("data-train") for path in drawn(svg, "train")] == list(OPTIMUM)
    assert {*OPTIMUM, "Terminal", "Krnjaca", "freight", "branch from 12"} <= texts(svg)
    assert (len(drawn(svg, "planned")), len(drawn(svg, "wait"))) == (10, 7)
    assert len({path.get("class") for path in drawn(svg, "train")}) == 4


def test_a_train_to_the_branch_does_not_pass_the_station_on_the_main_line():
    top, bottom = line_chart(BELGRADE).spans["13"]
    svg = diagram_svg(BELGRADE, OPTIMUM)
    main, branch = lines_of(drawn(svg, "train")[0])
    assert main[-1][0] == branch[0][0]
    assert max(y for _, y in main) == pytest.approx(top, abs=0.1)
    assert min(y for _, y in branch) > bottom
    assert [path.get("data-train") for path in drawn(svg, "jump")] == ["J1", "J6"]


def test_the_marks_are_the_conflicts_of_the_list():
    conflicts, spans = verify(BELGRADE).conflicts, line_chart(BELGRADE).spans
    svg = diagram_svg(BELGRADE, BELGRADE.ideal_times(), conflicts)
    ((zero, _), *_, (end, _)), *_ = lines_of(drawn(svg, "train")[0])
    scale = (end - zero) / BELGRADE.trains[0].ideal_times()[11]
    for number, (conflict, mark) in enumerate(zip(conflicts, drawn(svg, "conflict"), strict=True), 1):
        xs, ys = zip(*lines_of(mark)[0], strict=True)
        assert mark[0].text.startswith(f"Conflict {number}\n{conflict.rule}")
        assert [(x - zero) / scale for x in (min(xs), max(xs))] == pytest.approx([conflict.start, conflict.end], abs=2)
        assert min(ys) == pytest.approx(min(spans[name][0] for name in conflict.resources), abs=0.1)


def test_known_lengths_are_to_scale():
    data = small_line(train("X", "A", "C", 0))
    for resource in data["resources"]:
        resource["length"] = 3000 if resource["id"] == "k2" else 500
    (line,) = lay_out(parse_scenario(data))
    assert (line.spans["k2"], line.length) == ((1500, 4500), 8000)


def test_double_track_reads_as_one_line():
    route = ["B", "d3", "d2", "d1", "A"]
    back = train("Y", "B", "A", 0) | {"route": route, "durations": [10] * 5}
    closure = {"type": "closure", "resource": "d2", "from": 500, "to": 10**6}
    data = with_track(small_line(train("X", "A", "C", 0), back, special=(closure,)), "A", route[3:0:-1], "B")
    scenario = parse_scenario(data)
    (line,) = lay_out(scenario)
    assert (line.spans["d1"][0], line.spans["d3"][1]) == (line.spans["a"][0], line.spans["b1"][1])
    svg = diagram_svg(scenario, scenario.ideal_times())
    assert drawn(svg, "jump") == []
    assert {"double track", "one track closed"} <= texts(svg)
    assert ElementTree.fromstring(svg).find(f".//{SVG}svg[@class='plot']").get("data-end") == "112"


@pytest.mark.parametrize(("until", "styles"), [(900, {"closure whole"}), (700, {"closure whole", "closure partial"})])
def test_double_track_is_drawn_as_closed_while_both_tracks_are(until, styles):
    ends = dict.fromkeys(["d1", "d2", "d3"], 900) | dict.fromkeys(["a", "k1", "k2", "b1"], until)
    closures = tuple({"type": "closure", "resource": name, "from": 500, "to": end} for name, end in ends.items())
    data = with_track(small_line(train("X", "A", "C", 0), special=closures), "A", ["d1", "d2", "d3"], "B")
    backdrop = line_chart(parse_scenario(data)).backdrop
    assert {shape.style for shape in backdrop if shape.style.startswith("closure")} == styles


def test_a_way_round_a_station_is_a_branch():
    main, bypass = lay_out(parse_scenario(with_track(small_line(train("X", "A", "C", 0)), "A", ["r1", "r2"], "C")))
    assert "B" in main.spans
    assert (list(bypass.spans), bypass.leaves, bypass.joins) == (["r1", "r2"], "A", "C")


def test_a_ring_is_cut_open():
    scenario = parse_scenario(with_track(small_line(train("X", "A", "C", 0)), "C", ["r1", "r2"], "A"))
    (line,) = lay_out(scenario)
    assert len(line.spans) == 13
    assert len(lay_out(replace(scenario, links=(*scenario.links, ("k2", "k1"))))[0].spans) == 13


@given(scenarios())
def test_no_line_runs_through_a_station_that_its_train_does_not_visit(data):
    scenario = parse_scenario(data)
    chart = line_chart(scenario)
    stations = {r.place: chart.spans[r.id] for r in scenario.resources if r.type == "station"}
    assert all(top < bottom for top, bottom in chart.spans.values())
    assert all(a[1] <= b[0] for a, b in combinations(sorted(stations.values()), 2))
    shapes = [shape for shape in train_shapes(scenario, chart, scenario.ideal_times()) if shape.kind == "train"]
    for rider, shape in zip(scenario.trains, shapes, strict=True):
        reaches = [sorted((line[0][1], line[-1][1])) for line in shape.lines]
        crossed = {place for place, span in stations.items() for a, b in reaches if a < sum(span) / 2 < b}
        assert crossed == {resource.place for resource in rider.route if resource.type == "station"}


def test_an_incomplete_schedule_is_drawn_as_far_as_it_goes():
    times = {"J1": OPTIMUM["J1"], "J2": [1, 2]}
    svg = diagram_svg(BELGRADE, times, verify(BELGRADE, times).conflicts)
    assert [len(drawn(svg, kind)) for kind in ("train", "planned", "conflict")] == [1, 10, 9]


def test_displib_is_drawn_as_occupation_with_release_times():
    problem, result = one_bridge()
    svg = diagram_svg(problem, result.events)
    (_, first), (_, second) = (lines_of(path) for path in drawn(svg, "bars"))
    assert first[1] == second[0]
    assert {"quay", "bridge", "yard"} <= texts(svg)
    assert len(drawn(svg, "wait")) == 1


@pytest.mark.parametrize("events", [(), (Event(0, 7, 0),), (Event(9, 0, 1), Event(3, 0, 0), Event(4, 0, 9))])
def test_a_broken_displib_solution_is_drawn_with_its_conflicts(events):
    problem, _ = one_bridge()
    conflicts = verify(problem, events).conflicts
    assert len(drawn(diagram_svg(problem, events, conflicts), "conflict")) == len(conflicts) > 0


def test_text_stays_text():
    scenario, result = oddly_named()
    svg = diagram_svg(scenario, result.times, verify(scenario).conflicts)
    assert {"</script><b>", "=1+1", "\"'&$name]]>", "@<i>č", "<u>-1", "</title><b>"} <= texts(svg)
    tags = {element.tag.removeprefix(SVG) for element in ElementTree.fromstring(svg).iter()}
    assert tags == {"svg", "style", "g", "rect", "path", "text", "title"}


def test_a_train_keeps_its_colour_whichever_others_run():
    def colours(scenario):
        return {p.get("data-train"): p.get("class") for p in drawn(diagram_svg(scenario, OPTIMUM), "train")}

    for category in BELGRADE.categories:
        others = BELGRADE.of_trains(train for train in BELGRADE.trains if train.category != category)
        assert colours(others).items() <= colours(BELGRADE).items()


@pytest.mark.parametrize(
    ("reported", "known", "assumed"),
    [([1, 5], [(10, 50)], [(0, 10), (50, 75)]), ([1, 7], [], [(0, 75)]), ([], [], [(0, 75)])],
    ids=["from one station to the next", "past a silent station", "never"],
)
def test_reported_assumed_and_planned_running_are_drawn_apart(reported, known, assumed):
    scenario = parse_scenario(small_line(train("X", "A", "C", 0)))
    times = scenario.ideal_times()
    state = UnderWay(75, {"X": times["X"][:8]}, assumed={"X": [j for j in range(8) if j not in reported]})
    shapes = train_shapes(replace(scenario, under_way=state), line_chart(scenario), times)
    periods = {shape.kind: [(line[0][0], line[-1][0]) for line in shape.lines] for shape in shapes}
    assert (periods.get("reported", []), periods["assumed"], periods["ahead"]) == (known, assumed, [(75, 110)])
    assert periods.get("report", []) == [(10 * j, 10 * j) for j in reported]


def test_a_closure_until_further_notice_neither_widens_the_day_nor_starts_a_clock():
    line = parse_scenario(small_line(train("X", "A", "C", 30_000)))
    svg = diagram_svg(disturb(line, events=[{"resource": "B-C", "from": 30_105}]), line.ideal_times())
    plot = ElementTree.fromstring(svg).find(f".//{SVG}svg[@class='plot']")
    assert (plot.get("data-start"), plot.get("data-end"), drawn(svg, "now")) == ("29998", "30112", [])
    (closure,) = drawn(svg, "closure")
    assert max(x for x, _ in lines_of(closure)[0]) == pytest.approx(float(plot.get("width")), rel=0.02)


def test_a_picture_has_the_date_and_the_events():
    line = parse_scenario(small_line(train("X", "A", "C", 30_000)))
    line = replace(line, name="Vale", service_day=ServiceDay(date(2026, 3, 11), "Europe/Bucharest"))
    late = disturb(line, delays={"X": "5m"}, closures=[("A-B", "6:00", "6:30")])
    told = "Events: track closed between A and B from 6:00 to 6:30; X is 5 min late."
    assert {"Vale, Wed 2026-03-11", told} <= texts(diagram_svg(late, late.ideal_times()))


def test_a_train_that_stands_on_the_open_line_and_goes_on_is_drawn_in_its_block():
    scenario = parse_scenario(small_line(train("X", "A", "C", 0)))
    chart, times = line_chart(scenario), scenario.ideal_times()["X"]
    stood = {"X": [*times[:4], *(time + 600 for time in times[4:])]}
    (shape,) = train_shapes(scenario, chart, stood)
    (height,) = (a[1] for a, b in pairwise(shape.lines[0]) if a[1] == b[1])
    top, bottom = chart.spans[scenario.trains[0].route[3].id]
    assert top < height < bottom
