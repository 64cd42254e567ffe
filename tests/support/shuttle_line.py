"""A double-track line with a train each way every half hour, for blockades.

Odd trains leave Ash at :00 and :30, and even ones leave Fir then. A section takes 10 minutes with its stop.
"""

from pathlib import Path

STATIONS = "Ash", "Birch", "Cedar", "Dale", "Elm", "Fir"
BLOCKADE = {"resource": "Cedar-Dale", "from": "7:15", "to": "10:00", "tracks": "all"}
TURNS = [
    {"train": "3", "ends": "Cedar", "resumes": "Dale"},
    {"train": "4", "ends": "Dale", "resumes": "Cedar"},
    {"train": "3", "becomes": "4 from Cedar"},
    {"train": "4", "becomes": "3 from Dale"},
]
"""3 and 4, which set out at 7:00, change their vehicles."""


def shuttle_line(folder: Path, first: int = 6 * 60 + 30, pairs: int = 9) -> Path:
    """The `first` trains leave at that minute of the day."""
    stations = ", ".join(
        f'{{ name = "{name}", km = {10 * i}, tracks = {{ odd = 2, even = 2 }}, double = true }}'
        for i, name in enumerate(STATIONS)
    )
    (folder / "shuttle.toml").write_text(
        'timetable = "shuttle.csv"\n'
        "rules = { crossing = 30, non_simultaneous_arrival = 30, wait_outside = true }\n"
        'categories = [{ id = "R", priority = 1, stops = "all" }]\n'
        f"line.stations = [{stations.replace(', double = true', '', 1)}]\n"
    )
    rows = ["train,category,station,arrival,departure"]
    for number in range(2 * pairs):
        for i, name in enumerate(STATIONS[::-1] if number % 2 else STATIONS):
            leaves = first + 30 * (number // 2) + 10 * i
            rows.append(f"{number + 1},R,{name},{_clock(leaves - 1)},{_clock(leaves)}")
    (folder / "shuttle.csv").write_text("\n".join(rows) + "\n")
    return folder / "shuttle.toml"


def _clock(minute: int) -> str:
    return f"{minute // 60}:{minute % 60:02}"
