"""Taking an element out of the network and of the dispatch."""

from nkstudy.passes.covering.kernel.arrays import (
    BROKEN,
    CAPACITY,
    ELIMINATED,
    FLOW,
    GENERATION,
    IRREGULAR,
    ISLAND,
    ISLANDS,
    LINK,
    LINKED,
    LOST,
    MESHED,
    OFFSET,
    PIVOT,
    RADIUS,
    RESERVE,
    Events,
    Grid,
    Walk,
)
from nkstudy.passes.covering.kernel.dispatch import LOWER, balance_islands, make_move
from nkstudy.passes.covering.kernel.jit import kernel
from nkstudy.passes.covering.kernel.policy import move_reserve, split_policy
from nkstudy.passes.covering.kernel.sensitivity import commit, current_column, has_safe_pivot, inject


@kernel
def strike(grid: Grid, events: Events, walk: Walk, depth: int, position: int) -> bool:
    """Lose the event's elements and rebalance. Returns whether the policy for interval load survived."""
    counts, lines = walk.counts[depth], len(grid.kind)
    policy_valid, unbalanced = True, False
    for element in events.member[events.member_start[position] : events.member_start[position + 1]]:
        repeated = False
        for earlier in walk.lost[: counts[LOST]]:
            repeated |= earlier == element
        if repeated or counts[BROKEN]:
            continue
        walk.lost[counts[LOST]] = element
        counts[LOST] += 1
        if element >= lines:
            policy_valid &= _lose_unit(grid, walk, depth, element - lines)
        elif grid.kind[element] == LINK:
            _lose_link(grid, walk, depth, element)
        elif grid.kind[element] == IRREGULAR:
            counts[BROKEN] = True
        elif grid.kind[element] == MESHED and has_safe_pivot(grid, walk, depth, element):
            _lose_meshed_line(grid, walk, depth, element)
            continue
        else:
            policy_valid &= _lose_bridge(grid, walk, depth, element)
        unbalanced = True
        commit(walk, depth)
    if unbalanced:
        balance_islands(grid, walk, depth)
    return policy_valid


@kernel
def _lose_meshed_line(grid: Grid, walk: Walk, depth: int, line: int) -> None:
    """Losing a line is giving it the phase shift that stops its flow."""
    step = walk.counts[depth, ELIMINATED]
    column = walk.column[step]
    current_column(grid, walk, depth, line, 0, column)
    walk.eliminated[step] = line
    walk.counts[depth, ELIMINATED] += 1
    state = walk.row[depth]
    flow, offset, radius, pivot = state[FLOW], state[OFFSET], state[RADIUS], state[PIVOT]
    scale = 1 / column[line]
    lost_flow, lost_offset, lost_radius = flow[line], offset[line], radius[line]
    for row in range(len(flow)):
        flow[row] -= column[row] * scale * lost_flow
        pivot[row] -= column[row] * scale * column[row]
    for row in range(len(flow)):
        offset[row] -= column[row] * scale * lost_offset
        radius[row] += abs(column[row] * scale) * lost_radius
    flow[line] = offset[line] = radius[line] = 0.0
    walk.column_reach[step] = -1.0


@kernel
def _lose_bridge(grid: Grid, walk: Walk, depth: int, line: int) -> bool:
    """The line stays in G and must carry nothing. Its transfer factors, 0 or ±1, tell the two sides apart."""
    state, factor = walk.bus[depth], walk.scratch[2, : len(grid.upper)]
    current_column(grid, walk, depth, line, len(grid.limit), factor)
    old, new = int(state[ISLAND, grid.from_bus[line]]), walk.counts[depth, ISLANDS]
    walk.counts[depth, ISLANDS] += 1
    island, fractional = state[ISLAND], 0
    for bus in range(len(factor)):
        size = abs(factor[bus])
        fractional += not (size < 1e-8) | (abs(size - 1) < 1e-8)
        island[bus] = new if (size > 0.5) & (island[bus] == old) else island[bus]
    if fractional or island[grid.from_bus[line]] == island[grid.to_bus[line]]:
        walk.counts[depth, BROKEN] = True
        return True
    for bus in (grid.from_bus[line], grid.to_bus[line]):
        walk.anchor[int(island[bus])] = bus
    valid = not grid.has_intervals or split_policy(grid, walk, depth, old, new)
    walk.row[depth, OFFSET, line] = walk.row[depth, RADIUS, line] = 0.0
    return valid


@kernel
def _lose_link(grid: Grid, walk: Walk, depth: int, line: int) -> None:
    state, flow = walk.bus[depth], walk.row[depth, FLOW, line]
    walk.row[depth, FLOW, line] = 0.0
    for bus, power in ((grid.from_bus[line], flow), (grid.to_bus[line], -flow)):
        state[LINKED, bus] += power
        inject(grid, walk, bus, power)
        walk.anchor[int(state[ISLAND, bus])] = bus


@kernel
def _lose_unit(grid: Grid, walk: Walk, depth: int, unit: int) -> bool:
    state, bus = walk.bus[depth], grid.unit_bus[unit]
    island = int(state[ISLAND, bus])
    walk.anchor[island] = bus
    capacity = state[CAPACITY, bus] = max(state[CAPACITY, bus] - grid.unit_capacity[unit], 0.0)
    if state[GENERATION, bus] > capacity:
        make_move(grid, walk, state, LOWER, bus, state[GENERATION, bus] - capacity)
    return state[RESERVE, bus] <= capacity or move_reserve(
        grid, walk, depth, bus, state[RESERVE, bus] - capacity, island
    )
