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
    """Of each column that is not `known`, is the library's or looks `electrical`, and is off its default."""
    for column in map(str, rows.frame.columns):
        if re.fullmatch(known, column) or not (column in defaults or re.fullmatch(electrical, column)):
            continue
        cells, default = rows.frame[column].astype(object), defaults.get(column)
        numbers = pd.to_numeric(cells, errors="coerce").to_numpy(float)
        is_text = np.isnan(numbers) & ~np.isin(
            np.char.lower(rows.texts(column).astype(str)), ["", "nan", "false"]
        )
        # Where the library gives no default, zero and infinity are taken to mean "not used".
        is_set = ~np.isnan(numbers) if column in defaults else np.isfinite(numbers) & (numbers != 0)
        is_changed = (is_set | is_text) & (cells != default).to_numpy(bool)
        draft.warn(rows, live & is_changed, f"{column} is set, but is not known here and is ignored")
