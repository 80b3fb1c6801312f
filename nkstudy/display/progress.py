"""Lines for the terminal while a run goes on."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from math import inf

from nkstudy.analysis import Analysis
from nkstudy.network.problem import Problem
from nkstudy.operation.row import Row, RowActivity
from nkstudy.wording.phrases import fixed, printable

PAUSE = 0.3


class Progress:
    """Tells each row's answer when it changes, and its status when the row ends."""

    def __init__(
        self,
        problems: Mapping[str, Problem],
        analyses: Sequence[Analysis],
        output: Callable[[str], None] | None,
    ) -> None:
        self._problems = problems
        self._analyses = analyses
        self._output = output
        self._told: dict[tuple[str, int], str] = {}
        self._waiting: dict[tuple[str, int], Row] = {}
        self._warned: set[str] = set()
        self._next_flush = 0.0
        for problem in problems.values():
            for warning in problem.network.warnings:
                self.warn(warning)

    def showing(self, rows: Sequence[Row]) -> AbstractContextManager[None]:
        """The block in which the run goes on."""
        return nullcontext()

    def show_activity(self, activities: Sequence[RowActivity]) -> None:
        """Take note of what the rows are doing. Plain lines tell only what has changed."""

    def say(self, text: str) -> None:
        if self._output:
            self._output(printable(text))

    def warn(self, text: str | None) -> None:
        if text and text not in self._warned:
            self._warned.add(text)
            self.say(f"warning: {text}")

    def note(self, row: Row) -> None:
        """Take a row that has changed. One that has ended is told at once."""
        self._waiting[row.scenario, row.k] = row
        if row.finished or row.error:
            self._tell(self._waiting.pop((row.scenario, row.k)))
            for warning in row.warnings:
                self.warn(f"{self._label(row)}: {warning}")

    def flush(self) -> None:
        """Tell the newest state of each row, if it is time. A search improves many times a second."""
        if time.monotonic() >= self._next_flush:
            self._next_flush = time.monotonic() + PAUSE
            self._refresh()

    def _refresh(self) -> None:
        for row in self._waiting.values():
            self._tell(row)
        self._waiting.clear()

    def _tell(self, row: Row) -> None:
        news = self._news(row)
        gist = news.removesuffix(f" ({row.seconds:.1f} s)")
        if news and gist != self._told.get((row.scenario, row.k)):
            self._told[row.scenario, row.k] = gist
            self.say(f"{self._label(row)}: {news}")

    def _label(self, row: Row) -> str:
        return f"{row.scenario}, k = {row.k}" if len(self._problems) > 1 else f"k = {row.k}"

    def _news(self, row: Row) -> str:
        if row.error:
            return f"failed: {row.error}"
        if row.state is None:
            return ""
        problem = self._problems[row.scenario]
        # A later analysis has the later news.
        for analysis in reversed(self._analyses):
            if news := analysis.presentation.news(row, problem):
                return news
        shed = f"{fixed(row.state.shed)} MW" if row.state.shed < inf else "no feasible dispatch"
        if row.finished:
            return f"{shed}, {row.status} ({row.seconds:.1f} s)"
        return f"found {shed} with {', '.join(problem.names(row.state.outage)) or 'nothing'} out"
