"""A depth-first walk over outages, in which each starts from its parent's dispatch."""

import hashlib
from collections.abc import Callable
from pathlib import Path

from numba import njit

from nkstudy.passes.covering.kernel.arrays import (
    ADOPT,
    ADOPT_QUIETLY,
    BLOCK,
    BLOCKS,
    BROKEN,
    CAPACITY,
    DEPTH,
    DESCEND,
    DONE,
    FLOW,
    FORCED,
    GENERATION,
    LAST,
    LINK,
    LINKED,
    NEXT,
    PAUSED,
    PHASE,
    POSITION,
    RESERVE,
    SERVED,
    SPLIT,
    STUCK,
    SWING,
    TICKET,
    Events,
    Grid,
    Walk,
)
from nkstudy.passes.covering.kernel.dispatch import (
    balance_islands,
    is_cover,
    restore_load,
    total_shed,
    unsettle_all,
)
from nkstudy.passes.covering.kernel.jit import OPTIONS, by_reference, inlined, kernel
from nkstudy.passes.covering.kernel.leaves import first_uncovered, prepare_leaves
from nkstudy.passes.covering.kernel.losses import strike
from nkstudy.passes.covering.kernel.policy import fit_policy, serve_all_demand
from nkstudy.passes.covering.kernel.relief import relieve
from nkstudy.passes.covering.kernel.sensitivity import copy, fill, solve

UNPREPARED = -3


@inlined
def _advance(grid: Grid, events: Events, walk: Walk, nodes: int) -> int:
    cursor, counts, size = walk.cursor, walk.counts, len(events.plain_line)
    depth, last = cursor[DEPTH], cursor[LAST]
    if cursor[PHASE] in (ADOPT, ADOPT_QUIETLY):
        if not _adopt(grid, walk, depth) and cursor[PHASE] == ADOPT:
            return STUCK
        cursor[PHASE] = DESCEND
    watched = UNPREPARED
    for _ in range(nodes):
        if cursor[PHASE] == DESCEND and depth < last:
            depth += 1
            counts[depth, POSITION] = counts[depth - 1, POSITION]
            watched = UNPREPARED
        cursor[PHASE] = NEXT
        if depth == 0:
            return DONE
        position = counts[depth, POSITION] + 1
        if depth == last and depth > cursor[SPLIT] and position < size:
            if watched == UNPREPARED:
                watched = prepare_leaves(grid, events, walk, depth - 1)
            position = first_uncovered(grid, events, walk, depth - 1, watched, position)
        counts[depth, POSITION] = position
        if position >= size or (depth <= cursor[FORCED] and position >= depth):
            depth -= 1
        elif _is_ours(events, walk, depth, position):
            cursor[PHASE] = DESCEND
            if not _enter(grid, events, walk, depth, position):
                cursor[DEPTH] = depth
                return STUCK
    cursor[DEPTH] = depth
    return PAUSED


@kernel
def _is_ours(events: Events, walk: Walk, depth: int, position: int) -> bool:
    cursor = walk.cursor
    if events.follows[position] and walk.counts[depth - 1, POSITION] != position - 1:
        return False
    if depth != cursor[SPLIT]:
        return True
    cursor[TICKET] += 1
    return cursor[TICKET] % cursor[BLOCKS] == cursor[BLOCK]


@inlined
def _enter(grid: Grid, events: Events, walk: Walk, depth: int, position: int) -> bool:
    for count in range(POSITION + 1, BROKEN + 1):
        walk.counts[depth, count] = walk.counts[depth - 1, count]
    copy(walk.flat_row[depth], walk.flat_row[depth - 1])
    copy(walk.flat_bus[depth], walk.flat_bus[depth - 1])
    walk.threshold[depth] = walk.threshold[depth - 1]
    policy_valid = strike(grid, events, walk, depth, position)
    if walk.counts[depth, BROKEN]:
        return False
    if policy_valid and _settle(grid, walk, depth):
        return True
    if not grid.has_intervals:
        return False
    serve_all_demand(grid, walk, depth)
    return _settle(grid, walk, depth)


@kernel
def _settle(grid: Grid, walk: Walk, depth: int) -> bool:
    """Try to make the dispatch a cover. Where outages follow below, leave them margin and shed to spend."""
    is_leaf = depth == walk.cursor[LAST]
    excess = total_shed(grid, walk.bus[depth]) - walk.threshold[depth]
    if excess > 0:
        restore_load(grid, walk, depth, excess + 1e-6)
    relieve(grid, walk, depth, 0.05 if is_leaf else 0.15, 1.0 if is_leaf else 2.0)
    return is_cover(grid, walk, depth)


@kernel
def _adopt(grid: Grid, walk: Walk, depth: int) -> bool:
    """Take over an LP's injections, and work out their flows afresh."""
    if walk.counts[depth, BROKEN]:
        return False
    state, flow, rows = walk.bus[depth], walk.row[depth, FLOW], len(grid.limit)
    fill(state[LINKED], 0.0)
    fill(flow, 0.0)
    for line in range(len(grid.kind)):
        if grid.kind[line] == LINK:
            flow[line] = walk.offered_flow[line]
            state[LINKED, grid.from_bus[line]] -= flow[line]
            state[LINKED, grid.to_bus[line]] += flow[line]
    drive = walk.scratch[0]
    copy(drive[:rows], grid.shift)
    for bus in range(len(grid.upper)):
        state[GENERATION, bus] = min(max(walk.offered_bus[GENERATION, bus], 0.0), state[CAPACITY, bus])
        state[SERVED, bus] = min(max(walk.offered_bus[SERVED, bus], 0.0), grid.upper[bus])
        drive[rows + bus] = state[GENERATION, bus] - state[SERVED, bus] + state[LINKED, bus]
    solve(grid, walk)
    copy(walk.change, drive)
    fill(state[SWING], 0.0)
    fill(state[RESERVE], 0.0)
    unsettle_all(walk, depth)
    balance_islands(grid, walk, depth)
    fit_policy(grid, walk, depth)
    return _settle(grid, walk, depth)


def _cached(sources: str) -> Callable[[Grid, Events, Walk, int], int]:
    # Numba's cache notices changes to this file alone, but a closure's contents are part of its key.
    @njit(cache=True, nogil=True, **OPTIONS)
    def advance(grid: Grid, events: Events, walk: Walk, nodes: int) -> int:
        """Walk on for about this many nodes. STUCK: the outage at the cursor needs an LP."""
        _ = sources
        return _advance(by_reference(grid), by_reference(events), by_reference(walk), nodes)

    return advance


_sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
advance = _cached(hashlib.sha256(_sources).hexdigest())
