"""Applying `network.edits`. No element is ever renamed, so that scenarios line up."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from nkstudy.network.ac_data import AcLines, AcUnits
from nkstudy.network.additions import Additions
from nkstudy.network.changes import Changed, changed, flow_limit, rating_text
from nkstudy.network.faults import FaultLog, each, refuse
from nkstudy.network.lookup import Lookup, listed
from nkstudy.network.network import Network, Table, Units
from nkstudy.network.problem import Event, members
from nkstudy.network.sites import with_substations
from nkstudy.study.edits import AddLine, AddUnit, AnyEdit, Change, Merge, Remove, ScaleLoad

_Table = TypeVar("_Table", bound=Table)
_SUSPECT_REACTANCE = 1.0
"""Per unit. Above this and above all others, a reactance was probably given in ohms or per cent."""
_LEAST_USUAL_FACTOR = 0.5
_MOST_USUAL_FACTOR = 2.0
"""Beyond these, a factor on the load of a whole area was probably meant as a percentage."""


class Added(NamedTuple):
    """A line or unit that an edit has added."""

    name: str
    buses: list[str]
    row: int


class Editor:
    """A network as the edits so far leave it, and what they took out of it."""

    def __init__(self, network: Network) -> None:
        self.original = Lookup(with_substations(network))
        self.notes = list(network.notes)
        self.warnings = list(network.warnings)
        self.left_out: list[str] = []
        self._lookup = self.original
        self._additions = Additions()
        """What `_lookup` still lacks. Building a lookup for each new row would take quadratic time."""
        self._removed: dict[str, frozenset[int]] = {}
        self._merged: dict[str, frozenset[int]] = {}
        self._largest_reactance = np.abs(network.lines.reactance).max(initial=_SUSPECT_REACTANCE)

    @property
    def lookup(self) -> Lookup:
        """The names of the network as it is after the edits so far."""
        if self._additions:
            self._lookup = Lookup(self._additions.joined_to(self._lookup.network))
            self._additions = Additions()
        return self._lookup

    @property
    def network(self) -> Network:
        """The edited network, with all that is to be said about it."""
        return replace(
            self.lookup.network,
            notes=tuple(self.notes),
            warnings=tuple(dict.fromkeys(self.warnings)),
            left_out=tuple(self.left_out),
            roster=None,
        )

    def as_it_stands(self) -> "Editor":
        """An editor that keeps today's network while rows are added to this one. Warnings go to both."""
        twin = copy(self)
        twin._lookup = self.lookup
        twin._additions = Additions()
        return twin

    def apply_all(self, edits: Sequence[AnyEdit], log: FaultLog) -> None:
        for position, edit in enumerate(edits):
            with log.at("network", "edits", position):
                self.apply(edit)

    def was_removed(self, name: str) -> bool:
        """Whether the name means nothing now because an edit took its element out."""
        if not self._removed or self.lookup.matches(name):
            return False
        before = [element.name for element in self.original.matches(name)] or [name]
        return len(before) == 1 and before[0] in self._removed

    def was_merged(self, name: str) -> bool:
        return name in self._merged

    def apply(self, edit: AnyEdit) -> None:
        match edit:
            case Change():
                self._change(edit)
            case ScaleLoad():
                self._scale_load(edit)
            case Remove():
                self._remove(edit)
            case AddLine():
                self.add_line(edit)
            case AddUnit():
                self.add_unit(edit)
            case Merge():
                self._merge(edit)

    def try_change(self, edit: Change) -> Changed:
        """What a change would do, without making it."""
        result = changed(self.lookup, edit)
        if edit.reactance is not None:
            self._check_reactance(edit.reactance, listed(result.versions.name))
        return result

    def add_line(self, edit: AddLine) -> Added:
        network = self._lookup.network
        ends = each(self._lookup.bus, edit.add_line)
        buses = network.buses.name[ends].tolist()
        if ends[0] == ends[1]:
            raise refuse(f"both ends of the new line are bus {buses[0]}", "Name two different buses.")
        name = self._new_name(edit.name, "-".join(buses), ends)
        self._check_reactance(edit.reactance, name)
        from_kv, to_kv = network.buses.kv[ends]
        charging_at_each_end = (edit.charging or 0.0) / 2
        row = len(network.lines) + len(self._additions.lines)
        self._additions.add_line(
            {
                "name": name,
                "element": name,
                "kind": "transformer" if abs(from_kv - to_kv) > 0 else "line",
                "from_bus": ends[0],
                "to_bus": ends[1],
                "reactance": edit.reactance,
                "shift": 0.0,
                "rating": flow_limit(edit.rating),
                "reverse_rating": flow_limit(edit.rating),
                "resistance": edit.resistance or 0.0,
                "from_susceptance": charging_at_each_end,
                "to_susceptance": charging_at_each_end,
            }
        )
        self.notes.append(
            f"An edit adds {name} from bus {buses[0]} to bus {buses[1]}, "
            f"with a reactance of {edit.reactance:g} p.u. and {rating_text(edit.rating)}."
        )
        return Added(name, buses, row)

    def add_unit(self, edit: AddUnit) -> Added:
        network = self._lookup.network
        bus = self._lookup.bus(edit.add_unit)
        bus_name = str(network.buses.name[bus])
        name = self._new_name(edit.name, f"G{bus_name}", [bus])
        row = len(network.units) + len(self._additions.units)
        self._additions.add_unit(
            {"name": name, "bus": bus, "capacity": edit.capacity, "output": edit.output or 0.0}
        )
        self.notes.append(f"An edit adds {name}, of {edit.capacity:g} MW, at bus {bus_name}.")
        return Added(name, [bus_name], row)

    def _update(self, note: str, **tables: Any) -> None:
        self._lookup = Lookup(replace(self.lookup.network, **tables))
        self.notes.append(note)

    def _change(self, edit: Change) -> None:
        rows, versions, note = self.try_change(edit)
        network = self.lookup.network
        if isinstance(versions, Units):
            units = _with_values(network.units, rows, capacity=versions.capacity, output=versions.output)
            self._update(note, units=units)
            return
        values = {key: getattr(versions, key) for key in ("rating", "reverse_rating", "reactance")}
        self._update(note, lines=_with_values(network.lines, rows, **values))

    def _scale_load(self, edit: ScaleLoad) -> None:
        buses = self.lookup.network.buses
        if edit.buses:
            chosen = np.isin(np.arange(len(buses)), each(self.lookup.bus, edit.buses))
            scope = f"the load at bus {listed(buses.name[chosen])}"
        elif edit.area:
            chosen = np.any(each(self.lookup.area, edit.area), axis=0)
            scope = f"the load in area {listed(buses.area[chosen])}"
        else:
            chosen = np.ones(len(buses), bool)
            scope = "all load"
        if not buses.load[chosen].any():
            raise refuse(f"there is nothing to scale: {scope} is 0", "Give a new load under load.buses.")

        factor = edit.scale_load
        if not _LEAST_USUAL_FACTOR <= factor <= _MOST_USUAL_FACTOR and not edit.buses:
            self.warnings.append(f"An edit multiplies {scope} by {factor:g}. For 5 % more, write 105%.")
        before = buses.load[chosen].sum()
        self._update(
            f"An edit scales {scope} by {factor:g}, from {before:g} to {before * factor:g} MW.",
            buses=replace(buses, load=np.where(chosen, buses.load * factor, buses.load)),
        )

    def _remove(self, edit: Remove) -> None:
        elements = self.lookup.distinct_elements(edit.remove)
        self._removed |= self._terminals_by_name(elements)
        lines, units = members(elements)
        self._update(
            f"An edit takes {_names(elements)} out of service.",
            lines=_without(self.lookup.network.lines, lines),
            units=_without(self.lookup.network.units, units),
        )

    def _merge(self, edit: Merge) -> None:
        elements = self.lookup.distinct_elements(edit.merge)
        terminals = self._terminals_by_name(elements)
        if len(elements) < 2 or len(set(terminals.values())) > 1:
            advice = "Name two or more parallel lines, or units at one bus."
            raise refuse(f"{_names(elements)} cannot be merged", advice)
        name = edit.name or elements[0].name
        if name not in terminals:
            self._check_unused(name)
        lines, units = members(elements)
        tables = self._merged_units(units, name) if units else self._merged_lines(lines, name)
        self._merged |= {other: buses for other, buses in terminals.items() if other != name}
        self._update(f"An edit merges {_names(elements)} into {name}.", **tables)

    def _merged_units(self, rows: Sequence[int], name: str) -> dict[str, Table]:
        units = self.lookup.network.units
        parts = units.take(np.array(rows))
        # Every column of numbers adds up: the capacity, the output, and under AC the reactive limits.
        sizes = {key: column.sum() for key, column in parts.columns().items() if column.dtype == float}
        if isinstance(units, AcUnits):
            sizes |= units.merged(rows)
        units = _with_values(units, rows[:1], name=name, **sizes)
        return {"units": _without(units, rows[1:])}

    def _merged_lines(self, rows: Sequence[int], name: str) -> dict[str, Table]:
        lines = self.lookup.network.lines
        parts = lines.take(np.array(rows))
        has_winding = np.any(parts.name != parts.element)
        if np.any(parts.reactance <= 0) or parts.shift.any() or has_winding:
            raise refuse(
                f"{listed(parts.element)} cannot be merged: each must be a plain line of positive reactance",
                "To make them fail together, use contingencies.groups.",
            )
        if isinstance(lines, AcLines):
            cause = f"ac_check has no model of {listed(parts.element)} as one line"
            raise refuse(cause, "To make them fail together, use contingencies.groups.")
        reactance = 1 / np.sum(1 / parts.reactance)
        # Flow divides by susceptance, so the whole is full as soon as one circuit is.
        rating = np.min(parts.rating * parts.reactance) / reactance
        lines = _with_values(
            lines,
            rows[:1],
            name=name,
            element=name,
            reactance=reactance,
            rating=rating,
            reverse_rating=rating,
        )
        return {"lines": _without(lines, rows[1:])}

    def _terminals_by_name(self, elements: Sequence[Event]) -> dict[str, frozenset[int]]:
        return {element.name: frozenset(self.lookup.terminals(element)) for element in elements}

    def _is_taken(self, name: str) -> bool:
        if name in self._removed or name in self._merged:
            return True
        return self._lookup.has_name(name) or self._additions.has_name(name)

    def _check_unused(self, name: str) -> None:
        if self._is_taken(name):
            raise refuse(f"the name '{name}' is already taken", "Choose another, or leave the name out.")

    def _new_name(self, given: str | None, stem: str, buses: Sequence[int]) -> str:
        """The name that is given, or else the stem, numbered after all that is or was at these buses."""
        if given:
            self._check_unused(given)
            return given
        gone = self._removed | self._merged
        siblings = [name for name, ends in gone.items() if ends == frozenset(buses)]
        siblings += [element.name for element in self._lookup.at_buses(buses)]
        siblings += self._additions.names_at(buses)
        suffixes = [name.partition("#")[2] for name in siblings]
        number = max([len(siblings), *(int(suffix) for suffix in suffixes if suffix.isdecimal())]) + 1
        name = stem if number == 1 else f"{stem}#{number}"
        while self._is_taken(name):
            number += 1
            name = f"{stem}#{number}"
        return name

    def _check_reactance(self, reactance: float, name: str) -> None:
        if abs(reactance) > self._largest_reactance:
            self.warnings.append(
                f"The reactance of {reactance:g} given to {name} is above any other in the network. "
                "It is read as per unit on 100 MVA, not as ohms or per cent."
            )


def _names(elements: Sequence[Event]) -> str:
    return listed(element.name for element in elements)


def _with_values(table: _Table, rows: Sequence[int], **values: Any) -> _Table:
    """The table with new values in these rows of some columns."""
    # As objects, because a column of text is only as wide as its longest entry.
    columns = {key: getattr(table, key).astype(object) for key in values}
    for key, column in columns.items():
        column[list(rows)] = values[key]
    return replace(table, **columns)


def _without(table: _Table, rows: Sequence[int]) -> _Table:
    return table.take(np.delete(np.arange(len(table)), list(rows)))
