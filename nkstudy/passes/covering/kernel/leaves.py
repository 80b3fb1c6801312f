"""Covering the last event of an outage without a visit, by adding its response to the parent's dispatch.

That takes a few operations where a visit takes some for each line. Nearly all outages end here.

A response was recorded on the intact network. Under a parent its effect on the flows differs in two ways:

- The event's own line, if it is meshed, carries another flow, so another phase shift stops it.
- The response drives flow through the lines that the parent has eliminated. Each needs a further phase shift
  to stop it again, which spreads that flow by the line's LODFs.

docs/method.md gives the formula. As there, a shift is counted so that it takes shift × column off the flows.
"""

from typing import NamedTuple

from nkstudy.network.network import Floats
from nkstudy.passes.covering.kernel.arrays.inputs import Events, Grid
from nkstudy.passes.covering.kernel.arrays.path import Path
from nkstudy.passes.covering.kernel.arrays.responses import END, MOVES, START, STRAINED, TRANSFERS, Responses
from nkstudy.passes.covering.kernel.arrays.work import Work
from nkstudy.passes.covering.kernel.codes import (
    BRIDGE,
    MESHED,
    ROOMS,
    ROUNDING,
    SAFE_PIVOT,
    UNIT,
    UNKNOWN,
    WATCHED,
    ZERO,
    ZERO_FLOW,
)
from nkstudy.passes.covering.kernel.dispatch import room, shed_budget
from nkstudy.passes.covering.kernel.flows import current_column, lodf
from nkstudy.passes.covering.kernel.jit import inlined, kernel
from nkstudy.passes.covering.kernel.watching import UNWATCHED_SHARE, watch_lines


class Range(NamedTuple):
    """A quantity that stays within `radius` of `centre`, whatever the demand."""

    centre: float
    radius: float


@kernel
def drop_covered(
    grid: Grid, events: Events, responses: Responses, path: Path, work: Work, depth: int
) -> None:
    """Leave open only the children that need a visit. The node must be admissible, and measured."""
    kept_share = watch_lines(grid, events, work, path.elimination_count[depth])
    budget = shed_budget(grid, path, depth)
    children = path.children[depth]
    still_open = 0
    for place in range(path.opened[depth]):
        event = children[place]
        is_covered = (
            responses.kind[event] != UNKNOWN
            and responses.added_shed[event] <= budget
            and _can_be_made(grid, responses, path, work, depth, event)
            and _keeps_ratings(grid, responses, path, work, depth, event, kept_share)
        )
        if not is_covered:
            children[still_open] = event
            still_open += 1
    path.opened[depth] = still_open


@inlined
def _can_be_made(grid: Grid, responses: Responses, path: Path, work: Work, depth: int, event: int) -> bool:
    """Whether the response fits the parent's buses and, if it is to a bridge, stops that bridge's flow."""
    kind = responses.kind[event]
    line = responses.element[event]
    if kind != UNIT and work.losses.is_lost[line]:
        return False
    if _has_moves(responses, event) and not _has_room(grid, responses, path, depth, event):
        return False
    if kind != BRIDGE:
        return True
    flow_left = abs(path.flow[depth, line] - responses.line_centre[event])
    most_radius = responses.line_radius[event] + ZERO_FLOW / 10
    return flow_left <= ZERO_FLOW / 2 and path.radius[depth, line] <= most_radius


@inlined
def _has_moves(responses: Responses, event: int) -> bool:
    return responses.spans[event, MOVES, END] > responses.spans[event, MOVES, START]


@kernel
def _has_room(grid: Grid, responses: Responses, path: Path, depth: int, event: int) -> bool:
    """Whether the moves can be made under the parent too, on the same pairs and in the same island."""
    moves = responses.moves
    for entry in range(responses.spans[event, MOVES, START], responses.spans[event, MOVES, END]):
        bus = moves.bus[entry]
        fits = path.island[depth, bus] == path.island[0, bus]
        fits &= not (moves.releases[entry] & path.released[depth, bus])
        for move in range(ROOMS):
            fits &= moves.room[entry, move] <= room(grid, path, depth, move, bus) + 2 * ROUNDING
        if not fits:
            return False
    return True


@inlined
def _keeps_ratings(
    grid: Grid, responses: Responses, path: Path, work: Work, depth: int, event: int, kept_share: float
) -> bool:
    """Whether every line is shown to keep its rating, by the cheapest of three checks that can tell.

    Under the parent, every line keeps at least `kept_share` of its margin.
    """
    steps = path.elimination_count[depth]
    line = responses.element[event]
    is_meshed = responses.kind[event] == MESHED

    # The phase shifts: on the event's own line, its change from the recorded one, and on the parent's lines.
    _stop_moves_on_eliminated(grid, responses, work, steps, event)
    shift = Range(0.0, 0.0)
    change = Range(0.0, 0.0)
    if is_meshed:
        flow, pivot = _own_flow_and_pivot(responses, path, work, depth, event)
        if not abs(pivot) > SAFE_PIVOT * abs(responses.pivot[event]):
            return False  # The parent has made a bridge of it, or nearly so.
        shift = Range(flow.centre / pivot, flow.radius / abs(pivot))
        growth = max(shift.radius - responses.shift_radius[event], 0.0)
        change = Range(shift.centre - responses.shift[event], growth)
        _stop_shift_on_eliminated(work, steps, line, shift)
    extra_use = _extra_use(responses, work, steps, event, change)

    # 1. One bound for all lines.
    if responses.peak_use[event] + extra_use <= kept_share:
        return True
    # 2. The strained and the watched lines exactly, and one bound for all others.
    if (
        work.counter[WATCHED] <= len(work.parent.watched_line)
        and responses.unstrained_use[event] + extra_use <= UNWATCHED_SHARE
        and _strained_lines_hold(responses, work, steps, event, change)
    ):
        return _watched_lines_hold(grid, responses, work, event, shift)
    # 3. Every line exactly, if that takes only the LODFs of one line.
    return is_meshed and not _has_moves(responses, event) and _all_lines_hold(grid, work, steps, line, shift)


