"""Which events a node still has to try."""

from nkstudy.passes.covering.kernel.arrays.inputs import Events, Grid
from nkstudy.passes.covering.kernel.arrays.path import Path
from nkstudy.passes.covering.kernel.arrays.responses import Responses
from nkstudy.passes.covering.kernel.arrays.work import Work
from nkstudy.passes.covering.kernel.codes import BLOCK, BLOCKS, FORCED, LAST, NO_LIMIT, SPLIT
from nkstudy.passes.covering.kernel.dispatch import is_admissible
from nkstudy.passes.covering.kernel.jit import kernel
from nkstudy.passes.covering.kernel.leaves import drop_covered
from nkstudy.passes.covering.kernel.small_events import close_small
from nkstudy.passes.covering.kernel.vectors import copy

PAIR_DEPTH = 2
"""A walk by conflicts takes a conflicting pair first, and so lists its own children down to this depth."""
SCATTER = 7919
"""A prime, which spreads the children of neighbouring nodes over different blocks."""


@kernel
def choose_children(
    grid: Grid, events: Events, responses: Responses, path: Path, work: Work, depth: int
) -> None:
    """List the node's children, and open those that no rule covers.

    Each child's own children are those listed after it, so every outage is met once.
    """
    counter = work.counter
    pair_depth = PAIR_DEPTH if len(events.conflicts) else 0
    if depth > pair_depth:
        rest = path.children[depth - 1, path.taken[depth - 1] : path.listed[depth - 1]]
        path.listed[depth] = len(rest)
        copy(path.children[depth, : len(rest)], rest)
        if pair_depth:
            _drop_earlier_conflicts(events, path, depth)
    elif depth > 0:
        _list_by_conflicts(events, path, depth)
    if events.least_probability > 0 and depth >= counter[FORCED]:
        _drop_unlikely(events, path, depth)
    path.taken[depth] = 0
    path.opened[depth] = 1 if depth < counter[FORCED] else path.listed[depth]

    may_close = depth >= max(counter[FORCED], pair_depth)
    if not (may_close and path.opened[depth] and is_admissible(grid, path, work, depth)):
        return
    # Blocks may differ in their dispatches, but must agree on the order above the depth where they part.
    may_reorder = depth >= counter[SPLIT]
    _measure(grid, path, work, depth)
    if grid.is_passive:
        close_small(grid, events, path, work, depth, may_reorder)
    has_responses = len(responses.moves.bus) > 0
    if depth == counter[LAST] - 1 and may_reorder and path.opened[depth] and has_responses:
        drop_covered(grid, events, responses, path, work, depth)


@kernel
def is_ours(events: Events, path: Path, work: Work, depth: int, event: int) -> bool:
    """Whether this block is to visit the event as a child of this node."""
    is_next_in_chain = events.after[event] < 0
    for above in range(1, depth + 1):
        is_next_in_chain |= path.event[above] == events.after[event]
    if not is_next_in_chain:
        return False
    if depth + 1 != work.counter[SPLIT]:
        return True
    ticket = events.place[event]
    if depth > 0:
        ticket += SCATTER * events.place[path.event[depth]]
    return ticket % work.counter[BLOCKS] == work.counter[BLOCK]


@kernel
def _list_by_conflicts(events: Events, path: Path, depth: int) -> None:
    """List the children at depth 1 or 2, so that each outage begins with its first two events that conflict.

    The other events follow in any order.
    """
    first = path.event[1]
    last = path.event[depth]
    with_first = events.conflicts[first]
    with_last = events.conflicts[last]
    place = events.place
    count = 0
    for event in path.children[0, : path.listed[0]]:
        if depth == 1:
            is_listed = with_first[event] & (place[event] > place[first])
        else:
            is_earlier_with_first = with_first[event] & (place[event] < place[last])
            is_earlier_with_last = with_last[event] & (place[event] < place[first])
            is_new = (event != first) & (event != last)
            is_listed = is_new & (not (is_earlier_with_first | is_earlier_with_last))
        # Always written and only sometimes counted, since a branch here would often be mispredicted.
        path.children[depth, count] = event
        count += is_listed
    path.listed[depth] = count


@kernel
def _drop_earlier_conflicts(events: Events, path: Path, depth: int) -> None:
    """Drop the children whose conflict with this node's event comes before that of its first two."""
    last = path.event[depth]
    with_last = events.conflicts[last]
    place = events.place
    first_place = place[path.event[1]]
    is_last_earlier = place[last] < first_place
    children = path.children[depth]
    count = 0
    for event in children[: path.listed[depth]]:
        children[count] = event
        count += not (with_last[event] & (is_last_earlier | (place[event] < first_place)))
    path.listed[depth] = count


@kernel
def _drop_unlikely(events: Events, path: Path, depth: int) -> None:
    """Drop the children that would make the outage too unlikely to count, here and so further down too."""
    probability = 1.0
    for above in range(1, depth + 1):
        probability *= events.unavailability[path.event[above]]
    children = path.children[depth]
    count = 0
    for event in children[: path.listed[depth]]:
        if probability * events.unavailability[event] >= events.least_probability:
            children[count] = event
            count += 1
    path.listed[depth] = count


@kernel
def _measure(grid: Grid, path: Path, work: Work, depth: int) -> None:
    """Note in `work.parent` the centre of each flow, and how far from zero that may lie."""
    flow = path.flow[depth]
    offset = path.offset[depth]
    radius = path.radius[depth]
    centre = work.parent.centre
    allowed = work.parent.allowed
    limit = grid.limit
    for row in range(len(flow)):
        centre[row] = flow[row] + offset[row]
        allowed[row] = limit[row] - radius[row]
    for element in work.losses.element[: path.loss_count[depth]]:
        if element < len(grid.kind):
            allowed[element] = NO_LIMIT
