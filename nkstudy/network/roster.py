"""Every bus, circuit and unit of a source, in service or not, as a contingency list refers to them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple


class Circuit(NamedTuple):
    """A branch or a unit, with the id that tells it from others at the same buses."""

    id: str
    name: str


class Roster:
    """What only a contingency list and its subsystems need to know of a source."""

    def __init__(
        self,
        buses: Iterable[str],
        elements: Iterable[tuple[str, Sequence[str], str]],
        zones: Mapping[str, str] | None = None,
        owners: Mapping[str, str] | None = None,
        links: Iterable[Circuit] = (),
    ) -> None:
        """An element is a name, its buses and its id. Without ids, those at the same buses count from 1.

        Zones and owners go by the name of the bus. A DC link's id is its name or number in the source.
        """
        self.buses = frozenset(buses)
        self.zones = zones or {}
        self.owners = owners or {}
        self.links = list(links)
        self._circuits: dict[frozenset[str], list[Circuit]] = defaultdict(list)
        for name, terminals, own_id in elements:
            siblings = self._circuits[frozenset(terminals)]
            siblings.append(Circuit(own_id or str(len(siblings) + 1), name))

    def circuits(self, buses: Iterable[str]) -> list[Circuit]:
        """The units at one bus, or the branches that join exactly these buses."""
        return self._circuits.get(frozenset(buses), [])
