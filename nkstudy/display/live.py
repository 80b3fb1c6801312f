"""A table on the terminal that shows what every row is doing while a run goes on."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from nkstudy.analysis import Analysis
from nkstudy.display.progress import Progress
from nkstudy.network.problem import Problem
from nkstudy.operation.row import Row, RowActivity
from nkstudy.wording.phrases import fixed, printable

_TITLES = ("Row", "Stage", "Time s", "Shed MW", "Bound MW", "Done")


class LiveProgress(Progress):
    """Progress as a table that is redrawn, and leaves nothing behind.

    Notices, warnings and finished rows scroll past above it.
    """

    def __init__(
        self, problems: Mapping[str, Problem], analyses: Sequence[Analysis], console: Console
    ) -> None:
        self._live = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)
        self._rows: dict[tuple[str, int], Row] = {}
        self._activities: Sequence[RowActivity] = ()
        super().__init__(problems, analyses, self._print)

    def _print(self, text: str) -> None:
        with suppress(OSError):  # A terminal that has gone away does not end the run.
            self._live.console.print(Text(text), soft_wrap=True)

    @contextmanager
    def showing(self, rows: Sequence[Row]) -> Iterator[None]:
        self._rows = {(row.scenario, row.k): row for row in rows}
        try:
            with suppress(OSError):
                self._live.start()
            yield
        finally:
            with suppress(OSError):
                self._live.stop()

    def note(self, row: Row) -> None:
        self._rows[row.scenario, row.k] = row
        if _has_ended(row):
            super().note(row)

    def show_activity(self, activities: Sequence[RowActivity]) -> None:
        self._activities = activities

    def _refresh(self) -> None:
        with suppress(OSError):
            self._live.update(self._table(), refresh=True)

    def _table(self) -> Table:
        table = Table(box=None, pad_edge=False)
        for place, title in enumerate(_TITLES):
            table.add_column(title, justify="left" if place < 2 else "right", no_wrap=True)
        # Where not all fit, rows at work come before those that wait or have ended.
        room = max(self._live.console.height - 3, 1)
        shown = set(sorted(self._activities, key=self._idleness)[:room])
        for activity in filter(shown.__contains__, self._activities):
            table.add_row(*(Text(printable(cell)) for cell in self._cells(activity)))
        if len(shown) < len(self._activities):
            table.caption = f"and {len(self._activities) - len(shown)} more"
            table.caption_justify = "left"
        return table

    def _idleness(self, activity: RowActivity) -> tuple[bool, bool]:
        row = self._rows[activity.scenario, activity.k]
        return _has_ended(row), not activity.is_running

    def _cells(self, activity: RowActivity) -> list[str]:
        row = self._rows[activity.scenario, activity.k]
        stage = activity.stage if activity.is_running else "waiting"
        if _has_ended(row):
            stage = "failed" if row.error else row.status
        done = f"{int(100 * activity.done)} %" if activity.done is not None and not _has_ended(row) else ""
        bound = fixed(row.bound) if row.bound < float("inf") else "none"
        return [
            self._label(row),
            stage,
            f"{activity.seconds:.1f}",
            fixed(row.state.shed if row.state else None),
            bound,
            done,
        ]


def _has_ended(row: Row) -> bool:
    """Whether the row has failed, or is finished and has no follow-up under way."""
    is_followed_up = any(findings.is_in_progress for findings in row.findings.values())
    return bool(row.error) or (row.finished and not is_followed_up)


def progress_on_terminal(problems: Mapping[str, Problem], analyses: Sequence[Analysis]) -> Progress | None:
    """The live table, or None unless standard error is a terminal that can redraw."""
    console = Console(stderr=True, highlight=False)
    is_fit = sys.stderr is not None and sys.stderr.isatty() and not console.is_dumb_terminal
    return LiveProgress(problems, analyses, console) if is_fit else None
