"""Which events a node still has to try."""

from nkstudy.passes.covering.kernel.arrays import (
    BLOCK,
    BLOCKS,
    FORCED,
    LAST,
    NO_LIMIT,
    SPLIT,
    Events,
    Grid,
    Path,
    Responses,
    Work,
)
from nkstudy.passes.covering.kernel.dispatch import is_admissible, total_shed
from nkstudy.passes.covering.kernel.flows import copy
from nkstudy.passes.covering.kernel.jit import kernel
from nkstudy.passes.covering.kernel.leaves import drop_survivors


@kernel
def choose_children(
    grid: Grid, events: Events, responses: Responses, path: Path, work: Work, depth: int
) -> None:
    """Each child's own children are those listed after it, so every outage is met once."""
    counter, by_conflicts = work.counter, len(events.conflicts) > 0
    if depth > 0 and by_conflicts and depth <= 2:
        _list_by_conflicts(events, path, depth)
    elif depth > 0:
        rest = path.children[depth - 1, path.taken[depth - 1] : path.listed[depth - 1]]
        path.listed[depth] = len(rest)
        copy(path.children[depth, : len(rest)], rest)
    path.taken[depth], path.opened[depth] = 0, 1 if depth < counter[FORCED] else path.listed[depth]
    # Blocks may differ in their dispatches, but must agree on the order above the depth where they part.
    is_free = depth >= max(counter[FORCED], counter[SPLIT], 2 * by_conflicts)
    if not (is_free and path.opened[depth] and is_admissible(grid, path, work, depth)):
        return
    _measure(grid, path, work, depth)
    if grid.is_passive:
        close_quiet(grid, events, path, work, depth)
    if depth == counter[LAST] - 1 and path.opened[depth] and len(responses.move_bus):
        drop_survivors(grid, events, responses, path, work, depth)


@kernel
def is_ours(events: Events, path: Path, work: Work, depth: int, event: int) -> bool:
    """Whether this block is to visit the event as a child of this node."""
    is_preceded = events.after[event] < 0
    for above in range(1, depth + 1):
        is_preceded |= path.event[above] == events.after[event]
    if not is_preceded or depth + 1 != work.counter[SPLIT]:
        return is_preceded
    ticket = events.place[event] + (7919 * events.place[path.event[depth]] if depth else 0)
    return ticket % work.counter[BLOCKS] == work.counter[BLOCK]


@kernel
def _list_by_conflicts(events: Events, path: Path, depth: int) -> None:
    """An outage begins with its first two events that conflict, and the others follow in any order."""
    first, last, count = path.event[1], path.event[depth], 0
    with_first, with_last, place = events.conflicts[first], events.conflicts[last], events.place
    for event in path.children[0, : path.listed[0]]:
        if depth == 1:
            is_listed = with_first[event] & (place[event] > place[first])
        else:
            is_earlier_pair = (with_first[event] & (place[event] < place[last])) | (
                with_last[event] & (place[event] < place[first])
            )
            is_listed = (event != first) & (event != last) & (not is_earlier_pair)
        path.children[depth, count] = event
        count += is_listed
    path.listed[depth] = count


@kernel
def _measure(grid: Grid, path: Path, work: Work, depth: int) -> None:
    """The centre of each flow, and how far from zero that may lie."""
    flow, offset, radius = path.flow[depth], path.offset[depth], path.radius[depth]
    centre, allowed, limit = work.centre, work.allowed, grid.limit
    for row in range(len(flow)):
        centre[row], allowed[row] = flow[row] + offset[row], limit[row] - radius[row]
    for line in work.lost[: path.losses[depth]]:
        if line < len(grid.kind):
            allowed[line] = NO_LIMIT


@kernel
def close_quiet(grid: Grid, events: Events, path: Path, work: Work, depth: int) -> None:
    """Move the quiet children to the end, and close them: any of them together are covered.

    Losing elements that carry D MW in all moves no flow by more than D, and sheds at most D more.
    """
    lines, power, least = len(grid.kind), work.power, 1 << 62
    centre, allowed, radius = work.centre, work.allowed, path.radius[depth]
    for line in range(lines):
        power[line] = abs(centre[line]) + radius[line]
        # In whole watts, because a minimum of integers vectorises and one of floats does not.
        slack = allowed[line] - abs(centre[line])
        least = min(least, int(min(slack, 1e9) * 1e6) if slack >= 0 else -1)
    budget = path.threshold[depth] - total_shed(grid, path, depth)
    share, children = min(least / 1e6, budget) / (work.counter[LAST] - depth), path.children[depth]
    if share < 0:
        return
    for unit in range(len(grid.unit_bus)):
        power[lines + unit] = max(
            min(path.generation[depth, grid.unit_bus[unit]], grid.unit_capacity[unit]), 0.0
        )
    for event in events.followers:  # None may get ahead of the event that it strikes after.
        ahead = events.sole[events.after[event]]
        power[ahead] = max(power[ahead], power[events.sole[event]])
    loud = quiet = 0
    later, sole = work.quiet, events.sole
    for place in range(path.listed[depth]):
        event = children[place]
        is_quiet = (power[sole[event]] if sole[event] >= 0 else _power_of_group(events, work, event)) <= share
        children[loud] = later[quiet] = event
        loud += not is_quiet
        quiet += is_quiet
    copy(children[loud : loud + quiet], later)
    path.opened[depth] = loud


@kernel
def _power_of_group(events: Events, work: Work, event: int) -> float:
    power = 0.0
    for element in events.member[events.member_start[event] : events.member_start[event + 1]]:
        power += work.power[element]
    return power
