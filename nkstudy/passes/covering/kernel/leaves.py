"""The last event of an outage, cleared by adding its recorded response to the parent's dispatch.

That takes a few operations where a visit takes some for each line. Nearly all outages end here.
"""

from nkstudy.network.network import Floats
from nkstudy.passes.covering.kernel.arrays import (
    BRIDGE,
    MESHED,
    MOVES,
    ROOMS,
    ROUNDING,
    SAFE_PIVOT,
    STRAINED,
    SWINGS,
    UNIT,
    UNKNOWN,
    WATCHED,
    WATCHED_LINES,
    ZERO,
    ZERO_FLOW,
    Events,
    Grid,
    Path,
    Responses,
    Work,
)
from nkstudy.passes.covering.kernel.dispatch import room, total_shed
from nkstudy.passes.covering.kernel.flows import current_column
from nkstudy.passes.covering.kernel.jit import inlined, kernel

QUIET = 0.5
"""A line that keeps this share of its margin is not watched: a bound speaks for it."""


@kernel
def drop_survivors(
    grid: Grid, events: Events, responses: Responses, path: Path, work: Work, depth: int
) -> None:
    """Leave open only the children that need a visit. The node must be admissible."""
    least = _watch(grid, events, work, path.eliminations[depth])
    budget, children, kept = path.threshold[depth] - total_shed(grid, path, depth), path.children[depth], 0
    for place in range(path.opened[depth]):
        event = children[place]
        if not (
            responses.kind[event] != UNKNOWN
            and responses.added_shed[event] <= budget
            and survives(grid, events, responses, path, work, depth, event, least)
        ):
            children[kept] = event
            kept += 1
    path.opened[depth] = kept


@kernel
def _watch(grid: Grid, events: Events, work: Work, steps: int) -> float:
    """Find the lines that need watching. Returns the least share of its margin that any line keeps."""
    centre, allowed, margin, lines = work.centre, work.allowed, events.margin, len(grid.kind)
    least, watched = QUIET, 0
    for line in range(lines):
        slack = allowed[line] - abs(centre[line])
        if not slack >= QUIET * margin[line]:
            least = min(least, slack / margin[line])
            work.watched_line[min(watched, WATCHED_LINES - 1)] = line
            watched += 1
    work.counter[WATCHED] = watched
    for place in range(watched * (watched <= WATCHED_LINES)):
        current_column(grid, work, steps, work.watched_line[place], ZERO, work.watched_column[place])
    for step in range(steps):
        if work.column_reach[step] < 0:
            work.column_reach[step] = _reach(work.column[step, :lines], margin, work.eliminated[step])
    return least


@kernel
def _reach(column: Floats, margin: Floats, own: int) -> float:
    """At least the greatest |column| / margin on the other rows: the 8-norm, which vectorises."""
    total = 0.0
    for row in range(len(column)):
        square = (column[row] / margin[row]) ** 2 * (row != own)
        total += (square * square) * (square * square)
    return total**0.125


@inlined
def survives(
    grid: Grid,
    events: Events,
    responses: Responses,
    path: Path,
    work: Work,
    depth: int,
    event: int,
    least: float,
) -> bool:
    kind, line, steps = responses.kind[event], responses.line[event], path.eliminations[depth]
    has_moves = responses.spans[event, MOVES, 1] > responses.spans[event, MOVES, 0]
    if (kind != UNIT and work.is_lost[line]) or (
        has_moves and not _has_room(grid, responses, path, depth, event)
    ):
        return False
    if kind == BRIDGE and not (
        abs(path.flow[depth, line] - responses.line_centre[event]) <= ZERO_FLOW / 2
        and path.radius[depth, line] <= responses.line_radius[event] + ZERO_FLOW / 10
    ):
        return False
    # What the response leaves on each eliminated line has to be shifted off it again.
    for step in range(steps):
        centre, radius = _effect(grid, responses, event, work.column[step]) if has_moves else (0.0, 0.0)
        inverse = 1 / work.column[step, work.eliminated[step]]
        work.step_centre[step], work.step_radius[step] = centre * inverse, radius * abs(inverse)
    # A meshed line needs a phase shift, which differs from the recorded one by `turn` and `growth`.
    shift = shift_radius = turn = growth = 0.0
    if kind == MESHED:
        centre = work.centre[line] + responses.line_centre[event]
        radius, pivot = path.radius[depth, line] + responses.line_radius[event], responses.pivot[event]
        for step in range(steps):
            mutual = work.column[step, line]
            centre -= work.step_centre[step] * mutual
            radius += work.step_radius[step] * abs(mutual)
            pivot -= mutual * mutual / work.column[step, work.eliminated[step]]
        if not abs(pivot) > SAFE_PIVOT * abs(responses.pivot[event]):
            return False
        shift, shift_radius = centre / pivot, radius / abs(pivot)
        turn, growth = shift - responses.shift[event], max(shift_radius - responses.shift_radius[event], 0.0)
    # `extra` bounds the share of any margin that is used beyond what the response uses alone.
    extra = (abs(turn) + growth) * responses.reach[event]
    for step in range(steps):
        share = work.column[step, line] / work.column[step, work.eliminated[step]] if kind == MESHED else 0.0
        work.step_centre[step] -= shift * share
        work.step_radius[step] += shift_radius * abs(share)
        extra += (abs(work.step_centre[step]) + work.step_radius[step]) * work.column_reach[step]
    if responses.peak_use[event] + extra <= least:
        return True
    if (
        work.counter[WATCHED] <= WATCHED_LINES
        and responses.quiet_use[event] + extra <= QUIET
        and _spares_strained(responses, work, steps, event, turn, growth)
    ):
        return _spares_watched(grid, responses, work, event, shift, shift_radius)
    return kind == MESHED and not has_moves and _spares_all(grid, work, steps, line, shift, shift_radius)


