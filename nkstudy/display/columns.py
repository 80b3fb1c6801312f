"""A table as finished text, and the columns that many tables share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from nkstudy.results.plain_values import Answer, BriefState, Result
from nkstudy.wording.phrases import abbreviated, with_amounts

Cell = str | Sequence[str]


@dataclass(frozen=True)
class Column:
    """The heading of a column, and how its cells are set."""

    title: str
    kind: Literal["text", "number", "status", "list"] = "text"
    """The cells of a list hold several items, and may break between them."""
    always: bool = False
    """Shown even when it is empty."""


@dataclass(frozen=True)
class Sheet:
    """A table for people to read. A cell that a row lacks is empty."""

    title: str
    rows: Sequence[Mapping[Column, Cell]]
    notes: Sequence[str] = ()

    @property
    def columns(self) -> list[Column]:
        """The columns that say something, in the order of the fullest row."""
        declared = max(self.rows, key=len) if self.rows else {}
        return [column for column in declared if column.always or any(row.get(column) for row in self.rows)]


class Significant(float):
    """A number for export, such as a probability, that is rounded to significant digits and not decimals."""


K = Column("k", "number")
SCENARIO = Column("Scenario")
SHED = Column("Shed MW", "number", always=True)
BOUND = Column("Bound MW", "number")
STATUS = Column("Status", "status")
OUTAGE = Column("Outage", "list", always=True)
OFF_PEAK = Column("Off-peak buses (MW)", "list")
DEMAND = Column("Demand MW", "number")
ISOLATED = Column("Isolated MW", "number")


_OFF_PEAK_LISTED = 12
_ROWS_LISTED = 15

Record = dict[Column, Cell]
"""One row of a sheet."""

Columns = dict[str, list[Any]]
"""A table for export: its values, by column."""


def by_k(result: Result) -> list[Answer]:
    """The rows in the order of k, so that the scenarios of one k stand together."""
    return sorted(result.answers, key=lambda answer: answer.k)


def place(answer: Answer) -> Record:
    """The cells that say which row a line of a sheet is about."""
    return {K: str(answer.k), SCENARIO: answer.scenario if len(answer.result.scenarios) > 1 else ""}


def off_peak(demands: dict[str, float]) -> list[str]:
    """The cell for buses whose demand is below its upper bound."""
    return abbreviated(with_amounts(demands), _OFF_PEAK_LISTED)


def shortened(sheet: Sheet) -> Sheet:
    """The sheet with only its first rows, if it has many."""
    if len(sheet.rows) <= _ROWS_LISTED + 5:
        return sheet
    note = f"The first {_ROWS_LISTED} of {len(sheet.rows)}. The result file holds them all."
    return replace(sheet, rows=sheet.rows[:_ROWS_LISTED], notes=[note, *sheet.notes])


def state_columns(states: Sequence[BriefState]) -> Columns:
    """The columns of these states in a table for export."""
    return {
        "shed": [state.shed for state in states],
        "outage": [state.outage for state in states],
        "off_peak": [dict(state.off_peak) for state in states],
    }


def one_record(record: Mapping[str, Any]) -> Columns:
    """A table for export that has this one row."""
    return {name: [value] for name, value in record.items()}
