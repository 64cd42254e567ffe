"""What the reports add up to, and whether a new one agrees with them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from timerec.clock import clock
from timerec.errors import InputError
from timerec.live.reports import Report, step_name
from timerec.railway.special import Closure
from timerec.railway.trains import Train


@dataclass(slots=True)
class Record:
    """All that has been reported of one train."""

    times: dict[int, int] = field(default_factory=dict)
    """When it entered the steps that were reported."""
    expected: dict[int, int] = field(default_factory=dict)
    """For a step, the earliest moment at which it will enter."""
    cancelled: bool = False

    @classmethod
    def of(cls, reports: Iterable[Report]) -> "Record":
        """From the train's reports, in the order of their arrival."""
        record = cls()
        for report in reports:
            record.cancelled = report.kind == "cancelled" and not record.times
            if report.step is not None and report.time is not None:
                (record.times if report.is_movement else record.expected)[report.step] = report.time
        return record

    @property
    def next_step(self) -> int:
        return max(self.times, default=-1) + 1

    @property
    def step_by_step(self) -> bool:
        """Whether the train is reported at every resource, but for a lost report here and there."""
        return len(self.times) >= 2 and 4 * len(self.times) >= 3 * (self.next_step - min(self.times))

    def admit(self, train: Train, report: Report) -> Report | None:
        """The report as it is to be stored; None if it says nothing new. One that contradicts the record is refused."""
        if report.is_movement:
            return self._admit_movement(train, report)
        if report.kind == "cancelled":
            if self.times:
                raise InputError(f"{train.id} has entered already, and cannot be cancelled")
            return None if self.cancelled else report
        return self._admit_expectation(train, report)

    def _admit_movement(self, train: Train, report: Report) -> Report | None:
        assert report.step is not None and report.time is not None
        if self.times.get(report.step) == report.time:
            return None
        for step, time in sorted(self.times.items()):
            other = f"it was reported at {step_name(train, step)} at {clock(time)}"
            if step == report.step and report.kind != "corrected":
                why = f"{other}; to replace that, mark this report as a correction"
            elif (step - report.step) * (time - report.time) < 0:
                why = f"{other}, which comes {'before' if step < report.step else 'after'} it on its route"
            else:
                continue
            raise InputError(f"{train.id} cannot be at {step_name(train, report.step)} at {clock(report.time)}: {why}")
        return report

    def _admit_expectation(self, train: Train, report: Report) -> Report | None:
        assert report.time is not None
        # A recorded day may be loaded in any order, so only the movements up to `at` say where the train was.
        step = 1 + max((j for j, time in self.times.items() if report.at is None or time <= report.at), default=-1)
        if step > len(train.route):
            raise InputError(f"{train.id} has ended already")
        time = report.time + (train.planned_times()[step] if report.kind == "delay" else 0)
        if self.expected.get(step) == time and not self.cancelled:
            return None
        return replace(report, kind="expected", step=step, time=time)


def closures_after(closures: Iterable[Closure], reports: Iterable[Report]) -> list[Closure]:
    """The closures that hold after these reports. A reopening cuts short the closure that holds at its moment."""
    result = list(closures)
    for report in reports:
        assert report.resource is not None and report.time is not None
        if report.until is not None:
            result.append(Closure(report.resource, report.time, report.until))
            continue
        lifted = [c for c in result if c.resource == report.resource and c.start <= report.time <= c.end]
        result = [c for c in result if c not in lifted]
        result += [replace(c, end=report.time - 1) for c in lifted if c.start < report.time]
    return list(dict.fromkeys(result))