@kernel
def _has_room(grid: Grid, responses: Responses, path: Path, depth: int, event: int) -> bool:
    """Whether the moves can be made here too, on the same pairs and in the same island."""
    for entry in range(responses.spans[event, MOVES, 0], responses.spans[event, MOVES, 1]):
        bus = responses.move_bus[entry]
        fits = path.island[depth, bus] == path.island[0, bus]
        fits &= not (responses.move_releases[entry] & path.released[depth, bus])
        for move in range(ROOMS):
            fits &= responses.move_room[entry, move] <= room(grid, path, depth, move, bus) + 2 * ROUNDING
        if not fits:
            return False
    return True


@inlined
def _effect(grid: Grid, responses: Responses, event: int, column: Floats) -> tuple[float, float]:
    """What the response's moves add to the centre and the radius of the line with this column of G."""
    rows, centre, radius = len(grid.limit), 0.0, 0.0
    for entry in range(responses.spans[event, MOVES, 0], responses.spans[event, MOVES, 1]):
        centre += responses.move_injection[entry] * column[rows + responses.move_bus[entry]]
    for entry in range(responses.spans[event, SWINGS, 0], responses.spans[event, SWINGS, 1]):
        transfer = column[rows + responses.swing_from[entry]] - column[rows + responses.swing_to[entry]]
        radius += responses.swing_radius[entry] * abs(transfer)
    return centre, radius


@kernel
def _spares_strained(
    responses: Responses, work: Work, steps: int, event: int, turn: float, growth: float
) -> bool:
    for entry in range(responses.spans[event, STRAINED, 0], responses.spans[event, STRAINED, 1]):
        row, factor = responses.strained_row[entry], responses.strained_factor[entry]
        centre = work.centre[row] + responses.strained_centre[entry] - turn * factor
        radius = responses.strained_radius[entry] + growth * abs(factor)
        for step in range(steps):
            centre -= work.step_centre[step] * work.column[step, row]
            radius += work.step_radius[step] * abs(work.column[step, row])
        if not abs(centre) + radius <= work.allowed[row]:
            return False
    return True


@kernel
def _spares_watched(
    grid: Grid, responses: Responses, work: Work, event: int, shift: float, shift_radius: float
) -> bool:
    line = responses.line[event] if responses.kind[event] != UNIT else -1
    for place in range(work.counter[WATCHED]):
        row, column = work.watched_line[place], work.watched_column[place]
        centre, radius = _effect(grid, responses, event, column)
        most = (
            abs(work.centre[row] + centre - column[line] * shift) + radius + abs(column[line]) * shift_radius
        )
        if row != line and not most <= work.allowed[row]:
            return False
    return True


@kernel
def _spares_all(grid: Grid, work: Work, steps: int, line: int, shift: float, shift_radius: float) -> bool:
    column, centre, allowed, count = work.line_column, work.centre, work.allowed, 0
    current_column(grid, work, steps, line, ZERO, column)
    for row in range(len(grid.kind)):
        most = abs(centre[row] - column[row] * shift) + abs(column[row]) * shift_radius
        count += (row != line) & (not most <= allowed[row])
    return count == 0
