"""Lines, impedances, switches between buses, and DC lines."""

from functools import partial
from typing import Any

import numpy as np

from nkstudy.network.network import BASE_MVA, Bools, Floats
from nkstudy.network.readers.ac_draft import PiSection
from nkstudy.network.readers.draft import Branches, Draft
from nkstudy.network.readers.pandapower.limits import rating
from nkstudy.network.readers.pandapower.tables import bus_of, circuits, in_service, is_open, rows_of
from nkstudy.network.readers.rows import Rows

UNLIMITED_KA = 99999.0
"""What pandapower's converters write for a line that has no limit."""
SWITCH_R_PER_X = 2
"""How pandapower splits a switch's impedance."""
SWITCH_X_PER_Z = 1 / np.sqrt(1 + SWITCH_R_PER_X**2)


def add_lines(draft: Draft, net: Any) -> None:
    rows, names = circuits(draft, rows_of(net, "line"))
    from_bus = bus_of(draft, rows, "from_bus")
    to_bus = bus_of(draft, rows, "to_bus")
    live = in_service(rows) & ~is_open(net, rows, "l")
    kv = draft.kv[from_bus]
    current = rows.numbers("max_i_ka")
    nominal = np.sqrt(3) * kv * np.where(current >= UNLIMITED_KA, np.inf, current)
    lines = Branches(
        from_bus,
        to_bus,
        live,
        rating=rating(draft, rows, live, nominal),
        reactance=rows.numbers("x_ohm_per_km") * rows.numbers("length_km") * BASE_MVA / kv**2,
        pi_section=partial(_line_section, net, rows, kv),
        closed_ends=_closed_ends(net, rows) if draft.options.with_ac else None,
    )
    draft.add_lines(rows, "line", lines, own_names=names)


def _line_section(net: Any, rows: Rows, kv: Floats) -> PiSection:
    length = rows.numbers("length_km")
    base_ohms = kv**2 / BASE_MVA
    conductance = 1e-6 * rows.numbers("g_us_per_km", 0.0)
    susceptance = 2 * np.pi * net["f_hz"] * 1e-9 * rows.numbers("c_nf_per_km")
    half_shunt = (conductance + 1j * susceptance) * length * base_ohms / 2
    return PiSection(rows.numbers("r_ohm_per_km") * length / base_ohms, half_shunt, half_shunt)


def _closed_ends(net: Any, rows: Rows) -> tuple[Bools, Bools]:
    """Whether each line is in service and switched to its from bus, and the same for its to bus."""
    from_closed = in_service(rows) & ~is_open(net, rows, "l", at="from_bus")
    to_closed = in_service(rows) & ~is_open(net, rows, "l", at="to_bus")
    return from_closed, to_closed


def add_impedances(draft: Draft, rows: Rows) -> None:
    live = in_service(rows)
    base_mva = rows.numbers("sn_mva")
    reactance = rows.numbers("xft_pu")
    lines = Branches(
        bus_of(draft, rows, "from_bus"),
        bus_of(draft, rows, "to_bus"),
        live,
        rating=rating(draft, rows, live, base_mva),
        reactance=reactance * BASE_MVA / base_mva,
        pi_section=partial(_impedance_section, rows, base_mva),
    )
    draft.add_lines(rows, "line", lines, own_names=rows.texts("name"))
    draft.note(
        rows, live, "An impedance is a line limited to its sn_mva, as in pandapower's optimal power flow"
    )
    is_asymmetric = reactance != rows.numbers("xtf_pu")
    draft.note(rows, live & is_asymmetric, "xft_pu holds both ways, and xtf_pu is ignored")


def _impedance_section(rows: Rows, base_mva: Floats) -> PiSection:
    from_shunt = rows.numbers("gf_pu", 0.0) + 1j * rows.numbers("bf_pu", 0.0)
    to_shunt = rows.numbers("gt_pu", 0.0) + 1j * rows.numbers("bt_pu", 0.0)
    resistance = rows.numbers("rft_pu") * BASE_MVA / base_mva
    return PiSection(resistance, from_shunt * base_mva / BASE_MVA, to_shunt * base_mva / BASE_MVA)


def add_switches(draft: Draft, rows: Rows) -> None:
    """Add the switches between buses. The others only decide whether their branch is in service."""
    kind = rows.texts("et")
    rows.refuse(~np.isin(kind, ["b", "l", "t", "t3"]), "has an et that is none of b, l, t and t3")
    rows = rows.take(kind == "b")
    bus = bus_of(draft, rows)
    kv = draft.kv[bus]
    closed = rows.flags("closed", True)
    ohms = np.maximum(rows.numbers("z_ohm", 0.0), 0.0)
    reactance = ohms * SWITCH_X_PER_Z * BASE_MVA / kv**2
    switches = Branches(
        from_bus=bus,
        to_bus=bus_of(draft, rows, "element"),
        live=closed,
        rating=rating(draft, rows, closed, np.sqrt(3) * kv * rows.numbers("in_ka")),
        reactance=reactance,
        pi_section=partial(PiSection, SWITCH_R_PER_X * reactance),
    )
    draft.add_lines(rows, "switch", switches, own_names=rows.texts("name"))


def add_dc_lines(draft: Draft, rows: Rows) -> None:
    live = in_service(rows)
    scheduled = rows.numbers("p_mw")
    limit = rows.numbers("max_p_mw", np.abs(scheduled))
    links = Branches(
        from_bus=bus_of(draft, rows, "from_bus"),
        to_bus=bus_of(draft, rows, "to_bus"),
        live=live,
        rating=np.where(scheduled < 0, 0.0, limit),
        reverse_rating=np.where(scheduled < 0, limit, 0.0),
        set_point=scheduled,
    )
    draft.add_lines(rows, "link", links, own_names=rows.texts("name"))
    draft.note(rows, live, "Carries up to max_p_mw, or else its set point, in the set point's direction only")
    lossy = (rows.numbers("loss_percent", 0.0) != 0) | (rows.numbers("loss_mw", 0.0) != 0)
    draft.note(rows, live & lossy, "The losses of a DC line are ignored")
