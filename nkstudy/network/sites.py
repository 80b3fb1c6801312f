"""Buses and substations as events: each takes out every line, switch and unit that it touches."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

import numpy as np

from nkstudy.network.lookup import Lookup, folded
from nkstudy.network.naming import distinct
from nkstudy.network.network import Network
from nkstudy.network.problem import Event

STAR_SUFFIX = "/star"
_ARTIFICIAL = (STAR_SUFFIX, "/boundary")
"""How the names end of the buses that readers add."""


def with_substations(network: Network) -> Network:
    """The network with a substation for every bus.

    A bus without one shares that of the buses which transformers or switches join it to. If none of them has
    one, it is named after the first.
    """
    buses = network.buses
    yard = network.islands(np.isin(network.lines.kind, ["transformer", "switch"]))
    lacks_name = buses.substation == ""
    named_first = np.argsort(lacks_name, kind="stable")
    _, first_of_yard = np.unique(yard[named_first], return_index=True)
    leader = named_first[first_of_yard]

    given = np.unique(buses.substation).tolist()
    is_new = lacks_name[leader]
    made = buses.name[leader[is_new]].tolist()
    yard_names = buses.substation[leader].astype(object)
    yard_names[is_new] = distinct(given + made)[len(given) :]
    substation = np.where(lacks_name, yard_names[yard], buses.substation)
    return replace(network, buses=replace(buses, substation=substation))


class Sites:
    """The events of one network's buses and substations."""

    def __init__(self, lookup: Lookup) -> None:
        self._lookup = lookup
        self._network = lookup.network

    @cached_property
    def buses(self) -> dict[int, Event]:
        """The event of each real bus, by its position."""
        names = self._network.buses.name.tolist()
        return {
            bus: self._event(f"bus {name}", [bus])
            for bus, name in enumerate(names)
            if not name.endswith(_ARTIFICIAL)
        }

    @cached_property
    def substations(self) -> dict[str, Event]:
        """The event of each substation, by its name."""
        names = self._network.buses.substation.tolist()
        members = defaultdict(list)
        for bus in self.buses:
            members[names[bus]].append(bus)
        return {name: self._event(f"substation {name}", buses) for name, buses in members.items()}

    def matches(self, name: str) -> list[Event]:
        """The sites that a name can mean: `bus 16`, `16`, `substation North`, or `substation 9` by bus."""
        text = folded(name)
        own = self._by_name.get(name) or self._by_name.get(text)
        if own:
            return [own]
        if text.startswith("substation"):
            buses = self._lookup.buses(text.removeprefix("substation").strip(" :"))
            names = dict.fromkeys(self._network.buses.substation[buses].tolist())
            return [self.substations[each] for each in names if each in self.substations]
        buses = self._lookup.buses(name) or self._lookup.buses(text.removeprefix("bus").strip(" :"))
        return [self.buses[bus] for bus in buses if bus in self.buses]

    @cached_property
    def _by_name(self) -> dict[str, Event]:
        events = [*self.buses.values(), *self.substations.values()]
        return {folded(event.name): event for event in events} | {event.name: event for event in events}

    @cached_property
    def _neighbours(self) -> list[list[tuple[int, int]]]:
        return self._network.neighbours()

    @cached_property
    def _units_by_bus(self) -> dict[int, list[int]]:
        units = defaultdict(list)
        for unit, bus in enumerate(self._network.units.bus.tolist()):
            units[bus].append(unit)
        return units

    def _event(self, name: str, buses: list[int]) -> Event:
        lines = sorted({line for bus in buses for _, line in self._neighbours[bus]})
        units = sorted(unit for bus in buses for unit in self._units_by_bus.get(bus, ()))
        if self._lookup.has_name(name):
            name += " (site)"
        return Event(name, tuple(lines), tuple(units), is_group=True, buses=tuple(buses))
