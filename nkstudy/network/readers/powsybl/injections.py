"""Loads, generators, and the exchange at the far end of boundary lines."""

import numpy as np
import pandas as pd

from nkstudy.network.capability import CapabilityCurve
from nkstudy.network.network import Bools, Floats, Ints
from nkstudy.network.readers.draft import Draft
from nkstudy.network.readers.powsybl.buses import bus_of
from nkstudy.network.readers.powsybl.tables import UNLIMITED, Tables, names_of
from nkstudy.network.readers.rows import Rows

UCTE_DEFAULT = 9999.0
"""The Mvar that the UCTE import gives for a missing limit."""

_NEIGHBOUR_CLASSES = ("ExternalNetworkInjection", "EquivalentInjection")
_MACHINES_WITHOUT_OUTPUT = ("condenser", "motor", "motorOrCondenser")


def add_loads(tables: Tables, draft: Draft) -> None:
    """Add the loads, and the fictitious injections that a bus may have."""
    buses = Rows("bus", tables["buses"])
    _add_power(draft, buses, np.arange(len(buses)), np.full(len(buses), True), "fictitious_", default=0.0)
    loads = tables.rows("loads")
    _add_power(draft, loads, bus_of(draft, loads), loads.flags("connected", True))


def add_generators(tables: Tables, draft: Draft) -> None:
    rows = tables.rows("generators")
    live = rows.flags("connected", True)
    rows = _with_capacity_counted_once(_with_only_real_capacity(rows), live, draft)
    _add_units(tables, draft, rows, bus_of(draft, rows), live, names_of(rows))


def add_batteries(tables: Tables, draft: Draft) -> None:
    """Add their set points to the dispatch. They are no supply."""
    rows = tables.rows("batteries")
    draft.add_other_output(bus_of(draft, rows), rows.numbers("target_p"), rows.flags("connected", True))


def add_exchanges(tables: Tables, draft: Draft) -> None:
    """Add the load and the generation at the far end of each boundary line without a partner."""
    rows = tables.unpaired()
    live = rows.flags("connected", True)
    far_end = draft.find_buses(rows, rows.frame["far_end"])
    _add_power(draft, rows, far_end, live)
    draft.warn(rows, live, "The exchange over the boundary is a load at the line's far end, or an injection")

    generation = tables["boundary_lines_generation"]
    has_generation = rows.frame["id"].isin(generation.index).to_numpy()
    lines = rows.frame.loc[has_generation, ["id", "voltage_level_id"]]
    sources = Rows(rows.noun, lines.join(generation, on="id").assign(is_neighbour=True))
    _add_units(tables, draft, sources, far_end[has_generation], live[has_generation], [""] * len(sources))


def curves_of(tables: Tables, rows: Rows) -> dict[int, CapabilityCurve]:
    """The reactive capability curves, by the position of their rows."""
    position = {id_: row for row, id_ in enumerate(rows.frame["id"])}
    points = tables["reactive_capability_curve_points"].sort_values("p")
    return {
        position[id_]: CapabilityCurve(*(curve[column].to_numpy(float) for column in ("p", "min_q", "max_q")))
        for id_, curve in points.groupby(level="id")
        if id_ in position
    }


def _add_power(
    draft: Draft, rows: Rows, bus: Ints, live: Bools, prefix: str = "", default: float = np.nan
) -> None:
    """Add the columns p0 and q0 as load."""
    draft.add_loads(rows, bus, rows.numbers(f"{prefix}p0", default), live)
    if draft.options.with_ac:
        draft.ac.add_loads(rows, bus, live, rows.numbers(f"{prefix}q0", default))


def _with_only_real_capacity(rows: Rows) -> Rows:
    """The generators, with no capacity for a CGMES machine that cannot generate, whatever its unit has."""
    is_wrong = np.isin(rows.texts("CGMES.synchronousMachineType"), _MACHINES_WITHOUT_OUTPUT)
    is_wrong &= rows.numbers("max_p") > 0
    limits = {column: np.where(is_wrong, 0.0, rows.numbers(column)) for column in ("min_p", "max_p")}
    return Rows(rows.noun, rows.frame.assign(**limits))


