"""How long `timerec.path` takes, in processor time: python -m benchmarks.paths LINE.toml ...

On each line, a 60 km/h train and a copy of a booked train run the longest booked way, in three windows of four hours.
"""

import sys
import time
from statistics import median

import timerec
from timerec.cli.console import load_solver
from timerec.compile.plans import forget_plans

WINDOWS = ("5:00", "9:00"), ("9:00", "13:00"), ("15:00", "19:00")


def measure(file: str) -> str:
    line = timerec.read(file)
    assert isinstance(line, timerec.Scenario)
    longest = max(line.trains, key=lambda train: len(train.route))
    origin, destination = longest.route[0].place, longest.route[-1].place
    seconds, answers = [], []
    for window in WINDOWS:
        for is_copy in (False, True):
            forget_plans()
            started = time.process_time()
            if is_copy:
                answers.append(timerec.path(line, window, like=longest.id))
            else:
                answers.append(timerec.path(line, window, origin=origin, destination=destination, speed=60))
            seconds.append(time.process_time() - started)
    started = time.process_time()
    counted = timerec.path(line, WINDOWS[1], origin=origin, destination=destination, speed=60, count=True)
    return (
        f"{line.name}: {sum(len(found.paths) for found in answers)} paths in {len(answers)} questions, "
        f"{sum(found.proved for found in answers)} proved; "
        f"median {median(seconds):.2f} s, longest {max(seconds):.2f} s. "
        f"Count: {len(counted.paths)}, {'proved' if counted.proved else 'not proved'}, "
        f"{time.process_time() - started:.1f} s"
    )


if __name__ == "__main__":
    load_solver()
    for name in sys.argv[1:]:
        print(measure(name), flush=True)
