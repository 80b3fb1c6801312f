"""Choosing the snapshot to study, and the network's tables as they are at it."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nkstudy.errors import Fault, InputError
from nkstudy.network.network import Bools, Floats
from nkstudy.network.readers.draft import Draft
from nkstudy.network.readers.pypsa.attributes import RESULTS, SERIES
from nkstudy.network.readers.pypsa.tables import is_active
from nkstudy.network.readers.rows import Rows

_ELEMENT_SIZES = {"lines": "s_nom", "transformers": "s_nom", "links": "p_nom", "generators": "p_nom"}
_SIZES = _ELEMENT_SIZES | {"storage_units": "p_nom", "stores": "e_nom"}


@dataclass(frozen=True)
class Snapshot:
    """A PyPSA network at one of its snapshots."""

    network: Any
    position: int

    @property
    def has_periods(self) -> bool:
        return isinstance(self.network.snapshots, pd.MultiIndex)

    def rows(self, table: str) -> Rows:
        """A copy of the table, with this snapshot's values for the attributes that have a series."""
        component = self.network.components[table]
        frame = pd.DataFrame(component.static).copy()
        for attribute in SERIES:
            series = component.dynamic.get(attribute)
            if series is not None and len(series.columns):
                series = series.reindex(self.network.snapshots)
                listed = Rows(component.name, series.iloc[[self.position]].T)
                is_unknown = ~series.columns.isin(frame.index)
                listed.refuse(is_unknown, f"has a series of {attribute}, but does not exist")
                frame.loc[series.columns, attribute] = series.iloc[self.position]
        if "active" in frame:
            frame["active"] = _active_by_snapshot(self.network, table)[self.position]
        return Rows(component.name, frame)

    @cached_property
    def has_results(self) -> bool:
        """Whether a power flow or an optimisation has given the generators an output at this snapshot."""
        return bool(np.nan_to_num(self._results("generators").to_numpy(float)).any())

    def power(self, rows: Rows, table: str) -> Floats:
        """What each row gives, or a link takes in: as solved, or else its `p_set`."""
        if self.has_results:
            power = self._results(table).reindex(rows.frame.index).to_numpy(float)
        else:
            power = rows.numbers("p_set")
        # PyPSA saves no column that is all zeros.
        return np.nan_to_num(power) * rows.numbers("sign", 1.0)

    def _results(self, table: str) -> pd.Series:
        series = self.network.components[table].dynamic[RESULTS[table]]
        return series.reindex(self.network.snapshots).iloc[self.position]

    def size(self, draft: Draft, rows: Rows, table: str) -> Floats:
        """The nominal size: as optimised, where it is extendable and the network has been solved."""
        column = _SIZES[table]
        extendable = rows.flags(f"{column}_extendable", False) & is_active(rows)
        if self._is_solved():
            draft.warn(rows, extendable, f"Extendable, and taken at the optimised {column}_opt")
            return np.where(extendable, rows.numbers(f"{column}_opt"), rows.numbers(column))
        draft.warn(rows, extendable, f"Extendable but not optimised, so taken at the present {column}")
        return rows.numbers(column)

    def names(self, rows: Rows, table: str) -> list[str]:
        """The rows' names, each after its component if the table shares any name with another.

        PyPSA's names are unique only within a table. Storage gives way, and renames no other element.
        """
        components = self.network.components
        uses = Counter(name for each in {*_ELEMENT_SIZES, table} for name in components[each].static.index)
        names = rows.frame.index.tolist()
        if any(uses[name] > 1 for name in names):
            return [f"{rows.noun} {name}" for name in names]
        return names

    def _is_solved(self) -> bool:
        components = self.network.components
        return any(components[table].static[f"{size}_opt"].any() for table, size in _SIZES.items())


def choose_snapshot(draft: Draft, network: Any) -> Snapshot:
    """The snapshot that the study names, or else the first of peak load."""
    labels = [_label(snapshot) for snapshot in network.snapshots]
    if draft.options.snapshot is None:
        position = _position_of_peak(network)
        reason = "that of peak load"
    else:
        position = _position_of(draft.options.snapshot, labels)
        reason = "as the study asks"
    if len(labels) > 1:
        draft.notes.append(f"Of {len(labels):,} snapshots, {labels[position]} is read, {reason}.")
    return Snapshot(network, position)


def _label(snapshot: object) -> str:
    """A snapshot as text. With investment periods it is a pair."""
    return " ".join(map(str, snapshot)) if isinstance(snapshot, tuple) else str(snapshot)


def _position_of_peak(network: Any) -> int:
    set_points = network.get_switchable_as_dense("Load", "p_set")[network.loads.index]
    power = (set_points * -network.loads["sign"]).to_numpy(float)
    active_power = np.where(_active_by_snapshot(network, "loads"), power, 0.0)
    return int(np.nansum(active_power, axis=1).argmax())


def _position_of(wanted: str | int, labels: list[str]) -> int:
    """The position of the snapshot with this label. If there is none, a number is itself a position."""
    spellings = [str(wanted)]
    if isinstance(wanted, str) and wanted[:4].isdigit():  # Year first: other orders of a date are ambiguous.
        with suppress(ValueError):
            spellings.append(str(pd.Timestamp(wanted)))
    for spelling in spellings:
        if spelling in labels:
            return labels.index(spelling)
    if str(wanted).isdecimal() and int(wanted) < len(labels):
        return int(wanted)
    advice = f"Give a label from {labels[0]!r} to {labels[-1]!r}, or a position from 0 to {len(labels) - 1}."
    raise InputError(Fault(f"the network has no snapshot {wanted!r}", suggestion=advice))


def _active_by_snapshot(network: Any, table: str) -> Bools:
    """Whether each asset counts, by snapshot and row. With periods, it must be built and not yet retired."""
    component = network.components[table]
    rows = Rows(component.name, component.static)
    active = is_active(rows)
    if not isinstance(network.snapshots, pd.MultiIndex) or "build_year" not in rows.frame:
        return np.broadcast_to(active, (len(network.snapshots), len(rows)))
    period = network.snapshots.get_level_values(0).to_numpy()[:, None]
    built = rows.numbers("build_year")
    return active & (built <= period) & (period < built + rows.numbers("lifetime"))
