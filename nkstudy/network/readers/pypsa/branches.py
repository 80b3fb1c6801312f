"""Lines, transformers and links."""

from types import ModuleType

import numpy as np

from nkstudy.network.network import BASE_MVA, Bools, Floats
from nkstudy.network.readers.draft import Branches, Draft
from nkstudy.network.readers.pypsa.snapshot import Snapshot
from nkstudy.network.readers.pypsa.tables import ELECTRICITY_ONLY, bus_of, is_active, share_of
from nkstudy.network.readers.rows import Rows

LEAST_LINK_EFFICIENCY = 0.8
"""Below this a link is a conversion, such as a power station fed from a fuel bus, not a DC line."""


def add_passive_branches(draft: Draft, snapshot: Snapshot, pypsa: ModuleType) -> None:
    """Add the lines and the transformers."""
    # PyPSA applies standard types and works out per-unit values in place, so it is given copies.
    scratch = pypsa.Network()
    for table in ("buses", "lines", "line_types", "transformers", "transformer_types"):
        scratch.components[table].static = snapshot.rows(table).frame
    scratch.calculate_dependent_values()
    is_dc = snapshot.rows("buses").texts("carrier") == "DC"
    for table, kind in (("lines", "line"), ("transformers", "transformer")):
        rows = Rows(kind.capitalize(), scratch.components[table].static)
        size = snapshot.size(draft, rows, table)
        live = _is_built(draft, rows, size)
        if kind == "transformer":
            has_no_base = rows.numbers("s_nom") == 0
            rows.refuse(live & has_no_base, "has an s_nom of 0, so its per-unit x has no base")
        branches = _branches(draft, rows, live, size, is_dc)
        draft.add_lines(rows, kind, branches, own_names=snapshot.names(rows, table))
        draft.warn(rows, live & (branches.rating == 0), "A rating of 0 in PyPSA allows no flow at all")
        _warn_of_margin(draft, rows, live & (branches.rating > 0), "s_max_pu")
        has_several = rows.numbers("num_parallel") > 1
        draft.note(rows, live & has_several, "Parallel circuits in one row fail together")


def _is_built(draft: Draft, rows: Rows, size: Floats) -> Bools:
    """Whether each branch is active and has any circuit."""
    active = is_active(rows)
    # PyPSA counts circuits only for a standard type. PyPSA-Eur gives none to a line not yet built.
    counts_circuits = (rows.texts("type") != "") | (size == 0)
    unbuilt = active & counts_circuits & (rows.numbers("num_parallel") == 0)
    draft.note(rows, unbuilt & (size == 0), "With num_parallel 0 it is not built, and left out")
    draft.warn(rows, unbuilt & (size != 0), "With num_parallel 0 it carries nothing, despite its size")
    return active & ~unbuilt


def _branches(draft: Draft, rows: Rows, live: Bools, size: Floats, is_dc: Bools) -> Branches:
    from_bus = bus_of(draft, rows, "bus0")
    tap = rows.numbers("tap_ratio", 1.0)
    # In a DC grid, resistance divides the flow as reactance does in an AC one.
    with_tap = np.where(is_dc[from_bus], rows.numbers("r_pu_eff"), rows.numbers("x_pu_eff"))
    return Branches(
        from_bus,
        to_bus=bus_of(draft, rows, "bus1"),
        live=live,
        rating=share_of(size, rows.numbers("s_max_pu")),
        reactance=BASE_MVA * with_tap / tap,
        tap=tap,
        shift_degrees=rows.numbers("phase_shift", 0.0),
    )


def add_links(draft: Draft, snapshot: Snapshot, is_electric: Bools) -> None:
    """Add the links, of which only those between electric buses stay in the network."""
    rows = snapshot.rows("links")
    from_bus = bus_of(draft, rows, "bus0")
    to_bus = bus_of(draft, rows, "bus1")
    live = is_active(rows)
    carries = live & is_electric[from_bus] & is_electric[to_bus]
    _refuse_conversions(rows, carries)
    size = snapshot.size(draft, rows, "links")
    least = share_of(size, rows.numbers("p_min_pu"))
    most = share_of(size, rows.numbers("p_max_pu"))
    links = Branches(
        from_bus,
        to_bus,
        live,
        rating=np.maximum(most, 0.0),
        reverse_rating=np.maximum(-least, 0.0),
        set_point=snapshot.power(rows, "links"),
    )
    # A link from another carrier may have given its name to a unit.
    names = np.where(is_electric[from_bus], snapshot.names(rows, "links"), "")
    draft.add_lines(rows, "link", links, own_names=names)
    draft.warn(rows, carries & (rows.numbers("efficiency") < 1), "The losses of a link are ignored")
    _warn_of_margin(draft, rows, carries & (most > 0), "p_max_pu")
    draft.note(rows, carries & ((least > 0) | (most < 0)), "The least flow of a link is not enforced")


def _refuse_conversions(links: Rows, carries: Bools) -> None:
    """Refuse each link with a third port, and each between electric buses that is far from lossless."""
    for port in links.frame.filter(regex=r"^bus([2-9]|\d\d+)$").columns:
        is_used = links.texts(port) != ""
        links.refuse(is_active(links) & is_used, f"has a third port, {port}", ELECTRICITY_ONLY)
    efficiency = links.numbers("efficiency")
    is_nearly_lossless = (efficiency >= LEAST_LINK_EFFICIENCY) & (efficiency <= 1)
    links.refuse(
        carries & ~is_nearly_lossless,
        lambda row: (
            f"has an efficiency of {efficiency[row]:g}, too far from 1 to be taken as a lossless DC link"
        ),
        ELECTRICITY_ONLY,
    )


def _warn_of_margin(draft: Draft, rows: Rows, carries: Bools, column: str) -> None:
    """Warn of derated branches: planning models commonly keep 30 % free in place of studying outages."""
    share = rows.numbers(column)
    is_derated = carries & (share < 1)
    if is_derated.any():
        statement = (
            f"Derated by {column}, to as little as {share[is_derated].min():g}. If that margin stands in "
            "for an outage, it counts twice here, so set it to 1"
        )
        draft.warn(rows, is_derated, statement)
