"""The arrays that the kernel works on. It allocates nothing itself."""

from typing import NamedTuple

import numpy as np

from nkstudy.network.network import Bools, Floats, Ints

MESHED, BRIDGE, LINK, IRREGULAR = range(4)
"""How a line's loss is modelled. `IRREGULAR` lines, whose pivot is meaningless, are left to the LP."""

NO_LIMIT = 1e30
ZERO_FLOW = 1e-6
"""MW that may remain on a lost line, or as an island's imbalance."""
ROUNDING = 1e-9

SAFE_PIVOT = 1e-5
"""A pivot is divided by only if it keeps this share of its value in the whole network. Below that, the
line is checked to be a bridge, or left to the LP."""

WORKING_LINES = 32
WATCHED_LINES = 256
QUIET_SHARE = 0.5
"""A line that keeps this share of its usual margin is not watched: a bound speaks for it."""


class Triangle(NamedTuple):
    """A sparse triangular matrix by columns, without its diagonal."""

    start: Ints
    row: Ints
    value: Floats


class Grid(NamedTuple):
    """The whole network. Its rows are the lines, then one tie to ground for each island, rated zero.

    G is the symmetric inverse of [[−X, A], [Aᵀ, 0]], indexed by rows and then by buses. G[row, bus] is a
    transfer factor, and G[row, row'] the flow that a phase shift on row' drives through row.
    """

    dense: Floats
    """G, or nothing where that would be too large and the LU factors serve."""
    diagonal: Floats
    lower_factor: Triangle
    upper_factor: Triangle
    pivots: Floats
    row_order: Ints
    column_order: Ints
    limit: Floats
    shift: Floats
    kind: Ints
    from_bus: Ints
    to_bus: Ints
    unit_bus: Ints
    unit_capacity: Floats
    supply: Floats
    lower: Floats
    upper: Floats
    island: Floats
    has_intervals: bool


class Events(NamedTuple):
    """The events in the order of the walk."""

    member_start: Ints
    member: Ints
    """A line, or the number of lines plus a unit."""
    follows: Bools
    """The event strikes only with the one before it."""
    plain_line: Ints
    """The line, if the event is one meshed line; otherwise -1."""
    margin: Floats
    """By row: the usual distance from the limit."""
    reach: Floats
    """By row: the greatest |G[row, other]| / margin[other]."""


FLOW, OFFSET, RADIUS, PIVOT = range(4)
"""By row. As demand varies, flow stays within RADIUS of FLOW + OFFSET. PIVOT is the diagonal of G."""

GENERATION, SERVED, CAPACITY, SWING, RESERVE, LINKED, ISLAND = range(7)
"""By bus, at upper demand. SERVED falls by up to SWING as demand falls, and GENERATION by up to RESERVE."""

POSITION, ELIMINATED, LOST, ISLANDS, BROKEN = range(5)
"""Counts by depth. BROKEN: the factors no longer describe the network, and nothing below is covered."""

DEPTH, PHASE, TICKET, FORCED, LAST, BLOCK, BLOCKS, SPLIT = range(8)
"""The cursor: the walk takes its first FORCED events, ends at depth LAST, and at depth SPLIT keeps the
nodes whose TICKET falls to its BLOCK."""

ADOPT, ADOPT_QUIETLY, DESCEND, NEXT = range(4)
"""Phases. Both kinds of adoption take the offered dispatch; the quiet one moves on even if it fails."""

DONE, PAUSED, STUCK = range(3)
"""Why the walk returned."""


class Walk(NamedTuple):
    """One dispatch for each depth of the current outage, and room to work."""

    cursor: Ints
    counts: Ints
    row: Floats
    bus: Floats
    flat_row: Floats
    flat_bus: Floats
    """The same memory with one row for each depth, to copy in one loop."""
    threshold: Floats
    lost: Ints
    eliminated: Ints
    column: Floats
    """For each eliminated line, its column of G at that moment."""
    column_reach: Floats
    offered_bus: Floats
    offered_flow: Floats
    change: Floats
    """Flows in the whole network due to moves that `commit` has yet to apply."""
    scratch: Floats
    by_island: Floats
    anchor: Ints
    """By island: the bus at which it lost its balance, or -1."""
    working_line: Ints
    working_factor: Floats
    working: Floats
    watched_line: Ints
    watched_factor: Floats
    weights: Floats


def new_walk(grid: Grid, depth: int, most_lost: int) -> Walk:
    rows, buses = len(grid.limit), len(grid.upper)
    islands = int(grid.island.max()) + 1 + most_lost
    row, bus = np.zeros((depth + 1, 4, rows)), np.zeros((depth + 1, 7, buses))
    return Walk(
        cursor=np.zeros(8, np.int64),
        counts=np.zeros((depth + 1, 5), np.int64),
        row=row,
        bus=bus,
        flat_row=row.reshape(depth + 1, -1),
        flat_bus=bus.reshape(depth + 1, -1),
        threshold=np.zeros(depth + 1),
        lost=np.zeros(most_lost, np.int64),
        eliminated=np.zeros(most_lost, np.int64),
        column=np.zeros((most_lost, rows + buses)),
        column_reach=np.zeros(most_lost),
        offered_bus=np.zeros((2, buses)),
        offered_flow=np.zeros(len(grid.kind)),
        change=np.zeros(rows),
        scratch=np.zeros((6, rows + buses)),
        by_island=np.zeros((3, islands)),
        anchor=np.full(islands, -1),
        working_line=np.zeros(WORKING_LINES, np.int64),
        working_factor=np.zeros((WORKING_LINES, buses)),
        working=np.zeros((3, WORKING_LINES)),
        watched_line=np.zeros(WATCHED_LINES, np.int64),
        watched_factor=np.zeros((WATCHED_LINES, rows)),
        weights=np.zeros(most_lost),
    )
