"""Relieving overloads by shifting power between pairs of buses."""

from nkstudy.network.network import Floats
from nkstudy.passes.covering.kernel.arrays import (
    FLOW,
    ISLAND,
    NO_LIMIT,
    OFFSET,
    RADIUS,
    WORKING_LINES,
    Grid,
    Walk,
)
from nkstudy.passes.covering.kernel.dispatch import (
    LOWER,
    RAISE,
    RESTORE,
    SHED,
    make_move,
    overloads,
    room,
    total_shed,
)
from nkstudy.passes.covering.kernel.jit import kernel
from nkstudy.passes.covering.kernel.sensitivity import add_scaled, commit, current_column, fill

ROUNDS = 12
MOVES = 60
CENTRE, ALLOWED, SLOPE = range(3)


@kernel
def relieve(grid: Grid, walk: Walk, depth: int, margin: float, shed_price: float) -> None:
    """Aim to bring each overloaded line to `margin` below its limit.

    Moves are tried on the few lines that have been overloaded; all flows are updated once a round.
    A move that sheds is made only if it is `shed_price` times as effective as any other.
    """
    count = 0
    for _ in range(ROUNDS):
        if overloads(grid, walk, depth) == 0:
            return
        count = _gather_overloads(grid, walk, depth, count)
        solved = count > 0 and _shift_power(grid, walk, depth, count, margin, shed_price)
        commit(walk, depth)
        if not solved:
            return
        margin *= 0.8


@kernel
def _gather_overloads(grid: Grid, walk: Walk, depth: int, count: int) -> int:
    row = walk.row[depth]
    for line in range(len(grid.kind)):
        if abs(row[FLOW, line] + row[OFFSET, line]) + row[RADIUS, line] > grid.limit[line]:
            known = False
            for other in walk.working_line[:count]:
                known |= other == line
            if not known and count < WORKING_LINES:
                walk.working_line[count] = line
                current_column(grid, walk, depth, line, len(grid.limit), walk.working_factor[count])
                count += 1
    for i in range(count):
        line = walk.working_line[i]
        walk.working[CENTRE, i] = row[FLOW, line] + row[OFFSET, line]
        walk.working[ALLOWED, i] = grid.limit[line] - row[RADIUS, line]
    return count


@kernel
def _excess(flow: float, allowed: float) -> float:
    return flow - min(max(flow, -allowed), allowed)


@kernel
def _shift_power(grid: Grid, walk: Walk, depth: int, count: int, margin: float, shed_price: float) -> bool:
    """Descend on the sum of squared excesses of the working lines. Returns whether all are within limits."""
    state, gradient = walk.bus[depth], walk.scratch[2, : len(grid.upper)]
    centre, allowed, slope = walk.working[CENTRE], walk.working[ALLOWED], walk.working[SLOPE]
    budget = walk.threshold[depth] - total_shed(grid, state) - 1e-7
    for _ in range(MOVES):
        worst, largest = -1, 0.0
        for i in range(count):
            if abs(centre[i]) - allowed[i] > largest:
                worst, largest = i, abs(centre[i]) - allowed[i]
        if worst < 0:
            return True
        fill(gradient, 0.0)
        for i in range(count):
            excess = _excess(centre[i], allowed[i] * (1 - margin))
            if excess:
                add_scaled(gradient, excess, walk.working_factor[i])
        island = state[ISLAND, grid.from_bus[walk.working_line[worst]]]
        up, source, down, sink = _steepest_pair(grid, state, gradient, island, budget, shed_price)
        if source < 0:
            return False
        for i in range(count):
            slope[i] = walk.working_factor[i, source] - walk.working_factor[i, sink]
        power = min(room(grid, state, up, source), room(grid, state, down, sink))
        shed_rate = (up == SHED) - (down == RESTORE)
        if shed_rate > 0:
            power = min(power, budget)
        power = _best_step(walk, count, margin, power)
        make_move(grid, walk, state, up, source, power)
        make_move(grid, walk, state, down, sink, power)
        budget -= shed_rate * power
        add_scaled(centre[:count], power, slope)
        margin *= 0.95
    return False


@kernel
def _steepest_pair(
    grid: Grid, state: Floats, gradient: Floats, island: float, budget: float, shed_price: float
) -> tuple[int, int, int, int]:
    """The move that adds power and its bus, then the move that takes it and its bus."""
    raised = shed = lowered = restored = -1
    at_raised = at_shed = NO_LIMIT
    at_lowered = at_restored = -NO_LIMIT
    for bus in range(len(gradient)):
        if state[ISLAND, bus] != island:
            continue
        value = gradient[bus]
        if value < at_raised and room(grid, state, RAISE, bus) > 1e-6:
            raised, at_raised = bus, value
        if value < at_shed and room(grid, state, SHED, bus) > 1e-6:
            shed, at_shed = bus, value
        if value > at_lowered and room(grid, state, LOWER, bus) > 1e-6:
            lowered, at_lowered = bus, value
        if value > at_restored and room(grid, state, RESTORE, bus) > 1e-6:
            restored, at_restored = bus, value
    best, gain = (RAISE, -1, LOWER, -1), 1e-9
    if at_restored - at_raised > gain:
        best, gain = (RAISE, raised, RESTORE, restored), at_restored - at_raised
    if at_lowered - at_raised > gain:
        best, gain = (RAISE, raised, LOWER, lowered), at_lowered - at_raised
    if at_restored - at_shed > gain:
        best, gain = (SHED, shed, RESTORE, restored), at_restored - at_shed
    if budget > 1e-6 and at_lowered - at_shed > gain * shed_price:
        best = (SHED, shed, LOWER, lowered)
    return best


@kernel
def _best_step(walk: Walk, count: int, margin: float, most: float) -> float:
    """Newton's method on the piecewise quadratic penalty along the move."""
    step = 0.0
    for _ in range(3):
        first = second = 0.0
        for i in range(count):
            slope = walk.working[SLOPE, i]
            excess = _excess(walk.working[CENTRE, i] + step * slope, walk.working[ALLOWED, i] * (1 - margin))
            if excess:
                first += excess * slope
                second += slope * slope
        if second <= 0:
            break
        step = min(max(step - first / second, 0.0), most)
    return step
