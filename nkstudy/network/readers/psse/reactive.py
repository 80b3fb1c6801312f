"""What a RAW file says of reactive power, voltage bands and the shunt parts of branches."""

import numpy as np

from nkstudy.network.network import BASE_MVA, Bools, Complexes, Floats, Ints
from nkstudy.network.readers.ac_draft import PiSection
from nkstudy.network.readers.draft import Draft
from nkstudy.network.readers.rows import Rows

DEFAULT_LIMIT = 9999.0


def add_reactive_parts(draft: Draft, sections: dict[str, Rows], base_mva: float) -> None:
    def place(rows: Rows, status: str, end: str = "I") -> tuple[Rows, Ints, Bools]:
        return rows, draft.find_buses(rows, np.abs(rows.numbers(end))), rows.numbers(status, 1) != 0

    ac, buses, loads = draft.ac, sections["bus"], sections["load"]
    ac.set_band(buses, buses.numbers("NVLO"), buses.numbers("NVHI"))
    # An admittance that consumes is negative.
    reactive = loads.numbers("QL", 0.0) + loads.numbers("IQ", 0.0) - loads.numbers("YQ", 0.0)
    ac.add_loads(*place(loads, "STATUS"), reactive)
    for rows in (buses, sections["fixed shunt"]):
        ac.add_loads(*place(rows, "STATUS"), conductance=rows.numbers("GL", 0.0))
        ac.add_shunts(*place(rows, "STATUS"), rows.numbers("BL", 0.0))
    for end in "IJ":
        branches = sections["branch"]
        ac.add_loads(*place(branches, "ST", end), conductance=branches.numbers(f"G{end}", 0.0) * base_mva)
    for supplied in _switched_range(sections["switched shunt"]):
        ac.add_shunts(*place(sections["switched shunt"], "STAT"), supplied)
    size = sections["FACTS device"].numbers("SHMX", DEFAULT_LIMIT)
    ac.add_support(*place(sections["FACTS device"], "MODE"), -size, size)
    motors, _, live = place(sections["induction machine"], "STAT")
    draft.warn(motors, live, "Under AC, an induction machine takes no reactive power")


def _switched_range(rows: Rows) -> tuple[Floats, Floats]:
    """All its reactors and all its capacitors, or where it is locked, what is switched on."""
    blocks = np.array(
        [
            rows.numbers(f"S{n}", 1) * rows.numbers(f"N{n}", 0) * rows.numbers(f"B{n}", 0.0)
            for n in range(1, 9)
        ]
    )
    blocks, present = blocks * (rows.numbers("MODSW", 1) != 0), rows.numbers("BINIT", 0.0)
    return np.minimum(blocks.clip(max=0).sum(axis=0), present), np.maximum(
        blocks.clip(0).sum(axis=0), present
    )


def machine_limits(rows: Rows) -> tuple[Floats, Floats]:
    return rows.numbers("QB", -DEFAULT_LIMIT), rows.numbers("QT", DEFAULT_LIMIT)


def line_section(rows: Rows, base_mva: float) -> PiSection:
    near, far = (1j * (rows.numbers("B", 0.0) / 2 + rows.numbers(end, 0.0)) for end in ("BI", "BJ"))
    scale = base_mva / BASE_MVA
    return PiSection(rows.numbers("R", 0.0) / scale, near * scale, far * scale)


def magnetising(rows: Rows, base_mva: float, ratio: Floats, bus_kv: Floats) -> Complexes:
    """The admittance at the first winding's bus, as seen from behind its ratio."""
    first, second = rows.numbers("MAG1", 0.0), rows.numbers("MAG2", 0.0)
    # Under CM = 2 the two fields are the loss in watts and the exciting current, at the winding's own base.
    loss, current = first / 1e6, second * rows.numbers("SBASE12", base_mva)
    nominal = rows.numbers("NOMV1", 0.0)
    by_test = (loss - 1j * np.sqrt(np.maximum(current**2 - loss**2, 0))) * np.where(
        (nominal > 0) & (bus_kv > 0), (bus_kv / nominal) ** 2, 1.0
    )
    power = np.where(rows.codes("CM", (1, 2), default=1) == 2, by_test, (first + 1j * second) * base_mva)
    return np.asarray(power / BASE_MVA * ratio**2, complex)
