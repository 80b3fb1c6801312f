"""The contingencies of a list, as events of one network."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from nkstudy.errors import MAX_FAULTS
from nkstudy.network.edits import Editor
from nkstudy.network.faults import FaultLog, refuse
from nkstudy.network.lookup import listed
from nkstudy.network.naming import distinct
from nkstudy.network.network import ADDED
from nkstudy.network.problem import Event, group_of
from nkstudy.network.sites import Sites
from nkstudy.study.contingency_list import Action, read_contingencies


def listed_events(
    path: Path, editor: Editor, sites: Sites, others: Sequence[Event], log: FaultLog
) -> list[Event]:
    """What is out of service already changes nothing, and gives a warning."""
    finder, contingencies = _Finder(editor, sites), read_contingencies(path)
    names = distinct(contingency.name for contingency in contingencies)
    taken = {event.name: event for event in others}
    events, idle = [], []
    for name, contingency in zip(names, contingencies, strict=True):
        parts = []
        for action in contingency.actions:
            with log.in_file(path, action.line):
                parts.append(finder.find(action))
        if len(log.faults) >= MAX_FAULTS:
            break
        if not (parts and all(parts)):
            idle.append(f"{name} (line {contingency.line})")
        event = group_of(name, [part for part in parts if part])
        namesake = taken.get(name) or next((e for e in editor.lookup.matches(name) if e.name == name), event)
        if (namesake.lines, namesake.units) != (event.lines, event.units):
            events.append(replace(event, name=f"{name} (list)"))
        elif name not in taken:
            events.append(event)
    if twice := [name for name, own in zip(names, contingencies, strict=True) if name != own.name]:
        editor.warnings.append(f"{path.name} repeats names, so these are numbered: {listed(twice)}.")
    if idle:
        editor.warnings.append(
            f"In {path.name}, these contingencies are empty or name what is out of service already, or has "
            f"no capacity. The rest of each is kept: {listed(idle)}."
        )
    return [event for event in events if event.lines or event.units]


class _Finder:
    def __init__(self, editor: Editor, sites: Sites) -> None:
        assert editor.original.network.roster
        self._editor, self._sites, self._roster = editor, sites, editor.original.network.roster
        self._lookup, self._network = editor.lookup, editor.lookup.network
        self._elements = {element.name: element for element in self._lookup.elements}
        self._positions = {name: bus for bus, name in enumerate(self._network.buses.name.tolist())}

    def find(self, action: Action) -> Event | None:
        """None if it is out of service."""
        buses = list(map(self._bus, action.buses))
        if action.kind == "bus":
            return self._sites.buses.get(self._positions.get(buses[0], -1))
        element = self._elements.get(self._name(action, buses))
        if element is None or action.kind != "winding":
            return element
        lines, bus = self._network.lines, self._positions.get(buses[0])
        own = tuple(line for line in element.lines if lines.from_bus[line] == bus)
        return Event(element.name, own) if own else None

    def _bus(self, text: str) -> str:
        """By number, by name, or by name and kV as in `'NORTH 138.00'`."""
        if text in self._roster.buses:
            return text
        buses = self._network.buses
        if not self._lookup.buses(text) and (extended := re.fullmatch(r"(.*?\S)\s*(\d+\.\d*|\s\d+)", text)):
            found = [
                bus
                for bus in self._lookup.buses(extended[1])
                if np.isclose(buses.kv[bus], float(extended[2]))
            ]
            if len(found) == 1:
                return str(buses.name[found[0]])
        return str(buses.name[self._lookup.bus(text)])

    def _name(self, action: Action, buses: list[str]) -> str:
        circuits = self._circuits(buses) if len(set(buses)) == len(buses) else []
        wanted = _plain(action.circuit or (circuits[0][0] if len(circuits) == 1 else "1"))
        found = [name for circuit, name in circuits if _plain(circuit) == wanted]
        noun = "unit" if action.kind == "unit" else "circuit"
        place = f"at bus {buses[0]}" if action.kind == "unit" else f"between buses {' and '.join(buses)}"
        if len(found) > 1:
            raise refuse(
                f"{noun} {wanted} {place} could be any of {listed(found)}", "Give them different ids."
            )
        if not found:
            known = f"The ids there are {listed(circuit for circuit, _ in circuits)}."
            raise refuse(
                f"there is no {noun} {wanted} {place}", known if circuits else "The network has none there."
            )
        if any(self._editor.was_merged(name) for _, name in circuits):
            raise refuse(f"an edit has merged the {noun}s {place}", "Leave out the edit, or use a group.")
        return found[0]

    def _circuits(self, buses: list[str]) -> list[tuple[str, str]]:
        """The source's, and then those that edits added."""
        circuits, network = list(self._roster.circuits(buses)), self._network
        for element in self._lookup.at_buses(self._positions.get(bus, -1) for bus in buses):
            table, row = (
                (network.units, element.units[0]) if element.units else (network.lines, element.lines[0])
            )
            if table.source_table[row] == ADDED:
                circuits.append((element.name.partition("#")[2] or str(len(circuits) + 1), element.name))
        return circuits


def _plain(circuit: str) -> str:
    return circuit.strip().upper()
