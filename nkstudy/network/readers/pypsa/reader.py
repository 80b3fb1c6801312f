"""PyPSA networks, from a file, a folder or memory, at one snapshot."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from nkstudy.errors import Fault, InputError
from nkstudy.network.network import BASE_MVA, Bools, Floats, Ints, Network
from nkstudy.network.readers.draft import Branches, Draft, ReadOptions
from nkstudy.network.readers.libraries import library
from nkstudy.network.readers.pypsa import attributes, files
from nkstudy.network.readers.rows import Rows
from nkstudy.network.readers.unknown import warn_of_unknown

LEAST_LINK_EFFICIENCY = 0.8
"""Below this a link is a conversion, such as a power station fed from a fuel bus, not a DC line."""

_ELECTRIC_CARRIER = r"|ac|dc|hv|mv|lv|el|elec|electric\w*|power|(low|medium|high)[ _]voltage"
_SHEDDING_CARRIER = r"load|(load[ _-]?)?shed(ding)?|voll|lost[ _]load|unserved([ _]energy)?"
_SIZES = {"lines": "s_nom", "transformers": "s_nom", "links": "p_nom", "generators": "p_nom"}
_MODELLED = ("buses", "loads", "shunt_impedances", *_SIZES)
_ELECTRICITY_ONLY = (
    "Only electricity is modelled. Remove the other sectors, or give them as loads and generators."
)


@dataclass(frozen=True)
class _Snapshot:
    """The network's tables at one moment."""

    network: Any
    position: int

    def rows(self, table: str) -> Rows:
        component = self.network.components[table]
        frame = pd.DataFrame(component.static).copy()
        for attribute in files.SERIES:
            series = component.dynamic.get(attribute)
            if series is not None and len(series.columns):
                series = series.reindex(self.network.snapshots)
                listed = Rows(component.name, series.iloc[[self.position]].T)
                listed.refuse(
                    ~series.columns.isin(frame.index), f"has a series of {attribute}, but does not exist"
                )
                frame.loc[series.columns, attribute] = series.iloc[self.position]
        if "active" in frame:
            frame["active"] = _is_active(self.network, table)[self.position]
        return Rows(component.name, frame)

    def size(self, draft: Draft, rows: Rows, table: str) -> Floats:
        """The nominal power: as optimised, where it is extendable and the network has been solved."""
        column = _SIZES[table]
        extendable = rows.flags(f"{column}_extendable", False) & _active(rows)
        if any(self.network.components[name].static[f"{size}_opt"].any() for name, size in _SIZES.items()):
            draft.warn(rows, extendable, f"Extendable, and taken at the optimised {column}_opt")
            return np.where(extendable, rows.numbers(f"{column}_opt"), rows.numbers(column))
        draft.warn(rows, extendable, f"Extendable but not optimised, so taken at the present {column}")
        return rows.numbers(column)

    def names(self, rows: Rows) -> list[str]:
        """PyPSA's names are unique only within a table. Where tables share one, they say which they are."""
        uses = Counter(name for table in _SIZES for name in self.network.components[table].static.index)
        names = rows.frame.index.tolist()
        return [f"{rows.noun} {name}" for name in names] if any(uses[name] > 1 for name in names) else names


def read(source: Any, options: ReadOptions) -> Network:
    """From a path, or from a network, which is left as it is."""
    with library("pypsa") as pypsa:
        network, unread = (
            files.load(source, pypsa) if isinstance(source, Path) else (source, _series_of(source))
        )
        if network.has_scenarios:
            advice = "Choose one with network.get_scenario(name), and save that."
            raise InputError(Fault("the network holds several stochastic scenarios", suggestion=advice))
        draft = Draft(options, keeps_index=True)
        snapshot = _Snapshot(network, _choose_snapshot(draft, network))
        is_electric = _add_buses(draft, snapshot)
        _add_loads(draft, snapshot, is_electric)
        _add_generators(draft, snapshot, is_electric)
        _add_passive_branches(draft, snapshot, pypsa)
        _add_links(draft, snapshot, is_electric)
        _account_for_the_rest(draft, snapshot)
        draft.warnings += [
            f"The series {name} of {table} is not known here and is ignored."
            for table, name in unread
            if table in _MODELLED and attributes.might_matter(name)
        ]
        return draft.finish()


