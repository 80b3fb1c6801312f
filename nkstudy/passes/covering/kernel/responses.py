"""Recording how the first dispatch answers one event, as moves and as their effect on every line."""

from nkstudy.passes.covering.kernel.arrays import (
    BRIDGE,
    MESHED,
    MOST_MOVES,
    MOST_SHIFTS,
    MOST_STRAINED,
    MOVES,
    ROOMS,
    SHIFTS,
    STRAINED,
    SWINGS,
    UNIT,
    ZERO,
    Events,
    Grid,
    Path,
    Responses,
    Work,
)
from nkstudy.passes.covering.kernel.dispatch import room
from nkstudy.passes.covering.kernel.flows import collect, fill, inject
from nkstudy.passes.covering.kernel.jit import kernel

STRAINING = 0.2
"""A response that uses more than this share of a row's margin is checked on that row itself."""


@kernel
def record(grid: Grid, events: Events, responses: Responses, path: Path, work: Work, event: int) -> bool:
    """Record the cover at depth 1, if it fits. Its effect is left in `flow_change` and `radius_change`.

    The effect is worked out afresh from the moves, since it will be added to other dispatches.
    """
    element, lines, filled = events.member[events.member_start[event]], len(grid.kind), responses.filled
    kind = UNIT if element >= lines else MESHED if path.eliminations[1] else BRIDGE
    is_full = max(filled[MOVES], filled[SWINGS], filled[STRAINED]) + MOST_MOVES > len(responses.move_bus)
    if is_full or work.counter[SHIFTS] > MOST_SHIFTS or (kind != UNIT and grid.kind[element] > BRIDGE):
        return False
    for part in range(3):
        responses.spans[event, part, 0] = responses.spans[event, part, 1] = filled[part]
    _record_swings(grid, responses, work, event)
    if not _record_moves(grid, responses, path, work, event):
        return False
    if kind == MESHED:
        _record_shift(events, responses, path, work, event, element)
    elif kind == BRIDGE:
        responses.line_centre[event], responses.line_radius[event] = path.flow[0, element], _crossing(path)
    _record_strain(events, responses, work, event, -1 if kind == UNIT else element)
    responses.kind[event], responses.line[event] = kind, element
    # Shed that is now ignored is not credited, since two responses could both claim it.
    responses.added_shed[event] = 0.0
    for bus in responses.move_bus[responses.spans[event, MOVES, 0] : responses.spans[event, MOVES, 1]]:
        responses.added_shed[event] += (path.served[0, bus] - path.served[1, bus]) * (
            not path.is_ignored[1, bus]
        )
    for part in range(3):
        filled[part] = responses.spans[event, part, 1]
    return True


@kernel
def _record_swings(grid: Grid, responses: Responses, work: Work, event: int) -> None:
    """Half of each shift of swing is an injection, and the other half may go either way."""
    fill(work.injection, 0.0)
    fill(work.radius_change, 0.0)
    for shift in range(work.counter[SHIFTS]):
        one, other, half = work.shift_from[shift], work.shift_to[shift], work.shift_power[shift] / 2
        entry = responses.spans[event, SWINGS, 1]
        responses.swing_from[entry], responses.swing_to[entry], responses.swing_radius[entry] = (
            one,
            other,
            half,
        )
        responses.spans[event, SWINGS, 1] += 1
        work.injection[one] += half
        work.injection[other] -= half
        inject(grid, work, one, half)
        inject(grid, work, other, -half)
        collect(grid, work, ZERO)
        for row in range(len(work.flow_change)):
            work.radius_change[row] += abs(work.flow_change[row])


@kernel
def _record_moves(grid: Grid, responses: Responses, path: Path, work: Work, event: int) -> bool:
    generation, served, span = path.generation, path.served, responses.spans[event, MOVES]
    for bus in range(len(grid.upper)):
        if (
            (generation[1, bus] == generation[0, bus])
            & (served[1, bus] == served[0, bus])
            & (path.capacity[1, bus] == path.capacity[0, bus])
            & (path.swing[1, bus] == path.swing[0, bus])
            & (path.reserve[1, bus] == path.reserve[0, bus])
            & (work.injection[bus] == 0)
            & (not path.released[1, bus])
        ):
            continue
        entry = span[1]
        if entry - span[0] == MOST_MOVES:
            return False
        injected = generation[1, bus] - generation[0, bus] - served[1, bus] + served[0, bus]
        responses.move_bus[entry], responses.move_releases[entry] = bus, path.released[1, bus]
        responses.move_injection[entry] = injected + work.injection[bus]
        for move in range(ROOMS):
            responses.move_room[entry, move] = room(grid, path, 0, move, bus) - room(grid, path, 1, move, bus)
        span[1] += 1
    for entry in range(span[0], span[1]):
        inject(grid, work, responses.move_bus[entry], responses.move_injection[entry])
    if span[1] > span[0]:
        collect(grid, work, ZERO)
    else:
        fill(work.flow_change, 0.0)
    return True


@kernel
def _record_shift(
    events: Events, responses: Responses, path: Path, work: Work, event: int, line: int
) -> None:
    column, centre, radius, reach = work.column[0], work.flow_change, work.radius_change, 0.0
    responses.line_centre[event], responses.line_radius[event] = centre[line], radius[line]
    shift = (path.flow[0, line] + path.offset[0, line] + centre[line]) / column[line]
    shift_radius = (path.radius[0, line] + radius[line]) / abs(column[line])
    for row in range(len(centre)):
        centre[row] -= column[row] * shift
        radius[row] += abs(column[row]) * shift_radius
        reach = max(reach, abs(column[row]) / events.margin[row] * (row != line))
    responses.pivot[event], responses.reach[event] = column[line], reach
    responses.shift[event], responses.shift_radius[event] = shift, shift_radius


@kernel
def _crossing(path: Path) -> float:
    """The radius that the first dispatch's pairs give the bridge that is lost at depth 1."""
    island, radius = path.island[1], 0.0
    for pair in range(path.pairs[0]):
        if island[path.pair_load[0, pair]] != island[path.pair_source[0, pair]]:
            radius += path.pair_power[0, pair] / 2
    return radius


@kernel
def _record_strain(events: Events, responses: Responses, work: Work, event: int, line: int) -> None:
    use, span, least = work.line_column, responses.spans[event, STRAINED], STRAINING
    for row in range(len(use)):
        use[row] = (abs(work.flow_change[row]) + work.radius_change[row]) / events.margin[row] * (row != line)
    while True:
        count = 0
        for row in range(len(use)):
            count += use[row] > least
        if count <= MOST_STRAINED:
            break
        least *= 1.3
    peak = quiet = 0.0
    for row in range(len(use)):
        if use[row] > least:
            entry, peak = span[1], max(peak, use[row])
            responses.strained_row[entry], responses.strained_centre[entry] = row, work.flow_change[row]
            responses.strained_radius[entry] = work.radius_change[row]
            responses.strained_factor[entry] = work.column[0, row]
            span[1] += 1
        else:
            quiet = max(quiet, use[row])
    responses.peak_use[event], responses.quiet_use[event] = max(peak, quiet), quiet
