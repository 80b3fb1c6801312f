"""A table as finished text, and the columns that many tables share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from nkstudy.results.plain_values import Answer, Result
from nkstudy.wording.phrases import abbreviated, with_amounts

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


K = Column("k", "number")
SCENARIO = Column("Scenario")
SHED = Column("Shed MW", "number", always=True)
BOUND = Column("Bound MW", "number")
STATUS = Column("Status", "status")
OUTAGE = Column("Outage", "list", always=True)
OFF_PEAK = Column("Off-peak buses (MW)", "list")
PROTECTED = Column("Protected", "list")
DEMAND = Column("Demand MW", "number")
ISOLATED = Column("Isolated MW", "number")


_OFF_PEAK_LISTED = 12
_ROWS_LISTED = 15

Record = dict[Column, Cell]


def by_k(result: Result) -> list[Answer]:
    """So that the scenarios of one k stand together."""
    return sorted(result.answers, key=lambda answer: answer.k)


def place(answer: Answer) -> Record:
    return {K: str(answer.k), SCENARIO: answer.scenario if len(answer.result.scenarios) > 1 else ""}


def off_peak(demands: dict[str, float]) -> list[str]:
    return abbreviated(with_amounts(demands), _OFF_PEAK_LISTED)


def shortened(sheet: Sheet) -> Sheet:
    if len(sheet.rows) <= _ROWS_LISTED + 5:
        return sheet
    note = f"The first {_ROWS_LISTED} of {len(sheet.rows)}. The result file holds them all."
    return replace(sheet, rows=sheet.rows[:_ROWS_LISTED], notes=[note, *sheet.notes])
