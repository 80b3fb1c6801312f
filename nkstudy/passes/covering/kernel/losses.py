"""Taking an event's elements out of the network and of the dispatch."""

from nkstudy.passes.covering.kernel.arrays.inputs import Events, Grid
from nkstudy.passes.covering.kernel.arrays.path import Path
from nkstudy.passes.covering.kernel.arrays.work import Work
from nkstudy.passes.covering.kernel.codes import (
    FLAGGED,
    IRREGULAR,
    LINK,
    LOWER,
    MESHED,
    SAFE_PIVOT,
    TAIL,
    ZERO,
)
from nkstudy.passes.covering.kernel.dispatch import balance, make_move
from nkstudy.passes.covering.kernel.flows import apply_lodfs, commit, inject, intact_column
from nkstudy.passes.covering.kernel.following import mend_pairs
from nkstudy.passes.covering.kernel.jit import kernel
from nkstudy.passes.covering.kernel.nearby import find_small_side
from nkstudy.passes.covering.kernel.vectors import copy


@kernel
def take_out(grid: Grid, events: Events, path: Path, work: Work, depth: int, event: int) -> None:
    """Make this node its parent less the event's elements, with its islands balanced."""
    _inherit(grid, path, work, depth)
    path.event[depth] = event
    lines = len(grid.kind)
    for element in events.member[events.member_start[event] : events.member_start[event + 1]]:
        if work.losses.is_lost[element] or path.is_broken[depth]:
            continue
        work.losses.element[path.loss_count[depth]] = element
        work.losses.is_lost[element] = True
        path.loss_count[depth] += 1
        work.counter[FLAGGED] = path.loss_count[depth]
        if element >= lines:
            _lose_unit(grid, path, work, depth, element - lines)
        elif grid.kind[element] == LINK:
            _lose_link(grid, path, work, depth, element)
        elif grid.kind[element] == IRREGULAR:
            path.is_broken[depth] = True
            continue
        elif grid.kind[element] == MESHED and _eliminate_by_lodf(grid, path, work, depth, element):
            continue
        else:
            # Earlier losses may have made a bridge of a meshed line.
            _lose_bridge(grid, path, work, depth, element)
        commit(grid, path, work, depth)
        mend_pairs(grid, path, work, depth)
    if grid.ignores_isolated:
        _mark_isolated(grid, path, work, depth)


@kernel
def _inherit(grid: Grid, path: Path, work: Work, depth: int) -> None:
    """Make this node a copy of its parent, and put back what the last node visited had lost beyond that."""
    parent = depth - 1
    for element in work.losses.element[path.loss_count[parent] : work.counter[FLAGGED]]:
        work.losses.is_lost[element] = False
    work.counter[FLAGGED] = path.loss_count[parent]
    path.loss_count[depth] = path.loss_count[parent]
    path.pair_count[depth] = path.pair_count[parent]
    path.island_count[depth] = path.island_count[parent]
    path.elimination_count[depth] = path.elimination_count[parent]
    path.is_broken[depth] = path.is_broken[parent]
    path.threshold[depth] = path.threshold[parent]
    copy(path.flow[depth], path.flow[parent])
    copy(path.generation[depth], path.generation[parent])
    copy(path.served[depth], path.served[parent])
    copy(path.capacity[depth], path.capacity[parent])
    copy(path.island[depth], path.island[parent])
    if grid.has_intervals:
        pairs = path.pair_count[depth]
        copy(path.offset[depth], path.offset[parent])
        copy(path.radius[depth], path.radius[parent])
        copy(path.followed[depth], path.followed[parent])
        copy(path.reserve[depth], path.reserve[parent])
        copy(path.released[depth], path.released[parent])
        copy(path.pair_load[depth, :pairs], path.pair_load[parent])
        copy(path.pair_source[depth, :pairs], path.pair_source[parent])
        copy(path.pair_power[depth, :pairs], path.pair_power[parent])


