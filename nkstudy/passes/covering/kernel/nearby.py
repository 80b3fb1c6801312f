"""A breadth-first search over the lines in service, which gives buses one at a time, nearest first."""

from nkstudy.passes.covering.kernel.arrays.inputs import Grid
from nkstudy.passes.covering.kernel.arrays.work import Work
from nkstudy.passes.covering.kernel.codes import HEAD, STAMP, TAIL, ZERO
from nkstudy.passes.covering.kernel.jit import kernel


@kernel
def search_from(work: Work, bus: int) -> None:
    """Begin a new search at this bus."""
    work.counter[HEAD] = 0
    work.counter[TAIL] = 0
    work.counter[STAMP] += 1
    enqueue(work, bus, ZERO)


@kernel
def enqueue(work: Work, bus: int, hops: int) -> None:
    """Add the bus to the search, unless it has been reached already."""
    counter = work.counter
    search = work.search
    if search.seen[bus] != counter[STAMP]:
        search.seen[bus] = counter[STAMP]
        search.hops[bus] = hops
        search.queue[counter[TAIL]] = bus
        counter[TAIL] += 1


@kernel
def next_bus(grid: Grid, work: Work) -> int:
    """The nearest bus that is still to come, or -1 when the island has no more."""
    counter = work.counter
    if counter[HEAD] == counter[TAIL]:
        return -1
    bus = work.search.queue[counter[HEAD]]
    counter[HEAD] += 1
    for entry in range(grid.neighbour_start[bus], grid.neighbour_start[bus + 1]):
        if not work.losses.is_lost[grid.neighbour_line[entry]]:
            enqueue(work, grid.neighbour_bus[entry], work.search.hops[bus] + 1)
    return bus


@kernel
def find_small_side(grid: Grid, work: Work, line: int) -> bool:
    """Leave in the queue the buses that a lost line cuts off. Returns whether it cuts any off.

    Its two ends are searched in turn, ever further, so that the larger side is never gone through.
    """
    from_bus = grid.from_bus[line]
    to_bus = grid.to_bus[line]
    most = 2
    while True:
        for end, other in ((to_bus, from_bus), (from_bus, to_bus)):
            search_from(work, end)
            for _ in range(most):
                if next_bus(grid, work) < 0:
                    return work.search.seen[other] != work.counter[STAMP]
        most *= 3
