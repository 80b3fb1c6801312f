"""A table of the source, which knows where its rows came from and so can name them in a fault."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from nkstudy.errors import Fault, InputError
from nkstudy.network.network import Bools, Floats, Ints

MOST_NAMED = 5
"""A fault that every row has should not fill the screen."""

_FLAGS = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}


@dataclass(frozen=True, eq=False)
class Rows:
    noun: str
    """With a label of the frame's index, what the user calls a row: `net.line 3`."""
    frame: pd.DataFrame
    lines: Ints | None = None
    """Where each row starts, if the source is text."""

    def __len__(self) -> int:
        return len(self.frame)

    def take(self, rows: Ints | Bools) -> "Rows":
        return Rows(self.noun, self.frame.iloc[rows], None if self.lines is None else self.lines[rows])

    def relabelled(self, noun: str, labels: ArrayLike | None = None) -> "Rows":
        return Rows(noun, self.frame if labels is None else self.frame.set_axis(labels), self.lines)

    def numbers(self, column: str, default: ArrayLike = np.nan) -> Floats:
        """A column, with `default` where a cell is blank or the column is absent."""
        values = np.full(len(self), np.nan)
        if column in self.frame:
            cells = self.frame[column]
            with suppress(TypeError, ValueError):
                values = cells.to_numpy(dtype=float, na_value=np.nan)
            if (np.isnan(values) & cells.notna().to_numpy()).any():
                texts = self.texts(column)
                values = pd.to_numeric(texts, errors="coerce").astype(float)
                self.refuse(
                    np.isnan(values) & (texts != ""),
                    lambda row: f"has {texts[row]!r} for {column}, which is not a number",
                )
        return np.where(np.isnan(values), default, values)

    def codes(self, column: str, allowed: Collection[int], default: float = np.nan) -> Ints:
        """A column of few values. Another value there often shows that cells have slipped."""
        values = self.numbers(column, default)
        self.refuse(
            ~np.isin(values, list(allowed)),
            lambda row: f"has {values[row]:g} for {column}, which must be one of {list(allowed)}",
            "Check that no cell before it is missing or extra.",
        )
        return values.astype(np.int64)

    def texts(self, column: str) -> NDArray[Any]:
        if column not in self.frame:
            return np.full(len(self), "", dtype=object)
        cells = self.frame[column].to_numpy(dtype=object, na_value="")
        return np.array([as_text(cell) for cell in cells], dtype=object)

    def flags(self, column: str, default: bool) -> Bools:
        if column in self.frame and self.frame[column].dtype == bool:
            return self.frame[column].to_numpy()
        texts = self.texts(column)
        flags = [_FLAGS.get(text.lower()) if text else default for text in texts]
        self.refuse(
            np.array([flag is None for flag in flags], dtype=bool),
            lambda row: f"has {texts[row]!r} for {column}, which must be True or False",
        )
        return np.array(flags, dtype=bool)

    def mention(self, chosen: Bools) -> str:
        """`net.line 3, 4, 7`, cut short if there are many."""
        labels = self.frame.index[chosen].unique()
        more = f" and {len(labels) - MOST_NAMED:,} more" if len(labels) > MOST_NAMED else ""
        return f"{self.noun} {', '.join(map(str, labels[:MOST_NAMED]))}{more}"

    def refuse(self, wrong: Bools, cause: str | Callable[[int], str], suggestion: str | None = None) -> None:
        """Raise if any row is wrong. The cause continues a sentence that starts with the row's name."""
        found = np.flatnonzero(wrong).tolist()
        faults = []
        for row in found[:MOST_NAMED]:
            sentence = (
                f"{self.noun} {self.frame.index[row]} {cause if isinstance(cause, str) else cause(row)}"
            )
            line = None if self.lines is None else int(self.lines[row])
            faults.append(Fault(sentence, line=line, suggestion=suggestion if row == found[0] else None))
        if len(found) > MOST_NAMED:
            faults.append(Fault(f"{len(found) - MOST_NAMED:,} more rows have the same fault"))
        if faults:
            raise InputError(*faults)


def as_text(cell: object) -> str:
    """Whole numbers lose the `.0` that they gained in a column of floats."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()
