"""What `check` says of cuts, cancellations and workings that leave the vehicles wrong."""

from collections.abc import Sequence

from timerec.clock import Clock
from timerec.railway.conflict import Conflict
from timerec.report.text import count, printable, table


def vehicle_faults_text(faults: Sequence[Conflict], clock: Clock) -> str:
    rows = [(clock.time(fault.start), fault.rule, fault.place, fault.detail) for fault in faults]
    heading = f"As a service plan, these events have {count(len(faults), 'fault')} in their parts and vehicles:"
    return "\n".join(map(printable, [heading, *table([("time", "rule", "place", ""), *rows])]))
