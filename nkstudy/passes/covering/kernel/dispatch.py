"""The dispatch at one depth: moving it, balancing its islands, and checking it."""

from typing import cast

import numpy as np

from nkstudy.network.network import Floats
from nkstudy.passes.covering.kernel.arrays import (
    BROKEN,
    CAPACITY,
    FLOW,
    GENERATION,
    ISLAND,
    ISLANDS,
    LINKED,
    LOST,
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
from nkstudy.passes.covering.kernel.jit import kernel
from nkstudy.passes.covering.kernel.sensitivity import commit, fill, inject, whole_column

RAISE, SHED, LOWER, RESTORE = cast(list[int], np.arange(4))
"""Moves at a bus. The first two add to its injection, and the last two take from it.

They are NumPy integers, since Numba compiles a function once for each plain constant that it is called with.
"""

BUS_BITS = 24
NOWHERE = 1 << 62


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
    served, upper, shed = state[SERVED], grid.upper, 0.0
    for bus in range(len(served)):
        shed += upper[bus] - served[bus]
    return shed


@kernel
def island_total(state: Floats, quantity: int, island: int) -> float:
    values, islands, total = state[quantity], state[ISLAND], 0.0
    for bus in range(len(values)):
        value = values[bus]
        total += value if islands[bus] == island else 0.0
    return total


@kernel
def nearest(grid: Grid, walk: Walk, state: Floats, island: int, anchor: int, move: int, least: float) -> int:
    """The bus of the island with more than `least` room for the move that is electrically nearest, or -1."""
    rows = len(grid.limit)
    mutual, own = whole_column(grid, walk, rows + anchor)[rows:], grid.diagonal[rows:]
    rooms, islands = walk.scratch[1], state[ISLAND]
    for bus in range(len(own)):
        rooms[bus] = room(grid, state, move, bus)
    # Distance and bus share one integer, because a minimum of integers vectorises and one of floats does not.
    best = NOWHERE
    for bus in range(len(own)):
        key = (int((own[bus] - 2 * mutual[bus]) * 1e6) << BUS_BITS) | bus
        best = min(best, key if (islands[bus] == island) & (rooms[bus] > least) else NOWHERE)
    return -1 if best == NOWHERE else best & ((1 << BUS_BITS) - 1)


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
def unsettle_all(walk: Walk, depth: int) -> None:
    islands = walk.bus[depth, ISLAND]
    for bus in range(len(islands)):
        walk.anchor[int(islands[bus])] = bus


@kernel
def balance_islands(grid: Grid, walk: Walk, depth: int) -> None:
    """Balance each island that has an anchor, by moves near that bus."""
    state = walk.bus[depth]
    generation, served, linked, islands = state[GENERATION], state[SERVED], state[LINKED], state[ISLAND]
    for island in range(walk.counts[depth, ISLANDS]):
        anchor, walk.anchor[island] = walk.anchor[island], -1
        if anchor < 0:
            continue
        surplus = 0.0
        for bus in range(len(islands)):
            injection = generation[bus] - served[bus] + linked[bus]
            surplus += injection if islands[bus] == island else 0.0
        power, first = abs(surplus), LOWER if surplus > 0 else RAISE
        for move in range(first, first + 2):
            power = spread(grid, walk, state, island, anchor, move, power)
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
    limit, count = grid.limit, 0
    for row in range(len(flow)):
        count += not abs(flow[row] + offset[row]) + radius[row] <= limit[row]
    return count


@kernel
def is_admissible(grid: Grid, walk: Walk, depth: int) -> bool:
    """Whether everything but the ratings holds: the shed, the bounds at each bus, and the lost lines."""
    state, row = walk.bus[depth], walk.row[depth]
    faults = walk.counts[depth, BROKEN] + (not total_shed(grid, state) <= walk.threshold[depth])
    for bus in range(len(grid.upper)):
        faults += not (
            (room(grid, state, RAISE, bus) >= -ROUNDING)
            & (room(grid, state, LOWER, bus) >= -ROUNDING)
            & (room(grid, state, SHED, bus) >= -ROUNDING)
            & (room(grid, state, RESTORE, bus) >= -ROUNDING)
        )
    for line in walk.lost[: walk.counts[depth, LOST]]:
        if line < len(grid.kind):
            faults += not abs(row[FLOW, line]) <= ZERO_FLOW
    return faults == 0


@kernel
def is_cover(grid: Grid, walk: Walk, depth: int) -> bool:
    """Whether the dispatch shows that the current outage sheds no more than its threshold, at any demand."""
    return overloads(grid, walk, depth) == 0 and is_admissible(grid, walk, depth)
