"""Closing the subtrees whose events all carry too little to matter.

In a passive network, losing elements that carry D MW in all moves no flow by more than D, and sheds at most
D more. So if each event that is still to come carries at most its share of the least headroom and of the
shed that is left, any of them together are covered.
"""

from nkstudy.passes.covering.kernel.arrays.inputs import Events, Grid
from nkstudy.passes.covering.kernel.arrays.path import Path
from nkstudy.passes.covering.kernel.arrays.work import Work
from nkstudy.passes.covering.kernel.codes import LAST
from nkstudy.passes.covering.kernel.dispatch import shed_budget
from nkstudy.passes.covering.kernel.jit import kernel
from nkstudy.passes.covering.kernel.vectors import copy

WATTS_A_MW = 1e6
MOST_HEADROOM = 1e9
MOST_WATTS = 1 << 62
"""These keep a headroom within an integer, on a line without a rating and where there is no line."""


@kernel
def close_small(grid: Grid, events: Events, path: Path, work: Work, depth: int) -> None:
    """Move the small children of a measured node to the end, and leave only the others open."""
    lines = len(grid.kind)
    power = work.parent.power
    centre = work.parent.centre
    allowed = work.parent.allowed
    radius = path.radius[depth]
    # In whole watts, because a minimum of integers vectorises and one of floats does not.
    least_watts = MOST_WATTS
    for line in range(lines):
        power[line] = abs(centre[line]) + radius[line]
        headroom = allowed[line] - abs(centre[line])
        watts = int(min(headroom, MOST_HEADROOM) * WATTS_A_MW) if headroom >= 0 else -1
        least_watts = min(least_watts, watts)
    events_to_come = work.counter[LAST] - depth
    share = min(least_watts / WATTS_A_MW, shed_budget(grid, path, depth)) / events_to_come
    if share < 0:
        return
    for unit in range(len(grid.unit_bus)):
        output = min(path.generation[depth, grid.unit_bus[unit]], grid.unit_capacity[unit])
        power[lines + unit] = max(output, 0.0)
    for event in events.followers:  # None may get ahead of the event before it in its chain.
        ahead = events.sole[events.after[event]]
        power[ahead] = max(power[ahead], power[events.sole[event]])
    _put_small_last(events, path, work, depth, share)


@kernel
def _put_small_last(events: Events, path: Path, work: Work, depth: int, share: float) -> None:
    """Put the children that carry no more than `share` MW last, in their order, and close them."""
    children = path.children[depth]
    power = work.parent.power
    small = work.parent.small
    sole = events.sole
    large_count = 0
    small_count = 0
    for place in range(path.listed[depth]):
        event = children[place]
        carried = power[sole[event]] if sole[event] >= 0 else _power_of_group(events, work, event)
        is_small = carried <= share
        # Written to both lists and counted in one, since a branch here would often be mispredicted.
        children[large_count] = event
        small[small_count] = event
        large_count += not is_small
        small_count += is_small
    copy(children[large_count : large_count + small_count], small)
    path.opened[depth] = large_count


@kernel
def _power_of_group(events: Events, work: Work, event: int) -> float:
    """The most that the elements of an event carry in all."""
    power = 0.0
    for element in events.member[events.member_start[event] : events.member_start[event + 1]]:
        power += work.parent.power[element]
    return power
