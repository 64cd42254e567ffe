"""A schedule with the situation that it is for."""

from dataclasses import dataclass
from functools import cached_property

from timerec.advice.advise import holds_of, orders_for
from timerec.advice.instructions import Instruction
from timerec.advice.orders import Order
from timerec.railway.result import Result
from timerec.railway.running import Running
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train


@dataclass(frozen=True)
class Solved:
    scenario: Scenario
    result: Result

    @property
    def now(self) -> int:
        return self.scenario.under_way.now if self.scenario.under_way else 0

    @cached_property
    def holds(self) -> list[Instruction]:
        return holds_of(self.scenario, self.result) if self.result.times else []

    def orders(self, timetable: Scenario | None = None) -> list[Order]:
        return orders_for(self.scenario, self.result, self.holds, timetable)

    @cached_property
    def trains(self) -> dict[str, Train]:
        """Those that have times, as they run."""
        runs = self.result.runs
        return {train.id: train for train in Running(self.scenario).as_run(runs).trains if train.id in runs}

    def arrives(self, name: str) -> bool:
        return self.trains[name].arrives(self.result.times[name])

    def running_at(self, now: int) -> dict[str, Train]:
        """Without the trains that have ended by then."""
        times = self.result.times
        return {name: t for name, t in self.trains.items() if not self.arrives(name) or times[name][-1] >= now}
