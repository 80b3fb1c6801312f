"""How a dispatch follows interval load.

As a bus's demand falls from its upper bound to its lower, its served load falls in step by up to SWING, and
the island's generation falls by as much, shared in proportion to RESERVE. The shed then never rises, and each
flow stays in a box that OFFSET and RADIUS hold.
"""

from nkstudy.passes.covering.kernel.arrays import (
    CAPACITY,
    GENERATION,
    ISLAND,
    ISLANDS,
    OFFSET,
    RADIUS,
    RESERVE,
    ROUNDING,
    SERVED,
    SWING,
    Grid,
    Walk,
)
from nkstudy.passes.covering.kernel.dispatch import (
    LOWER,
    RESTORE,
    SHED,
    balance_islands,
    island_total,
    make_move,
    nearest,
    unsettle_all,
)
from nkstudy.passes.covering.kernel.jit import kernel
from nkstudy.passes.covering.kernel.sensitivity import add_scaled, current_column, fill


@kernel
def fit_policy(grid: Grid, walk: Walk, depth: int) -> None:
    """The least swing that the dispatch needs, shared by output, with its exact box."""
    state, rows = walk.bus[depth], len(grid.limit)
    offset, radius = walk.row[depth, OFFSET], walk.row[depth, RADIUS]
    swing, output = walk.by_island[0], walk.by_island[1]
    shared, own = walk.scratch[2, :rows], walk.scratch[3, :rows]
    for vector in (offset, radius, swing, output, state[RESERVE]):
        fill(vector, 0.0)
    for bus in range(len(grid.upper)):
        above_lower = state[SERVED, bus] - grid.lower[bus]
        state[SWING, bus] = above_lower if above_lower > ROUNDING else 0.0
        swing[int(state[ISLAND, bus])] += state[SWING, bus]
        output[int(state[ISLAND, bus])] += state[GENERATION, bus]
    for island in range(walk.counts[depth, ISLANDS]):
        if swing[island] == 0:
            continue
        fill(shared, 0.0)
        for bus in range(len(grid.upper)):
            if state[ISLAND, bus] == island and state[GENERATION, bus] > 0:
                share = state[GENERATION, bus] / output[island]
                state[RESERVE, bus] = share * swing[island]
                current_column(grid, walk, depth, rows + bus, 0, own)
                add_scaled(shared, share, own)
        for bus in range(len(grid.upper)):
            if state[ISLAND, bus] == island and state[SWING, bus] > 0:
                current_column(grid, walk, depth, rows + bus, 0, own)
                add_scaled(own, -1.0, shared)
                _widen_box(walk, depth, state[SWING, bus])
                if output[island] <= 0:
                    # Fed by links alone, the island cannot follow demand. The bus's bounds now say so.
                    state[SWING, bus] = 0.0


@kernel
def _widen_box(walk: Walk, depth: int, power: float) -> None:
    """Make room for any part of `power` times the flows in `scratch[3]`."""
    offset, radius, flows = walk.row[depth, OFFSET], walk.row[depth, RADIUS], walk.scratch[3]
    for row in range(len(offset)):
        half = 0.5 * power * flows[row]
        offset[row] += half
        radius[row] += abs(half)


@kernel
def serve_all_demand(grid: Grid, walk: Walk, depth: int) -> None:
    """Start the policy afresh, serving as much above the lower bounds as each island can supply."""
    state = walk.bus[depth]
    spare, width = walk.by_island[1], walk.by_island[2]
    fill(spare, 0.0)
    fill(width, 0.0)
    for bus in range(len(grid.upper)):
        island = int(state[ISLAND, bus])
        spare[island] += state[CAPACITY, bus] - min(state[SERVED, bus], grid.lower[bus])
        if state[SERVED, bus] >= grid.lower[bus] - ROUNDING:
            width[island] += grid.upper[bus] - grid.lower[bus]
    for bus in range(len(grid.upper)):
        island = int(state[ISLAND, bus])
        state[SWING, bus] = state[RESERVE, bus] = 0.0
        if state[SERVED, bus] >= grid.lower[bus] - ROUNDING and width[island] > 0:
            swing = min(max(spare[island] / width[island], 0.0), 1.0) * (grid.upper[bus] - grid.lower[bus])
            rise = grid.lower[bus] + swing - state[SERVED, bus]
            if abs(rise) > ROUNDING:
                make_move(grid, walk, state, RESTORE, bus, rise)
    unsettle_all(walk, depth)
    balance_islands(grid, walk, depth)
    fit_policy(grid, walk, depth)


@kernel
def move_reserve(grid: Grid, walk: Walk, depth: int, bus: int, power: float, island: int) -> bool:
    """Hand part of a bus's reserve to a generator in this island. Returns whether one had room."""
    state, rows = walk.bus[depth], len(grid.limit)
    heir = nearest(grid, walk, state, island, bus, LOWER, power)
    if heir < 0:
        return False
    state[RESERVE, bus] -= power
    state[RESERVE, heir] += power
    current_column(grid, walk, depth, rows + heir, 0, walk.scratch[2, :rows])
    current_column(grid, walk, depth, rows + bus, 0, walk.scratch[3, :rows])
    add_scaled(walk.scratch[3, :rows], -1.0, walk.scratch[2])
    _widen_box(walk, depth, power)
    return True


@kernel
def split_policy(grid: Grid, walk: Walk, depth: int, one: int, other: int) -> bool:
    """Keep the policy on the side of a split that swings more, and serve the other at its lower bounds.

    The box stays valid when buses stop swinging, since it already allowed for their staying still.
    """
    state, islands = walk.bus[depth], walk.bus[depth, ISLAND]
    one_swings, other_swings = island_total(state, SWING, one), island_total(state, SWING, other)
    kept, dropped = (one, other) if one_swings >= other_swings else (other, one)
    valid = True
    for bus in range(len(islands)):
        if islands[bus] != dropped:
            continue
        state[SWING, bus] = 0.0
        if state[SERVED, bus] > grid.lower[bus]:
            make_move(grid, walk, state, SHED, bus, state[SERVED, bus] - grid.lower[bus])
        if state[RESERVE, bus] > 0 and one_swings + other_swings > 0:
            valid &= move_reserve(grid, walk, depth, bus, state[RESERVE, bus], kept)
        state[RESERVE, bus] = 0.0
    return valid
