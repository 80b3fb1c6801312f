"""The dispatch at one depth: moving it, balancing its islands, and checking it."""

from typing import cast

import numpy as np

from nkstudy.network.network import Floats
from nkstudy.search.covering.kernel.arrays import (
    BROKEN,
    CAPACITY,
    FLOW,
    GENERATION,
    ISLAND,
    ISLANDS,
    LINKED,
    LOST,
    NO_LIMIT,
    OFFSET,
    RADIUS,
    RESERVE,
    ROUNDING,
    SERVED,
    SWING,
    ZERO_FLOW,
    Grid,
    Walk,
)
from nkstudy.search.covering.kernel.jit import kernel
from nkstudy.search.covering.kernel.sensitivity import commit, fill, inject, whole_column

RAISE, SHED, LOWER, RESTORE = cast(list[int], np.arange(4))
"""Moves at a bus. The first two add to its injection, and the last two take from it.

They are NumPy integers, since Numba compiles a function once for each plain constant that it is called with.
"""


@kernel
def room(grid: Grid, state: Floats, move: int, bus: int) -> float:
    if move == RAISE:
        return state[CAPACITY, bus] - state[GENERATION, bus]
    if move == SHED:
        return state[SERVED, bus] - state[SWING, bus]
    if move == LOWER:
        return state[GENERATION, bus] - state[RESERVE, bus]
    return grid.lower[bus] + state[SWING, bus] - state[SERVED, bus]


@kernel
def make_move(grid: Grid, walk: Walk, state: Floats, move: int, bus: int, power: float) -> None:
    injected = power if move <= SHED else -power
    if move in (RAISE, LOWER):
        state[GENERATION, bus] += injected
    else:
        state[SERVED, bus] -= injected
    inject(grid, walk, bus, injected)


@kernel
def total_shed(grid: Grid, state: Floats) -> float:
    served, shed = state[SERVED], 0.0
    for bus in range(len(served)):
        shed += grid.upper[bus] - served[bus]
    return shed


@kernel
def nearest(grid: Grid, walk: Walk, state: Floats, island: int, anchor: int, move: int, least: float) -> int:
    """The bus of the island with more than `least` room for the move that is electrically nearest, or -1."""
    rows = len(grid.limit)
    mutual, own = whole_column(grid, walk, rows + anchor)[rows:], grid.diagonal[rows:]
    best, shortest = -1, NO_LIMIT
    for bus in range(len(own)):
        distance = own[bus] - 2 * mutual[bus]
        if distance < shortest and state[ISLAND, bus] == island and room(grid, state, move, bus) > least:
            best, shortest = bus, distance
    return best


@kernel
def spread(grid: Grid, walk: Walk, state: Floats, island: int, anchor: int, move: int, power: float) -> float:
    """Make moves of this size in all, nearest first. Returns what found no room."""
    while power > ROUNDING:
        bus = nearest(grid, walk, state, island, anchor, move, ROUNDING)
        if bus < 0:
            break
        step = min(power, room(grid, state, move, bus))
        make_move(grid, walk, state, move, bus, step)
        power -= step
    return power


@kernel
def balance_islands(grid: Grid, walk: Walk, depth: int) -> None:
    state, surplus = walk.bus[depth], walk.by_island[0]
    fill(surplus, 0.0)
    for bus in range(len(grid.upper)):
        surplus[int(state[ISLAND, bus])] += state[GENERATION, bus] - state[SERVED, bus] + state[LINKED, bus]
    for island in range(walk.counts[depth, ISLANDS]):
        power = abs(surplus[island])
        first = LOWER if surplus[island] > 0 else RAISE
        for move in range(first, first + 2):
            power = spread(grid, walk, state, island, walk.anchor[island], move, power)
    commit(walk, depth)


@kernel
def restore_load(grid: Grid, walk: Walk, depth: int, power: float) -> None:
    """Serve this much more load, wherever an island has generation to spare."""
    state, exhausted = walk.bus[depth], walk.by_island[0]
    fill(exhausted, 0.0)
    for bus in range(len(grid.upper)):
        island, wanted = int(state[ISLAND, bus]), min(power, room(grid, state, RESTORE, bus))
        if wanted > ROUNDING and not exhausted[island]:
            missing = spread(grid, walk, state, island, bus, RAISE, wanted)
            make_move(grid, walk, state, RESTORE, bus, wanted - missing)
            power -= wanted - missing
            exhausted[island] = missing > ROUNDING
    commit(walk, depth)


@kernel
def overloads(grid: Grid, walk: Walk, depth: int) -> int:
    flow, offset, radius = walk.row[depth, FLOW], walk.row[depth, OFFSET], walk.row[depth, RADIUS]
    count = 0
    for row in range(len(flow)):
        count += not abs(flow[row] + offset[row]) + radius[row] <= grid.limit[row]
    return count


@kernel
def is_admissible(grid: Grid, walk: Walk, depth: int) -> bool:
    """Whether everything but the ratings holds: the shed, the bounds at each bus, and the lost lines."""
    state, row = walk.bus[depth], walk.row[depth]
    faults = walk.counts[depth, BROKEN] + (not total_shed(grid, state) <= walk.threshold[depth])
    for bus in range(len(grid.upper)):
        supply = min(room(grid, state, RAISE, bus), room(grid, state, LOWER, bus))
        demand = min(room(grid, state, SHED, bus), room(grid, state, RESTORE, bus))
        faults += not min(supply, demand) >= -ROUNDING
    for line in walk.lost[: walk.counts[depth, LOST]]:
        if line < len(grid.kind):
            faults += not abs(row[FLOW, line]) <= ZERO_FLOW
    return faults == 0


@kernel
def is_cover(grid: Grid, walk: Walk, depth: int) -> bool:
    """Whether the dispatch shows that the current outage sheds no more than its threshold, at any demand."""
    return overloads(grid, walk, depth) == 0 and is_admissible(grid, walk, depth)
