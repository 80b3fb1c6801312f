"""Making a dispatch a cover, by the least moves near the lines that are overloaded.

Each round adds the lines that are short of margin to the *working lines*, and solves a small LP for them.
"""

from typing import NamedTuple

from nkstudy.network.network import Ints
from nkstudy.passes.covering.kernel.arrays.inputs import Events, Grid
from nkstudy.passes.covering.kernel.arrays.path import Path
from nkstudy.passes.covering.kernel.arrays.work import Work
from nkstudy.passes.covering.kernel.codes import HEAD, NO_LIMIT, RAISE, RESTORE, ROUNDING, SHED, WORKING, ZERO
from nkstudy.passes.covering.kernel.dispatch import is_admissible, is_cover, leeway, make_move, shed_budget
from nkstudy.passes.covering.kernel.flows import commit, line_ptdf
from nkstudy.passes.covering.kernel.following import mend_pairs, tighten, unburden
from nkstudy.passes.covering.kernel.jit import kernel
from nkstudy.passes.covering.kernel.nearby import enqueue, next_bus, search_from
from nkstudy.passes.covering.kernel.simplex import minimise

ROUNDS = 50
EVERY_BUS = 1 << 40
BUSES = (40, 400, EVERY_BUS, EVERY_BUS, EVERY_BUS)
COMFORT = (1.0, 1.0, 0.3, 0.03, 0.0)
"""By the number of LPs that have failed: the buses searched for moves, and the share of the margin that is
still asked for."""
BUSES_A_LINE = 8
"""So many more are searched for each working line."""
LAST_RESORT = 3
"""From this failure on, all the shed that is left may be spent, and all output lowered."""
UNBURDENINGS = 3
"""How often the pairs are moved off the working lines before the last of the margin is given up."""

SHED_COST = 2.0
HOP_COST = 0.02
TIE_BREAK = 1e-7
"""Any move costs 1. These are added for shed, for each hop of distance, and for each earlier move."""
CLEARANCE = 1e-7
"""MW by which the LP stays inside each limit, so that rounding does not fail the check."""
LEAST_MOVE = 1e-7


class Margin(NamedTuple):
    """The margin that is sought where it can be had, in shares of what the base dispatch has to spare."""

    need: float
    aim: float
    """A line is short if it has less than `need`, and is then given `aim`."""
    shed_kept: float
    """Of the shed that the threshold leaves. Load is restored to keep it."""


@kernel
def relieve(grid: Grid, events: Events, path: Path, work: Work, depth: int, margin: Margin) -> bool:
    """Redispatch the node until it is not short of margin. Returns whether its dispatch is then a cover."""
    if path.is_broken[depth]:
        return False
    work.counter[WORKING] = 0
    failures = ZERO
    unburdenings = 0
    need, aim, shed_kept = margin
    kept = shed_kept * max(shed_budget(grid, path, ZERO), 0.0) if shed_kept else 0.0
    for _ in range(ROUNDS):
        budget = shed_budget(grid, path, depth) - kept * COMFORT[failures]
        short = _gather_short_lines(grid, events, path, work, depth, need * COMFORT[failures])
        if short == 0 and budget >= 0:
            return is_admissible(grid, path, work, depth)
        # A dispatch that needs no margin has no children, and so nothing to save for.
        spends_all = failures >= LAST_RESORT or need == 0
        if budget > 0 and not spends_all:
            budget /= 2
        budget -= CLEARANCE
        moves, islands = _list_moves(grid, path, work, depth, BUSES[failures], spends_all, budget < 0)
        rows = _fill_tableau(grid, events, path, work, depth, moves, islands, aim * COMFORT[failures], budget)
        if minimise(work.simplex, rows, moves):
            _make_moves(grid, path, work, depth, moves)
            if work.counter[WORKING] == len(work.relief.line):
                work.counter[WORKING] = 0  # to make way for the lines that did not fit
        elif failures == LAST_RESORT and grid.has_intervals and unburdenings < UNBURDENINGS:
            unburden(grid, path, work, depth)
            unburdenings += 1
        elif failures == 0 and BUSES[0] >= len(grid.upper):
            failures += 2  # A wider search would find nothing new.
        else:
            failures += 1
            if failures == len(BUSES):
                break
    return is_cover(grid, path, work, depth)


