"""The fields that the records of many sections share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nkstudy.network.network import Bools, Floats, Ints
from nkstudy.network.readers.draft import Draft
from nkstudy.network.readers.rows import Rows


def bus_of(draft: Draft, rows: Rows, field: str = "I") -> Ints:
    return draft.find_buses(rows, np.abs(rows.numbers(field)))  # A minus sign marks the metered end.


def in_service(rows: Rows, field: str) -> Bools:
    return rows.codes(field, (0, 1), default=1) == 1


def rating(draft: Draft, rows: Rows, live: Bools, winding: str = "") -> Floats:
    """The study's one of the ratings A to C, of a branch or of a transformer's winding."""
    return draft.lettered_rating(rows, [f"RATE{letter}{winding}" for letter in "ABC"], live, default=0.0)


def ids_of(rows: Rows, field: str) -> NDArray[Any]:
    """The circuit, machine or load ids, which are 1 by default."""
    ids = rows.texts(field)
    return np.where(ids == "", "1", ids)
