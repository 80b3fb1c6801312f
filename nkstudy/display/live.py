"""A table on the terminal that shows what every row is doing while a run goes on."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from nkstudy.display.progress import Progress
from nkstudy.network.problem import Problem
from nkstudy.operation.row import Row, RowActivity
from nkstudy.wording.phrases import fixed, printable

_TITLES = ("Row", "Stage", "Time s", "Shed MW", "Bound MW", "Done")


class LiveProgress(Progress):
    """Notices, warnings and finished rows scroll past above the table, which leaves nothing behind."""

    def __init__(self, problems: Mapping[str, Problem], console: Console) -> None:
        self._live = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)
        self._rows: dict[tuple[str, int], Row] = {}
        self._pulses: Sequence[RowActivity] = ()
        super().__init__(problems, self._print)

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

    def beat(self, pulses: Sequence[RowActivity]) -> None:
        self._pulses = pulses

    def _refresh(self) -> None:
        with suppress(OSError):
            self._live.update(self._table(), refresh=True)

    def _table(self) -> Table:
        table = Table(box=None, pad_edge=False)
        for place, title in enumerate(_TITLES):
            table.add_column(title, justify="left" if place < 2 else "right", no_wrap=True)
        # Where not all fit, rows at work come before those that wait or have ended.
        room = max(self._live.console.height - 3, 1)
        shown = set(sorted(self._pulses, key=self._dullness)[:room])
        for pulse in filter(shown.__contains__, self._pulses):
            table.add_row(*(Text(printable(cell)) for cell in self._cells(pulse)))
        if len(shown) < len(self._pulses):
            table.caption, table.caption_justify = f"and {len(self._pulses) - len(shown)} more", "left"
        return table

    def _dullness(self, pulse: RowActivity) -> tuple[bool, bool]:
        row = self._rows[pulse.scenario, pulse.k]
        return _has_ended(row), not pulse.is_running

    def _cells(self, pulse: RowActivity) -> list[str]:
        row = self._rows[pulse.scenario, pulse.k]
        stage = pulse.stage if pulse.is_running else "waiting"
        if _has_ended(row):
            stage = "failed" if row.error else row.status
        done = f"{int(100 * pulse.done)} %" if pulse.done is not None and not _has_ended(row) else ""
        bound = fixed(row.bound) if row.bound < float("inf") else "none"
        return [
            self._label(row),
            stage,
            f"{pulse.seconds:.1f}",
            fixed(row.state.shed if row.state else None),
            bound,
            done,
        ]


def _has_ended(row: Row) -> bool:
    """Or only waits for its AC check."""
    return bool(row.error) or (row.finished and (row.ac is None or row.ac.finished))


def progress_on_terminal(problems: Mapping[str, Problem]) -> Progress | None:
    """None unless standard error is a terminal that can redraw."""
    console = Console(stderr=True, highlight=False)
    is_fit = sys.stderr is not None and sys.stderr.isatty() and not console.is_dumb_terminal
    return LiveProgress(problems, console) if is_fit else None