@kernel
def _gather_short_lines(grid: Grid, events: Events, path: Path, work: Work, depth: int, need: float) -> int:
    """Add the lines that are short of margin to the working ones, as far as they fit, and count them all.

    A line's range is tightened first, since it may be wider than the pairs need.
    """
    flow = path.flow[depth]
    offset = path.offset[depth]
    radius = path.radius[depth]
    limit = grid.limit
    spare = events.spare
    lines = len(grid.kind)
    relief = work.relief

    # Mostly there is none, which this loop tells quickly.
    short = 0
    for line in range(lines):
        short += not abs(flow[line] + offset[line]) + radius[line] + need * spare[line] <= limit[line]
    if short == 0:
        return 0

    if grid.has_intervals:
        for place in range(work.counter[WORKING]):
            tighten(path, depth, relief.line[place], relief.ptdf[place])
    short = 0
    for line in range(lines):
        if abs(flow[line] + offset[line]) + radius[line] + need * spare[line] <= limit[line]:
            continue
        working = work.counter[WORKING]
        is_new = _place_in(relief.line, working, line) == working
        if is_new and working < len(relief.line):
            ptdf = relief.ptdf[working]
            line_ptdf(grid, work, path.elimination_count[depth], line, ptdf)
            tighten(path, depth, line, ptdf)
            if abs(flow[line] + offset[line]) + radius[line] + need * spare[line] <= limit[line]:
                continue
            relief.line[working] = line
            work.counter[WORKING] += 1
        short += 1
    return short


@kernel
def _list_moves(
    grid: Grid, path: Path, work: Work, depth: int, buses: int, spends_all: bool, must_restore: bool
) -> tuple[int, int]:
    """List the LP's columns: every move at about this many buses. Returns the numbers of moves and islands.

    The buses are those around the working lines and, if load must be restored, around the shed.
    """
    relief = work.relief
    working = relief.line[: work.counter[WORKING]]
    search_from(work, grid.from_bus[working[0]] if len(working) else ZERO)
    for line in working:
        enqueue(work, grid.from_bus[line], ZERO)
        enqueue(work, grid.to_bus[line], ZERO)
    if must_restore:
        for bus in range(len(grid.upper)):
            if grid.upper[bus] - path.served[depth, bus] > ROUNDING and not path.is_ignored[depth, bus]:
                enqueue(work, bus, ZERO)

    moves = ZERO
    islands = ZERO
    buses += BUSES_A_LINE * len(working)
    while work.counter[HEAD] < buses:
        bus = next_bus(grid, work)
        if bus < 0:
            break
        place = _place_in(relief.island, islands, path.island[depth, bus])
        if place == len(relief.island):
            continue
        first = moves
        for move in range(RAISE, RESTORE + 1):
            most = leeway(grid, path, depth, move, bus, spends_all)
            if most > LEAST_MOVE:
                shed_cost = SHED_COST if move == SHED and not spends_all else 0.0
                relief.move_kind[moves] = move
                relief.move_bus[moves] = bus
                work.simplex.most[moves] = most
                work.simplex.cost[moves] = (
                    1 + shed_cost + HOP_COST * work.search.hops[bus] + TIE_BREAK * moves
                )
                moves += 1
        if place == islands and moves > first:
            relief.island[islands] = path.island[depth, bus]
            islands += 1
    return moves, islands


@kernel
def _place_in(values: Ints, count: int, value: int) -> int:
    """The place of the value among the first `count`, or `count` if it is not there."""
    place = 0
    while place < count and values[place] != value:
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
    """Write the LP's rows: the added shed, each island's balance, each working line's flow. Counts them."""
    lp = work.simplex
    kind = work.relief.move_kind
    bus = work.relief.move_bus
    island = path.island[depth]
    rows = 1 + islands + work.counter[WORKING]
    for row in range(rows):
        rates = lp.tableau[row * moves : (row + 1) * moves]
        value = 0.0
        if row == 0:
            least = -NO_LIMIT
            most = budget
            for move in range(moves):
                # 1 for shedding, -1 for restoring and else 0, with no branch so that it vectorises.
                rates[move] = int(kind[move] == SHED) - int(kind[move] == RESTORE)
        elif row <= islands:
            least = 0.0
            most = 0.0
            balanced = work.relief.island[row - 1]
            for move in range(moves):
                injected = 1.0 if kind[move] <= SHED else -1.0
                rates[move] = injected if island[bus[move]] == balanced else 0.0
        else:
            line = work.relief.line[row - 1 - islands]
            ptdf = work.relief.ptdf[row - 1 - islands]
            value = path.flow[depth, line] + path.offset[depth, line]
            most = max(
                grid.limit[line] - path.radius[depth, line] - aim * events.spare[line] - CLEARANCE, 0.0
            )
            least = -most
            for move in range(moves):
                rates[move] = ptdf[bus[move]] if kind[move] <= SHED else -ptdf[bus[move]]
        lp.value[moves + row] = value
        lp.least[moves + row] = least
        lp.most[moves + row] = most
    return rows


@kernel
def _make_moves(grid: Grid, path: Path, work: Work, depth: int, moves: int) -> None:
    """Change the dispatch by the LP's solution."""
    for move in range(moves):
        power = min(work.simplex.value[move], work.simplex.most[move])
        if power > 0:
            make_move(grid, path, work, depth, work.relief.move_kind[move], work.relief.move_bus[move], power)
    commit(grid, path, work, depth)
    mend_pairs(grid, path, work, depth)
