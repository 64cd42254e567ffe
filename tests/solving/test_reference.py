"""The solver on the reference scenarios, whose optima CP-SAT has proved."""

import csv
import json

import pytest

from tests.support.reference import ROOT, assert_accepted, reference_data, reference_rows
from tests.support.schedules import needless_waits
from timerec import InputError, Objective, Penalty
from timerec.formats.scenario.document import parse_scenario
from timerec.railway.objectives import OBJECTIVES
from timerec.solving.solve import solve

ROWS = reference_rows("belgrade", "situation-", "special-")
SEVEN = [objective for objective in OBJECTIVES if objective not in ("stop-delay", "passenger-delay")]
OPTIMA = dict(zip(SEVEN, (689, 1220, 2875, 5332, 390, 6499, 6), strict=True))
TABLE_2 = dict(zip(SEVEN, (918, 3024, 3655, 9661, 392, 6499, 7), strict=True))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['scenario']}-{row['objective']}")
def test_proves_the_reference_result(row):
    data = reference_data(row["scenario"])
    result = solve(parse_scenario(data), row["objective"])
    assert result.status == row["status"]
    if row["status"] == "infeasible":
        assert (result.value, result.lower_bound, result.times) == (None, None, {})
        assert set(result.clash.trains) <= {train["id"] for train in data["trains"]}
        assert result.clash.trains and result.clash.rules and result.clash.remedies
    else:
        assert result.value == result.lower_bound == int(row["value"])
        assert_accepted(data, result)
        assert needless_waits(data, result) == []


@pytest.mark.parametrize("row", reference_rows("tracks-"), ids=lambda row: f"{row['scenario']}-{row['objective']}")
def test_proves_the_reference_result_with_named_tracks(row):
    assert_reaches(reference_data(row["scenario"]), row)


def assert_reaches(data, row):
    result = solve(parse_scenario(data), row["objective"], workers=1, time_limit=300)
    assert result.status == "optimal"
    assert result.value == int(row["value"]) if row["status"] == "optimal" else result.value <= int(row["value"])
    assert_accepted(data, result)


@pytest.mark.parametrize("objective", SEVEN)
def test_the_papers_search_is_no_worse_than_its_table_2(objective):
    data = reference_data("belgrade")
    result = solve(parse_scenario(data), objective, search="paper")
    assert_accepted(data, result)
    assert result.lower_bound <= OPTIMA[objective] <= result.value <= TABLE_2[objective]
    assert result.estimate is not None


@pytest.mark.parametrize("name", ["dense-40", "line-12x30"])
def test_a_short_search_on_a_large_scenario_is_safe_and_repeatable(name):
    data = reference_data(name)
    (row,) = (row for row in reference_rows(name) if row["objective"] == "total-delay")
    scenario = parse_scenario(data)
    first, again = (solve(scenario, workers=1, seed=3, work_limit=20_000, time_limit=600) for _ in range(2))
    fcfs = solve(scenario, search="fcfs")
    assert_accepted(data, first)
    assert_accepted(data, fcfs)
    assert (first.runs, first.lower_bound) == (again.runs, again.lower_bound)
    assert first.lower_bound <= int(row["value"])
    assert int(row["lower_bound"]) <= first.value <= fcfs.value


def test_progress_tells_every_improvement():
    reports = []
    result = solve(parse_scenario(reference_data("dense-40")), workers=1, work_limit=20_000, progress=reports.append)
    values = [report.value for report in reports if report.value is not None]
    assert values == sorted(values, reverse=True)
    assert values[-1] == result.value
    assert [report.seconds for report in reports] == sorted(report.seconds for report in reports)
    assert all(report.lower_bound <= result.value for report in reports)


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_returns_the_best_schedule_so_far(workers):
    seen = []

    def interrupt(report):
        if report.value is not None and not seen:
            seen.append(report.value)
            raise KeyboardInterrupt

    data = reference_data("dense-40")
    result = solve(parse_scenario(data), workers=workers, progress=interrupt)
    assert (result.interrupted, result.status) == (True, "feasible")
    assert result.lower_bound < result.value <= seen[0]
    assert_accepted(data, result)


TIMETABLED, STATIONS = ROOT.parent / "shared" / "timetabled", ROOT.parent / "shared" / "stations"


@pytest.mark.skipif(not TIMETABLED.is_dir(), reason="needs the outside timetables")
def test_real_timetables_with_dwells_reach_their_reference_values():
    with (TIMETABLED / "reference.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert rows
    for row in rows:
        assert_reaches(json.loads((TIMETABLED / f"{row['scenario']}.json").read_text(encoding="utf-8")), row)


@pytest.mark.skipif(not STATIONS.is_dir(), reason="needs the outside timetables")
@pytest.mark.parametrize("name", ["baia-mare-2", "bicaz-2", "bujor-1"])
def test_real_timetables_with_halts_and_vehicles_reach_their_reference_values(name):
    with (STATIONS / "reference.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["scenario"] == name]
    assert rows
    for row in rows:
        assert_reaches(json.loads((STATIONS / f"{name}.json").read_text(encoding="utf-8")), row)


def test_penalties_that_could_overflow_are_refused_and_never_called_infeasible():
    scenario = parse_scenario(reference_data("belgrade"))
    with pytest.raises(InputError, match="64 bits"):
        solve(scenario, Objective("huge", lambda train: [Penalty(after=-3 * 10**11, per_second=10**6)]))
    result = solve(scenario, Objective("large", lambda train: [Penalty(after=-3 * 10**9, per_second=10**6)]))
    assert (result.status, result.value) == ("optimal", 10**6 * sum(t[-1] + 3 * 10**9 for t in result.times.values()))
