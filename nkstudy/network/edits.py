"""Applying `network.edits`. No element is ever renamed, so that scenarios line up."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from nkstudy.network.ac_data import AcLines
from nkstudy.network.faults import FaultLog, each, refuse
from nkstudy.network.lookup import Lookup, folded, listed
from nkstudy.network.network import ADDED, Network, Table
from nkstudy.network.problem import Event, members
from nkstudy.network.sites import with_substations
from nkstudy.study.edits import AddLine, AddUnit, AnyEdit, Change, Merge, Remove, ScaleLoad

_Table = TypeVar("_Table", bound=Table)
_SUSPECT_REACTANCE = 1.0
"""Per unit. Above this and above all others, a reactance was probably given in ohms or per cent."""


class Editor:
    """A network as the edits so far leave it, and what they took out of it."""

    def __init__(self, network: Network) -> None:
        self.original = self.lookup = Lookup(with_substations(network))
        self.notes, self.warnings = list(network.notes), list(network.warnings)
        self.left_out: list[str] = []
        self._removed: dict[str, frozenset[int]] = {}
        self._merged: dict[str, frozenset[int]] = {}

    @property
    def network(self) -> Network:
        return replace(
            self.lookup.network,
            notes=tuple(self.notes),
            warnings=tuple(self.warnings),
            left_out=tuple(self.left_out),
            roster=None,
        )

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
            case Change(capacity=float(capacity)):
                self._change_units(edit.change, capacity)
            case Change():
                self._change_lines(edit)
            case ScaleLoad():
                self._scale_load(edit)
            case Remove():
                self._remove(edit)
            case AddLine():
                self._add_line(edit)
            case AddUnit():
                self._add_unit(edit)
            case Merge():
                self._merge(edit)

    def _update(self, sentence: str, **tables: Any) -> None:
        self.lookup = Lookup(replace(self.network, **tables))
        self.notes.append(sentence)

    def _change_units(self, names: Sequence[str], capacity: float) -> None:
        elements = self.lookup.distinct_elements(names)
        lines, rows = members(elements)
        if lines:
            raise refuse(f"{self.network.lines.name[lines[0]]} is a line, and has no capacity", "Use rating.")
        units = _with_values(self.network.units, rows, capacity=capacity)
        self._update(f"An edit sets the capacity of {_names(elements)} to {capacity:g} MW.", units=units)

    def _change_lines(self, edit: Change) -> None:
        rows = each(self._line_row, edit.change)
        lines, changes = self.network.lines, []
        if edit.rating is not None:
            # A link that carries power one way only stays that way.
            limits = {
                column: np.where(getattr(lines, column)[rows] == 0, 0.0, edit.rating or np.inf)
                for column in ("rating", "reverse_rating")
            }
            lines = _with_values(lines, rows, **limits)
            changes.append(_rating(edit.rating))
        if edit.reactance is not None:
            for row in rows:
                if lines.kind[row] in ("link", "switch") and lines.reactance[row] == 0:
                    raise refuse(f"{lines.name[row]} is a {lines.kind[row]}, and has no reactance")
            self._doubt_reactance(edit.reactance, listed(lines.name[rows]))
            lines = _with_values(lines, rows, reactance=edit.reactance)
            changes.append(f"a reactance of {edit.reactance:g} p.u.")
        sentence = f"An edit gives {listed(lines.name[rows])} {' and '.join(changes)}"
        self._update(f"{sentence.removesuffix('.')}.", lines=lines)

    def _line_row(self, name: str) -> int:
        element = self.lookup.element(name)
        if element.units:
            raise refuse(f"{element.name} is a unit, and has no rating or reactance", "Use capacity.")
        windings = {folded(self.network.lines.name[row]): row for row in element.lines}
        if len(windings) > 1 and folded(name) not in windings:
            names = listed(self.network.lines.name[list(element.lines)])
            raise refuse(f"{element.name} has {len(windings)} windings", f"Change one of {names}.")
        return windings.get(folded(name), element.lines[0])

    def _scale_load(self, edit: ScaleLoad) -> None:
        buses = self.network.buses
        chosen, scope = np.ones(len(buses), bool), "all load"
        if edit.buses:
            chosen = np.isin(np.arange(len(buses)), each(self.lookup.bus, edit.buses))
            scope = f"the load at bus {listed(buses.name[chosen])}"
        elif edit.area:
            chosen = np.any(each(self.lookup.area, edit.area), axis=0)
            scope = f"the load in area {listed(buses.area[chosen])}"
        factor, before = edit.scale_load, buses.load[chosen].sum()
        if not buses.load[chosen].any():
            raise refuse(f"there is nothing to scale: {scope} is 0", "Give a new load under load.buses.")
        if not 0.5 <= factor <= 2 and not edit.buses:
            self.warnings.append(f"An edit multiplies {scope} by {factor:g}. For 5 % more, write 105%.")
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
            lines=_without(self.network.lines, lines),
            units=_without(self.network.units, units),
        )

    def _add_line(self, edit: AddLine) -> None:
        ends = each(self.lookup.bus, edit.add_line)
        buses = self.network.buses.name[ends]
        if ends[0] == ends[1]:
            raise refuse(f"both ends of the new line are bus {buses[0]}", "Name two different buses.")
        name = self._unused(edit.name) if edit.name else self._next_name("-".join(buses), ends)
        kv = self.network.buses.kv[ends]
        self._doubt_reactance(edit.reactance, name)
        lines = _with_row(
            self.network.lines,
            name=name,
            element=name,
            kind="transformer" if abs(kv[0] - kv[1]) > 0 else "line",
            from_bus=ends[0],
            to_bus=ends[1],
            reactance=edit.reactance,
            shift=0.0,
            rating=edit.rating or np.inf,
            reverse_rating=edit.rating or np.inf,
        )
        self._update(
            f"An edit adds {name} from bus {buses[0]} to bus {buses[1]}, "
            f"with a reactance of {edit.reactance:g} p.u. and {_rating(edit.rating)}.",
            lines=lines,
        )

    def _add_unit(self, edit: AddUnit) -> None:
        bus = self.lookup.bus(edit.add_unit)
        bus_name = self.network.buses.name[bus]
        name = self._unused(edit.name) if edit.name else self._next_name(f"G{bus_name}", [bus])
        units = _with_row(self.network.units, name=name, bus=bus, capacity=edit.capacity)
        self._update(f"An edit adds {name}, of {edit.capacity:g} MW, at bus {bus_name}.", units=units)

    def _merge(self, edit: Merge) -> None:
        elements = self.lookup.distinct_elements(edit.merge)
        terminals = self._terminals_by_name(elements)
        if len(elements) < 2 or len(set(terminals.values())) > 1:
            raise refuse(
                f"{_names(elements)} cannot be merged",
                "Name two or more parallel lines, or units at one bus.",
            )
        name = edit.name or elements[0].name
        if name not in terminals:
            self._unused(name)
        lines, units = members(elements)
        tables = self._merged_units(units, name) if units else self._merged_lines(lines, name)
        self._merged |= {other: buses for other, buses in terminals.items() if other != name}
        self._update(f"An edit merges {_names(elements)} into {name}.", **tables)

    def _merged_units(self, rows: Sequence[int], name: str) -> dict[str, Table]:
        units = self.network.units
        sizes = {
            key: column[list(rows)].sum() for key, column in units.columns().items() if column.dtype == float
        }
        units = _with_values(units, rows[:1], name=name, **sizes)
        return {"units": _without(units, rows[1:])}

    def _merged_lines(self, rows: Sequence[int], name: str) -> dict[str, Table]:
        lines = self.network.lines
        parts = lines.take(np.array(rows))
        if np.any(parts.reactance <= 0) or parts.shift.any() or np.any(parts.name != parts.element):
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
        return name in self._removed or name in self._merged or self.lookup.has_name(name)

    def _unused(self, name: str) -> str:
        if self._is_taken(name):
            raise refuse(f"the name '{name}' is already taken", "Choose another, or leave the name out.")
        return name

    def _next_name(self, stem: str, buses: Sequence[int]) -> str:
        """Numbered after every element that is or was at these buses."""
        gone = [name for name, ends in (self._removed | self._merged).items() if ends == frozenset(buses)]
        siblings = [*gone, *(element.name for element in self.lookup.at_buses(buses))]
        numbers = [int(suffix) for name in siblings if (suffix := name.partition("#")[2]).isdecimal()]
        number = max([len(siblings), *numbers]) + 1
        while self._is_taken(name := stem if number == 1 else f"{stem}#{number}"):
            number += 1
        return name

    def _doubt_reactance(self, reactance: float, name: str) -> None:
        usual = np.abs(self.original.network.lines.reactance).max(initial=_SUSPECT_REACTANCE)
        if abs(reactance) > usual:
            self.warnings.append(
                f"The reactance of {reactance:g} given to {name} is above any other in the network. "
                "It is read as per unit on 100 MVA, not as ohms or per cent."
            )


def _names(elements: Sequence[Event]) -> str:
    return listed(element.name for element in elements)


def _rating(rating: float) -> str:
    return f"a rating of {rating:g} MW" if rating else "no limit on its flow"


def _with_values(table: _Table, rows: Sequence[int], **values: Any) -> _Table:
    # As objects, because a column of text is only as wide as its longest entry.
    columns = {key: getattr(table, key).astype(object) for key in values}
    for key, column in columns.items():
        column[list(rows)] = values[key]
    return replace(table, **columns)


def _with_row(table: _Table, **values: Any) -> _Table:
    values = dict.fromkeys(table.columns(), 0.0) | table.ASSUMED | values
    values |= {"source_table": ADDED, "source_index": ""}
    return replace(table, **{key: np.append(column, values[key]) for key, column in table.columns().items()})


def _without(table: _Table, rows: Sequence[int]) -> _Table:
    return table.take(np.delete(np.arange(len(table)), list(rows)))
