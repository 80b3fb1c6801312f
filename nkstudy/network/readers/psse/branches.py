"""Lines, switches and DC lines."""

from dataclasses import replace
from functools import partial

import numpy as np

from nkstudy.network.network import BASE_MVA, Bools, Floats
from nkstudy.network.readers.draft import Branches, Draft
from nkstudy.network.readers.psse import reactive
from nkstudy.network.readers.psse.columns import bus_of, ids_of, in_service, rating
from nkstudy.network.readers.rows import Rows

SWITCH_MARKS = ("@", "*")
"""How the circuit id begins of a branch that is a breaker, and of one that is a switch."""
MOST_SWITCH_REACTANCE = 1e-3
"""Per unit. PSS/E's own switches have a tenth of this."""

_BLOCKED = 0
_CURRENT_CONTROL = 2
"""Modes of a two-terminal DC line."""
_POWER_CONTROL = 2
"""The type of a VSC converter whose set point is in MW."""


def add_branches(draft: Draft, rows: Rows, base_mva: float) -> None:
    """Add the branch records: as lines, or as switches where the circuit id says so."""
    reactance = rows.numbers("X") * (BASE_MVA / base_mva)
    lines = _series(draft, rows, in_service(rows, "ST"), reactance)
    lines = replace(lines, pi_section=partial(reactive.line_section, rows, base_mva))
    ids = ids_of(rows, "CKT")
    is_switch = np.array([circuit.startswith(SWITCH_MARKS) for circuit in ids], dtype=bool)
    draft.add_lines(rows, np.where(is_switch, "switch", "line"), lines, ids=ids)
    draft.note(rows, lines.live & is_switch, "A circuit id that begins with @ or * marks a switch")
    draft.warn(
        rows,
        lines.live & is_switch & (np.abs(reactance) > MOST_SWITCH_REACTANCE),
        "Has the reactance of a line, but never fails, since its circuit id marks it as a switch",
    )
    for bus, field in ((lines.from_bus, "GI"), (lines.to_bus, "GJ")):
        power = np.where(lines.live, rows.numbers(field, 0.0) * base_mva, 0.0)
        draft.add_loads(rows, bus, power, lines.live)
        draft.note(rows, power != 0, "The conductance of a line shunt is added to its bus's load")


def add_switching_devices(draft: Draft, rows: Rows, base_mva: float) -> None:
    closed = rows.codes("STAT", (0, 1, 2), default=1) != 0
    switches = _series(draft, rows, closed, rows.numbers("X", 0.0) * (BASE_MVA / base_mva))
    draft.add_lines(rows, "switch", switches, ids=ids_of(rows, "CKT"))


def _series(draft: Draft, rows: Rows, live: Bools, reactance: Floats) -> Branches:
    """Rated reactances from bus I to bus J."""
    from_bus = bus_of(draft, rows, "I")
    to_bus = bus_of(draft, rows, "J")
    return Branches(from_bus, to_bus, live, rating(draft, rows, live), reactance)


def add_two_terminal_lines(draft: Draft, rows: Rows) -> None:
    mode = rows.codes("MDC", (0, 1, 2), default=_BLOCKED)
    setting = np.abs(rows.numbers("SETVL"))
    from_amperes = setting * rows.numbers("VSCHD") / 1000
    scheduled = np.where(mode == _CURRENT_CONTROL, from_amperes, setting)
    links = Branches(
        from_bus=bus_of(draft, rows, "IPR"),
        to_bus=bus_of(draft, rows, "IPI"),
        live=mode != _BLOCKED,
        rating=scheduled,
        reverse_rating=0.0,
        set_point=scheduled,
    )
    draft.add_lines(rows, "link", links, own_names=_dc_names(rows), link_ids=rows.texts("NAME"))
    draft.note(
        rows, links.live, "Carries up to its scheduled power, from rectifier to inverter, without losses"
    )


def add_vsc_lines(draft: Draft, rows: Rows) -> None:
    controls = np.array([rows.codes(f"TYPE{end}", (0, 1, 2)) for end in "12"])
    live = in_service(rows, "MDC") & controls.all(axis=0)
    sizes = np.array([rows.numbers(f"SMAX{end}", 0.0) for end in "12"])
    smaller_size = np.where(sizes == 0, np.inf, sizes).min(axis=0)
    settings = np.array([rows.numbers(f"DCSET{end}", 0.0) for end in "12"])
    scheduled = np.where(controls == _POWER_CONTROL, np.abs(settings), 0.0).max(axis=0)
    # A positive DCSET is fed into the AC network at its own converter.
    set_point = np.where(controls[1] == _POWER_CONTROL, settings[1], 0.0)
    set_point = np.where(controls[0] == _POWER_CONTROL, -settings[0], set_point)
    links = Branches(
        from_bus=bus_of(draft, rows, "IBUS1"),
        to_bus=bus_of(draft, rows, "IBUS2"),
        live=live,
        rating=np.where(sizes.any(axis=0), smaller_size, scheduled),
        set_point=set_point,
    )
    draft.add_lines(rows, "link", links, own_names=_dc_names(rows), link_ids=rows.texts("NAME"))
    draft.note(
        rows, live, "Carries up to its converters' rating, or else its schedule, either way without losses"
    )


def _dc_names(rows: Rows) -> list[str]:
    """The DC lines' own names. Old revisions only number them, and a bare number would look like a bus."""
    return ["" if name.isdigit() else name for name in rows.texts("NAME")]
