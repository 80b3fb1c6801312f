"""A breadth-first search over the lines in service, which gives buses one at a time, nearest first."""

from nkstudy.passes.covering.kernel.arrays import HEAD, STAMP, TAIL, ZERO, Grid, Work
from nkstudy.passes.covering.kernel.jit import kernel


@kernel
def search_from(work: Work, bus: int) -> None:
    work.counter[HEAD] = work.counter[TAIL] = 0
    work.counter[STAMP] += 1
    reach(work, bus, ZERO)


@kernel
def reach(work: Work, bus: int, hops: int) -> None:
    counter = work.counter
    if work.seen[bus] != counter[STAMP]:
        work.seen[bus], work.hops[bus], work.queue[counter[TAIL]] = counter[STAMP], hops, bus
        counter[TAIL] += 1


@kernel
def next_bus(grid: Grid, work: Work) -> int:
    """Or -1, when the island has no more."""
    counter = work.counter
    if counter[HEAD] == counter[TAIL]:
        return -1
    bus = work.queue[counter[HEAD]]
    counter[HEAD] += 1
    for entry in range(grid.neighbour_start[bus], grid.neighbour_start[bus + 1]):
        if not work.is_lost[grid.neighbour_line[entry]]:
            reach(work, grid.neighbour_bus[entry], work.hops[bus] + 1)
    return bus


@kernel
def find_small_side(grid: Grid, work: Work, line: int) -> bool:
    """Leave in the queue the buses that a lost line cuts off. Returns whether it cuts any off."""
    most = 2
    while True:
        for end, other in (
            (grid.to_bus[line], grid.from_bus[line]),
            (grid.from_bus[line], grid.to_bus[line]),
        ):
            search_from(work, end)
            for _ in range(most):
                if next_bus(grid, work) < 0:
                    return work.seen[other] != work.counter[STAMP]
        most *= 3
