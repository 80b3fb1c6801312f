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
    """A bus without one shares that of the buses which transformers or switches join it to."""
    buses = network.buses
    group = network.islands(np.isin(network.lines.kind, ["transformer", "switch"]))
    named_first = np.argsort(buses.substation == "", kind="stable")
    leader = named_first[np.unique(group[named_first], return_index=True)[1]]
    own, is_new = np.unique(buses.substation).tolist(), buses.substation[leader] == ""
    names = buses.substation[leader].astype(object)
    names[is_new] = distinct([*own, *buses.name[leader[is_new]].tolist()])[len(own) :]
    substation = np.where(buses.substation == "", names[group], buses.substation)
    return replace(network, buses=replace(buses, substation=substation))


class Sites:
    def __init__(self, lookup: Lookup) -> None:
        self._lookup, self._network = lookup, lookup.network

    @cached_property
    def buses(self) -> dict[int, Event]:
        names = self._network.buses.name.tolist()
        return {
            bus: self._event(f"bus {name}", [bus])
            for bus, name in enumerate(names)
            if not name.endswith(_ARTIFICIAL)
        }

    @cached_property
    def substations(self) -> dict[str, Event]:
        names, members = self._network.buses.substation.tolist(), defaultdict(list)
        for bus in self.buses:
            members[names[bus]].append(bus)
        return {name: self._event(f"substation {name}", buses) for name, buses in members.items()}

    def matches(self, name: str) -> list[Event]:
        """`bus 16` or `16`; `substation North`, or `substation 9` for that of bus 9."""
        if own := self._by_name.get(name) or self._by_name.get(folded(name)):
            return [own]
        text = folded(name)
        if text.startswith("substation"):
            of_buses = self._network.buses.substation[self._lookup.buses(text[10:].strip(" :"))].tolist()
            return [self.substations[each] for each in dict.fromkeys(of_buses) if each in self.substations]
        found = self._lookup.buses(name) or self._lookup.buses(text.removeprefix("bus").strip(" :"))
        return [self.buses[bus] for bus in found if bus in self.buses]

    @cached_property
    def _by_name(self) -> dict[str, Event]:
        events = [*self.buses.values(), *self.substations.values()]
        return {folded(event.name): event for event in events} | {event.name: event for event in events}

    @cached_property
    def _attached(self) -> tuple[list[list[tuple[int, int]]], dict[int, list[int]]]:
        units = defaultdict(list)
        for unit, bus in enumerate(self._network.units.bus.tolist()):
            units[bus].append(unit)
        return self._network.neighbours(), units

    def _event(self, name: str, buses: list[int]) -> Event:
        neighbours, units_at = self._attached
        lines = sorted({line for bus in buses for _, line in neighbours[bus]})
        units = sorted(unit for bus in buses for unit in units_at.get(bus, ()))
        name += " (site)" * self._lookup.has_name(name)
        return Event(name, tuple(lines), tuple(units), is_group=True, buses=tuple(buses))
