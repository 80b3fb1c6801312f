"""How a dispatch follows interval load: each load is paired with nearby sources that fall as it does.

The shed then never rises as demand falls, and each flow stays in a box. A box may be wider than its pairs
need, so removing a pair costs nothing, and only adding or moving one widens it.
"""

import numpy as np

from nkstudy.network.network import Floats
from nkstudy.passes.covering.kernel.arrays import (
    HEAD,
    MOST_SHIFTS,
    ROUNDING,
    SHIFTS,
    WORKING,
    Grid,
    Path,
    Work,
)
from nkstudy.passes.covering.kernel.flows import collect, inject
from nkstudy.passes.covering.kernel.jit import kernel
from nkstudy.passes.covering.kernel.nearby import next_bus, search_from

SPECK = ROUNDING / 4
MOST_HEIRS = 300
NEAR_LIMIT, NEGLIGIBLE = 0.02, 1e-4
"""Shares of a rating."""


@kernel
def mend_pairs(grid: Grid, path: Path, work: Work, depth: int) -> None:
    """After moves or a split, give each load the swing that it needs from sources that can give it."""
    if not grid.has_intervals:
        return
    load, source, power = path.pair_load[depth], path.pair_source[depth], path.pair_power[depth]
    served, swing, island = path.served[depth], path.swing[depth], path.island[depth]
    generation, reserve, lower = path.generation[depth], path.reserve[depth], grid.lower
    for pair in range(path.pairs[depth]):
        needless = swing[load[pair]] - max(served[load[pair]] - lower[load[pair]], 0.0)
        if needless > SPECK and power[pair] > 0:
            _release(path, depth, pair, min(needless, power[pair]))
    for pair in range(path.pairs[depth]):
        bus = source[pair]
        if power[pair] > 0 and island[load[pair]] != island[bus]:
            _hand_over(grid, path, work, depth, bus, load[pair], reserve[bus])
        elif power[pair] > 0 and reserve[bus] - generation[bus] > SPECK:
            _hand_over(grid, path, work, depth, bus, bus, reserve[bus] - generation[bus])
    for bus in range(len(served)):
        if served[bus] - lower[bus] - swing[bus] > SPECK:
            _pair_up(grid, path, work, depth, bus, served[bus] - lower[bus] - swing[bus])
    for line in work.lost[: path.losses[depth]]:
        if line < len(grid.kind):
            path.offset[depth, line] = path.radius[depth, line] = 0.0


@kernel
def _release(path: Path, depth: int, pair: int, power: float) -> None:
    source = path.pair_source[depth, pair]
    path.pair_power[depth, pair] -= power
    path.swing[depth, path.pair_load[depth, pair]] -= power
    path.reserve[depth, source] -= power
    path.released[depth, source] = True


@kernel
def _add_pair(path: Path, depth: int, load: int, source: int, power: float) -> None:
    """Where there is no space the load is left short of swing, which the final check notices."""
    pair = path.pairs[depth]
    if pair < path.pair_power.shape[1]:
        path.pair_load[depth, pair], path.pair_source[depth, pair] = load, source
        path.pair_power[depth, pair] = power
        path.swing[depth, load] += power
        path.reserve[depth, source] += power
        path.pairs[depth] += 1


@kernel
def _pair_up(grid: Grid, path: Path, work: Work, depth: int, load: int, power: float) -> None:
    search_from(work, load)
    while power > SPECK:
        source = next_bus(grid, work)
        if source < 0:
            break
        free = path.generation[depth, source] - path.reserve[depth, source]
        if free > ROUNDING:
            _add_pair(path, depth, load, source, min(power, free))
            _widen(grid, path, work, depth, load, source, min(power, free))
            power -= free


