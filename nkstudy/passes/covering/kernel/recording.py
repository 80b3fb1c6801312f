"""Recording an event's response: the moves from the base dispatch to its cover, and their effect on lines."""

from nkstudy.passes.covering.kernel.arrays.inputs import Events, Grid
from nkstudy.passes.covering.kernel.arrays.path import Path
from nkstudy.passes.covering.kernel.arrays.responses import (
    END,
    LISTS,
    MOVES,
    START,
    STRAINED,
    TRANSFERS,
    Responses,
)
from nkstudy.passes.covering.kernel.arrays.work import Work
from nkstudy.passes.covering.kernel.codes import (
    BRIDGE,
    IRREGULAR,
    LINK,
    MESHED,
    ROOMS,
    TRANSFERRED,
    UNIT,
    ZERO,
)
from nkstudy.passes.covering.kernel.dispatch import room
from nkstudy.passes.covering.kernel.flows import collect, inject
from nkstudy.passes.covering.kernel.jit import kernel
from nkstudy.passes.covering.kernel.vectors import fill

STRAINING = 0.2
"""A response that uses more than this share of a row's margin is checked on that row itself."""
STRAINING_GROWTH = 1.3
"""The share is raised by this factor until the strained rows fit their table."""


@kernel
def record(grid: Grid, events: Events, responses: Responses, path: Path, work: Work, event: int) -> bool:
    """Record the cover at depth 1 as the event's response. Returns False if it cannot be recorded.

    Its effect on the flows is worked out afresh from the moves, since it will be added to other dispatches.
    That effect is left in `work.flows.change` and `work.recording.radius_change`.
    """
    element = events.member[events.member_start[event]]
    if element >= len(grid.kind):
        kind = UNIT
    elif grid.kind[element] == LINK or grid.kind[element] == IRREGULAR:
        return False
    else:
        kind = MESHED if path.elimination_count[1] else BRIDGE
    if not _has_space(responses, work):
        return False

    spans = responses.spans[event]
    for part in range(LISTS):
        spans[part, START] = responses.filled[part]
        spans[part, END] = responses.filled[part]
    _record_transfers(grid, responses, work, event)
    if not _record_moves(grid, responses, path, work, event):
        return False
    if kind == MESHED:
        _record_shift(events, responses, path, work, event, element)
    elif kind == BRIDGE:
        responses.line_centre[event] = path.flow[0, element]
        responses.line_radius[event] = _radius_across_bridge(path)
    _record_strain(grid, events, responses, work, event, element)

    # Shed that is ignored is not credited, since two responses could both claim it.
    added_shed = 0.0
    for bus in responses.moves.bus[spans[MOVES, START] : spans[MOVES, END]]:
        if not path.is_ignored[1, bus]:
            added_shed += path.served[0, bus] - path.served[1, bus]
    responses.added_shed[event] = added_shed
    responses.kind[event] = kind
    responses.element[event] = element
    for part in range(LISTS):
        responses.filled[part] = spans[part, END]
    return True


@kernel
def _has_space(responses: Responses, work: Work) -> bool:
    """Whether all transfers were noted, and each list could still take the longest of responses."""
    most_transfers = len(work.recording.transfer_power)
    longest = max(responses.most_moves, most_transfers, responses.most_strained)
    filled = max(responses.filled[MOVES], responses.filled[TRANSFERS], responses.filled[STRAINED])
    return work.counter[TRANSFERRED] <= most_transfers and filled + longest <= len(responses.moves.bus)


@kernel
def _record_transfers(grid: Grid, responses: Responses, work: Work, event: int) -> None:
    """Record the changes of pairs. Half of each is an injection, and the other half may go either way."""
    recording = work.recording
    change = work.flows.change
    radius_change = recording.radius_change
    fill(recording.injection, 0.0)
    fill(radius_change, 0.0)
    for place in range(work.counter[TRANSFERRED]):
        from_bus = recording.transfer_from[place]
        to_bus = recording.transfer_to[place]
        half = recording.transfer_power[place] / 2
        entry = responses.spans[event, TRANSFERS, END]
        responses.spans[event, TRANSFERS, END] += 1
        responses.transfers.from_bus[entry] = from_bus
        responses.transfers.to_bus[entry] = to_bus
        responses.transfers.radius[entry] = half
        recording.injection[from_bus] += half
        recording.injection[to_bus] -= half
        inject(grid, work, from_bus, half)
        inject(grid, work, to_bus, -half)
        collect(grid, work, ZERO)
        for row in range(len(change)):
            radius_change[row] += abs(change[row])


