"""Recorded days of the invented line `heath`."""

import csv

from tests.support.clock import at
from tests.support.paths import SCENARIOS
from timerec.clock import ONE_DAY

HEATH = SCENARIOS / "heath"
LINE = HEATH / "line.toml"


def write_day(folder, name, late=(), later=0, rename=str, trains=("101", "102")):
    """101 and 102 are to cross at Gorse at 7:18. `late` has a train, a planned time and its minutes."""
    with open(HEATH / "2026-04-01.csv", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["train"] in trains]
    for row in rows:
        for column in ("arrival", "departure"):
            if row[column]:
                planned = at(row[column])
                minutes = [0, *(m for train, since, m in late if train == row["train"] and at(since) <= planned)]
                row[column], row[f"actual_{column}"] = (
                    ONE_DAY.time((planned + later + 60 * m) % 86400) for m in (0, minutes[-1])
                )
        row["train"] = rename(row["train"])
    folder.mkdir(exist_ok=True)
    with open(folder / name, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return folder


WAITED = [("101", "7:00", 20), ("101", "7:20", 18), ("102", "7:20", 18)]
"""101 starts 20 minutes late, and 102 waits for it at Gorse."""