def _series_of(network: Any) -> list[tuple[str, str]]:
    tables = ((table, network.components[table].dynamic) for table in _MODELLED)
    return [
        (table, name) for table, dynamic in tables for name, series in dynamic.items() if not series.empty
    ]


def _choose_snapshot(draft: Draft, network: Any) -> int:
    wanted, snapshots = draft.options.snapshot, network.snapshots
    labels = [" ".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in snapshots]
    if wanted is None:
        power = network.get_switchable_as_dense("Load", "p_set")[network.loads.index] * -network.loads["sign"]
        position = int(np.nansum(power.to_numpy(float) * _is_active(network, "loads"), axis=1).argmax())
    else:
        position = _position(wanted, labels)
    if len(labels) > 1:
        reason = "that of peak load" if wanted is None else "as the study asks"
        draft.notes.append(f"Of {len(labels):,} snapshots, {labels[position]} is read, {reason}.")
    return position


def _position(wanted: str | int, labels: list[str]) -> int:
    """By label if there is such a label, and else by position."""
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


def _is_active(network: Any, table: str) -> Bools:
    """By snapshot and row. With investment periods, an asset must be built and not yet retired."""
    component = network.components[table]
    rows = Rows(component.name, component.static)
    active = rows.flags("active", True)
    if not isinstance(network.snapshots, pd.MultiIndex) or "build_year" not in rows.frame:
        return np.broadcast_to(active, (len(network.snapshots), len(rows)))
    period, built = network.snapshots.get_level_values(0).to_numpy()[:, None], rows.numbers("build_year")
    return active & (built <= period) & (period < built + rows.numbers("lifetime"))


def _add_buses(draft: Draft, snapshot: _Snapshot) -> Bools:
    rows = snapshot.rows("buses")
    names = rows.frame.index
    is_electric = _has_carrier(rows, _ELECTRIC_CARRIER)
    for table in ("lines", "transformers"):
        is_electric |= names.isin(
            snapshot.network.components[table].static[["bus0", "bus1"]].to_numpy().ravel()
        )
    areas = next((rows.texts(column) for column in ("area", "zone", "country") if column in rows.frame), "")
    x, y, kv = rows.numbers("x"), rows.numbers("y"), rows.numbers("v_nom")
    draft.set_buses(
        rows, names=names.to_numpy(), titles="", kv=kv, areas=areas, live=is_electric, places=(x, y)
    )
    draft.warn(rows, ~is_electric, "Buses of other carriers are left out, with their storage and links")
    return is_electric


def _add_loads(draft: Draft, snapshot: _Snapshot, is_electric: Bools) -> None:
    loads, shunts = snapshot.rows("loads"), snapshot.rows("shunt_impedances")
    power = -loads.numbers("sign") * loads.numbers("p_set")
    draft.add_loads(loads, _electric_bus(draft, loads, is_electric, power), power, _active(loads))
    bus = _electric_bus(draft, shunts, is_electric, shunts.numbers("g"))
    power = -shunts.numbers("sign") * shunts.numbers("g") * draft.kv[bus] ** 2
    draft.add_loads(shunts, bus, power, _active(shunts))
    draft.note(shunts, _active(shunts) & (power != 0), "Shunt conductance is added to the load")


