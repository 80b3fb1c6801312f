"""How an analysis presents its findings."""

from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar, Literal

from nkstudy.display.columns import Columns, Record, Sheet
from nkstudy.display.parts import Chart, Curve, Expectation, Fact, Remarks, Remedy, StateNotes
from nkstudy.display.scenario_rows import ScenarioRows
from nkstudy.network.problem import Problem
from nkstudy.operation.row import Row
from nkstudy.results.plain_values import Answer, Result
from nkstudy.study.sections import Expect

Placement = Literal["before", "after", "details", "closer look"]
"""Of a sheet: before or after the summary, further down, or in the terminal's closer look at one state."""


class Presentation:
    """An analysis overrides what it needs. `display/parts.py` describes what the members return."""

    def facts(self, problem: Problem) -> Iterable[Fact]:
        """Its lines in the output of `validate`."""
        return ()

    def news(self, row: Row, problem: Problem) -> str:
        """The line of progress for a row, if it has one that says more than the row's own."""
        return ""

    def sheets(self, result: Result, placement: Placement) -> Iterable[Sheet]:
        """Its tables for the terminal and the report."""
        return ()

    def cells(self, sheet: str, answer: Answer, position: int) -> Record:
        """What it adds to a line of another's sheet, such as `summary`. `position` counts a row's lines."""
        return {}

    tables: ClassVar[Mapping[str, str]] = {}
    """Its own tables for export, each with the study key that asks for it."""

    def columns(self, table: str, answer: Answer, columns: Columns) -> Columns:
        """One row's part of a table for export, with its own columns added. Its own tables start empty."""
        return columns

    def remedy(self, answers: Sequence[Answer]) -> Remedy | None:
        """What it has done to the network, in the rows of one scenario."""
        return None

    def remarks(self, scenarios: Sequence[ScenarioRows]) -> Remarks:
        """What it adds to the conclusion. The scenarios are those of the results that ask for it."""
        return Remarks()

    def expectations(self, expect: Expect) -> Iterable[Expectation]:
        """The values of its own that `check` compares. It is called whether or not the study asks for it."""
        return ()

    def curves(self, rows: ScenarioRows) -> Iterable[Curve]:
        """What it adds to the chart of shed against k."""
        return ()

    def charts(self, scenarios: Sequence[ScenarioRows]) -> Iterable[Chart]:
        """Its own charts in the report."""
        return ()

    def state_notes(self, answer: Answer) -> StateNotes:
        """What it adds where one row's state is shown in full: in the report, and by `evaluate`."""
        return StateNotes()


def state_notes(answer: Answer) -> list[StateNotes]:
    """What each analysis adds to this row's state."""
    return [analysis.presentation.state_notes(answer) for analysis in answer.result.analyses]
