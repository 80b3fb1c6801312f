"""Branch ratings and voltage bands. A study of outages takes any limits for after an outage."""

from typing import Any, Literal

import numpy as np

from nkstudy.network.network import Bools, Floats
from nkstudy.network.readers.draft import Draft
from nkstudy.network.readers.pandapower.tables import bus_of, in_service, rows_of
from nkstudy.network.readers.rows import Rows

LOADING_AFTER_OUTAGE = ("max_loading_percent_nminus1", "max_loading_nminus1_percent")
"""pandapower's contingency module uses both spellings."""


def rating(draft: Draft, rows: Rows, live: Bools, nominal: Floats) -> Floats:
    """The MW that each branch may carry. As in pandapower's optimal power flow, 0 or blank is no limit."""
    normal = rows.numbers("max_loading_percent", 100.0)
    after_outage = _after_outage(draft, rows, live, normal, LOADING_AFTER_OUTAGE)
    percent = np.where(np.isnan(after_outage), normal, after_outage)
    limit = nominal * rows.numbers("df", 1.0) * percent / 100
    limit = np.where(np.isnan(limit) | (limit == 0), np.inf, limit)
    is_derated = live & np.isfinite(limit) & np.isnan(after_outage) & (normal < 100)
    draft.warn(
        rows,
        is_derated & draft.options.with_outages,
        "Derated by a max_loading_percent below 100. If that margin stands in for an outage, it counts "
        f"twice here, so give the full limit as {LOADING_AFTER_OUTAGE[0]}",
    )
    return limit


def set_voltage_bands(draft: Draft, net: Any) -> None:
    """Give each bus its band, within the limits of its generators."""
    buses = rows_of(net, "bus")
    draft.ac.set_band(buses, _voltage_limit(draft, buses, "min"), _voltage_limit(draft, buses, "max"))
    gens = rows_of(net, "gen")
    draft.ac.narrow_band(
        bus_of(draft, gens), in_service(gens), gens.numbers("min_vm_pu"), gens.numbers("max_vm_pu")
    )


def _voltage_limit(draft: Draft, buses: Rows, end: Literal["min", "max"]) -> Floats:
    normal = buses.numbers(f"{end}_vm_pu")
    after_outage = _after_outage(draft, buses, in_service(buses), normal, (f"{end}_vm_nminus1_pu",))
    return np.where(np.isnan(after_outage), normal, after_outage)


def _after_outage(draft: Draft, rows: Rows, live: Bools, normal: Floats, columns: tuple[str, ...]) -> Floats:
    """The limit in the first of these columns that is neither blank nor 0, or else NaN."""
    limit = np.full(len(rows), np.nan)
    if not draft.options.with_outages:
        return limit
    for column in columns:
        stated = rows.numbers(column, 0.0)
        is_taken = np.isnan(limit) & (stated != 0)
        limit[is_taken] = stated[is_taken]
        statement = f"{column} is the limit in every state, including that with nothing out"
        draft.warn(rows, live & is_taken & (stated != normal), statement)
    return limit
