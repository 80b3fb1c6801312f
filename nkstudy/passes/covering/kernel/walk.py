"""A depth-first walk over outages, in which each starts from its parent's dispatch."""

from nkstudy.passes.covering.kernel.arrays.inputs import Events, Grid
from nkstudy.passes.covering.kernel.arrays.path import Path
from nkstudy.passes.covering.kernel.arrays.responses import Responses
from nkstudy.passes.covering.kernel.arrays.work import Work
from nkstudy.passes.covering.kernel.children import choose_children, is_ours
from nkstudy.passes.covering.kernel.codes import (
    ADOPT,
    DEPTH,
    DESCEND,
    DONE,
    LAST,
    ONE,
    PAUSED,
    RAISE,
    RECORD,
    RESTORE,
    STUCK,
    TRANSFERRED,
    VISITS,
)
from nkstudy.passes.covering.kernel.dispatch import balance, make_move
from nkstudy.passes.covering.kernel.flows import commit, inject
from nkstudy.passes.covering.kernel.following import mend_pairs
from nkstudy.passes.covering.kernel.jit import entry, inlined, kernel
from nkstudy.passes.covering.kernel.losses import take_out
from nkstudy.passes.covering.kernel.recording import record
from nkstudy.passes.covering.kernel.references import by_reference
from nkstudy.passes.covering.kernel.relief import Margin, relieve

AT_LEAF = Margin(need=0.0, aim=0.3, shed_kept=0.0)
AT_PARENT = Margin(need=0.5, aim=0.7, shed_kept=0.0)
AT_ANCESTOR = Margin(need=0.7, aim=0.8, shed_kept=0.35)
AT_RESPONSE = Margin(need=0.45, aim=0.6, shed_kept=0.0)
"""The more outages start from a dispatch, the more it pays to give it margin."""


@inlined
def _run(
    grid: Grid, events: Events, responses: Responses, path: Path, work: Work, command: int, number: int
) -> int:
    """Carry out a command, and return why it ended. `number` is the event to record, or the most visits."""
    counter = work.counter
    depth = counter[DEPTH]
    if command == ADOPT:
        _adopt(grid, path, work, depth)
        return DONE if relieve(grid, events, path, work, depth, AT_PARENT) else STUCK
    if command == RECORD:
        counter[TRANSFERRED] = 0
        take_out(grid, events, path, work, ONE, number)
        is_covered = relieve(grid, events, path, work, ONE, AT_RESPONSE)
        return DONE if is_covered and record(grid, events, responses, path, work, number) else STUCK

    is_new_node = command == DESCEND
    last_visit = counter[VISITS] + number
    while True:
        if is_new_node and depth < counter[LAST]:
            choose_children(grid, events, responses, path, work, depth)
        is_new_node = False
        counter[DEPTH] = depth
        if counter[VISITS] >= last_visit:
            return PAUSED
        if path.taken[depth] == path.opened[depth]:
            if depth == 0:
                return DONE
            depth -= 1
            continue
        event = path.children[depth, path.taken[depth]]
        path.taken[depth] += 1
        if is_ours(events, path, work, depth, event):
            depth += 1
            is_new_node = True
            if not _visit(grid, events, path, work, depth, event):
                counter[DEPTH] = depth
                return STUCK


@inlined
def _visit(grid: Grid, events: Events, path: Path, work: Work, depth: int, event: int) -> bool:
    """Take out the event at this depth, and redispatch. Returns whether the outage is then covered."""
    work.counter[VISITS] += 1
    path.taken[depth] = 0
    path.opened[depth] = 0
    take_out(grid, events, path, work, depth, event)
    to_come = work.counter[LAST] - depth
    margin = (AT_LEAF, AT_PARENT, AT_ANCESTOR)[min(to_come, 2)]
    return relieve(grid, events, path, work, depth, margin)


@kernel
def _adopt(grid: Grid, path: Path, work: Work, depth: int) -> None:
    """Move the node to the offered injections, and work out their flows here."""
    offered = work.offered
    for line in grid.link:
        change = offered.flow[line] - path.flow[depth, line]
        path.flow[depth, line] += change
        inject(grid, work, grid.from_bus[line], -change)
        inject(grid, work, grid.to_bus[line], change)
    for bus in range(len(grid.upper)):
        generation = min(max(offered.generation[bus], 0.0), path.capacity[depth, bus])
        served = min(max(offered.served[bus], 0.0), grid.upper[bus])
        make_move(grid, path, work, depth, RAISE, bus, generation - path.generation[depth, bus])
        make_move(grid, path, work, depth, RESTORE, bus, served - path.served[depth, bus])
    commit(grid, path, work, depth)
    # An LP balances each island only to its own tolerance.
    for island in range(len(grid.slack_bus)):
        balance(grid, path, work, depth, grid.slack_bus[island], path.flow[depth, len(grid.kind) + island])
    commit(grid, path, work, depth)
    mend_pairs(grid, path, work, depth)


def _entry_for(sources: str):  # type: ignore[no-untyped-def]
    """The function that Python calls, as a closure over the digest of the sources. See `jit.entry`."""

    def run(
        grid: Grid, events: Events, responses: Responses, path: Path, work: Work, command: int, number: int
    ) -> int:
        _ = sources
        return _run(
            by_reference(grid),
            by_reference(events),
            by_reference(responses),
            by_reference(path),
            by_reference(work),
            command,
            number,
        )

    return run


run = entry(_entry_for)
