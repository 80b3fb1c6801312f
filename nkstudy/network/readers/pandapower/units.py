"""External grids, generators and static generators, which are all units."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from nkstudy.errors import InputError
from nkstudy.network.capability import CapabilityCurve
from nkstudy.network.network import Bools, Floats
from nkstudy.network.readers.draft import Draft
from nkstudy.network.readers.pandapower.tables import bus_of, in_service, rows_of, set_point
from nkstudy.network.readers.rows import Rows

_VOLTAGE_SOURCES = ("ext_grid", "gen")


def add_units(draft: Draft, net: Any) -> None:
    for table in (*_VOLTAGE_SOURCES, "sgen", "asymmetric_sgen"):
        _add_table(draft, net, table)
    # A fault in the storage must not refuse a net, since only the dispatch uses it.
    with suppress(InputError):
        storage = rows_of(net, "storage")
        draft.add_other_output(bus_of(draft, storage), -set_point(storage), in_service(storage))


def _add_table(draft: Draft, net: Any, table: str) -> None:
    """Add one table's units. A negative set point that cannot be dispatched is load."""
    rows = rows_of(net, table)
    bus = bus_of(draft, rows)
    live = in_service(rows)
    limit = rows.numbers("max_p_mw")
    is_slack = rows.flags("slack", default=table == "ext_grid")
    is_dispatched = rows.flags("controllable", False) | (table in _VOLTAGE_SOURCES)
    at_set_point = ~is_slack & (np.isnan(limit) | ~is_dispatched)
    capacity = np.where(at_set_point, set_point(rows), rows.numbers("max_p_mw", np.inf))

    is_load = at_set_point & (capacity < 0)
    draft.add_loads(rows, bus, np.where(is_load, -capacity, 0.0), live)
    draft.note(rows, live & is_load, "A negative set point is added to the load")
    if draft.options.with_ac:
        draft.ac.add_loads(rows, bus, live & is_load, -np.nan_to_num(set_point(rows, "q")))
    capacity[is_load] = 0.0

    draft.add_units(
        rows,
        bus,
        capacity,
        live,
        output=np.where(is_load | is_slack, 0.0, set_point(rows)),
        is_slack=is_slack,
        minimum=np.where(at_set_point, 0.0, rows.numbers("min_p_mw", 0.0)),
        own_names=rows.texts("name"),
        reactive_limits=partial(_reactive_limits, draft, rows, is_dispatched, is_load),
        curves=partial(_curves, draft, net, rows, live & ~is_load, is_dispatched),
        held_voltage=partial(_held_voltage, rows, table),
    )
    lacks_limit = live & at_set_point & is_dispatched
    draft.warn(rows, lacks_limit, "With no max_p_mw, the set point is taken as capacity")
    is_fixed = live & at_set_point & ~is_dispatched & (capacity > 0)
    draft.note(rows, is_fixed, "Not controllable, so the set point is taken as capacity")


def _reactive_limits(draft: Draft, rows: Rows, is_dispatched: Bools, is_load: Bools) -> tuple[Floats, Floats]:
    """The least and most Mvar. A static generator has its set point, unless it is dispatched with limits."""
    reactive = set_point(rows, "q")

    def limit(column: str, unlimited: float) -> Floats:
        default = np.where(np.isnan(reactive), unlimited, reactive)
        return np.where(is_dispatched, rows.numbers(column, default), reactive)

    least = limit("min_q_mvar", -np.inf)
    most = limit("max_q_mvar", np.inf)
    if rows.noun == "net.gen":
        is_unlimited = in_service(rows) & np.isinf(most) & ~_has_curve(rows)
        draft.warn(rows, is_unlimited, "Under AC, no max_q_mvar means no limit")
    return np.where(is_load, 0.0, least), np.where(is_load, 0.0, most)


def _has_curve(rows: Rows) -> Bools:
    return rows.flags("reactive_capability_curve", False)


def _curves(
    draft: Draft, net: Any, rows: Rows, live: Bools, is_dispatched: Bools
) -> dict[int, CapabilityCurve]:
    """The capability curves by row. That of a unit which is not dispatched only cuts its set point short."""
    has_curve = live & _has_curve(rows)
    if not has_curve.any():
        return {}
    by_id = _curves_by_id(rows_of(net, "q_capability_curve_table"))
    ids = rows.numbers("id_q_capability_characteristic")
    is_listed = np.isin(ids, list(by_id))
    statement = "Under AC, min_q_mvar and max_q_mvar stand in for a capability curve that the net lacks"
    draft.warn(rows, has_curve & ~is_listed, statement)
    reactive = set_point(rows, "q")
    curves = {}
    for row in np.flatnonzero(has_curve & is_listed).tolist():
        curve = by_id[ids[row]]
        if not is_dispatched[row]:
            within_curve = np.clip(reactive[row], curve.least, curve.most)
            curve = CapabilityCurve(curve.output, within_curve, within_curve)
        curves[row] = curve
    return curves


def _curves_by_id(table: Rows) -> dict[float, CapabilityCurve]:
    """The curves of `q_capability_curve_table`, without any point that lacks a number."""
    ids = table.numbers("id_q_capability_curve")
    points = np.array([table.numbers(column) for column in ("p_mw", "q_min_mvar", "q_max_mvar")])
    is_whole = np.isfinite(ids) & np.isfinite(points).all(axis=0)
    by_output = np.argsort(points[0], kind="stable")
    by_output = by_output[is_whole[by_output]]
    return {
        curve_id: CapabilityCurve(*points[:, by_output[ids[by_output] == curve_id]])
        for curve_id in np.unique(ids[is_whole]).tolist()
    }


def _held_voltage(rows: Rows, table: str) -> Floats:
    """The `vm_pu` of each source that is not controllable, as in pandapower's optimal power flow, or NaN."""
    if table not in _VOLTAGE_SOURCES:
        return np.full(len(rows), np.nan)
    is_free = rows.flags("controllable", default=table == "gen")
    return np.where(is_free, np.nan, rows.numbers("vm_pu"))