def _add_generators(draft: Draft, snapshot: _Snapshot, is_electric: Bools) -> None:
    rows = snapshot.rows("generators")
    stands_for_shed = _has_carrier(rows, _SHEDDING_CARRIER)
    draft.warn(
        rows,
        stands_for_shed,
        "Generators that stand for load shedding are left out, or nothing would be shed",
    )
    rows = rows.take(~stands_for_shed)
    size = snapshot.size(draft, rows, "generators")
    ends = [_share(size, rows.numbers(limit) * rows.numbers("sign")) for limit in ("p_min_pu", "p_max_pu")]
    # Where p_min_pu exceeds p_max_pu, as it may for a committable unit, p_max_pu still caps the output.
    capacity = np.where(rows.numbers("sign") < 0, ends[0], ends[1])
    bus, live = _bus(draft, rows, "bus"), _active(rows)
    converted = _add_converters(
        draft,
        snapshot,
        is_electric,
        np.bincount(bus[live], capacity[live].clip(0), len(is_electric)).astype(float),
    )
    _electric_bus(draft, rows, is_electric | converted, capacity.clip(0))
    draft.add_units(rows, bus, capacity, live, minimum=np.minimum(*ends), own_names=snapshot.names(rows))
    draft.note(
        rows, live & (rows.numbers("p_max_pu") != 1), "Capacity is p_nom times p_max_pu at the snapshot"
    )
    draft.warn(
        rows,
        live & (size == 0) & (rows.numbers("p_set") > 0),
        "With p_nom 0 there is no capacity, despite p_set",
    )


def _add_converters(draft: Draft, snapshot: _Snapshot, is_electric: Bools, supply: Floats) -> Bools:
    """A bus of another carrier that has generators and one way out, such as a solar field, feeds one unit.

    Returns the buses whose supply is thereby accounted for.
    """
    rows = snapshot.rows("links")
    start, end = _bus(draft, rows, "bus0"), _bus(draft, rows, "bus1")
    live = _active(rows) & ~is_electric[start] & (supply[start] > 0)
    is_only = np.bincount(start[live], minlength=len(supply))[start] == 1
    live &= is_only & is_electric[end]
    if live.any():
        size = _share(snapshot.size(draft, rows, "links"), rows.numbers("p_max_pu"))
        capacity = (np.minimum(size, supply[start]) * rows.numbers("efficiency"))[live]
        names = np.array(snapshot.names(rows))[live]
        draft.add_units(rows.take(live), end[live], capacity, live[live], own_names=names)
        draft.warn(
            rows, live, "A link from a supply of another carrier is a unit, of what they can deliver together"
        )
    return np.isin(np.arange(len(supply)), start[live])


def _add_passive_branches(draft: Draft, snapshot: _Snapshot, pypsa: ModuleType) -> None:
    # PyPSA applies standard types and works out per-unit values in place, so it is given copies.
    scratch = pypsa.Network()
    for table in ("buses", "lines", "line_types", "transformers", "transformer_types"):
        scratch.components[table].static = snapshot.rows(table).frame
    scratch.calculate_dependent_values()
    is_dc = snapshot.rows("buses").texts("carrier") == "DC"
    for table, kind in (("lines", "line"), ("transformers", "transformer")):
        rows = Rows(kind.capitalize(), scratch.components[table].static)
        from_bus, live, tap = _bus(draft, rows, "bus0"), _active(rows), rows.numbers("tap_ratio", 1.0)
        size = snapshot.size(draft, rows, table)
        # PyPSA counts circuits only for a standard type. PyPSA-Eur gives none to a line not yet built.
        unbuilt = live & (rows.numbers("num_parallel") == 0) & ((rows.texts("type") != "") | (size == 0))
        draft.note(rows, unbuilt & (size == 0), "With num_parallel 0 it is not built, and left out")
        draft.warn(rows, unbuilt & (size != 0), "With num_parallel 0 it carries nothing, despite its size")
        live = live & ~unbuilt
        if kind == "transformer":
            rows.refuse(
                live & (rows.numbers("s_nom") == 0), "has an s_nom of 0, so its per-unit x has no base"
            )
        # In a DC grid, resistance divides the flow as reactance does in an AC one.
        effective = np.where(is_dc[from_bus], rows.numbers("r_pu_eff"), rows.numbers("x_pu_eff"))
        branches = Branches(
            from_bus,
            to_bus=_bus(draft, rows, "bus1"),
            live=live,
            rating=_share(size, rows.numbers("s_max_pu")),
            reactance=BASE_MVA * effective / tap,
            tap=tap,
            shift_degrees=rows.numbers("phase_shift", 0.0),
        )
        draft.add_lines(rows, kind, branches, own_names=snapshot.names(rows))
        draft.warn(rows, live & (branches.rating == 0), "A rating of 0 in PyPSA allows no flow at all")
        draft.note(
            rows, live & (rows.numbers("num_parallel") > 1), "Parallel circuits in one row fail together"
        )


