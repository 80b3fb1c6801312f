"""What a RAW file says of reactive power, voltage bands and the shunt parts of branches."""

import numpy as np

from nkstudy.network.capability import CapabilityCurve
from nkstudy.network.network import BASE_MVA, Bools, Complexes, Floats, Ints
from nkstudy.network.readers.ac_draft import PiSection
from nkstudy.network.readers.draft import Draft
from nkstudy.network.readers.psse.columns import bus_of
from nkstudy.network.readers.rows import Rows

DEFAULT_LIMIT = 9999.0

_SHUNT_BLOCKS = range(1, 9)
_LOCKED = 0
"""The MODSW of a switched shunt that stays as it is."""
_AS_LOSS_AND_CURRENT = 2
"""A code of CM, for the magnetising admittance."""

# The codes of WMOD under which a machine's reactive power follows from its output and WPF
_WITHIN_POWER_FACTOR = 2
_AT_POWER_FACTOR = 3


def add_reactive_parts(draft: Draft, sections: dict[str, Rows], base_mva: float) -> None:
    """Add the AC data of all that is neither a unit nor a branch's π section."""

    def attached(rows: Rows, status: str, end: str = "I") -> tuple[Rows, Ints, Bools]:
        return rows, bus_of(draft, rows, end), rows.numbers(status, 1) != 0

    buses = sections["bus"]
    draft.ac.set_band(buses, buses.numbers("NVLO"), buses.numbers("NVHI"))

    loads = sections["load"]
    # An admittance that consumes is negative.
    reactive = loads.numbers("QL", 0.0) + loads.numbers("IQ", 0.0) - loads.numbers("YQ", 0.0)
    draft.ac.add_loads(*attached(loads, "STATUS"), reactive)

    for shunts in (buses, sections["fixed shunt"]):
        draft.ac.add_loads(*attached(shunts, "STATUS"), conductance=shunts.numbers("GL", 0.0))
        draft.ac.add_shunts(*attached(shunts, "STATUS"), shunts.numbers("BL", 0.0))
    branches = sections["branch"]
    for end in "IJ":
        conductance = branches.numbers(f"G{end}", 0.0) * base_mva
        draft.ac.add_loads(*attached(branches, "ST", end), conductance=conductance)
    switched = sections["switched shunt"]
    for supplied in _switched_range(switched):
        draft.ac.add_shunts(*attached(switched, "STAT"), supplied)

    facts = sections["FACTS device"]
    size = facts.numbers("SHMX", DEFAULT_LIMIT)
    draft.ac.add_support(*attached(facts, "MODE"), -size, size)
    motors, _, live = attached(sections["induction machine"], "STAT")
    draft.warn(motors, live, "Under AC, an induction machine takes no reactive power")


def _switched_range(rows: Rows) -> tuple[Floats, Floats]:
    """The Mvar of all a shunt's reactors and of all its capacitors, or if it is locked, of what is on."""
    blocks = np.array([_block_size(rows, block) for block in _SHUNT_BLOCKS])
    blocks = np.where(rows.numbers("MODSW", 1) == _LOCKED, 0.0, blocks)
    present = rows.numbers("BINIT", 0.0)
    reactors = blocks.clip(max=0).sum(axis=0)
    capacitors = blocks.clip(min=0).sum(axis=0)
    return np.minimum(reactors, present), np.maximum(capacitors, present)


def _block_size(rows: Rows, block: int) -> Floats:
    """The Mvar of all the steps of one block, or 0 if it is out of service."""
    size = rows.numbers(f"N{block}", 0) * rows.numbers(f"B{block}", 0.0)
    return np.where(rows.numbers(f"S{block}", 1) == 0, 0.0, size)


def machine_limits(rows: Rows) -> tuple[Floats, Floats]:
    """The least and the most Mvar of each generator."""
    return rows.numbers("QB", -DEFAULT_LIMIT), rows.numbers("QT", DEFAULT_LIMIT)


def power_factor_curves(
    draft: Draft, rows: Rows, live: Bools, capacity: Floats
) -> dict[int, CapabilityCurve]:
    """By row, the limits of the wind and solar machines for which a power factor replaces QB and QT."""
    mode = rows.numbers("WMOD", 0)
    power_factor = rows.numbers("WPF", 1.0)
    follows_output = live & np.isin(mode, (_WITHIN_POWER_FACTOR, _AT_POWER_FACTOR))
    is_valid = (power_factor != 0) & (np.abs(power_factor) <= 1)
    draft.warn(
        rows, follows_output & ~is_valid, "Under AC, QB and QT are the limits, as WPF is no power factor"
    )
    mvar_per_mw = np.tan(np.arccos(power_factor))  # It has the sign of the power factor.
    curves = {}
    for row in np.flatnonzero(follows_output & is_valid).tolist():
        output = np.array([0.0, max(capacity[row], 0.0)])
        reactive = output * mvar_per_mw[row]
        if mode[row] == _AT_POWER_FACTOR:
            curves[row] = CapabilityCurve(output, reactive, reactive)
        else:
            curves[row] = CapabilityCurve(output, -np.abs(reactive), np.abs(reactive))
    return curves


def line_section(rows: Rows, base_mva: float) -> PiSection:
    """The π section of each branch, with its line shunts."""
    scale = base_mva / BASE_MVA
    half_charging = rows.numbers("B", 0.0) / 2
    from_shunt = 1j * (half_charging + rows.numbers("BI", 0.0))
    to_shunt = 1j * (half_charging + rows.numbers("BJ", 0.0))
    return PiSection(rows.numbers("R", 0.0) / scale, from_shunt * scale, to_shunt * scale)


def magnetising(rows: Rows, base_mva: float, ratio: Floats, bus_kv: Floats) -> Complexes:
    """The admittance at the first winding's bus, as seen from behind its ratio."""
    first_field = rows.numbers("MAG1", 0.0)
    second_field = rows.numbers("MAG2", 0.0)
    from_admittance = (first_field + 1j * second_field) * base_mva

    # In a test report's terms, they are the loss in watts and the exciting current, on the winding's base.
    active = first_field / 1e6
    apparent = second_field * rows.numbers("SBASE12", base_mva)
    reactive = np.sqrt(np.maximum(apparent**2 - active**2, 0))
    winding_kv = rows.numbers("NOMV1", 0.0)
    to_bus_voltage = np.where((winding_kv > 0) & (bus_kv > 0), (bus_kv / winding_kv) ** 2, 1.0)
    from_test = (active - 1j * reactive) * to_bus_voltage

    is_from_test = rows.codes("CM", (1, 2), default=1) == _AS_LOSS_AND_CURRENT
    power = np.where(is_from_test, from_test, from_admittance)
    return np.asarray(power / BASE_MVA * ratio**2, complex)
