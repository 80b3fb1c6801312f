"""Making a dispatch a cover, by the least moves near the lines that are overloaded."""

from nkstudy.passes.covering.kernel.arrays import (
    HEAD,
    NO_LIMIT,
    ROUNDING,
    WORKING,
    WORKING_ISLANDS,
    WORKING_LINES,
    ZERO,
    Events,
    Grid,
    Path,
    Work,
)
from nkstudy.passes.covering.kernel.dispatch import (
    RAISE,
    RESTORE,
    SHED,
    is_admissible,
    is_cover,
    leeway,
    make_move,
    total_shed,
)
from nkstudy.passes.covering.kernel.flows import commit, transfer_factors
from nkstudy.passes.covering.kernel.following import mend_pairs, tighten, unburden
from nkstudy.passes.covering.kernel.jit import kernel
from nkstudy.passes.covering.kernel.nearby import next_bus, reach, search_from
from nkstudy.passes.covering.kernel.simplex import minimise

ROUNDS = 50
BUSES = (40, 400, 1 << 40, 1 << 40, 1 << 40)
COMFORT = (1.0, 1.0, 0.3, 0.03, 0.0)
"""Each failure widens the search for moves, or gives up some of the margin that was aimed for."""
LAST_RESORT = 3
"""From this failure on, all the shed that is left may be spent, and all output lowered."""
SHED_COST, HOP_COST = 2.0, 0.02


@kernel
def relieve(grid: Grid, events: Events, path: Path, work: Work, depth: int, need: float, aim: float) -> bool:
    """Lines that have less than `need` of their usual spare capacity are given `aim` of it, if they can be.

    Returns whether the dispatch is then a cover.
    """
    if path.is_broken[depth]:
        return False
    work.counter[WORKING], failures, attempts_to_unburden = 0, ZERO, 3
    for _ in range(ROUNDS):
        budget = path.threshold[depth] - total_shed(grid, path, depth)
        strained = _gather(grid, events, path, work, depth, need * COMFORT[failures])
        if strained == 0 and budget >= 0:
            return is_admissible(grid, path, work, depth)
        # A dispatch that needs no margin has no children, and so nothing to save for.
        is_last_resort = failures >= LAST_RESORT or need == 0
        budget = min(budget, budget if is_last_resort else budget / 2) - 1e-7
        moves, islands = _list_moves(grid, path, work, depth, BUSES[failures], is_last_resort, budget < 0)
        rows = _fill_tableau(grid, events, path, work, depth, moves, islands, aim * COMFORT[failures], budget)
        if minimise(work, rows, moves):
            for move in range(moves):
                power = min(work.value[move], work.most[move])
                if power > 0:
                    make_move(grid, path, work, depth, work.move_kind[move], work.move_bus[move], power)
            commit(grid, path, work, depth)
            mend_pairs(grid, path, work, depth)
            if work.counter[WORKING] == WORKING_LINES:
                work.counter[WORKING] = 0
            continue
        if failures == LAST_RESORT and grid.has_intervals and attempts_to_unburden > 0:
            unburden(grid, path, work, depth)
            attempts_to_unburden -= 1
            continue
        failures += 2 if failures == 0 and BUSES[0] >= len(grid.upper) else 1
        if failures == len(BUSES):
            break
    return is_cover(grid, path, work, depth)


