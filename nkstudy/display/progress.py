"""Lines for the terminal while a run goes on."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext

from nkstudy.network.problem import Problem
from nkstudy.operation.row import Row, RowActivity
from nkstudy.wording.phrases import fixed, money, printable

PAUSE = 0.3


class Progress:
    """Tells each row's answer when it changes, and its status when the row ends."""

    def __init__(self, problems: Mapping[str, Problem], output: Callable[[str], None] | None) -> None:
        self._problems, self._output = problems, output
        self._told: dict[tuple[str, int], str] = {}
        self._waiting: dict[tuple[str, int], Row] = {}
        self._warned: set[str] = set()
        self._next_flush = 0.0
        for problem in problems.values():
            for warning in problem.network.warnings:
                self.warn(warning)

    def showing(self, rows: Sequence[Row]) -> AbstractContextManager[None]:
        return nullcontext()

    def beat(self, pulses: Sequence[RowActivity]) -> None:
        """Plain lines tell only what has changed."""

    def say(self, text: str) -> None:
        if self._output:
            self._output(printable(text))

    def warn(self, text: str | None) -> None:
        if text and text not in self._warned:
            self._warned.add(text)
            self.say(f"warning: {text}")

    def note(self, row: Row) -> None:
        self._waiting[row.scenario, row.k] = row
        if row.finished or row.error:
            self._tell(self._waiting.pop((row.scenario, row.k)))
            for warning in row.warnings:
                self.warn(f"{self._label(row)}: {warning}")

    def flush(self) -> None:
        """Only the newest state of each row is told, since a search improves many times a second."""
        if time.monotonic() >= self._next_flush:
            self._next_flush = time.monotonic() + PAUSE
            self._refresh()

    def _refresh(self) -> None:
        for row in self._waiting.values():
            self._tell(row)
        self._waiting.clear()

    def _tell(self, row: Row) -> None:
        news = self._news(row)
        if news and news != self._told.get((row.scenario, row.k)):
            self._told[row.scenario, row.k] = news
            self.say(f"{self._label(row)}: {news}")

    def _label(self, row: Row) -> str:
        return f"{row.scenario}, k = {row.k}" if len(self._problems) > 1 else f"k = {row.k}"

    def _news(self, row: Row) -> str:
        if row.error:
            return f"failed: {row.error}"
        if row.state is None:
            return ""
        shed = f"{fixed(row.state.shed)} MW" if row.state.shed < float("inf") else "no feasible dispatch"
        if row.ac and row.ac.worst:
            names = ", ".join(
                self._problems[row.scenario].events[event].name for event in row.ac.worst.dc.outage
            )
            ended = f", of {row.ac.checked:,} states ({row.seconds:.1f} s)" * row.ac.finished
            return f"under AC, found {fixed(row.ac.worst.shed)} MW with {names or 'nothing'} out{ended}"
        if row.plan and (row.finished or row.plan.cost < float("inf") or row.plan.bound):
            found = (
                f"a secure plan costs {money(row.plan.cost)}" if money(row.plan.cost) else "no secure plan"
            )
            doubt = "proven" if row.plan.is_proven else f"bound {money(row.plan.bound)}"
            news = f"{found}, {doubt}" if row.plan.bound < float("inf") else "no plan meets the criterion"
            return news + f" ({row.seconds:.1f} s)" * row.finished
        if row.finished:
            return f"{shed}, {row.status} ({row.seconds:.1f} s)"
        events = self._problems[row.scenario].events
        names = ", ".join(events[event].name for event in row.state.outage)
        return f"found {shed} with {names or 'nothing'} out"
