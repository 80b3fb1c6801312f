"""A depth-first walk over outages, in which each starts from its parent's dispatch."""

from nkstudy.passes.covering.kernel.arrays import (
    ADOPT,
    DEPTH,
    DESCEND,
    DONE,
    LAST,
    LINK,
    ONE,
    PAUSED,
    RECORD,
    SHIFTS,
    STUCK,
    VISITS,
    Events,
    Grid,
    Path,
    Responses,
    Work,
)
from nkstudy.passes.covering.kernel.children import choose_children, is_ours
from nkstudy.passes.covering.kernel.dispatch import RAISE, RESTORE, balance, make_move
from nkstudy.passes.covering.kernel.flows import commit, inject
from nkstudy.passes.covering.kernel.following import mend_pairs
from nkstudy.passes.covering.kernel.jit import by_reference, entry, inlined, kernel
from nkstudy.passes.covering.kernel.losses import strike
from nkstudy.passes.covering.kernel.relief import relieve
from nkstudy.passes.covering.kernel.responses import record

AT_LEAF, AT_PARENT, AT_RESPONSE = (0.0, 0.3), (0.5, 0.7), (0.45, 0.6)
"""The share of its usual spare capacity below which a line is relieved, and the share that it then gets."""


@inlined
def _obey(
    grid: Grid, events: Events, responses: Responses, path: Path, work: Work, command: int, number: int
) -> int:
    """`number` is the event to record, or the most nodes to visit. STUCK: the current outage has no cover."""
    counter, depth = work.counter, work.counter[DEPTH]
    if command == ADOPT:
        _adopt(grid, path, work, depth)
        return DONE if relieve(grid, events, path, work, depth, *AT_PARENT) else STUCK
    if command == RECORD:
        counter[SHIFTS] = 0
        strike(grid, events, path, work, ONE, number)
        is_covered = relieve(grid, events, path, work, ONE, *AT_RESPONSE)
        return DONE if is_covered and record(grid, events, responses, path, work, number) else STUCK
    is_fresh, end = command == DESCEND, counter[VISITS] + number
    while True:
        if is_fresh and depth < counter[LAST]:
            choose_children(grid, events, responses, path, work, depth)
        is_fresh, counter[DEPTH] = False, depth
        if counter[VISITS] >= end:
            return PAUSED
        if path.taken[depth] == path.opened[depth]:
            if depth == 0:
                return DONE
            depth -= 1
            continue
        event = path.children[depth, path.taken[depth]]
        path.taken[depth] += 1
        if is_ours(events, path, work, depth, event):
            depth, is_fresh = depth + 1, True
            counter[VISITS] += 1
            path.taken[depth] = path.opened[depth] = 0
            strike(grid, events, path, work, depth, event)
            need, aim = AT_LEAF if depth == counter[LAST] else AT_PARENT
            if not relieve(grid, events, path, work, depth, need, aim):
                counter[DEPTH] = depth
                return STUCK


@kernel
def _adopt(grid: Grid, path: Path, work: Work, depth: int) -> None:
    """Move to the offered injections, and work out their flows here."""
    for line in range(len(grid.kind)):
        if grid.kind[line] == LINK:
            change = work.offered_flow[line] - path.flow[depth, line]
            path.flow[depth, line] += change
            inject(grid, work, grid.from_bus[line], -change)
            inject(grid, work, grid.to_bus[line], change)
    for bus in range(len(grid.upper)):
        generation = min(max(work.offered_generation[bus], 0.0), path.capacity[depth, bus])
        served = min(max(work.offered_served[bus], 0.0), grid.upper[bus])
        make_move(grid, path, work, depth, RAISE, bus, generation - path.generation[depth, bus])
        make_move(grid, path, work, depth, RESTORE, bus, served - path.served[depth, bus])
    commit(grid, path, work, depth)
    # An LP balances each island only to its own tolerance.
    for tie in range(len(grid.tie_bus)):
        balance(grid, path, work, depth, grid.tie_bus[tie], path.flow[depth, len(grid.kind) + tie])
    commit(grid, path, work, depth)
    mend_pairs(grid, path, work, depth)


def _command_for(sources: str):  # type: ignore[no-untyped-def]
    def obey(
        grid: Grid, events: Events, responses: Responses, path: Path, work: Work, command: int, number: int
    ) -> int:
        _ = sources
        return _obey(
            by_reference(grid),
            by_reference(events),
            by_reference(responses),
            by_reference(path),
            by_reference(work),
            command,
            number,
        )

    return obey


obey = entry(_command_for)