@kernel
def _gather(grid: Grid, events: Events, path: Path, work: Work, depth: int, need: float) -> int:
    """Add the strained lines to the working ones, and count them. A wide box alone strains none."""
    flow, offset, radius = path.flow[depth], path.offset[depth], path.radius[depth]
    limit, spare, lines, count = grid.limit, events.spare, len(grid.kind), 0
    for line in range(lines):
        count += not abs(flow[line] + offset[line]) + radius[line] + need * spare[line] <= limit[line]
    if count == 0:
        return 0
    for place in range(work.counter[WORKING] * grid.has_intervals):
        tighten(path, depth, work.working_line[place], work.working_transfer[place])
    count = 0
    for line in range(lines):
        if abs(flow[line] + offset[line]) + radius[line] + need * spare[line] <= limit[line]:
            continue
        place, is_new = work.counter[WORKING], True
        for other in work.working_line[:place]:
            is_new &= other != line
        if is_new and place < WORKING_LINES:
            transfer = work.working_transfer[place]
            transfer_factors(grid, work, path.eliminations[depth], line, transfer)
            tighten(path, depth, line, transfer)
            if abs(flow[line] + offset[line]) + radius[line] + need * spare[line] <= limit[line]:
                continue
            work.working_line[place] = line
            work.counter[WORKING] += 1
        count += 1
    return count


@kernel
def _list_moves(
    grid: Grid, path: Path, work: Work, depth: int, buses: int, spends_all: bool, must_restore: bool
) -> tuple[int, int]:
    """Every move at about this many buses around the working lines. Counts the moves and their islands."""
    working = work.working_line[: work.counter[WORKING]]
    search_from(work, grid.from_bus[working[0]] if len(working) else ZERO)
    for line in working:
        reach(work, grid.from_bus[line], ZERO)
        reach(work, grid.to_bus[line], ZERO)
    for bus in range(len(grid.upper) * must_restore):
        if grid.upper[bus] - path.served[depth, bus] > ROUNDING and not path.is_ignored[depth, bus]:
            reach(work, bus, ZERO)
    moves, islands, shed_cost = 0, 0, 0.0 if spends_all else SHED_COST
    buses += 8 * len(working)
    while work.counter[HEAD] < buses:
        bus = next_bus(grid, work)
        if bus < 0:
            break
        place = _island_place(work, islands, path.island[depth, bus])
        if place == WORKING_ISLANDS:
            continue
        first = moves
        for move in range(RAISE, RESTORE + 1):
            most = leeway(grid, path, depth, move, bus, spends_all)
            if most > 1e-7:
                work.move_kind[moves], work.move_bus[moves], work.most[moves] = move, bus, most
                work.cost[moves] = 1 + shed_cost * (move == SHED) + HOP_COST * work.hops[bus] + 1e-7 * moves
                moves += 1
        if place == islands and moves > first:
            work.working_island[islands] = path.island[depth, bus]
            islands += 1
    return moves, islands


@kernel
def _island_place(work: Work, islands: int, island: int) -> int:
    place = 0
    while place < islands and work.working_island[place] != island:
        place += 1
    return place


@kernel
def _fill_tableau(
    grid: Grid,
    events: Events,
    path: Path,
    work: Work,
    depth: int,
    moves: int,
    islands: int,
    aim: float,
    budget: float,
) -> int:
    """Rows: the added shed, each island's balance, and each working line's flow. Returns their number."""
    kind, bus, rows = work.move_kind, work.move_bus, 1 + islands + work.counter[WORKING]
    for row in range(rows):
        rates = work.tableau[row * moves : (row + 1) * moves]
        if row == 0:
            value, least, most = 0.0, -NO_LIMIT, budget
            for move in range(moves):
                rates[move] = (kind[move] == SHED) - (kind[move] == RESTORE)
        elif row <= islands:
            value = least = most = 0.0
            island, own = path.island[depth], work.working_island[row - 1]
            for move in range(moves):
                rates[move] = (1.0 if kind[move] <= SHED else -1.0) * (island[bus[move]] == own)
        else:
            line, transfer = work.working_line[row - 1 - islands], work.working_transfer[row - 1 - islands]
            value = path.flow[depth, line] + path.offset[depth, line]
            most = max(grid.limit[line] - path.radius[depth, line] - aim * events.spare[line] - 1e-7, 0.0)
            least = -most
            for move in range(moves):
                rates[move] = transfer[bus[move]] if kind[move] <= SHED else -transfer[bus[move]]
        work.value[moves + row], work.least[moves + row], work.most[moves + row] = value, least, most
    return rows
