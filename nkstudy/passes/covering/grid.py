"""A problem's network as the kernel's arrays."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import sparse

from nkstudy.network.network import Bools, Floats, Ints, Network
from nkstudy.network.problem import Problem
from nkstudy.operation.factors import factorise
from nkstudy.passes.covering.kernel.arrays import (
    BRIDGE,
    IRREGULAR,
    LINK,
    MESHED,
    NO_LIMIT,
    ROUNDING,
    ZERO_FLOW,
    Grid,
    Triangle,
)

DENSE_SIZE = 9000
"""G is stored up to this many lines and buses together, which takes 650 MB."""
BLOCK = 32


def column_blocks(grid: Grid, count: int) -> Iterator[tuple[Ints, Floats]]:
    """The first columns of G, a few at a time, one in each row."""
    from nkstudy.passes.covering.kernel.substitution import substitute

    for first in range(0, count, BLOCK):
        indices = np.arange(first, min(first + BLOCK, count))
        if len(grid.dense):
            yield indices, grid.dense[first : first + len(indices)]
            continue
        block = np.zeros((len(grid.pivots), BLOCK))
        block[grid.row_order[indices], np.arange(len(indices))] = 1.0
        substitute(grid.lower_factor, grid.upper_factor, grid.pivots, block)
        yield indices, block[grid.column_order, : len(indices)].T


def build_grid(problem: Problem) -> Grid:
    """Raises SingularNetwork. The last grid is kept, and serves problems that differ only in their events."""
    return _build_grid(replace(problem, events=()))


@lru_cache(maxsize=1)
def _build_grid(problem: Problem) -> Grid:
    network = problem.network
    lines = network.lines
    factors = factorise(network, np.ones(len(lines), bool))
    size = factors.lu.shape[0]
    limit = np.where(lines.is_link, NO_LIMIT, np.minimum(lines.rating + ROUNDING, NO_LIMIT))
    cases = [lines.is_link, factors.in_bare_loop, _bridges(network)]
    grid = Grid(
        dense=np.empty((0, size)),
        diagonal=np.empty(size),
        lower_factor=_triangle(sparse.tril(factors.lu.L, -1)),
        upper_factor=_triangle(sparse.triu(factors.lu.U, 1)),
        pivots=factors.lu.U.diagonal(),
        row_order=factors.lu.perm_r.astype(np.int64),
        column_order=factors.lu.perm_c.astype(np.int64),
        limit=np.concatenate([limit, np.full(factors.rows - len(lines), ZERO_FLOW)]),
        shift=factors.shift,
        kind=np.select(cases, [LINK, IRREGULAR, BRIDGE], MESHED).astype(np.int64),
        # Copies, since a read-only array is another type to Numba and would be compiled for again.
        from_bus=lines.from_bus.copy(),
        to_bus=lines.to_bus.copy(),
        unit_bus=network.units.bus.copy(),
        unit_capacity=problem.capacity.copy(),
        supply=problem.supply(),
        lower=problem.lower.copy(),
        upper=problem.upper.copy(),
        island=factors.island.astype(float),
        has_intervals=len(problem.uncertain) > 0,
    )
    dense = np.empty((size if size <= DENSE_SIZE else 0, size))
    for indices, columns in column_blocks(grid, size):
        grid.diagonal[indices] = columns[np.arange(len(indices)), indices]
        if len(dense):
            dense[indices] = columns
    # A pivot is the inverse of a loop's reactance, so only negative reactances can make it this small.
    resonant = np.abs(grid.diagonal[: len(lines)]) * np.abs(lines.reactance).sum() < 1e-3
    grid.kind[resonant & (grid.kind == MESHED)] = IRREGULAR
    return grid._replace(dense=dense)


def _triangle(matrix: sparse.sparray) -> Triangle:
    columns = sparse.csc_array(matrix)
    columns.eliminate_zeros()
    return Triangle(columns.indptr.astype(np.int64), columns.indices.astype(np.int64), columns.data)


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
