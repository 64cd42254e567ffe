"""Where delay is handed on, on a line whose figures can be worked out by hand."""

import pytest

import timerec
from timerec.planning.delays import OwnDelay, delayed
from timerec.planning.knock_on import bottlenecks, knock_on_in

LINE = """
rules = { crossing = 60, non_simultaneous_arrival = 0, wait_outside = true }
categories = [{ id = "local", priority = 1 }]
timetable = "trains.csv"
[line]
stations = [
  { name = "A", tracks = 2 },
  { name = "B", tracks = 2, simultaneous_arrivals = true },
  { name = "Halt", halt = true },
  { name = "C", tracks = 2, simultaneous_arrivals = true },
  { name = "D", tracks = 2 },
]
"""
TRAINS = """train,category,station,arrival,departure
1,local,A,,7:00
1,local,B,7:10,7:12
1,local,C,7:24,7:25
1,local,D,7:35,
2,local,D,,6:47
2,local,C,6:57,6:58
2,local,B,7:10,7:12
2,local,A,7:22,
"""


@pytest.fixture
def line(tmp_path):
    (tmp_path / "line.toml").write_text(LINE)
    (tmp_path / "trains.csv").write_text(TRAINS)
    return timerec.read(tmp_path / "line.toml")


def found(line, *delays_of_2):
    runs = [delayed(line, {"2": OwnDelay(seconds)}) for seconds in delays_of_2]
    return bottlenecks(line, [knock_on_in(run, timerec.solve(run, workers=1)) for run in runs])


def test_a_wait_counts_for_the_section_that_the_late_train_is_on(line):
    figures = found(line, 0, 240)  # 2 comes at 7:14, so 1 leaves at 7:15 and not at 7:12
    handed_on = {place["name"]: place["handed_on"] for place in figures["places"]}
    assert list(handed_on) == ["A", "A – B", "B", "B – C", "C", "C – D", "D"]
    assert handed_on["B – C"] == sum(handed_on.values()) == 180 / 2
    assert figures["crossings"] == [
        {"trains": ["1", "2"], "place": "B", "time": "7:10", "failed": 50, "moved": 0, "handed_on": 90}
    ]


def test_a_moved_crossing_has_failed_where_it_was_booked(line):
    (crossing,) = found(line, 26 * 60)["crossings"]
    assert (crossing["place"], crossing["failed"], crossing["moved"]) == ("B", 100, 100)


def test_the_busiest_hour_runs_through_the_halt_and_has_the_crossing_interval(line):
    hour = next(place for place in found(line)["places"] if place["name"] == "B – C")["busiest_hour"]
    assert (hour["from"], hour["trains"]) == ("6:58", 2)
    assert hour["occupied"] == pytest.approx(100 * (12 + 1 + 12) / 60, abs=0.1)