@kernel
def _eliminate_by_lodf(grid: Grid, path: Path, work: Work, depth: int, line: int) -> bool:
    """Lose a meshed line, and spread its flow by its LODFs. Returns False if those cannot be trusted.

    That is the same as giving it the phase shift that stops its flow: the LODFs are −column / pivot.
    """
    step = path.elimination_count[depth]
    column = work.losses.column[step]
    intact_column(grid, work, line, ZERO, column)
    intact_pivot = abs(column[line])
    apply_lodfs(work, step, line, ZERO, column)
    pivot = column[line]
    if not (intact_pivot >= grid.least_pivot and abs(pivot) > SAFE_PIVOT * intact_pivot):
        return False
    work.losses.eliminated[step] = line
    work.losses.reach[step] = -1.0
    path.elimination_count[depth] += 1

    flow = path.flow[depth]
    offset = path.offset[depth]
    radius = path.radius[depth]
    shift = flow[line] / pivot
    shift_offset = offset[line] / pivot
    shift_radius = radius[line] / abs(pivot)
    for row in range(len(flow)):
        flow[row] -= column[row] * shift
    if grid.has_intervals:
        for row in range(len(flow)):
            offset[row] -= column[row] * shift_offset
            radius[row] += abs(column[row]) * shift_radius
    flow[line] = 0.0
    offset[line] = 0.0
    radius[line] = 0.0
    return True


@kernel
def _lose_bridge(grid: Grid, path: Path, work: Work, depth: int, line: int) -> None:
    """Split the line's island, and balance both sides.

    The line stays in G and must carry nothing, so no singular factor is ever divided by.
    """
    if not find_small_side(grid, work, line):
        path.is_broken[depth] = True
        return
    for bus in work.search.queue[: work.counter[TAIL]]:
        path.island[depth, bus] = path.island_count[depth]
    path.island_count[depth] += 1
    balance(grid, path, work, depth, grid.from_bus[line], path.flow[depth, line])
    balance(grid, path, work, depth, grid.to_bus[line], -path.flow[depth, line])


@kernel
def _lose_link(grid: Grid, path: Path, work: Work, depth: int, line: int) -> None:
    """Stop the link's flow, and make up for it at both ends."""
    flow = path.flow[depth, line]
    path.flow[depth, line] = 0.0
    for bus, surplus in ((grid.from_bus[line], flow), (grid.to_bus[line], -flow)):
        inject(grid, work, bus, surplus)
        balance(grid, path, work, depth, bus, surplus)


@kernel
def _lose_unit(grid: Grid, path: Path, work: Work, depth: int, unit: int) -> None:
    """Take away the unit's capacity, and make up for what the rest of its bus cannot give."""
    bus = grid.unit_bus[unit]
    path.capacity[depth, bus] = max(path.capacity[depth, bus] - grid.unit_capacity[unit], 0.0)
    deficit = path.generation[depth, bus] - path.capacity[depth, bus]
    if deficit > 0:
        make_move(grid, path, work, depth, LOWER, bus, deficit)
        balance(grid, path, work, depth, bus, -deficit)


@kernel
def _mark_isolated(grid: Grid, path: Path, work: Work, depth: int) -> None:
    """Mark the buses whose island has no supply.

    An island at the end of a link counts as fed. If it is not, its outage is left to the LP.
    """
    island = path.island[depth]
    is_fed = work.losses.is_fed
    is_lost = work.losses.is_lost
    for place in range(path.island_count[depth]):
        is_fed[place] = False
    for unit in range(len(grid.unit_bus)):
        if not is_lost[len(grid.kind) + unit]:
            is_fed[island[grid.unit_bus[unit]]] = True
    for bus in grid.injecting_bus:
        is_fed[island[bus]] = True
    for link in grid.link:
        if not is_lost[link]:
            is_fed[island[grid.from_bus[link]]] = True
            is_fed[island[grid.to_bus[link]]] = True
    for bus in range(len(island)):
        path.is_ignored[depth, bus] = not is_fed[island[bus]]
