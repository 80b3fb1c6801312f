"""Columns of G, in the whole network and after the losses so far."""

from nkstudy.network.network import Floats
from nkstudy.passes.covering.kernel.arrays import ELIMINATED, FLOW, PIVOT, SAFE_PIVOT, Grid, Walk
from nkstudy.passes.covering.kernel.jit import inlined, kernel


@kernel
def fill(target: Floats, value: float) -> None:
    for i in range(len(target)):
        target[i] = value


@kernel
def copy(target: Floats, source: Floats) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@kernel
def add_scaled(target: Floats, scale: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] += scale * source[i]


@kernel
def solve(grid: Grid, walk: Walk) -> None:
    """Replace `scratch[0]` by G times it."""
    vector, work = walk.scratch[0], walk.scratch[1]
    size = len(vector)
    for i in range(size):
        work[grid.row_order[i]] = vector[i]
    start, row, value = grid.lower_factor
    for j in range(size):
        if work[j] != 0:
            for entry in range(start[j], start[j + 1]):
                work[row[entry]] -= value[entry] * work[j]
    start, row, value = grid.upper_factor
    for j in range(size - 1, -1, -1):
        if work[j] != 0:
            work[j] /= grid.pivots[j]
            for entry in range(start[j], start[j + 1]):
                work[row[entry]] -= value[entry] * work[j]
    for i in range(size):
        vector[i] = work[grid.column_order[i]]


@inlined
def whole_column(grid: Grid, walk: Walk, index: int) -> Floats:
    """A column of G with nothing lost. It is valid until the next call."""
    if len(grid.dense):
        return grid.dense[index]
    fill(walk.scratch[0], 0.0)
    walk.scratch[0, index] = 1.0
    solve(grid, walk)
    return walk.scratch[0]


@kernel
def current_column(grid: Grid, walk: Walk, depth: int, index: int, first: int, target: Floats) -> None:
    """Entries from `first` on of a column of G after the losses at this depth: one rank-one step each."""
    copy(target, whole_column(grid, walk, index)[first:])
    for step in range(walk.counts[depth, ELIMINATED]):
        column = walk.column[step]
        add_scaled(target, -column[index] / column[walk.eliminated[step]], column[first:])


@kernel
def has_safe_pivot(grid: Grid, walk: Walk, depth: int, line: int) -> bool:
    return abs(walk.row[depth, PIVOT, line]) > SAFE_PIVOT * abs(grid.diagonal[line])


@kernel
def inject(grid: Grid, walk: Walk, bus: int, power: float) -> None:
    add_scaled(walk.change, power, whole_column(grid, walk, len(grid.limit) + bus))


@kernel
def commit(walk: Walk, depth: int) -> None:
    """Apply the pending injections to the flows, routed around the eliminated lines."""
    change = walk.change
    for step in range(walk.counts[depth, ELIMINATED]):
        line, column = walk.eliminated[step], walk.column[step]
        add_scaled(change, -change[line] / column[line], column)
    add_scaled(walk.row[depth, FLOW], 1.0, change)
    fill(change, 0.0)
