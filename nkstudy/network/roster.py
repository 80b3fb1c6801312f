"""Every bus, circuit and unit of a source, in service or not, as a contingency list refers to them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence


class Roster:
    def __init__(self, buses: Iterable[str], elements: Iterable[tuple[str, Sequence[str], str]]) -> None:
        """An element is a name, its buses and its id. Without ids, those at the same buses count from 1."""
        self.buses = frozenset(buses)
        self._circuits: dict[frozenset[str], list[tuple[str, str]]] = defaultdict(list)
        for name, terminals, own_id in elements:
            siblings = self._circuits[frozenset(terminals)]
            siblings.append((own_id or str(len(siblings) + 1), name))

    def circuits(self, buses: Iterable[str]) -> list[tuple[str, str]]:
        """The id and name of each unit at one bus, or of each branch that joins exactly these."""
        return self._circuits.get(frozenset(buses), [])
