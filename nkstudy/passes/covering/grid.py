"""A problem's network as the kernel's arrays."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import sparse

from nkstudy.network.network import Floats, Ints
from nkstudy.network.problem import Problem
from nkstudy.operation.factors import Factors, factorise
from nkstudy.passes.covering.bridges import find_bridges
from nkstudy.passes.covering.kernel.arrays.inputs import Grid, SparseFactors
from nkstudy.passes.covering.kernel.codes import (
    BRIDGE,
    IRREGULAR,
    LINK,
    MESHED,
    NO_LIMIT,
    ROUNDING,
    ZERO_FLOW,
)

DENSE_SIZE = 2000
"""G is stored up to this many lines and buses together, which takes 32 MB."""
LEAST_PIVOT_SHARE = 1e-3
"""Of the pivot of a loop through all lines, which is the least that positive reactances can give."""
LEAST_REACTANCE = 1e-9


def build_grid(problem: Problem) -> tuple[Grid, Factors]:
    """The grid, and the factors that it was made from. Raises SingularNetwork if there are none.

    The last grids are kept, and serve problems that differ only in their events.
    """
    return _build_grid(replace(problem, events=()))


@lru_cache(maxsize=2)
def _build_grid(problem: Problem) -> tuple[Grid, Factors]:
    network = problem.network
    lines = network.lines
    factors = factorise(network, np.ones(len(lines), bool))
    line_limit = np.where(lines.is_link, NO_LIMIT, np.minimum(lines.rating + ROUNDING, NO_LIMIT))
    tie_limit = np.full(factors.rows - len(lines), ZERO_FLOW)
    is_of_kind = [lines.is_link, factors.in_bare_loop, find_bridges(network)]
    ac_lines = np.flatnonzero(~lines.is_link)
    ends = np.concatenate([lines.from_bus[ac_lines], lines.to_bus[ac_lines]])
    far_ends = np.roll(ends, len(ac_lines))
    by_bus = np.argsort(ends, kind="stable")
    # Copies, since a read-only array is another type to Numba.
    grid = Grid(
        dense=_dense_inverse(factors) if len(factors.susceptance) <= DENSE_SIZE else np.empty((0, 0)),
        factors=_as_arrays(factors),
        limit=np.concatenate([line_limit, tie_limit]),
        kind=np.select(is_of_kind, [LINK, IRREGULAR, BRIDGE], MESHED).astype(np.int64),
        least_pivot=LEAST_PIVOT_SHARE / max(float(np.abs(lines.reactance).sum()), LEAST_REACTANCE),
        from_bus=lines.from_bus.copy(),
        to_bus=lines.to_bus.copy(),
        slack_bus=factors.slack_bus,
        neighbour_start=np.searchsorted(ends[by_bus], np.arange(len(problem.upper) + 1)).astype(np.int64),
        neighbour_line=np.tile(ac_lines, 2)[by_bus].astype(np.int64),
        neighbour_bus=far_ends[by_bus],
        unit_bus=network.units.bus.copy(),
        unit_capacity=problem.capacity.copy(),
        lower=problem.lower.copy(),
        upper=problem.upper.copy(),
        has_intervals=len(problem.uncertain) > 0,
        is_passive=not (lines.is_link.any() or (lines.reactance < 0).any()),
        ignores_isolated=problem.ignores_isolated,
        injecting_bus=np.flatnonzero(problem.may_inject),
        link=np.flatnonzero(lines.is_link),
    )
    return grid, factors


def _dense_inverse(factors: Factors) -> Floats:
    """G as a whole."""
    reduction = factors.reduction
    inverse = reduction.T @ factors.lu.solve(reduction.toarray()) - np.diag(factors.susceptance)
    return np.ascontiguousarray(inverse)


def _as_arrays(factors: Factors) -> SparseFactors:
    """The factors in the form in which the kernel solves with them."""
    lu = factors.lu
    pivots = lu.U.diagonal()
    lower = sparse.tril(lu.L, -1, format="csc")
    upper = sparse.triu(lu.U, 1, format="coo")
    order = _by_level(upper)

    # Each column of R has up to two entries. Those that it lacks point at one more place, which holds zero.
    reduction = factors.reduction
    nowhere = lu.shape[0]
    first = reduction.indptr[:-1]
    count = np.diff(reduction.indptr)
    rows = np.append(reduction.indices, [nowhere, nowhere])
    plus = np.where(count > 0, rows[first], nowhere)
    minus = np.where(count > 1, rows[first + 1], nowhere)
    weight = np.where(count > 0, np.append(reduction.data, 0.0)[first], 0.0)
    into = np.append(lu.perm_r, nowhere).astype(np.uint32)
    out_of = np.append(lu.perm_c, nowhere).astype(np.uint32)
    return SparseFactors(
        lower_start=lower.indptr.astype(np.uint32),
        lower_row=lower.indices.astype(np.uint32),
        lower_value=lower.data,
        inverse_pivot=np.append(1 / pivots, 0.0),
        upper_row=upper.row[order].astype(np.uint32),
        upper_column=upper.col[order].astype(np.uint32),
        upper_value=(upper.data / pivots[upper.row])[order],
        plus_in=into[plus],
        minus_in=into[minus],
        plus_out=out_of[plus],
        minus_out=out_of[minus],
        weight=weight,
        susceptance=factors.susceptance,
    )


def _by_level(upper: sparse.coo_array) -> Ints:
    """An order for back substitution in which neighbouring steps seldom wait for each other."""
    level = [0] * upper.shape[0]
    backwards = np.argsort(-upper.col, kind="stable")
    for row, column in zip(upper.row[backwards].tolist(), upper.col[backwards].tolist(), strict=True):
        level[row] = max(level[row], level[column] + 1)
    entry_level = np.array(level, np.int64)[upper.col[backwards]]
    return backwards[np.argsort(entry_level, kind="stable")]
