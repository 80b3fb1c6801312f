"""PTDFs, LODFs and the flows of injections, in the intact network and after the losses so far.

`steps` is the number of meshed lines that have been eliminated. A function that takes `first` gives the
entries of a column of G from that index on: from 0 for the rows, or from the number of rows for the PTDFs.
"""

from nkstudy.network.network import Floats
from nkstudy.passes.covering.kernel.arrays.inputs import Grid
from nkstudy.passes.covering.kernel.arrays.path import Path
from nkstudy.passes.covering.kernel.arrays.work import Work
from nkstudy.passes.covering.kernel.codes import ZERO
from nkstudy.passes.covering.kernel.jit import inlined, kernel
from nkstudy.passes.covering.kernel.vectors import add_scaled, copy, fill


@inlined
def lodf(work: Work, step: int, row: int) -> float:
    """The LODF of a row: the share of the flow on this step's eliminated line that moves to it."""
    column = work.losses.column
    return -column[step, row] / column[step, work.losses.eliminated[step]]


@kernel
def line_ptdf(grid: Grid, work: Work, steps: int, line: int, target: Floats) -> None:
    """Write a line's PTDFs by bus. The same few lines are overloaded again and again, so they are cached."""
    flows = work.flows
    rows = len(grid.limit)
    slot = line % len(flows.cached_line)
    if flows.cached_line[slot] != line:
        flows.cached_line[slot] = line
        intact_column(grid, work, line, rows, flows.cached_ptdf[slot])
    copy(target, flows.cached_ptdf[slot])
    apply_lodfs(work, steps, line, rows, target)


@kernel
def current_column(grid: Grid, work: Work, steps: int, line: int, first: int, target: Floats) -> None:
    """Write a line's column of G in the network without the eliminated lines."""
    intact_column(grid, work, line, first, target)
    apply_lodfs(work, steps, line, first, target)


@kernel
def intact_column(grid: Grid, work: Work, line: int, first: int, target: Floats) -> None:
    """Write a line's column of G in the intact network."""
    if len(grid.dense):
        copy(target, grid.dense[line, first:])
        return
    factors = grid.factors
    solution = work.flows.solution
    solution[factors.plus_in[line]] += factors.weight[line]
    solution[factors.minus_in[line]] -= factors.weight[line]
    _substitute(grid, solution, first, target)
    if first <= line < first + len(target):
        target[line - first] -= factors.susceptance[line]


@kernel
def apply_lodfs(work: Work, steps: int, line: int, first: int, target: Floats) -> None:
    """Take the eliminated lines out of a line's intact column, by one rank-one update each."""
    for step in range(steps):
        add_scaled(target, lodf(work, step, line), work.losses.column[step, first:])


@kernel
def inject(grid: Grid, work: Work, bus: int, power: float) -> None:
    """Add to the pending injections."""
    index = len(grid.limit) + bus
    if len(grid.dense):
        add_scaled(work.flows.pending, power, grid.dense[index])
    else:
        work.flows.pending[grid.factors.plus_in[index]] += power


@kernel
def collect(grid: Grid, work: Work, steps: int) -> None:
    """Turn the pending injections into `work.flows.change`, routed around the eliminated lines."""
    pending = work.flows.pending
    change = work.flows.change
    if len(grid.dense):
        copy(change, pending)
        fill(pending, 0.0)
    else:
        _substitute(grid, pending, ZERO, change)
    for step in range(steps):
        line = work.losses.eliminated[step]
        column = work.losses.column[step]
        add_scaled(change, -change[line] / column[line], column)


@kernel
def commit(grid: Grid, path: Path, work: Work, depth: int) -> None:
    """Add the flows of the pending injections to the node's."""
    collect(grid, work, path.elimination_count[depth])
    add_scaled(path.flow[depth], 1.0, work.flows.change)


@kernel
def _substitute(grid: Grid, vector: Floats, first: int, target: Floats) -> None:
    """Write Rᵀ M⁻¹ times the vector, by forward and back substitution. The vector is left zero."""
    factors = grid.factors
    start = factors.lower_start
    row = factors.lower_row
    value = factors.lower_value
    inverse_pivot = factors.inverse_pivot
    for j in range(len(start) - 1):
        known = vector[j]
        if known != 0:
            for entry in range(start[j], start[j + 1]):
                vector[row[entry]] -= value[entry] * known
            vector[j] = known * inverse_pivot[j]

    row = factors.upper_row
    column = factors.upper_column
    value = factors.upper_value
    for entry in range(len(value)):
        vector[row[entry]] -= value[entry] * vector[column[entry]]

    vector[len(vector) - 1] = 0.0  # the place of the entries that R lacks
    plus = factors.plus_out[first:]
    minus = factors.minus_out[first:]
    weight = factors.weight[first:]
    for i in range(len(target)):
        target[i] = weight[i] * (vector[plus[i]] - vector[minus[i]])
    fill(vector, 0.0)
