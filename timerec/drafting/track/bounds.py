"""Times that are known only within bounds, and rules of the form "this, at least so long before that"."""

from collections.abc import Iterable

Gap = tuple[int, int, int]
"""Time x, plus so many seconds, is no later than time y: (x, seconds, y)."""


class Bounds:
    """The bounds are kept tight, so any one time can be fixed anywhere within its own, and the rest still fit."""

    def __init__(self) -> None:
        self.low: list[int] = []
        self.high: list[int] = []
        self.natural: list[int] = []
        """What each time would be if no other train were near."""
        self._later: dict[int, list[tuple[int, int]]] = {}
        self._earlier: dict[int, list[tuple[int, int]]] = {}
        self._trail: list[tuple[list[int] | None, int, int]] = []

    def new(self, low: int, natural: int, high: int) -> int:
        self.low.append(low)
        self.natural.append(natural)
        self.high.append(high)
        return len(self.low) - 1

    def allows(self, gaps: Iterable[Gap]) -> bool:
        """A quick test, of each gap by itself."""
        for x, seconds, y in gaps:  # noqa: SIM110 - the search's innermost loop, where `all` is slower
            if self.low[x] + seconds > self.high[y]:
                return False
        return True

    def holds(self, gaps: Iterable[Gap]) -> bool:
        """Whether any times within the bounds keep these gaps."""
        return all(self.high[x] + seconds <= self.low[y] for x, seconds, y in gaps)

    def strain(self, gaps: Iterable[Gap]) -> int:
        """By how many seconds the natural times miss these gaps."""
        return sum(max(0, self.natural[x] + seconds - self.natural[y]) for x, seconds, y in gaps)

    def shortfall(self, gap: Gap) -> int:
        """By how many seconds even the best times within the bounds miss this gap."""
        x, seconds, y = gap
        return max(0, self.low[x] + seconds - self.high[y])

    def require(self, gaps: Iterable[Gap]) -> bool:
        """Add all of these, or none if they do not fit."""
        mark = self.mark()
        for x, seconds, y in gaps:
            if self.high[x] + seconds > self.low[y]:
                self._later.setdefault(x, []).append((y, seconds))
                self._earlier.setdefault(y, []).append((x, seconds))
                self._trail.append((None, x, y))
                if not (self._raise(y, self.low[x] + seconds) and self._lower(x, self.high[y] - seconds)):
                    self.undo(mark)
                    return False
        return True

    def nearest(self, x: int, time: int) -> int:
        return min(max(time, self.low[x]), self.high[x])

    def fix(self, x: int, near: int) -> int:
        time = self.nearest(x, near)
        self._raise(x, time)
        self._lower(x, time)
        return time

    def mark(self) -> int:
        return len(self._trail)

    def undo(self, mark: int) -> None:
        while len(self._trail) > mark:
            bounds, x, value = self._trail.pop()
            if bounds is None:
                self._later[x].pop()
                self._earlier[value].pop()
            else:
                bounds[x] = value

    def _raise(self, first: int, time: int) -> bool:
        queue = [(first, time)]
        for x, time in queue:
            if time > self.low[x]:
                if time > self.high[x]:
                    return False
                self._trail.append((self.low, x, self.low[x]))
                self.low[x] = time
                for y, seconds in self._later.get(x, ()):
                    queue.append((y, time + seconds))
        return True

    def _lower(self, first: int, time: int) -> bool:
        queue = [(first, time)]
        for y, time in queue:
            if time < self.high[y]:
                if time < self.low[y]:
                    return False
                self._trail.append((self.high, y, self.high[y]))
                self.high[y] = time
                for x, seconds in self._earlier.get(y, ()):
                    queue.append((x, time - seconds))
        return True
