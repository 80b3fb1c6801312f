"""Finding what a contingency list refers to by its buses and its circuit id."""

import re

import numpy as np

from nkstudy.network.edits import Editor
from nkstudy.network.faults import refuse
from nkstudy.network.lookup import listed
from nkstudy.network.network import ADDED
from nkstudy.network.problem import Event
from nkstudy.network.roster import Circuit
from nkstudy.network.sites import Sites
from nkstudy.study.contingency_statements import Reference

_NAME_AND_KV = re.compile(r"(.*?\S)\s*(\d+\.\d*|\s\d+)")


class References:
    """Tells what is out of service, which is no fault, from what the source never had."""

    def __init__(self, editor: Editor, sites: Sites) -> None:
        assert editor.original.network.roster
        self.roster = editor.original.network.roster
        self.lookup = editor.lookup
        self.sites = sites
        self._editor = editor
        self._network = editor.lookup.network
        self._elements = {element.name: element for element in self.lookup.elements}
        self._positions = {name: bus for bus, name in enumerate(self._network.buses.name.tolist())}
        self._found: dict[Reference, Event | None] = {}

    def find(self, reference: Reference) -> Event | None:
        """The element, winding or bus, or None if it is out of service."""
        if reference not in self._found:
            self._found[reference] = self._find(reference)
        return self._found[reference]

    def bus(self, text: str) -> int | None:
        """The position of a bus, or None if it is out of service."""
        return self._positions.get(self._bus_name(text))

    def element_named(self, name: str) -> Event | None:
        """The line or unit that has exactly this name."""
        return self._elements.get(name)

    def _find(self, reference: Reference) -> Event | None:
        if reference.kind == "link":
            return self._elements.get(self._link_name(reference.circuit))
        buses = [self._bus_name(text) for text in reference.buses]
        first_bus = self._positions.get(buses[0], -1)
        if reference.kind == "bus":
            return self.sites.buses.get(first_bus)
        element = self._elements.get(self._element_name(reference, buses))
        if element is None or reference.kind != "winding":
            return element
        winding = tuple(line for line in element.lines if self._network.lines.from_bus[line] == first_bus)
        return Event(element.name, winding) if winding else None

    def _bus_name(self, text: str) -> str:
        """The name of a bus that is given by number, by name, or by name and kV as in `'NORTH 138.00'`."""
        if text in self.roster.buses:
            return text
        buses = self._network.buses
        name_and_kv = _NAME_AND_KV.fullmatch(text)
        if name_and_kv and not self.lookup.buses(text):
            name, kv = name_and_kv.groups()
            found = [bus for bus in self.lookup.buses(name) if np.isclose(buses.kv[bus], float(kv))]
            if len(found) == 1:
                return str(buses.name[found[0]])
        return str(buses.name[self.lookup.bus(text)])

    def _element_name(self, reference: Reference, buses: list[str]) -> str:
        circuits = self._circuits(buses) if len(set(buses)) == len(buses) else []
        default_id = circuits[0].id if len(circuits) == 1 else "1"
        wanted = _plain_id(reference.circuit or default_id)
        found = [circuit.name for circuit in circuits if _plain_id(circuit.id) == wanted]

        noun = "unit" if reference.kind == "unit" else "circuit"
        place = f"at bus {buses[0]}" if reference.kind == "unit" else f"between buses {' and '.join(buses)}"
        if len(found) > 1:
            cause = f"{noun} {wanted} {place} could be any of {listed(found)}"
            raise refuse(cause, "Give them different ids.")
        if not found:
            ids = listed(circuit.id for circuit in circuits)
            suggestion = f"The ids there are {ids}." if circuits else "The network has none there."
            raise refuse(f"there is no {noun} {wanted} {place}", suggestion)
        if any(self._editor.was_merged(circuit.name) for circuit in circuits):
            raise refuse(f"an edit has merged the {noun}s {place}", "Leave out the edit, or use a group.")
        return found[0]

    def _link_name(self, link_id: str) -> str:
        links = self.roster.links
        found = [link.name for link in links if _plain_id(link.id) == _plain_id(link_id)]
        if len(found) > 1:
            raise refuse(
                f"the DC line {link_id} could be any of {listed(found)}", "Give them different names."
            )
        if not found:
            ids = listed(link.id for link in links if link.id)
            suggestion = f"The DC lines are {ids}." if ids else "The network has none with a name."
            raise refuse(f"there is no DC line {link_id}", suggestion)
        return found[0]

    def _circuits(self, buses: list[str]) -> list[Circuit]:
        """The source's circuits at these buses, and then those that edits added."""
        circuits = list(self.roster.circuits(buses))
        for element in self.lookup.at_buses(self._positions.get(bus, -1) for bus in buses):
            if self._is_added(element):
                own_id = element.name.partition("#")[2]
                circuits.append(Circuit(own_id or str(len(circuits) + 1), element.name))
        return circuits

    def _is_added(self, element: Event) -> bool:
        if element.units:
            return bool(self._network.units.source_table[element.units[0]] == ADDED)
        return bool(self._network.lines.source_table[element.lines[0]] == ADDED)


def _plain_id(circuit: str) -> str:
    return circuit.strip().upper()
