"""Find a DISPLIB problem's interchangeable tracks.

If every train that can use one of some tracks can use any of them in just the same way, they act as one resource with
a capacity. The search then has no route to choose there, and tracks are handed out afterwards.
"""

from collections.abc import Container, Hashable, Sequence

from timerec.railway.displib import Operation

Choices = tuple[int, ...]
"""Operations of one train."""


class Pools:
    """For each train, `bundles` splits each set of successors into groups of interchangeable operations."""

    def __init__(self, trains: Sequence[Sequence[Operation]], priced: Sequence[Container[int]]) -> None:
        self._pool: dict[str, frozenset[str] | None] = {}
        self._known: dict[frozenset[str], frozenset[str]] = {}
        """Equal pools are one object, because comparing them by content is slow in a large station."""
        alike = [self._survey(operations, costs) for operations, costs in zip(trains, priced, strict=True)]
        sound = {pool for pool in set(self._pool.values()) if pool and all(self._pool[name] is pool for name in pool)}
        self._pool = {name: pool for name, pool in self._pool.items() if pool in sound}
        self.bundles: list[dict[Choices, list[Choices]]] = []
        for operations, groups in zip(trains, alike, strict=True):
            for choices, found in groups.items():
                if len(found) < len(choices):
                    groups[choices] = [part for group in found for part in self._split(operations, group)]
            self.bundles.append(groups)

    def resource(self, name: str) -> tuple[Hashable, int]:
        """The key and the capacity of the resource that stands for this one."""
        pool = self._pool.get(name)
        return (pool, len(pool)) if pool else (name, 1)

    def _split(self, operations: Sequence[Operation], group: Choices) -> list[Choices]:
        if len(group) == 1 or operations[group[0]].resources[0][0] in self._pool:
            return [group]
        return [(v,) for v in group]

    def _survey(self, operations: Sequence[Operation], priced: Container[int]) -> dict[Choices, list[Choices]]:
        """Group operations that differ only in their one resource, and note with which others each resource stands."""
        groups: dict[Choices, list[Choices]] = {}
        used: set[str] = set()
        pools = self._pool
        for choices in dict.fromkeys([(0,), *[operation.successors for operation in operations]]):
            alike: dict[Hashable, list[int]] = {}
            for v in choices:
                duration, successors, resources, earliest, latest = operations[v]
                lone = len(resources) != 1 or v in priced
                alike.setdefault(v if lone else (duration, successors, resources[0][1], earliest, latest), []).append(v)
            for group in alike.values():
                names = [name for v in group for name, _ in operations[v].resources]
                pool = frozenset(names) if len(group) > 1 else None
                pool = pool and self._known.setdefault(pool, pool)
                for name in names:
                    # A train's own claims never clash, so a pool can count a train only if it comes once.
                    pools[name] = pool if name not in used and pools.get(name, pool) is pool else None
                    used.add(name)
            if choices:
                groups[choices] = [tuple(group) for group in alike.values()]
        return groups
