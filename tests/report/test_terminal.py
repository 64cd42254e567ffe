"""What `solve`, `check` and `compare` print."""

from dataclasses import replace

from tests.support.paths import SCENARIOS
from tests.support.reports import BELGRADE, OPTIMUM, alternatives, oddly_named, one_bridge, result_of
from timerec import disturb, read
from timerec.railway.result import Clash, Result, Standstill
from timerec.railway.verify import verify
from timerec.report.text import table
from timerec.report.wording.summary import assumptions
from timerec.report.wording.terminal import comparison_text, result_text, verdict_text


def test_late_trains_come_first_then_the_orders_and_then_the_proof():
    lines = result_text(BELGRADE, result_of(BELGRADE, OPTIMUM)).splitlines()
    assert lines[3].split() == ["J1", "Beograd", "Dunav", "0:26", "0:10", "16", "min", "13", "s"]
    hold = lines.index(
        "  6  1:30  Terminal         Hold J9 at Terminal until 1:38, so that J10 arrives first at Krnjaca."
    )
    assert lines[hold + 2] == "Left to the signals: 1 hold of under 30 s."
    assert lines[hold + 4].startswith("total-delay 2875 s (47 min 55 s): proved optimal")
    assert sum(" Hold " in line for line in lines) == 6


def test_an_open_gap_is_never_called_optimal_or_rounded_away():
    result = replace(result_of(BELGRADE, OPTIMUM, lower_bound=2874), estimate=3100, interrupted=True)
    text = result_text(BELGRADE, result)
    assert "lower bound 2874 s, gap 0.1%" in text
    assert "3100: an estimate only" in text
    assert "Interrupted" in text
    assert "optimal" not in text


def test_a_clash_and_its_remedies():
    clash = Clash(("J1", "J2", "J3"), ("crossing",), ("let trains wait outside", "cancel J1"))
    text = result_text(BELGRADE, Result("infeasible", "total-delay", clash=clash))
    for part in "proved infeasible", "J1, J2 and J3", "crossing", "Remedy: let trains wait outside", "cancel J1":
        assert part in text


def test_nothing_found_is_not_called_infeasible():
    text = result_text(BELGRADE, Result("unknown", "total-delay", lower_bound=50))
    assert "one may still exist" in text
    assert "below 50" in text
    assert "infeasible" not in text


def test_unavoidable_conflicts_are_listed():
    conflict = replace(verify(BELGRADE).conflicts[0], unavoidable=True)
    text = result_text(BELGRADE, replace(result_of(BELGRADE, OPTIMUM), unavoidable=(conflict,)))
    assert "1 conflict that no decision can still prevent" in text
    assert "crossing (unavoidable)" in text


def test_check_lists_each_conflict_once():
    verdict = verify(BELGRADE)
    lines = verdict_text(BELGRADE, verdict).splitlines()
    assert lines[0] == "belgrade: 7 conflicts, involving 7 pairs of trains"
    for conflict in verdict.conflicts:
        assert sum(f"  {', '.join(conflict.trains)}  " in line and conflict.place in line for line in lines) == 1
    assert verdict_text(BELGRADE, verify(BELGRADE, OPTIMUM)).startswith("belgrade: no conflicts\n")


def test_the_comparison_marks_the_best_and_the_identical():
    text = comparison_text(BELGRADE, alternatives())
    rows = {line.split()[0]: line for line in text.splitlines() if line}
    assert "2 different schedules" in text
    assert rows["total-delay"].split()[1:4] == ["973*", "1220*", "2875*"]
    assert rows["max-delay"].split()[3] == "3075"
    assert [name for name, row in rows.items() if "same schedule as total-delay" in row] == ["makespan"]
    assert rows["fcfs"].endswith("nothing found")


def test_displib():
    text = result_text(*one_bridge())
    assert "objective 47: proved optimal" in text
    assert "hold train 1 at yard 23 s for train 0, no free track at bridge" in text


def test_control_characters_do_not_reach_the_terminal():
    scenario, result = oddly_named()
    clash = Clash(("a\nb",), ("\x9b",), ("\x1b]0;x\x07",))
    texts = [
        result_text(scenario, result),
        verdict_text(scenario, verify(scenario)),
        result_text(scenario, Result("infeasible", "total-delay", clash=clash)),
        comparison_text(replace(scenario, name="\x1b[2J"), {"\r": result}),
    ]
    for text in texts:
        assert "\\x1b" in text
        assert text.replace("\n", "").isprintable()


def test_wide_letters_keep_columns_aligned():
    assert table([("東京", "a"), ("Wien", "b"), ("c\u030c", "c")]) == ["東京  a", "Wien  b", "c\u030c     c"]


def test_a_smaller_total_is_not_the_best_while_it_holds_more_trains():
    whole = result_of(BELGRADE, OPTIMUM)
    held = replace(whole, measures=dict.fromkeys(whole.measures, 0), standstills=(Standstill("J1", 0, "blocked"),))
    rows = comparison_text(BELGRADE, {"total-delay": whole, "fcfs": held}).splitlines()
    (row,) = (line for line in rows if line.startswith("fcfs"))
    assert ("*" in row, "1 train held until further notice" in row) == (False, True)


def test_the_place_of_a_failed_train_is_not_called_assumed():
    failed = disturb(read(SCENARIOS / "five-stations.toml"), events=[{"train": "L1", "stands": "Cedar"}], now="7:30")
    (line,) = assumptions(failed)
    assert line.startswith("Assumed, not reported") and "L1" not in line
