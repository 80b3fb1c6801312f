"""The dispatch at one depth: moving it, balancing it, and checking it."""

from typing import cast

import numpy as np

from nkstudy.passes.covering.kernel.arrays import ROOMS, ROUNDING, ZERO_FLOW, Grid, Path, Work
from nkstudy.passes.covering.kernel.flows import inject
from nkstudy.passes.covering.kernel.jit import inlined, kernel
from nkstudy.passes.covering.kernel.nearby import next_bus, search_from

RAISE, SHED, LOWER, RESTORE, SWING = cast(list[int], np.arange(ROOMS))
"""Moves at a bus. The first two add to its injection, and the next two take from it."""


@inlined
def room(grid: Grid, path: Path, depth: int, move: int, bus: int) -> float:
    """How far the move can go with no change in who follows whom. A cover has no negative room."""
    if move == RAISE:
        return path.capacity[depth, bus] - path.generation[depth, bus]
    if move == SHED:
        return path.served[depth, bus] - path.swing[depth, bus]
    if move == LOWER:
        return path.generation[depth, bus] - path.reserve[depth, bus]
    if move == RESTORE:
        return grid.lower[bus] + path.swing[depth, bus] - path.served[depth, bus]
    return grid.upper[bus] - grid.lower[bus] - path.swing[depth, bus]


@inlined
def leeway(grid: Grid, path: Path, depth: int, move: int, bus: int, frees_reserve: bool) -> float:
    """How far the move can go if the pairs are mended afterwards."""
    if move == SHED:
        return path.served[depth, bus]
    if move == RESTORE:
        return grid.upper[bus] - path.served[depth, bus]
    if move == RAISE:
        return path.capacity[depth, bus] - path.generation[depth, bus]
    return path.generation[depth, bus] - (0.0 if frees_reserve else path.reserve[depth, bus])


@kernel
def make_move(grid: Grid, path: Path, work: Work, depth: int, move: int, bus: int, power: float) -> None:
    injected = power if move <= SHED else -power
    if move in (RAISE, LOWER):
        path.generation[depth, bus] += injected
    else:
        path.served[depth, bus] -= injected
    inject(grid, work, bus, injected)


@kernel
def balance(grid: Grid, path: Path, work: Work, depth: int, bus: int, surplus: float) -> None:
    """Make up for a surplus at this bus, or a deficit, by the nearest moves."""
    power = abs(surplus)
    for attempt in range(3):
        move = (LOWER, LOWER, RESTORE)[attempt] if surplus > 0 else (RAISE, SHED, SHED)[attempt]
        search_from(work, bus)
        while power > ROUNDING:
            near = next_bus(grid, work)
            if near < 0:
                break
            step = min(power, leeway(grid, path, depth, move, near, attempt > 0))
            if step > ROUNDING:
                make_move(grid, path, work, depth, move, near, step)
                power -= step


@kernel
def total_shed(grid: Grid, path: Path, depth: int) -> float:
    served, upper, shed = path.served[depth], grid.upper, 0.0
    is_ignored = path.is_ignored[depth]
    for bus in range(len(served)):
        shed += 0.0 if is_ignored[bus] else upper[bus] - served[bus]
    return shed


@kernel
def overloads(grid: Grid, path: Path, depth: int) -> int:
    flow, offset, radius = path.flow[depth], path.offset[depth], path.radius[depth]
    limit, count = grid.limit, 0
    for row in range(len(flow)):
        count += not abs(flow[row] + offset[row]) + radius[row] <= limit[row]
    return count


@kernel
def is_admissible(grid: Grid, path: Path, work: Work, depth: int) -> bool:
    """Whether the bounds at each bus hold, each island is balanced, and the lost lines carry nothing."""
    faults, lines = int(path.is_broken[depth]), len(grid.kind)
    for bus in range(len(grid.upper)):
        faults += not (
            (room(grid, path, depth, RAISE, bus) >= -ROUNDING)
            & (room(grid, path, depth, SHED, bus) >= -ROUNDING)
            & (room(grid, path, depth, LOWER, bus) >= -ROUNDING)
            & (room(grid, path, depth, RESTORE, bus) >= -ROUNDING)
            & (room(grid, path, depth, SWING, bus) >= -ROUNDING)
        )
    for line in work.lost[: path.losses[depth]]:
        faults += line < lines and not abs(path.flow[depth, line]) <= ZERO_FLOW
    for tie in range(lines, len(grid.limit)):
        faults += not abs(path.flow[depth, tie]) <= ZERO_FLOW
    return faults == 0


@kernel
def is_cover(grid: Grid, path: Path, work: Work, depth: int) -> bool:
    """Whether the dispatch shows that the current outage sheds no more than its threshold, at any demand."""
    return (
        overloads(grid, path, depth) == 0
        and total_shed(grid, path, depth) <= path.threshold[depth]
        and is_admissible(grid, path, work, depth)
    )
