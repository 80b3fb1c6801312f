"""The last event of an outage, where it is one meshed line. Nearly all outages end here."""

from nkstudy.network.network import Floats
from nkstudy.passes.covering.kernel.arrays import (
    ELIMINATED,
    FLOW,
    NO_LIMIT,
    OFFSET,
    PIVOT,
    QUIET_SHARE,
    RADIUS,
    WATCHED_LINES,
    Events,
    Grid,
    Walk,
)
from nkstudy.passes.covering.kernel.dispatch import is_admissible
from nkstudy.passes.covering.kernel.jit import kernel
from nkstudy.passes.covering.kernel.sensitivity import current_column, has_safe_pivot

CENTRE, ALLOWED = 4, 5
NO_BOUND, NO_SHORTCUT = -1, -2


@kernel
def prepare_leaves(grid: Grid, events: Events, walk: Walk, depth: int) -> int:
    """Find the lines that need watching below this node. Returns their number, or why there is none."""
    if not is_admissible(grid, walk, depth):
        return NO_SHORTCUT
    state, rows = walk.row[depth], len(grid.limit)
    centre, allowed = walk.scratch[CENTRE, :rows], walk.scratch[ALLOWED, :rows]
    flow, offset, radius = state[FLOW], state[OFFSET], state[RADIUS]
    limit, margin = grid.limit, events.margin
    for row in range(rows):
        centre[row] = flow[row] + offset[row]
        allowed[row] = limit[row] - radius[row]
    watched = 0
    for row in range(rows):
        if not allowed[row] - abs(centre[row]) >= QUIET_SHARE * margin[row]:
            if watched == WATCHED_LINES:
                return NO_BOUND
            walk.watched_line[watched] = row
            watched += 1
    for place in range(watched):
        current_column(grid, walk, depth, walk.watched_line[place], 0, walk.watched_factor[place])
    for step in range(walk.counts[depth, ELIMINATED]):
        if walk.column_reach[step] < 0:
            walk.column_reach[step] = _reach(
                walk.column[step, : len(grid.kind)], margin, walk.eliminated[step]
            )
    return watched


@kernel
def _reach(column: Floats, margin: Floats, own: int) -> float:
    """At least the greatest |column| / margin on the other rows: the 8-norm, which vectorises."""
    total = 0.0
    for row in range(len(column)):
        square = (column[row] / margin[row]) ** 2 * (row != own)
        total += (square * square) * (square * square)
    return total**0.125


@kernel
def first_uncovered(grid: Grid, events: Events, walk: Walk, depth: int, watched: int, first: int) -> int:
    """The first position from `first` on whose loss the node's own dispatch does not plainly survive."""
    rows, steps = len(grid.limit), walk.counts[depth, ELIMINATED]
    centre, allowed = walk.scratch[CENTRE, :rows], walk.scratch[ALLOWED, :rows]
    pivots, radius, column = walk.row[depth, PIVOT], walk.row[depth, RADIUS], walk.scratch[3, :rows]
    for step in range(steps):
        walk.weights[step] = walk.column_reach[step] / abs(walk.column[step, walk.eliminated[step]])
    for position in range(first, len(events.plain_line)):
        line = events.plain_line[position]
        if line < 0 or watched == NO_SHORTCUT or not has_safe_pivot(grid, walk, depth, line):
            return position
        shift, spread = centre[line] / pivots[line], radius[line] / abs(pivots[line])
        reach = events.reach[line] if watched >= 0 else NO_LIMIT
        for step in range(steps):
            reach += walk.weights[step] * abs(walk.column[step, line])
        overloads = 0
        if watched >= 0 and (abs(shift) + spread) * reach <= QUIET_SHARE:
            for i in range(watched):
                row, factor = walk.watched_line[i], walk.watched_factor[i, line]
                overloads += not abs(centre[row] - factor * shift) + abs(factor) * spread <= allowed[row]
        else:
            current_column(grid, walk, depth, line, 0, column)
            for row in range(rows):
                overloads += (
                    not abs(centre[row] - column[row] * shift) + abs(column[row]) * spread <= allowed[row]
                )
        if overloads:
            return position
    return len(events.plain_line)