@inlined
def _effect_of_moves(grid: Grid, responses: Responses, event: int, column: Floats) -> Range:
    """What the response's moves add to the flow of the line with this column of G, by its PTDFs."""
    first_bus = len(grid.limit)
    moves = responses.moves
    transfers = responses.transfers
    centre = 0.0
    for entry in range(responses.spans[event, MOVES, START], responses.spans[event, MOVES, END]):
        centre += moves.injection[entry] * column[first_bus + moves.bus[entry]]
    radius = 0.0
    for entry in range(responses.spans[event, TRANSFERS, START], responses.spans[event, TRANSFERS, END]):
        ptdf = column[first_bus + transfers.from_bus[entry]] - column[first_bus + transfers.to_bus[entry]]
        radius += transfers.radius[entry] * abs(ptdf)
    return Range(centre, radius)


@inlined
def _stop_moves_on_eliminated(grid: Grid, responses: Responses, work: Work, steps: int, event: int) -> None:
    """Set the further shift of each eliminated line to what stops the flow of the response's moves on it."""
    has_moves = _has_moves(responses, event)
    for step in range(steps):
        effect = Range(0.0, 0.0)
        if has_moves:
            effect = _effect_of_moves(grid, responses, event, work.losses.column[step])
        inverse_pivot = 1 / work.losses.column[step, work.losses.eliminated[step]]
        work.parent.shift[step] = effect.centre * inverse_pivot
        work.parent.shift_radius[step] = effect.radius * abs(inverse_pivot)


@inlined
def _own_flow_and_pivot(
    responses: Responses, path: Path, work: Work, depth: int, event: int
) -> tuple[Range, float]:
    """The flow on the event's meshed line after the moves, and the line's pivot, both under the parent."""
    line = responses.element[event]
    centre = work.parent.centre[line] + responses.line_centre[event]
    radius = path.radius[depth, line] + responses.line_radius[event]
    pivot = responses.pivot[event]
    for step in range(path.elimination_count[depth]):
        mutual = work.losses.column[step, line]
        centre -= work.parent.shift[step] * mutual
        radius += work.parent.shift_radius[step] * abs(mutual)
        pivot += mutual * lodf(work, step, line)
    return Range(centre, radius), pivot


@inlined
def _stop_shift_on_eliminated(work: Work, steps: int, line: int, shift: Range) -> None:
    """Add to the further shift of each eliminated line what stops the flow of this line's shift on it."""
    for step in range(steps):
        factor = lodf(work, step, line)
        work.parent.shift[step] += shift.centre * factor
        work.parent.shift_radius[step] += shift.radius * abs(factor)


@inlined
def _extra_use(responses: Responses, work: Work, steps: int, event: int, change: Range) -> float:
    """A bound on the share of any margin that the shifts use, beyond what the response uses alone."""
    use = (abs(change.centre) + change.radius) * responses.reach[event]
    for step in range(steps):
        use += (abs(work.parent.shift[step]) + work.parent.shift_radius[step]) * work.losses.reach[step]
    return use


@kernel
def _strained_lines_hold(responses: Responses, work: Work, steps: int, event: int, change: Range) -> bool:
    """Whether the lines on which the response uses much of the margin keep their ratings."""
    strained = responses.strained
    parent = work.parent
    for entry in range(responses.spans[event, STRAINED, START], responses.spans[event, STRAINED, END]):
        row = strained.row[entry]
        factor = strained.shift_factor[entry]
        centre = parent.centre[row] + strained.centre[entry] - change.centre * factor
        radius = strained.radius[entry] + change.radius * abs(factor)
        for step in range(steps):
            centre -= parent.shift[step] * work.losses.column[step, row]
            radius += parent.shift_radius[step] * abs(work.losses.column[step, row])
        if not abs(centre) + radius <= parent.allowed[row]:
            return False
    return True


@kernel
def _watched_lines_hold(grid: Grid, responses: Responses, work: Work, event: int, shift: Range) -> bool:
    """Whether the lines on which the parent has used much of the margin keep their ratings."""
    parent = work.parent
    line = responses.element[event]
    for place in range(work.counter[WATCHED]):
        row = parent.watched_line[place]
        if row == line:
            continue
        column = parent.watched_column[place]
        effect = _effect_of_moves(grid, responses, event, column)
        factor = column[line] if responses.kind[event] == MESHED else 0.0
        centre = parent.centre[row] + effect.centre - factor * shift.centre
        if not abs(centre) + effect.radius + abs(factor) * shift.radius <= parent.allowed[row]:
            return False
    return True


@kernel
def _all_lines_hold(grid: Grid, work: Work, steps: int, line: int, shift: Range) -> bool:
    """Whether every other line keeps its rating when this one is lost, and nothing is moved."""
    column = work.parent.child_column
    centre = work.parent.centre
    allowed = work.parent.allowed
    current_column(grid, work, steps, line, ZERO, column)
    overloads = 0
    for row in range(len(grid.kind)):
        most = abs(centre[row] - column[row] * shift.centre) + abs(column[row]) * shift.radius
        overloads += (row != line) & (not most <= allowed[row])
    return overloads == 0
