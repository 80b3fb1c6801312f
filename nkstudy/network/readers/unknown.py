"""Attributes that a newer release of a library may have added, and that might matter."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from nkstudy.network.readers.draft import Draft
from nkstudy.network.readers.rows import Rows


def warn_of_unknown(
    draft: Draft, rows: Rows, live: np.ndarray, known: str, electrical: str, defaults: Mapping[str, object]
) -> None:
    """Warn of each column that is set, is not `known`, and is the library's own or looks `electrical`.

    `known` and `electrical` are patterns for a column's name. `defaults` has the library's own columns.
    """
    for column in map(str, rows.frame.columns):
        may_matter = column in defaults or re.fullmatch(electrical, column)
        if may_matter and not re.fullmatch(known, column):
            is_set = _is_set(rows, column, defaults)
            draft.warn(rows, live & is_set, f"{column} is set, but is not known here and is ignored")


def _is_set(rows: Rows, column: str, defaults: Mapping[str, object]) -> np.ndarray:
    """Whether each cell holds a number or a text other than the column's default."""
    cells = rows.frame[column].astype(object)
    numbers = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    texts = np.char.lower(rows.texts(column).astype(str))
    is_text = np.isnan(numbers) & ~np.isin(texts, ["", "nan", "false"])
    is_number = ~np.isnan(numbers)
    if column not in defaults:
        # Where the library gives no default, zero and infinity are taken to mean "not used".
        is_number = np.isfinite(numbers) & (numbers != 0)
    return (is_number | is_text) & (cells != defaults.get(column)).to_numpy(bool)