@kernel
def _record_moves(grid: Grid, responses: Responses, path: Path, work: Work, event: int) -> bool:
    """Record each bus that has changed, and work out their flows. Returns False if there are too many."""
    generation = path.generation
    served = path.served
    transferred = work.recording.injection
    moves = responses.moves
    span = responses.spans[event, MOVES]
    for bus in range(len(grid.upper)):
        is_unchanged = (
            (generation[1, bus] == generation[0, bus])
            & (served[1, bus] == served[0, bus])
            & (path.capacity[1, bus] == path.capacity[0, bus])
            & (path.followed[1, bus] == path.followed[0, bus])
            & (path.reserve[1, bus] == path.reserve[0, bus])
            & (transferred[bus] == 0)
            & (not path.released[1, bus])
        )
        if is_unchanged:
            continue
        entry = span[END]
        if entry - span[START] == responses.most_moves:
            return False
        span[END] += 1
        injected = generation[1, bus] - generation[0, bus] - served[1, bus] + served[0, bus]
        moves.bus[entry] = bus
        moves.releases[entry] = path.released[1, bus]
        moves.injection[entry] = injected + transferred[bus]
        for move in range(ROOMS):
            moves.room[entry, move] = room(grid, path, 0, move, bus) - room(grid, path, 1, move, bus)
    for entry in range(span[START], span[END]):
        inject(grid, work, moves.bus[entry], moves.injection[entry])
    if span[END] > span[START]:
        collect(grid, work, ZERO)
    else:
        fill(work.flows.change, 0.0)
    return True


@kernel
def _record_shift(
    events: Events, responses: Responses, path: Path, work: Work, event: int, line: int
) -> None:
    """Record the phase shift that stops a meshed line after the moves, and add its effect to theirs."""
    column = work.losses.column[0]
    centre = work.flows.change
    radius = work.recording.radius_change
    pivot = column[line]
    responses.line_centre[event] = centre[line]
    responses.line_radius[event] = radius[line]
    shift = (path.flow[0, line] + path.offset[0, line] + centre[line]) / pivot
    shift_radius = (path.radius[0, line] + radius[line]) / abs(pivot)
    reach = 0.0
    for row in range(len(centre)):
        centre[row] -= column[row] * shift
        radius[row] += abs(column[row]) * shift_radius
        if row != line:
            reach = max(reach, abs(column[row]) / events.margin[row])
    responses.pivot[event] = pivot
    responses.reach[event] = reach
    responses.shift[event] = shift
    responses.shift_radius[event] = shift_radius


@kernel
def _radius_across_bridge(path: Path) -> float:
    """The radius that the base dispatch's pairs give the bridge that is lost at depth 1."""
    island = path.island[1]
    radius = 0.0
    for pair in range(path.pair_count[0]):
        if island[path.pair_load[0, pair]] != island[path.pair_source[0, pair]]:
            radius += path.pair_power[0, pair] / 2
    return radius


@kernel
def _record_strain(
    grid: Grid, events: Events, responses: Responses, work: Work, event: int, element: int
) -> None:
    """Record the rows on which the response uses most of the margin, and its greatest use of the others."""
    centre = work.flows.change
    radius = work.recording.radius_change
    use = work.recording.use
    margin = events.margin
    for row in range(len(use)):
        use[row] = (abs(centre[row]) + radius[row]) / margin[row]
    if element < len(grid.kind):
        use[element] = 0.0

    straining = STRAINING
    while True:
        count = 0
        for row in range(len(use)):
            count += use[row] > straining
        if count <= responses.most_strained:
            break
        straining *= STRAINING_GROWTH

    strained = responses.strained
    strained_use = 0.0
    unstrained_use = 0.0
    for row in range(len(use)):
        if use[row] > straining:
            entry = responses.spans[event, STRAINED, END]
            responses.spans[event, STRAINED, END] += 1
            strained.row[entry] = row
            strained.centre[entry] = centre[row]
            strained.radius[entry] = radius[row]
            strained.shift_factor[entry] = work.losses.column[0, row]
            strained_use = max(strained_use, use[row])
        else:
            unstrained_use = max(unstrained_use, use[row])
    responses.peak_use[event] = max(strained_use, unstrained_use)
    responses.unstrained_use[event] = unstrained_use