def _add_links(draft: Draft, snapshot: _Snapshot, is_electric: Bools) -> None:
    rows = snapshot.rows("links")
    from_bus, to_bus, live = _bus(draft, rows, "bus0"), _bus(draft, rows, "bus1"), _active(rows)
    for port in rows.frame.filter(regex=r"^bus([2-9]|\d\d+)$").columns:
        rows.refuse(live & (rows.texts(port) != ""), f"has a third port, {port}", _ELECTRICITY_ONLY)
    efficiency, carries = rows.numbers("efficiency"), live & is_electric[from_bus] & is_electric[to_bus]
    rows.refuse(
        carries & ~((efficiency >= LEAST_LINK_EFFICIENCY) & (efficiency <= 1)),
        lambda row: (
            f"has an efficiency of {efficiency[row]:g}, too far from 1 to be taken as a lossless DC link"
        ),
        _ELECTRICITY_ONLY,
    )
    size = snapshot.size(draft, rows, "links")
    least, most = _share(size, rows.numbers("p_min_pu")), _share(size, rows.numbers("p_max_pu"))
    links = Branches(from_bus, to_bus, live, np.maximum(most, 0.0), reverse_rating=np.maximum(-least, 0.0))
    # A link from another carrier may have given its name to a unit.
    draft.add_lines(rows, "link", links, own_names=np.where(is_electric[from_bus], snapshot.names(rows), ""))
    draft.warn(rows, carries & (efficiency < 1), "The losses of a link are ignored")
    draft.note(rows, carries & ((least > 0) | (most < 0)), "The least flow of a link is not enforced")


def _account_for_the_rest(draft: Draft, snapshot: _Snapshot) -> None:
    for table in _MODELLED:
        rows, declared = snapshot.rows(table), snapshot.network.components[table].defaults
        defaults = declared["default"][declared["status"].str.startswith("Input")].to_dict()
        warn_of_unknown(draft, rows, _active(rows), attributes.KNOWN, attributes.ELECTRICAL, defaults)
    for table in ("storage_units", "stores"):
        rows = snapshot.rows(table)
        draft.warn(rows, _active(rows), "Storage neither charges nor discharges, since it may be empty")
    if hasattr(snapshot.network, "processes"):
        rows = snapshot.rows("processes")
        rows.refuse(_active(rows), "converts between carriers", _ELECTRICITY_ONLY)


def _bus(draft: Draft, rows: Rows, column: str) -> Ints:
    return draft.find_buses(rows, rows.frame[column].to_numpy())


def _electric_bus(draft: Draft, rows: Rows, is_electric: Bools, power: Floats) -> Ints:
    bus, names = _bus(draft, rows, "bus"), rows.texts("bus")
    rows.refuse(
        _active(rows) & ~is_electric[bus] & (power != 0),
        lambda row: f"is at bus {names[row]!r}, whose carrier is not AC, DC or electricity",
        _ELECTRICITY_ONLY,
    )
    return bus


def _active(rows: Rows) -> Bools:
    return rows.flags("active", True)


def _has_carrier(rows: Rows, pattern: str) -> Bools:
    return np.array([bool(re.fullmatch(pattern, text.lower())) for text in rows.texts("carrier")], dtype=bool)


def _share(size: Floats, per_unit: Floats) -> Floats:
    """No share of an infinite size is nothing."""
    return np.where(per_unit == 0, 0.0, size * per_unit)
