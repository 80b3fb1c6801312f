"""Taking an event's elements out of the network and of the dispatch."""

from nkstudy.passes.covering.kernel.arrays import (
    BRIDGE,
    FLAGGED,
    IRREGULAR,
    LINK,
    SAFE_PIVOT,
    TAIL,
    ZERO,
    Events,
    Grid,
    Path,
    Work,
)
from nkstudy.passes.covering.kernel.dispatch import LOWER, balance, make_move
from nkstudy.passes.covering.kernel.flows import commit, copy, inject, reroute_column, whole_column
from nkstudy.passes.covering.kernel.following import mend_pairs
from nkstudy.passes.covering.kernel.jit import kernel
from nkstudy.passes.covering.kernel.nearby import find_small_side


@kernel
def strike(grid: Grid, events: Events, path: Path, work: Work, depth: int, event: int) -> None:
    """Make this depth the one above less the event's elements, with its islands balanced."""
    _inherit(grid, path, work, depth)
    path.event[depth], lines = event, len(grid.kind)
    for element in events.member[events.member_start[event] : events.member_start[event + 1]]:
        if work.is_lost[element] or path.is_broken[depth]:
            continue
        work.lost[path.losses[depth]], work.is_lost[element] = element, True
        path.losses[depth] += 1
        work.counter[FLAGGED] = path.losses[depth]
        if element >= lines:
            _lose_unit(grid, path, work, depth, element - lines)
        elif grid.kind[element] == LINK:
            _lose_link(grid, path, work, depth, element)
        elif grid.kind[element] == IRREGULAR:
            path.is_broken[depth] = True
            continue
        elif grid.kind[element] != BRIDGE and _eliminate(grid, path, work, depth, element):
            continue
        else:
            _lose_bridge(grid, path, work, depth, element)
        commit(grid, path, work, depth)
        mend_pairs(grid, path, work, depth)
    if grid.ignores_isolated:
        _mark_isolated(grid, path, work, depth)


@kernel
def _mark_isolated(grid: Grid, path: Path, work: Work, depth: int) -> None:
    """An island at the end of a link counts as fed. If it is not, its outage is left to the LP."""
    island, is_fed = path.island[depth], work.is_fed
    for place in range(path.islands[depth]):
        is_fed[place] = False
    for unit in range(len(grid.unit_bus)):
        is_fed[island[grid.unit_bus[unit]]] |= not work.is_lost[len(grid.kind) + unit]
    for bus in grid.injecting_bus:
        is_fed[island[bus]] = True
    for link in grid.link:
        is_fed[island[grid.from_bus[link]]] |= not work.is_lost[link]
        is_fed[island[grid.to_bus[link]]] |= not work.is_lost[link]
    for bus in range(len(island)):
        path.is_ignored[depth, bus] = not is_fed[island[bus]]


@kernel
def _inherit(grid: Grid, path: Path, work: Work, depth: int) -> None:
    above = depth - 1
    for element in work.lost[path.losses[above] : work.counter[FLAGGED]]:
        work.is_lost[element] = False
    work.counter[FLAGGED] = path.losses[depth] = path.losses[above]
    path.pairs[depth], path.islands[depth] = path.pairs[above], path.islands[above]
    path.eliminations[depth], path.is_broken[depth] = path.eliminations[above], path.is_broken[above]
    path.threshold[depth] = path.threshold[above]
    copy(path.flow[depth], path.flow[above])
    copy(path.generation[depth], path.generation[above])
    copy(path.served[depth], path.served[above])
    copy(path.capacity[depth], path.capacity[above])
    copy(path.island[depth], path.island[above])
    if grid.has_intervals:
        pairs = path.pairs[depth]
        copy(path.offset[depth], path.offset[above])
        copy(path.radius[depth], path.radius[above])
        copy(path.swing[depth], path.swing[above])
        copy(path.reserve[depth], path.reserve[above])
        copy(path.released[depth], path.released[above])
        copy(path.pair_load[depth, :pairs], path.pair_load[above])
        copy(path.pair_source[depth, :pairs], path.pair_source[above])
        copy(path.pair_power[depth, :pairs], path.pair_power[above])


@kernel
def _eliminate(grid: Grid, path: Path, work: Work, depth: int, line: int) -> bool:
    """Lose a meshed line, by giving it the phase shift that stops its flow. Returns whether that is safe."""
    step = path.eliminations[depth]
    column = work.column[step]
    whole_column(grid, work, line, ZERO, column)
    whole_pivot = abs(column[line])
    reroute_column(work, step, line, ZERO, column)
    if not (whole_pivot >= grid.least_pivot and abs(column[line]) > SAFE_PIVOT * whole_pivot):
        return False
    work.eliminated[step], work.column_reach[step] = line, -1.0
    path.eliminations[depth] += 1
    flow, offset, radius, pivot = path.flow[depth], path.offset[depth], path.radius[depth], column[line]
    shift, shift_offset, shift_radius = flow[line] / pivot, offset[line] / pivot, radius[line] / abs(pivot)
    for row in range(len(flow)):
        flow[row] -= column[row] * shift
    if grid.has_intervals:
        for row in range(len(flow)):
            offset[row] -= column[row] * shift_offset
            radius[row] += abs(column[row]) * shift_radius
    flow[line] = offset[line] = radius[line] = 0.0
    return True


@kernel
def _lose_bridge(grid: Grid, path: Path, work: Work, depth: int, line: int) -> None:
    """The line stays in G and must carry nothing, so no singular factor is ever divided by."""
    if not find_small_side(grid, work, line):
        path.is_broken[depth] = True
        return
    for bus in work.queue[: work.counter[TAIL]]:
        path.island[depth, bus] = path.islands[depth]
    path.islands[depth] += 1
    balance(grid, path, work, depth, grid.from_bus[line], path.flow[depth, line])
    balance(grid, path, work, depth, grid.to_bus[line], -path.flow[depth, line])


@kernel
def _lose_link(grid: Grid, path: Path, work: Work, depth: int, line: int) -> None:
    flow, path.flow[depth, line] = path.flow[depth, line], 0.0
    for bus, surplus in ((grid.from_bus[line], flow), (grid.to_bus[line], -flow)):
        inject(grid, work, bus, surplus)
        balance(grid, path, work, depth, bus, surplus)


@kernel
def _lose_unit(grid: Grid, path: Path, work: Work, depth: int, unit: int) -> None:
    bus = grid.unit_bus[unit]
    path.capacity[depth, bus] = max(path.capacity[depth, bus] - grid.unit_capacity[unit], 0.0)
    deficit = path.generation[depth, bus] - path.capacity[depth, bus]
    if deficit > 0:
        make_move(grid, path, work, depth, LOWER, bus, deficit)
        balance(grid, path, work, depth, bus, -deficit)