def _with_capacity_counted_once(rows: Rows, live: Bools, draft: Draft) -> Rows:
    """The generators, with the capacity of each CGMES generating unit shared among its running machines.

    The import gives each machine the whole. The shares go by rated power, or are equal where one lacks it.
    """
    capacity = rows.numbers("max_p")
    rated = rows.numbers("rated_s")
    unit = pd.Series(rows.texts("CGMES.GeneratingUnit"))
    is_shared = (unit != "") & unit.duplicated(keep=False) & (capacity > 0) & (capacity < UNLIMITED)
    for _, members in unit[is_shared].groupby(unit):
        machines = members.index.to_numpy()
        running = machines[live[machines]]
        whole = capacity[machines].max()
        is_rated = (rated[running] > 0).all()
        weights = rated[running] if is_rated else np.ones(len(running))
        if is_rated and len(running) < len(machines):
            whole = min(whole, weights.sum())
        capacity[running] = whole * weights / weights.sum()
    draft.note(rows, live & is_shared.to_numpy(), "Machines of one generating unit share its capacity")
    return Rows(rows.noun, rows.frame.assign(max_p=capacity))


def _add_units(tables: Tables, draft: Draft, rows: Rows, bus: Ints, live: Bools, names: list[str]) -> None:
    """Add generators as units. One without limits is its set point: a capacity, or a load."""
    most = rows.numbers("max_p")
    least = rows.numbers("min_p", 0.0)
    target = rows.numbers("target_p", 0.0)
    # Such a generator mostly stands for a neighbouring network, neither endless nor absent.
    has_no_limits = ~(most < UNLIMITED) | ((most == 0) & (least == 0) & (target != 0))
    draft.warn(
        rows,
        live & has_no_limits,
        "With no max_p, the set point is taken as capacity, or as load if it is negative",
    )
    draft.warn(
        rows,
        live & ~has_no_limits & (most > 0) & (target < 0),
        "Takes power at its set point, which is not counted as load, since it may generate up to max_p",
    )
    draft.add_loads(rows, bus, np.where(has_no_limits, np.maximum(-target, 0.0), 0.0), live)
    draft.add_units(
        rows,
        bus,
        np.where(has_no_limits, np.maximum(target, 0.0), most),
        live,
        output=np.where(has_no_limits, np.maximum(target, 0.0), target),
        minimum=np.where(has_no_limits, 0.0, least),
        own_names=names,
        reactive_limits=lambda: _reactive_limits(draft, rows, bus, live, has_no_limits),
        curves=lambda: curves_of(tables, rows),
        held_voltage=lambda: _held_voltage(tables, rows),
    )


def _reactive_limits(
    draft: Draft, rows: Rows, bus: Ints, live: Bools, has_no_limits: Bools
) -> tuple[Floats, Floats]:
    """The least and the most Mvar of each generator, curves aside.

    One that lacks limits and regulates no voltage keeps to its set point, which is load if its MW are.
    """
    least = rows.numbers("min_q", -np.inf)
    most = rows.numbers("max_q", np.inf)
    least[least < -UNLIMITED] = -np.inf
    most[most > UNLIMITED] = np.inf
    has_curve = rows.texts("reactive_limits_kind") == "CURVE"
    is_unbounded = ~has_curve & (np.maximum(-least, most) >= UCTE_DEFAULT)
    regulates = rows.flags("voltage_regulator_on", False)
    draft.warn(rows, live & is_unbounded & regulates, "Under AC, a missing reactive limit is no limit")

    is_fixed = ~regulates & ~has_curve & (is_unbounded | has_no_limits)
    is_load = is_fixed & has_no_limits & (rows.numbers("target_p", 0.0) <= 0)
    target = rows.numbers("target_q", 0.0)
    draft.ac.add_loads(rows, bus, live & is_load, -target)
    supplied = np.where(is_load, 0.0, target)
    return np.where(is_fixed, supplied, least), np.where(is_fixed, supplied, most)


def _held_voltage(tables: Tables, rows: Rows) -> Floats:
    """The voltage at which a neighbouring network holds its own bus, or NaN: it is not ours to change."""
    is_neighbour = rows.flags("is_neighbour", False) | np.isin(
        rows.texts("CGMES.originalClass"), _NEIGHBOUR_CLASSES
    )
    is_local = rows.texts("regulated_bus_id") == rows.texts("bus_id")
    holds = is_neighbour & is_local & rows.flags("voltage_regulator_on", False)
    return np.where(holds, rows.numbers("target_v") / tables.kv(rows), np.nan)
