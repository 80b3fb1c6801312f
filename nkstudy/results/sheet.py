"""A table of finished text, which the terminal and the page each lay out in their own way."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

Cell = str | Sequence[str]


@dataclass(frozen=True)
class Column:
    title: str
    kind: Literal["text", "number", "status", "list"] = "text"
    """The cells of a list hold several items, and may break between them."""
    always: bool = False
    """Shown even when it is empty."""


@dataclass(frozen=True)
class Sheet:
    title: str
    rows: Sequence[Mapping[Column, Cell]]
    notes: Sequence[str] = ()

    @property
    def columns(self) -> list[Column]:
        """Those that say something."""
        declared: Iterable[Column] = self.rows[0] if self.rows else ()
        return [column for column in declared if column.always or any(row[column] for row in self.rows)]