@kernel
def _hand_over(grid: Grid, path: Path, work: Work, depth: int, source: int, near: int, power: float) -> None:
    """Pass up to this much of a source's pairs with loads in the island of `near` to the sources near it."""
    loads, sources, powers = path.pair_load[depth], path.pair_source[depth], path.pair_power[depth]
    island, heir, free, moved = path.island[depth], source, 0.0, 0.0
    search_from(work, near)
    for pair in range(path.pairs[depth]):
        if sources[pair] != source or island[loads[pair]] != island[near]:
            continue
        while powers[pair] > 0 and power > 0:
            while free <= ROUNDING and heir >= 0:
                _widen(grid, path, work, depth, source, heir, moved)
                heir, moved = next_bus(grid, work), 0.0
                free = path.generation[depth, heir] - path.reserve[depth, heir] if heir != source else 0.0
            step = min(powers[pair], power, free if heir >= 0 else power)
            _release(path, depth, pair, step)
            if heir >= 0:
                _add_pair(path, depth, loads[pair], heir, step)
            power, free, moved = power - step, free - step, moved + step
    if heir >= 0:
        _widen(grid, path, work, depth, source, heir, moved)


@kernel
def unburden(grid: Grid, path: Path, work: Work, depth: int) -> None:
    """Move the pairs that press on overloaded working lines to sources that press less."""
    count = 0
    for place in range(work.counter[WORKING]):
        line = work.working_line[place]
        centre = path.flow[depth, line] + path.offset[depth, line]
        if abs(centre) + path.radius[depth, line] > (1 - NEAR_LIMIT) * grid.limit[line]:
            work.pressed[count], work.pressed_weight[count] = place, np.sign(centre) / (grid.limit[line] + 1)
            count += 1
    for pair in range(path.pairs[depth]):
        load, source = path.pair_load[depth, pair], path.pair_source[depth, pair]
        pressure = _pressure(work, count, load, source)
        if pressure * path.pair_power[depth, pair] < NEGLIGIBLE:
            continue
        search_from(work, load)
        while path.pair_power[depth, pair] > 0 and work.counter[HEAD] < MOST_HEIRS:
            heir = next_bus(grid, work)
            if heir < 0:
                break
            step = min(path.generation[depth, heir] - path.reserve[depth, heir], path.pair_power[depth, pair])
            if step > 0 and _pressure(work, count, load, heir) < 0.3 * pressure:
                _release(path, depth, pair, step)
                _add_pair(path, depth, load, heir, step)
                _widen(grid, path, work, depth, source, heir, step)


@kernel
def _pressure(work: Work, count: int, load: int, source: int) -> float:
    pressure = 0.0
    for pressed in range(count):
        transfer = work.working_transfer[work.pressed[pressed]]
        pressure += max(work.pressed_weight[pressed] * (transfer[load] - transfer[source]), 0.0)
    return pressure


@kernel
def _widen(grid: Grid, path: Path, work: Work, depth: int, one: int, other: int, power: float) -> None:
    """Make room in the boxes for any part of a transfer from one bus to the other."""
    if one == other or power == 0:
        return
    shift = min(work.counter[SHIFTS], MOST_SHIFTS - 1)
    work.shift_from[shift], work.shift_to[shift], work.shift_power[shift] = one, other, power
    work.counter[SHIFTS] += 1
    inject(grid, work, one, power / 2)
    inject(grid, work, other, -power / 2)
    collect(grid, work, path.eliminations[depth])
    offset, radius, half = path.offset[depth], path.radius[depth], work.flow_change
    for row in range(len(half)):
        offset[row] += half[row]
        radius[row] += abs(half[row])


@kernel
def tighten(path: Path, depth: int, line: int, transfer: Floats) -> None:
    """Shrink a line's box to what the pairs need, given its transfer factors."""
    load, source, power = path.pair_load[depth], path.pair_source[depth], path.pair_power[depth]
    offset = radius = 0.0
    for pair in range(path.pairs[depth]):
        half = power[pair] / 2 * (transfer[load[pair]] - transfer[source[pair]])
        offset += half
        radius += abs(half)
    path.offset[depth, line], path.radius[depth, line] = offset, radius
