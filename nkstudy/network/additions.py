"""New lines and units, gathered so that thousands of them join a network in one step."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from nkstudy.network.lookup import folded
from nkstudy.network.network import ADDED, Network, Table

_Table = TypeVar("_Table", bound=Table)
Row = dict[str, Any]
"""The values of a new line or unit, by column. Those of a column that the network lacks are dropped."""


class Additions:
    """The rows that are still to join a network, and their names."""

    def __init__(self) -> None:
        self.lines: list[Row] = []
        self.units: list[Row] = []
        self._folded_names: set[str] = set()
        self._names_by_buses: dict[frozenset[int], list[str]] = defaultdict(list)

    def __bool__(self) -> bool:
        return bool(self.lines or self.units)

    def add_line(self, row: Row) -> None:
        self.lines.append(row)
        self._index(row["name"], [row["from_bus"], row["to_bus"]])

    def add_unit(self, row: Row) -> None:
        self.units.append(row)
        self._index(row["name"], [row["bus"]])

    def has_name(self, name: str) -> bool:
        return folded(name) in self._folded_names

    def names_at(self, buses: Sequence[int]) -> list[str]:
        """The names of the new units at one bus, or of the new lines between two."""
        return self._names_by_buses.get(frozenset(buses), [])

    def joined_to(self, network: Network) -> Network:
        """The network with these rows after its own."""
        lines = _with_rows(network.lines, self.lines)
        units = _with_rows(network.units, self.units)
        return replace(network, lines=lines, units=units)

    def _index(self, name: str, buses: Sequence[int]) -> None:
        self._folded_names.add(folded(name))
        self._names_by_buses[frozenset(buses)].append(name)


def _with_rows(table: _Table, rows: list[Row]) -> _Table:
    if not rows:
        return table
    defaults: Row = {**table.ASSUMED, "source_table": ADDED, "source_index": ""}
    columns = {}
    for key, column in table.columns().items():
        default = defaults.get(key, 0.0)
        columns[key] = np.append(column, [row.get(key, default) for row in rows])
    return replace(table, **columns)
