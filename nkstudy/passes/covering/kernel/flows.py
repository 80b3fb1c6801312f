"""Columns of G and the flows of injections, in the whole network and after the losses so far."""

from typing import Any

from numpy.typing import NDArray

from nkstudy.network.network import Floats
from nkstudy.passes.covering.kernel.arrays import ZERO, Grid, Path, Work
from nkstudy.passes.covering.kernel.jit import kernel


@kernel
def fill(target: Floats, value: float) -> None:
    for i in range(len(target)):
        target[i] = value


@kernel
def copy(target: NDArray[Any], source: NDArray[Any]) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@kernel
def add_scaled(target: Floats, scale: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] += scale * source[i]


@kernel
def _substitute(grid: Grid, vector: Floats, first: int, target: Floats) -> None:
    """Entries from `first` on of Rᵀ M⁻¹ times the vector, which is used up and left zero."""
    factors = grid.factors
    start, row, value = factors.lower_start, factors.lower_row, factors.lower_value
    for j in range(len(start) - 1):
        known = vector[j]
        if known != 0:
            for entry in range(start[j], start[j + 1]):
                vector[row[entry]] -= value[entry] * known
            vector[j] = known * factors.inverse_pivot[j]
    row, column, value = factors.upper_row, factors.upper_column, factors.upper_value
    for entry in range(len(value)):
        vector[row[entry]] -= value[entry] * vector[column[entry]]
    vector[len(vector) - 1] = 0.0  # the place of the entries that R lacks
    plus, minus, weight = factors.plus_out[first:], factors.minus_out[first:], factors.weight[first:]
    for i in range(len(target)):
        target[i] = weight[i] * (vector[plus[i]] - vector[minus[i]])
    fill(vector, 0.0)


@kernel
def whole_column(grid: Grid, work: Work, index: int, first: int, target: Floats) -> None:
    """Entries from `first` on of a column of G with nothing lost."""
    if len(grid.dense):
        copy(target, grid.dense[index, first:])
        return
    factors = grid.factors
    work.solution[factors.plus_in[index]] += factors.weight[index]
    work.solution[factors.minus_in[index]] -= factors.weight[index]
    _substitute(grid, work.solution, first, target)
    if first <= index < first + len(target):
        target[index - first] -= factors.own[index]


@kernel
def reroute_column(work: Work, steps: int, index: int, first: int, target: Floats) -> None:
    """Bring a column of the whole network past this many eliminated lines: one rank-one step each."""
    for step in range(steps):
        column = work.column[step]
        add_scaled(target, -column[index] / column[work.eliminated[step]], column[first:])


@kernel
def current_column(grid: Grid, work: Work, steps: int, index: int, first: int, target: Floats) -> None:
    whole_column(grid, work, index, first, target)
    reroute_column(work, steps, index, first, target)


@kernel
def transfer_factors(grid: Grid, work: Work, steps: int, line: int, target: Floats) -> None:
    """By bus. The same few lines are overloaded again and again, so their factors are kept."""
    slot, rows = line % len(work.kept_line), len(grid.limit)
    if work.kept_line[slot] != line:
        work.kept_line[slot] = line
        whole_column(grid, work, line, rows, work.kept_transfer[slot])
    copy(target, work.kept_transfer[slot])
    reroute_column(work, steps, line, rows, target)


@kernel
def inject(grid: Grid, work: Work, bus: int, power: float) -> None:
    index = len(grid.limit) + bus
    if len(grid.dense):
        add_scaled(work.pending, power, grid.dense[index])
    else:
        work.pending[grid.factors.plus_in[index]] += power


@kernel
def collect(grid: Grid, work: Work, steps: int) -> None:
    """Turn the pending injections into `flow_change`, routed around this many eliminated lines."""
    change = work.flow_change
    if len(grid.dense):
        copy(change, work.pending)
        fill(work.pending, 0.0)
    else:
        _substitute(grid, work.pending, ZERO, change)
    for step in range(steps):
        line, column = work.eliminated[step], work.column[step]
        add_scaled(change, -change[line] / column[line], column)


@kernel
def commit(grid: Grid, path: Path, work: Work, depth: int) -> None:
    collect(grid, work, path.eliminations[depth])
    add_scaled(path.flow[depth], 1.0, work.flow_change)
