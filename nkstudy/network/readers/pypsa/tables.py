"""The columns that many of PyPSA's tables share."""

import re

import numpy as np

from nkstudy.network.network import Bools, Floats, Ints
from nkstudy.network.readers.draft import Draft
from nkstudy.network.readers.rows import Rows

ELECTRICITY_ONLY = (
    "Only electricity is modelled. Remove the other sectors, or give them as loads and generators."
)


def bus_of(draft: Draft, rows: Rows, column: str = "bus") -> Ints:
    return draft.find_buses(rows, rows.frame[column].to_numpy())


def electric_bus(draft: Draft, rows: Rows, is_electric: Bools, power: Floats) -> Ints:
    """The bus of each row. A row with power at a bus of another carrier is refused."""
    bus = bus_of(draft, rows)
    names = rows.texts("bus")
    rows.refuse(
        is_active(rows) & ~is_electric[bus] & (power != 0),
        lambda row: f"is at bus {names[row]!r}, whose carrier is not AC, DC or electricity",
        ELECTRICITY_ONLY,
    )
    return bus


def is_active(rows: Rows) -> Bools:
    return rows.flags("active", True)


def has_carrier(rows: Rows, pattern: str) -> Bools:
    """Whether each row's carrier, in lower case, matches the pattern."""
    return np.array([bool(re.fullmatch(pattern, text.lower())) for text in rows.texts("carrier")], dtype=bool)


def share_of(size: Floats, per_unit: Floats) -> Floats:
    """The product of the two, which is 0 for a share of 0 even if the size is infinite."""
    return np.where(per_unit == 0, 0.0, size * per_unit)
