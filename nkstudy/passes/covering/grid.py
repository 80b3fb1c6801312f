"""A problem's network as the kernel's arrays."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import sparse

from nkstudy.network.network import Bools, Floats, Network
from nkstudy.network.problem import Problem
from nkstudy.operation.factors import Factors as Factorised
from nkstudy.operation.factors import factorise
from nkstudy.passes.covering.kernel.arrays import (
    BRIDGE,
    IRREGULAR,
    LINK,
    MESHED,
    NO_LIMIT,
    ROUNDING,
    ZERO_FLOW,
    Factors,
    Grid,
)

DENSE_SIZE = 2000
"""G is stored up to this many lines and buses together, which takes 32 MB."""


def build_grid(problem: Problem) -> tuple[Grid, Factorised]:
    """Raises SingularNetwork. The last grid is kept, and serves problems that differ only in their events."""
    return _build_grid(replace(problem, events=()))


@lru_cache(maxsize=2)
def _build_grid(problem: Problem) -> tuple[Grid, Factorised]:
    network = problem.network
    lines, joins = network.lines, np.flatnonzero(~network.lines.is_link)
    factors = factorise(network, np.ones(len(lines), bool))
    limit = np.where(lines.is_link, NO_LIMIT, np.minimum(lines.rating + ROUNDING, NO_LIMIT))
    cases = [lines.is_link, factors.in_bare_loop, _bridges(network)]
    ends = np.concatenate([lines.from_bus[joins], lines.to_bus[joins]])
    by_bus = np.argsort(ends, kind="stable")
    # Copies, since a read-only array is another type to Numba.
    grid = Grid(
        dense=_inverse(factors) if len(factors.own) <= DENSE_SIZE else np.empty((0, 0)),
        factors=_flattened(factors),
        limit=np.concatenate([limit, np.full(factors.rows - len(lines), ZERO_FLOW)]),
        kind=np.select(cases, [LINK, IRREGULAR, BRIDGE], MESHED).astype(np.int64),
        least_pivot=1e-3 / max(float(np.abs(lines.reactance).sum()), 1e-9),
        from_bus=lines.from_bus.copy(),
        to_bus=lines.to_bus.copy(),
        tie_bus=factors.tie_bus,
        neighbour_start=np.searchsorted(ends[by_bus], np.arange(len(problem.upper) + 1)).astype(np.int64),
        neighbour_line=np.tile(joins, 2)[by_bus].astype(np.int64),
        neighbour_bus=np.roll(ends, len(joins))[by_bus],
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


def _inverse(factors: Factorised) -> Floats:
    reduction = factors.reduction
    return np.ascontiguousarray(reduction.T @ factors.lu.solve(reduction.toarray()) - np.diag(factors.own))


def _flattened(factors: Factorised) -> Factors:
    lu, reduction = factors.lu, factors.reduction
    size, pivots = lu.shape[0], lu.U.diagonal()
    lower, upper = sparse.tril(lu.L, -1, format="csc"), sparse.triu(lu.U, 1, format="coo")
    # Each column of R has up to two entries. Those that it lacks point at one more place, which holds zero.
    first, count = reduction.indptr[:-1], np.diff(reduction.indptr)
    rows, values = np.append(reduction.indices, [size, size]), np.append(reduction.data, 0.0)
    plus, minus = np.where(count > 0, rows[first], size), np.where(count > 1, rows[first + 1], size)
    into, out_of = (np.append(order, size).astype(np.uint32) for order in (lu.perm_r, lu.perm_c))
    order = _by_level(upper)
    return Factors(
        lower.indptr.astype(np.uint32),
        lower.indices.astype(np.uint32),
        lower.data,
        np.append(1 / pivots, 0.0),
        upper.row[order].astype(np.uint32),
        upper.col[order].astype(np.uint32),
        (upper.data / pivots[upper.row])[order],
        into[plus],
        into[minus],
        out_of[plus],
        out_of[minus],
        np.where(count > 0, values[first], 0.0),
        factors.own,
    )


def _by_level(upper: sparse.coo_array) -> np.ndarray:
    """An order for back substitution in which neighbouring steps seldom wait for each other."""
    level, backwards = [0] * upper.shape[0], np.argsort(-upper.col, kind="stable")
    for row, column in zip(upper.row[backwards].tolist(), upper.col[backwards].tolist(), strict=True):
        level[row] = max(level[row], level[column] + 1)
    return backwards[np.argsort(np.array(level, np.int64)[upper.col[backwards]], kind="stable")]


def _bridges(network: Network) -> Bools:
    """The lines whose loss splits their island, by depth-first search. Links do not join."""
    lines, is_link = network.lines, network.lines.is_link
    neighbours = [[entry for entry in entries if not is_link[entry[1]]] for entries in network.neighbours()]
    is_bridge = np.zeros(len(lines), bool)
    depth, highest = [-1] * len(neighbours), [0] * len(neighbours)
    for root in range(len(neighbours)):
        if depth[root] >= 0:
            continue
        depth[root] = 0
        path = [(root, -1, iter(neighbours[root]))]
        while path:
            bus, arrival, unexplored = path[-1]
            for neighbour, line in unexplored:
                if depth[neighbour] < 0:
                    depth[neighbour] = highest[neighbour] = len(path)
                    path.append((neighbour, line, iter(neighbours[neighbour])))
                    break
                if line != arrival:
                    highest[bus] = min(highest[bus], depth[neighbour])
            else:
                path.pop()
                if path:
                    is_bridge[arrival] = highest[bus] == depth[bus]
                    highest[path[-1][0]] = min(highest[path[-1][0]], highest[bus])
    return is_bridge
