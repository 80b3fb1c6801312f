"""The dispatch at one node: moving it, balancing it, and checking it."""

from nkstudy.passes.covering.kernel.arrays.inputs import Grid
from nkstudy.passes.covering.kernel.arrays.path import Path
from nkstudy.passes.covering.kernel.arrays.work import Work
from nkstudy.passes.covering.kernel.codes import FOLLOW, LOWER, RAISE, RESTORE, ROUNDING, SHED, ZERO_FLOW
from nkstudy.passes.covering.kernel.flows import inject
from nkstudy.passes.covering.kernel.jit import inlined, kernel
from nkstudy.passes.covering.kernel.nearby import next_bus, search_from

FOR_SURPLUS = (LOWER, LOWER, RESTORE)
FOR_DEFICIT = (RAISE, SHED, SHED)
"""The moves that are tried in turn to balance an island. From the second on, reserve may be given up."""


@inlined
def room(grid: Grid, path: Path, depth: int, move: int, bus: int) -> float:
    """How far the move can go with no change in the pairs. A cover has no negative room."""
    if move == RAISE:
        return path.capacity[depth, bus] - path.generation[depth, bus]
    if move == SHED:
        return path.served[depth, bus] - path.followed[depth, bus]
    if move == LOWER:
        return path.generation[depth, bus] - path.reserve[depth, bus]
    if move == RESTORE:
        return grid.lower[bus] + path.followed[depth, bus] - path.served[depth, bus]
    return grid.upper[bus] - grid.lower[bus] - path.followed[depth, bus]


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
    """Change the generation or the load served at a bus. The flows follow at the next `commit`."""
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
    moves = FOR_SURPLUS if surplus > 0 else FOR_DEFICIT
    for attempt in range(len(moves)):
        move = moves[attempt]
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
def shed_budget(grid: Grid, path: Path, depth: int) -> float:
    """How much more the node may shed within its threshold. It is negative if the node sheds too much."""
    served = path.served[depth]
    is_ignored = path.is_ignored[depth]
    upper = grid.upper
    shed = 0.0
    for bus in range(len(served)):
        shed += 0.0 if is_ignored[bus] else upper[bus] - served[bus]
    return path.threshold[depth] - shed


@kernel
def count_overloads(grid: Grid, path: Path, depth: int) -> int:
    """The number of rows that pass their limit at some demand."""
    flow = path.flow[depth]
    offset = path.offset[depth]
    radius = path.radius[depth]
    limit = grid.limit
    count = 0
    for row in range(len(flow)):
        count += not abs(flow[row] + offset[row]) + radius[row] <= limit[row]
    return count


@kernel
def is_admissible(grid: Grid, path: Path, work: Work, depth: int) -> bool:
    """Whether the bounds at each bus hold, each island is balanced, and the lost lines carry nothing."""
    lines = len(grid.kind)
    faults = int(path.is_broken[depth])
    for bus in range(len(grid.upper)):
        faults += not (
            (room(grid, path, depth, RAISE, bus) >= -ROUNDING)
            & (room(grid, path, depth, SHED, bus) >= -ROUNDING)
            & (room(grid, path, depth, LOWER, bus) >= -ROUNDING)
            & (room(grid, path, depth, RESTORE, bus) >= -ROUNDING)
            & (room(grid, path, depth, FOLLOW, bus) >= -ROUNDING)
        )
    for element in work.losses.element[: path.loss_count[depth]]:
        if element < lines:
            faults += not abs(path.flow[depth, element]) <= ZERO_FLOW
    for tie in range(lines, len(grid.limit)):
        faults += not abs(path.flow[depth, tie]) <= ZERO_FLOW
    return faults == 0


@kernel
def is_cover(grid: Grid, path: Path, work: Work, depth: int) -> bool:
    """Whether the dispatch shows that the current outage sheds no more than its threshold, at any demand."""
    return (
        count_overloads(grid, path, depth) == 0
        and shed_budget(grid, path, depth) >= 0
        and is_admissible(grid, path, work, depth)
    )
