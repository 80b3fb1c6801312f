"""Closing the subtrees whose events all carry too little to matter.

A lost line leaves a surplus at the bus that fed it and a deficit at the other, and a lost unit a deficit.
What a bus takes up itself, by lowering its generation or by shedding, moves no flow. In a passive network,
D MW that are left move no flow by more than D. And no more is shed than the lost elements carried.

So an event has a *weight*: the share that it may use of the least headroom, or of the shed that is left if
that is more. Any events whose weights add up to at most 1 are covered together.
"""

from nkstudy.network.network import Ints
from nkstudy.passes.covering.kernel.arrays.inputs import Events, Grid
from nkstudy.passes.covering.kernel.arrays.path import Path
from nkstudy.passes.covering.kernel.arrays.work import Work
from nkstudy.passes.covering.kernel.codes import LAST, LOWER, ROUNDING, SHED
from nkstudy.passes.covering.kernel.dispatch import room, shed_budget
from nkstudy.passes.covering.kernel.jit import inlined, kernel
from nkstudy.passes.covering.kernel.vectors import copy, fill

WATTS_A_MW = 1e6
MOST_HEADROOM = 1e9
MOST_WATTS = 1 << 62
"""These keep a headroom within an integer, on a line without a rating and where there is no line."""
NEGLIGIBLE = 0.9
"""With j events to come, a weight below this much of 1 / j is not worked out more closely."""
FEW_LARGE = 30
"""More last events than these are not weighed closely, since their responses clear most of them."""
MOST_SORTED = 160
"""Among more large children few subtrees close, and the order of the set-up is the better one."""


@kernel
def close_small(grid: Grid, events: Events, path: Path, work: Work, depth: int, may_reorder: bool) -> None:
    """Close the last children of a measured node, as far as all that can follow them weighs too little."""
    headroom = _measure_power(grid, path, work, depth)
    budget = shed_budget(grid, path, depth)
    if not (headroom >= 0 and budget >= 0):
        return
    # Neither is then zero, so that they can be divided by.
    headroom += ROUNDING
    budget += ROUNDING
    children = path.children[depth, : path.listed[depth]]
    weight = work.parent.weight
    to_come = work.counter[LAST] - depth
    negligible = NEGLIGIBLE / to_come if to_come > 1 else 1.0
    large_count = _weigh(events, work, children, 1 / min(headroom, budget), negligible)
    if to_come > 1 or large_count <= FEW_LARGE:
        _weigh_closely(grid, events, path, work, depth, negligible, headroom, budget)
    for event in events.followers:  # None may get ahead of the event before it in its chain.
        ahead = events.after[event]
        weight[ahead] = max(weight[ahead], weight[event])

    opened = len(children)
    if may_reorder:
        opened = _put_last(work, children, negligible)
        if to_come > 1 and opened <= MOST_SORTED:
            path.opened[depth] = _sort_and_close(work, children[:opened], to_come, negligible)
            return
    while opened and to_come * weight[children[opened - 1]] <= 1:
        opened -= 1
    path.opened[depth] = opened


@kernel
def _measure_power(grid: Grid, path: Path, work: Work, depth: int) -> float:
    """Note the most that each element carries. Returns the least headroom of any line, or less than 0."""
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
    generation = path.generation[depth]
    unit_bus = grid.unit_bus
    capacity = grid.unit_capacity
    for unit in range(len(unit_bus)):
        power[lines + unit] = max(min(generation[unit_bus[unit]], capacity[unit]), 0.0)
    return least_watts / WATTS_A_MW


@kernel
def _weigh(events: Events, work: Work, children: Ints, weight_a_mw: float, negligible: float) -> int:
    """Weigh each child as if its buses took up nothing. Counts those that are not negligible."""
    power = work.parent.power
    weight = work.parent.weight
    sole = events.sole
    large_count = 0
    for event in children:
        carried = 0.0
        if sole[event] >= 0:
            carried = power[sole[event]]
        else:
            for element in _members(events, event):
                carried += power[element]
        weight[event] = weight_a_mw * carried
        large_count += weight_a_mw * carried > negligible
    return large_count


