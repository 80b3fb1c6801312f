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
    """The rows of one table of the source, with checked access to its columns."""

    noun: str
    """What the user calls a row. With a label of the frame's index it names one: `net.line 3`."""
    frame: pd.DataFrame
    lines: Ints | None = None
    """Where each row starts, if the source is text."""

    def __len__(self) -> int:
        return len(self.frame)

    def take(self, rows: Ints | Bools) -> "Rows":
        """Only these rows."""
        lines = None if self.lines is None else self.lines[rows]
        return Rows(self.noun, self.frame.iloc[rows], lines)

    def relabelled(self, noun: str, labels: ArrayLike | None = None) -> "Rows":
        """The same rows under another noun, and under other labels if any are given."""
        frame = self.frame if labels is None else self.frame.set_axis(labels)
        return Rows(noun, frame, self.lines)

    def numbers(self, column: str, default: ArrayLike = np.nan) -> Floats:
        """A column of numbers, with `default` where a cell is blank or the column is absent."""
        values = np.full(len(self), np.nan)
        if column in self.frame:
            cells = self.frame[column]
            with suppress(TypeError, ValueError):
                values = cells.to_numpy(dtype=float, na_value=np.nan)
            is_unread = np.isnan(values) & cells.notna().to_numpy()
            if is_unread.any():
                values = self._parsed_numbers(column)
        return np.where(np.isnan(values), default, values)

    def _parsed_numbers(self, column: str) -> Floats:
        """A column of numbers, read the slow way, which allows blanks and names each cell that is wrong."""
        texts = self.texts(column)
        values = pd.to_numeric(texts, errors="coerce").astype(float)
        self.refuse(
            np.isnan(values) & (texts != ""),
            lambda row: f"has {texts[row]!r} for {column}, which is not a number",
        )
        return values

    def codes(self, column: str, allowed: Collection[int], default: float = np.nan) -> Ints:
        """A column of the allowed codes. Any other value is refused: it often shows that cells slipped."""
        values = self.numbers(column, default)
        self.refuse(
            ~np.isin(values, list(allowed)),
            lambda row: f"has {values[row]:g} for {column}, which must be one of {list(allowed)}",
            "Check that no cell before it is missing or extra.",
        )
        return values.astype(np.int64)

    def texts(self, column: str) -> NDArray[Any]:
        """A column of trimmed text, which is empty where a cell is blank or the column is absent."""
        if column not in self.frame:
            return np.full(len(self), "", dtype=object)
        cells = self.frame[column].to_numpy(dtype=object, na_value="")
        return np.array([as_text(cell) for cell in cells], dtype=object)

    def flags(self, column: str, default: bool) -> Bools:
        """A column of True and False, with `default` where a cell is blank or the column is absent."""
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
        """The names of the chosen rows, as in `net.line 3, 4, 7`, cut short if there are many."""
        labels = self.frame.index[chosen].unique()
        more = f" and {len(labels) - MOST_NAMED:,} more" if len(labels) > MOST_NAMED else ""
        return f"{self.noun} {', '.join(map(str, labels[:MOST_NAMED]))}{more}"

    def refuse(self, wrong: Bools, cause: str | Callable[[int], str], suggestion: str | None = None) -> None:
        """Raise if any row is wrong. The cause continues a sentence that starts with the row's name."""
        found = np.flatnonzero(wrong).tolist()
        faults = []
        for row in found[:MOST_NAMED]:
            predicate = cause if isinstance(cause, str) else cause(row)
            sentence = f"{self.noun} {self.frame.index[row]} {predicate}"
            line = None if self.lines is None else int(self.lines[row])
            faults.append(Fault(sentence, line=line, suggestion=suggestion if row == found[0] else None))
        if len(found) > MOST_NAMED:
            faults.append(Fault(f"{len(found) - MOST_NAMED:,} more rows have the same fault"))
        if faults:
            raise InputError(*faults)


def as_text(cell: object) -> str:
    """A cell as trimmed text. A whole number loses the `.0` that it gained in a column of floats."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).strip()
