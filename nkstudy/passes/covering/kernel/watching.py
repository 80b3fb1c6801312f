"""Measuring a parent once, so that `leaves` can check each of its children in a few operations."""

from nkstudy.network.network import Floats
from nkstudy.passes.covering.kernel.arrays.inputs import Events, Grid
from nkstudy.passes.covering.kernel.arrays.work import Work
from nkstudy.passes.covering.kernel.codes import WATCHED, ZERO
from nkstudy.passes.covering.kernel.flows import current_column
from nkstudy.passes.covering.kernel.jit import kernel

UNWATCHED_SHARE = 0.5
"""A line that keeps this share of its margin is not watched: a bound speaks for it."""


@kernel
def watch_lines(grid: Grid, events: Events, work: Work, steps: int) -> float:
    """List the lines that have lost much of their margin. Returns a share of it that every line keeps."""
    parent = work.parent
    centre = parent.centre
    allowed = parent.allowed
    margin = events.margin
    lines = len(grid.kind)
    kept_share = UNWATCHED_SHARE
    watched = 0
    for line in range(lines):
        headroom = allowed[line] - abs(centre[line])
        if not headroom >= UNWATCHED_SHARE * margin[line]:
            kept_share = min(kept_share, headroom / margin[line])
            if watched < len(parent.watched_line):
                parent.watched_line[watched] = line
            watched += 1
    work.counter[WATCHED] = watched
    if watched <= len(parent.watched_line):
        for place in range(watched):
            current_column(grid, work, steps, parent.watched_line[place], ZERO, parent.watched_column[place])
    losses = work.losses
    for step in range(steps):
        if losses.reach[step] < 0:
            losses.reach[step] = _reach(losses.column[step, :lines], margin, losses.eliminated[step])
    return kept_share


@kernel
def _reach(column: Floats, margin: Floats, own_row: int) -> float:
    """A bound on the greatest |column| / margin over the other rows: the 8-norm, which vectorises."""
    total = 0.0
    for row in range(len(column)):
        # A factor in place of a branch, which would keep the loop from vectorising.
        counts = row != own_row
        square = (column[row] / margin[row]) ** 2 * counts
        total += (square * square) * (square * square)
    return total**0.125