@kernel
def _weigh_closely(
    grid: Grid,
    events: Events,
    path: Path,
    work: Work,
    depth: int,
    negligible: float,
    headroom: float,
    budget: float,
) -> None:
    """Lower the weights that are not negligible, by what the elements' own buses can take up.

    A bus's room is shared among the elements that could need it, by their power, so any can fail together.
    """
    children = path.children[depth, : path.listed[depth]]
    power = work.parent.power
    weight = work.parent.weight
    surplus = work.parent.surplus
    deficit = work.parent.deficit
    fill(surplus, ROUNDING)
    fill(deficit, ROUNDING)
    for event in children:
        if weight[event] > negligible:
            for element in _members(events, event):
                feeding, fed = _buses_that_take_up(grid, path, work, depth, element)
                if feeding >= 0:
                    surplus[feeding] += power[element]
                if fed >= 0:
                    deficit[fed] += power[element]
    for event in children:
        if weight[event] > negligible:
            weight[event] = 0.0
            for element in _members(events, event):
                feeding, fed = _buses_that_take_up(grid, path, work, depth, element)
                taken_up = 0.0
                if fed >= 0:
                    taken_up = room(grid, path, depth, SHED, fed) / deficit[fed]
                if feeding >= 0:
                    taken_up = min(taken_up, room(grid, path, depth, LOWER, feeding) / surplus[feeding])
                left = 1 - max(taken_up, 0.0)
                weight[event] += power[element] * max(left / headroom, 1 / budget)


@inlined
def _buses_that_take_up(grid: Grid, path: Path, work: Work, depth: int, element: int) -> tuple[int, int]:
    """The bus at which the element's loss leaves a surplus, and that with the deficit. -1 stands for none.

    A line has neither if its flow can go both ways, or if the bus that feeds it cannot lower its generation.
    """
    lines = len(grid.kind)
    if element >= lines:
        return -1, grid.unit_bus[element - lines]
    flow = work.parent.centre[element]
    feeding = grid.from_bus[element] if flow > 0 else grid.to_bus[element]
    fed = grid.to_bus[element] if flow > 0 else grid.from_bus[element]
    if abs(flow) > path.radius[depth, element] and room(grid, path, depth, LOWER, feeding) > ROUNDING:
        return feeding, fed
    return -1, -1


@inlined
def _members(events: Events, event: int) -> Ints:
    return events.member[events.member_start[event] : events.member_start[event + 1]]


@kernel
def _put_last(work: Work, children: Ints, negligible: float) -> int:
    """Put the children that weigh no more than this last, in their order. Counts the others."""
    weight = work.parent.weight
    small = work.parent.small
    large_count = 0
    small_count = 0
    for event in children:
        is_small = weight[event] <= negligible
        # Written to both lists and counted in one, since a branch here would often be mispredicted.
        children[large_count] = event
        small[small_count] = event
        large_count += not is_small
        small_count += is_small
    copy(children[large_count:], small)
    return large_count


@kernel
def _sort_and_close(work: Work, large: Ints, to_come: int, negligible: float) -> int:
    """Put these children heaviest first, and count those that stay open. All others are negligible.

    The heaviest outage below a child is then that of the child with its next neighbours.
    """
    weight = work.parent.weight
    for first_unsorted in range(1, len(large)):
        event = large[first_unsorted]
        place = first_unsorted
        while place > 0 and weight[large[place - 1]] < weight[event]:
            large[place] = large[place - 1]
            place -= 1
        large[place] = event
    for opened in range(len(large), 0, -1):
        heaviest = 0.0
        for place in range(opened - 1, opened - 1 + to_come):
            heaviest += weight[large[place]] if place < len(large) else negligible
        if not heaviest <= 1:
            return opened
    return 0
