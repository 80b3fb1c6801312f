"""What gives or takes only reactive power: shunts, static var compensators and HVDC converter stations."""

import numpy as np
import pandas as pd

from nkstudy.network.readers.draft import Draft
from nkstudy.network.readers.powsybl.buses import bus_of
from nkstudy.network.readers.powsybl.injections import curves_of
from nkstudy.network.readers.powsybl.tables import FIRST_RECTIFIES, UNLIMITED, Tables
from nkstudy.network.readers.rows import Rows


def add_compensation(tables: Tables, draft: Draft) -> None:
    _add_shunts(tables, draft)
    _add_static_var_compensators(tables, draft)
    _add_voltage_source_converters(tables, draft)
    _add_line_commutated_converters(tables, draft)


def _add_shunts(tables: Tables, draft: Draft) -> None:
    """Add each shunt up to its present size, or over all its sections if it regulates voltage."""
    rows = tables.rows("shunt_compensators")
    bus = bus_of(draft, rows)
    live = rows.flags("connected", True)
    linear = tables["linear_shunt_compensator_sections"]
    sizes = pd.concat(
        [
            linear["b_per_section"] * linear["max_section_count"],
            tables["non_linear_shunt_compensator_sections"]["b"].droplevel("section"),
        ]
    )
    extremes = sizes.groupby(level=0).agg(["min", "max"]).reindex(rows.frame["id"])
    regulates = rows.flags("voltage_regulation_on", False)
    least = np.where(regulates, extremes["min"], rows.numbers("b"))
    most = np.where(regulates, extremes["max"], rows.numbers("b"))
    square = tables.kv(rows) ** 2
    draft.ac.add_shunts(rows, bus, live, np.minimum(least, 0) * square)
    draft.ac.add_shunts(rows, bus, live, np.maximum(most, 0) * square)
    draft.warn(rows, live & (rows.numbers("g", 0.0) != 0), "Under AC, shunt conductance is left out too")


def _add_static_var_compensators(tables: Tables, draft: Draft) -> None:
    """Add each as a shunt: over its range if it regulates voltage, and else up to its set point."""
    rows = tables.rows("static_var_compensators")
    bus = bus_of(draft, rows)
    live = rows.flags("connected", True) & rows.flags("regulating", True)
    regulates_voltage = rows.texts("regulation_mode") == "VOLTAGE"
    square = tables.kv(rows) ** 2
    least = rows.numbers("b_min") * square
    most = rows.numbers("b_max") * square
    supplied = np.clip(-rows.numbers("target_q"), least, most)
    draft.ac.add_shunts(rows, bus, live & ~regulates_voltage, supplied)

    is_unlimited = np.maximum(-least, most) > UNLIMITED
    ranged = live & regulates_voltage & ~is_unlimited
    draft.ac.add_shunts(rows, bus, ranged, np.minimum(least, 0))
    draft.ac.add_shunts(rows, bus, ranged, np.maximum(most, 0))
    unlimited = live & regulates_voltage & is_unlimited
    draft.ac.add_support(rows, bus, unlimited, least, most)
    draft.warn(rows, unlimited, "Under AC, a missing reactive limit is no limit")


def _add_voltage_source_converters(tables: Tables, draft: Draft) -> None:
    """Add each as a condenser: within its limits if it regulates voltage, and else up to its set point."""
    rows = tables.rows("vsc_converter_stations")
    live = rows.flags("connected", True)
    least = rows.numbers("min_q")
    most = rows.numbers("max_q")
    transfer = _links_of(tables, rows)["target_p"].fillna(0.0).to_numpy(float)
    output = np.where(_is_rectifier(tables, rows), -transfer, transfer)
    for row, curve in curves_of(tables, rows).items():
        least[row], most[row] = curve.limits_at(output[row])
    least[least < -UNLIMITED] = -np.inf
    most[most > UNLIMITED] = np.inf

    regulates = rows.flags("voltage_regulator_on", False)
    target = np.clip(rows.numbers("target_q", 0.0), least, most)
    least = np.where(regulates, least, target)
    most = np.where(regulates, most, target)
    draft.ac.add_support(rows, bus_of(draft, rows), live, least, most)
    draft.warn(rows, live & np.isinf(most - least), "Under AC, a missing reactive limit is no limit")
    draft.warn(
        rows,
        live & ((least != 0) | (most != 0)),
        "Under AC, a VSC station is a condenser beside its link, and never fails",
    )


def _add_line_commutated_converters(tables: Tables, draft: Draft) -> None:
    """Add the Mvar that each takes at its line's set point as load."""
    rows = tables.rows("lcc_converter_stations")
    links = _links_of(tables, rows)
    is_running = links[["connected1", "connected2"]].eq(True).all(axis=1).to_numpy()
    live = rows.flags("connected", True) & is_running
    angle = np.arccos(np.abs(rows.numbers("power_factor")))
    taken = links["target_p"].abs().to_numpy(float) * np.tan(angle)
    draft.ac.add_loads(rows, bus_of(draft, rows), live, taken)
    draft.warn(
        rows,
        live & (taken != 0),
        "Under AC, an LCC station is a reactive load beside its link, as at the link's set point",
    )


def _links_of(tables: Tables, converters: Rows) -> pd.DataFrame:
    """The HVDC line of each converter."""
    return tables["hvdc_lines"].reindex(converters.frame["hvdc_line_id"])


def _is_rectifier(tables: Tables, converters: Rows) -> np.ndarray:
    links = _links_of(tables, converters)
    is_first = links["converter_station1_id"].to_numpy(object) == converters.frame["id"].to_numpy(object)
    first_rectifies = links["converters_mode"].to_numpy(object) == FIRST_RECTIFIES
    return is_first == first_rectifies
