"""How a dispatch follows interval load: each load is paired with nearby sources that fall as it does.

The shed then never rises as demand falls, and each flow stays in a range. A range may be wider than its
pairs need, so removing a pair costs nothing, and only adding or moving one widens it. A source that takes
over a pair is its *heir*.
"""

import numpy as np

from nkstudy.network.network import Floats
from nkstudy.passes.covering.kernel.arrays.inputs import Grid
from nkstudy.passes.covering.kernel.arrays.path import Path
from nkstudy.passes.covering.kernel.arrays.work import Work
from nkstudy.passes.covering.kernel.codes import HEAD, ROUNDING, TRANSFERRED, WORKING
from nkstudy.passes.covering.kernel.flows import collect, inject
from nkstudy.passes.covering.kernel.jit import kernel
from nkstudy.passes.covering.kernel.nearby import next_bus, search_from

SPECK = ROUNDING / 4
"""MW too few to mend."""
MOST_HEIRS = 300
"""`unburden` looks at so many buses around a load."""
NEAR_LIMIT = 0.02
"""A line is pressed if it comes within this share of its rating."""
NEGLIGIBLE = 1e-4
"""A pair that adds less than this share of a rating to the pressed lines stays as it is."""
HEIR_PRESSURE = 0.3
"""An heir must press less than this share of what the old source does."""


@kernel
def mend_pairs(grid: Grid, path: Path, work: Work, depth: int) -> None:
    """After moves or a split, have each load followed as far as it can fall, by sources that can do so."""
    if not grid.has_intervals:
        return
    pair_power = path.pair_power[depth]
    pair_load = path.pair_load[depth]
    pair_source = path.pair_source[depth]
    served = path.served[depth]
    followed = path.followed[depth]
    island = path.island[depth]
    generation = path.generation[depth]
    reserve = path.reserve[depth]
    lower = grid.lower

    # Load that has been shed cannot fall.
    for pair in range(path.pair_count[depth]):
        load = pair_load[pair]
        needless = followed[load] - max(served[load] - lower[load], 0.0)
        if needless > SPECK and pair_power[pair] > 0:
            _release(path, depth, pair, min(needless, pair_power[pair]))

    # A source cannot follow a load in another island, or fall below zero.
    for pair in range(path.pair_count[depth]):
        source = pair_source[pair]
        if pair_power[pair] > 0 and island[pair_load[pair]] != island[source]:
            _hand_over(grid, path, work, depth, source, pair_load[pair], reserve[source])
        elif pair_power[pair] > 0 and reserve[source] - generation[source] > SPECK:
            _hand_over(grid, path, work, depth, source, source, reserve[source] - generation[source])

    for load in range(len(served)):
        unfollowed = served[load] - lower[load] - followed[load]
        if unfollowed > SPECK:
            _pair_up(grid, path, work, depth, load, unfollowed)

    for element in work.losses.element[: path.loss_count[depth]]:
        if element < len(grid.kind):
            path.offset[depth, element] = 0.0
            path.radius[depth, element] = 0.0


@kernel
def _release(path: Path, depth: int, pair: int, power: float) -> None:
    """Take this many MW off a pair."""
    source = path.pair_source[depth, pair]
    path.pair_power[depth, pair] -= power
    path.followed[depth, path.pair_load[depth, pair]] -= power
    path.reserve[depth, source] -= power
    path.released[depth, source] = True


@kernel
def _add_pair(path: Path, depth: int, load: int, source: int, power: float) -> None:
    """Have the source follow the load. If the table is full it does not, which `is_admissible` notices."""
    pair = path.pair_count[depth]
    if pair < path.pair_power.shape[1]:
        path.pair_load[depth, pair] = load
        path.pair_source[depth, pair] = source
        path.pair_power[depth, pair] = power
        path.followed[depth, load] += power
        path.reserve[depth, source] += power
        path.pair_count[depth] += 1


@kernel
def _pair_up(grid: Grid, path: Path, work: Work, depth: int, load: int, power: float) -> None:
    """Have the nearest sources follow this much more of a load."""
    search_from(work, load)
    while power > SPECK:
        source = next_bus(grid, work)
        if source < 0:
            break
        free = path.generation[depth, source] - path.reserve[depth, source]
        if free > ROUNDING:
            step = min(power, free)
            _add_pair(path, depth, load, source, step)
            _widen(grid, path, work, depth, load, source, step)
            power -= free


@kernel
def _hand_over(grid: Grid, path: Path, work: Work, depth: int, source: int, near: int, power: float) -> None:
    """Pass up to this much of a source's pairs with loads in the island of `near` to the sources near it.

    What no heir can take is released.
    """
    pair_load = path.pair_load[depth]
    pair_source = path.pair_source[depth]
    pair_power = path.pair_power[depth]
    island = path.island[depth]
    heir = source  # or -1, when the island has no more
    free = 0.0  # what the heir can still take
    moved = 0.0  # what it has taken
    search_from(work, near)
    for pair in range(path.pair_count[depth]):
        if pair_source[pair] != source or island[pair_load[pair]] != island[near]:
            continue
        while pair_power[pair] > 0 and power > 0:
            while free <= ROUNDING and heir >= 0:
                _widen(grid, path, work, depth, source, heir, moved)
                heir = next_bus(grid, work)
                moved = 0.0
                free = 0.0
                if heir >= 0 and heir != source:
                    free = path.generation[depth, heir] - path.reserve[depth, heir]
            step = min(pair_power[pair], power, free if heir >= 0 else power)
            _release(path, depth, pair, step)
            if heir >= 0:
                _add_pair(path, depth, pair_load[pair], heir, step)
            power -= step
            free -= step
            moved += step
    if heir >= 0:
        _widen(grid, path, work, depth, source, heir, moved)


@kernel
def unburden(grid: Grid, path: Path, work: Work, depth: int) -> None:
    """Move the pairs that press on working lines at their limits to sources that press less."""
    relief = work.relief
    pressed = 0
    for place in range(work.counter[WORKING]):
        line = relief.line[place]
        centre = path.flow[depth, line] + path.offset[depth, line]
        if abs(centre) + path.radius[depth, line] > (1 - NEAR_LIMIT) * grid.limit[line]:
            relief.pressed[pressed] = place
            relief.pressed_weight[pressed] = np.sign(centre) / (grid.limit[line] + 1)
            pressed += 1
    for pair in range(path.pair_count[depth]):
        load = path.pair_load[depth, pair]
        source = path.pair_source[depth, pair]
        pressure = _pressure(work, pressed, load, source)
        if pressure * path.pair_power[depth, pair] < NEGLIGIBLE:
            continue
        search_from(work, load)
        while path.pair_power[depth, pair] > 0 and work.counter[HEAD] < MOST_HEIRS:
            heir = next_bus(grid, work)
            if heir < 0:
                break
            step = min(path.generation[depth, heir] - path.reserve[depth, heir], path.pair_power[depth, pair])
            if step > 0 and _pressure(work, pressed, load, heir) < HEIR_PRESSURE * pressure:
                _release(path, depth, pair, step)
                _add_pair(path, depth, load, heir, step)
                _widen(grid, path, work, depth, source, heir, step)


@kernel
def _pressure(work: Work, pressed: int, load: int, source: int) -> float:
    """The shares of their ratings that the pressed lines gain as this load and source fall by 1 MW."""
    relief = work.relief
    pressure = 0.0
    for place in range(pressed):
        ptdf = relief.ptdf[relief.pressed[place]]
        pressure += max(relief.pressed_weight[place] * (ptdf[load] - ptdf[source]), 0.0)
    return pressure


@kernel
def _widen(grid: Grid, path: Path, work: Work, depth: int, from_bus: int, to_bus: int, power: float) -> None:
    """Widen the range of each flow for any part of this transfer, and note it for the response."""
    if from_bus == to_bus or power == 0:
        return
    recording = work.recording
    place = work.counter[TRANSFERRED]
    work.counter[TRANSFERRED] += 1
    if place < len(recording.transfer_power):
        recording.transfer_from[place] = from_bus
        recording.transfer_to[place] = to_bus
        recording.transfer_power[place] = power
    inject(grid, work, from_bus, power / 2)
    inject(grid, work, to_bus, -power / 2)
    collect(grid, work, path.elimination_count[depth])
    offset = path.offset[depth]
    radius = path.radius[depth]
    half = work.flows.change
    for row in range(len(half)):
        offset[row] += half[row]
        radius[row] += abs(half[row])


@kernel
def tighten(path: Path, depth: int, line: int, ptdf: Floats) -> None:
    """Shrink a line's range to what the pairs need, given its PTDFs."""
    pair_load = path.pair_load[depth]
    pair_source = path.pair_source[depth]
    pair_power = path.pair_power[depth]
    offset = 0.0
    radius = 0.0
    for pair in range(path.pair_count[depth]):
        half = pair_power[pair] / 2 * (ptdf[pair_load[pair]] - ptdf[pair_source[pair]])
        offset += half
        radius += abs(half)
    path.offset[depth, line] = offset
    path.radius[depth, line] = radius
