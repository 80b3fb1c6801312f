"""The arrays that the kernel works on. It allocates nothing itself."""

from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from nkstudy.network.network import Bools, Floats, Ints

Places = NDArray[np.uint32]
"""Positions that cannot be negative, which spares the compiled code a test for each."""

ZERO, ONE = cast(list[int], np.arange(2))
"""As NumPy integers, since Numba compiles a function once for each plain constant that it is called with."""

MESHED, BRIDGE, LINK, IRREGULAR, UNIT, UNKNOWN = range(6)
"""How a loss is modelled. `IRREGULAR` lines, whose pivot is meaningless, are left to the LP."""

NO_LIMIT = 1e30
ZERO_FLOW = 1e-6
"""MW that may remain on a lost line, or as an island's imbalance."""
ROUNDING = 1e-9

SAFE_PIVOT = 1e-5
"""A pivot is divided by only if it keeps this share of its value in the whole network. Below that, the
line is checked to be a bridge, or left to the LP."""

WORKING_LINES = 96
WORKING_ISLANDS = 8
WATCHED_LINES = 160
KEPT_ENTRIES = 2_000_000
MOST_SHIFTS = 96
MOST_MOVES = 256
MOST_STRAINED = 32


class Factors(NamedTuple):
    """G = Rᵀ M⁻¹ R − diag(own), with M = LU. Each index of G has two entries in R, of opposite sign."""

    lower_start: Places
    lower_row: Places
    lower_value: Floats
    inverse_pivot: Floats
    upper_row: Places
    upper_column: Places
    upper_value: Floats
    """In the order of back substitution, each divided by its row's pivot."""
    plus_in: Places
    minus_in: Places
    plus_out: Places
    minus_out: Places
    weight: Floats
    own: Floats


class Grid(NamedTuple):
    """The whole network. Its rows are the lines, then one tie to ground for each island, rated zero.

    G is indexed by rows and then by buses. G[row, bus] is a transfer factor, and G[row, row'] the flow that
    a phase shift on row' drives through row.
    """

    dense: Floats
    """G, or nothing where that would be large and the factors serve."""
    factors: Factors
    limit: Floats
    kind: Ints
    least_pivot: float
    """A pivot is the inverse of a loop's reactance, so only negative reactances can make one smaller."""
    from_bus: Ints
    to_bus: Ints
    tie_bus: Ints
    neighbour_start: Ints
    neighbour_line: Ints
    neighbour_bus: Ints
    unit_bus: Ints
    unit_capacity: Floats
    lower: Floats
    upper: Floats
    has_intervals: bool
    is_passive: bool
    """There is no link and no negative reactance, so no transfer factor exceeds 1."""
    ignores_isolated: bool
    injecting_bus: Ints
    link: Ints


class Events(NamedTuple):
    """What may strike, and the yardsticks that the first dispatch sets."""

    member_start: Ints
    member: Ints
    """A line, or the number of lines plus a unit."""
    sole: Ints
    """The event's member, or -1 if it has several."""
    after: Ints
    """The event strikes only together with this one, if it is not -1."""
    followers: Ints
    """The events that have an `after`, the last of each chain first."""
    place: Ints
    """In the order of the walk."""
    conflicts: Bools
    """Events by events, or empty. An outage without a conflict among its events needs no visit."""
    spare: Floats
    """By row: how far the first dispatch stays from the limit."""
    margin: Floats
    """The same, but not below a small share of the limit."""


class Responses(NamedTuple):
    """For each event, how the first dispatch answers it alone. `leaves` adds these to other dispatches."""

    kind: Ints
    """`UNKNOWN` if there is no response."""
    line: Ints
    added_shed: Floats
    pivot: Floats
    reach: Floats
    """The greatest |G[row, line]| / margin[row] over the other rows."""
    line_centre: Floats
    line_radius: Floats
    """What the moves add to a meshed line before it is lost. For a bridge, what they remove from it."""
    shift: Floats
    shift_radius: Floats
    """The phase shift that stands for the loss of a meshed line."""
    peak_use: Floats
    quiet_use: Floats
    """The greatest share of any margin that the response uses, and of any but the strained rows'."""
    spans: Ints
    """By event: where its moves, its shifts of swing and its strained rows begin and end."""
    move_bus: Ints
    move_injection: Floats
    move_room: Floats
    """By move and kind of room: how much it takes."""
    move_releases: Bools
    swing_from: Ints
    swing_to: Ints
    swing_radius: Floats
    strained_row: Ints
    strained_centre: Floats
    strained_radius: Floats
    strained_factor: Floats
    """G[row, line], for a meshed line."""
    filled: Ints
    """How many moves, shifts and strained rows there are."""


MOVES, SWINGS, STRAINED = range(3)


class Path(NamedTuple):
    """For each depth of the current outage: what is lost so far, its dispatch, and its children."""

    flow: Floats
    offset: Floats
    radius: Floats
    """By row. `flow` is at upper demand, and at any other it stays within `radius` of flow + offset."""
    generation: Floats
    served: Floats
    capacity: Floats
    swing: Floats
    reserve: Floats
    """By bus. As demand falls, `served` falls by up to `swing`, and `generation` by up to `reserve`."""
    released: Bools
    """By bus: it follows some load less than it does in the first dispatch."""
    island: Ints
    is_ignored: Bools
    """By bus: its island has no supply, and its shed does not count."""
    pair_load: Ints
    pair_source: Ints
    pair_power: Floats
    """Who follows whom. The pairs of a bus add up to its swing and its reserve, and stay in one island."""
    pairs: Ints
    islands: Ints
    losses: Ints
    eliminations: Ints
    """Counts."""
    is_broken: Bools
    """The factors no longer describe the network, and nothing below is covered."""
    threshold: Floats
    event: Ints
    children: Ints
    listed: Ints
    opened: Ints
    taken: Ints
    """Of the listed children, the first `opened` need a visit, and `taken` have had it."""


DISPATCH_FIELDS = Path._fields[: Path._fields.index("threshold")]

DEPTH, FORCED, LAST, BLOCK, BLOCKS, SPLIT, VISITS, FLAGGED, HEAD, TAIL, STAMP, SHIFTS, WORKING, WATCHED = (
    range(14)
)
"""Counters. The walk takes its first FORCED events, ends at depth LAST, and at depth SPLIT keeps the nodes
that fall to its BLOCK."""

ADOPT, RECORD, DESCEND, RESUME = range(4)
"""Commands: take over the offered dispatch, record a response, walk below the current node, or walk on."""

DONE, PAUSED, STUCK = range(3)
"""Why the kernel returned."""


class Work(NamedTuple):
    """What all depths share, and room to work."""

    counter: Ints
    lost: Ints
    is_lost: Bools
    """By element."""
    eliminated: Ints
    column: Floats
    """For each eliminated line, its column of G at that moment."""
    column_reach: Floats
    offered_generation: Floats
    offered_served: Floats
    offered_flow: Floats
    pending: Floats
    """Injections not yet applied: their flows if G is stored, and else the right-hand side for M."""
    solution: Floats
    flow_change: Floats
    radius_change: Floats
    line_column: Floats
    # A breadth-first search
    queue: Ints
    hops: Ints
    seen: Ints
    is_fed: Bools
    """By island."""
    # Each shift of swing since the counter was reset
    shift_from: Ints
    shift_to: Ints
    shift_power: Floats
    injection: Floats
    # The small LP that relieves overloads
    working_line: Ints
    working_transfer: Floats
    kept_line: Ints
    kept_transfer: Floats
    pressed: Ints
    pressed_weight: Floats
    working_island: Ints
    tableau: Floats
    basic: Ints
    nonbasic: Ints
    direction: Floats
    cost: Floats
    value: Floats
    least: Floats
    most: Floats
    move_kind: Ints
    move_bus: Ints
    # The node whose children are being chosen
    centre: Floats
    allowed: Floats
    power: Floats
    """By element: the most that it carries."""
    quiet: Ints
    watched_line: Ints
    watched_column: Floats
    step_centre: Floats
    step_radius: Floats


def _ints(*shape: int) -> Ints:
    return np.zeros(shape, np.int64)


def new_path(grid: Grid, depth: int, events: int) -> Path:
    size, rows, buses = depth + 1, len(grid.limit), len(grid.upper)
    pairs = (3 * buses + 64) * grid.has_intervals
    groups: list[tuple[str, tuple[int, ...], type]] = [
        ("flow offset radius", (rows,), float),
        ("generation served capacity swing reserve", (buses,), float),
        ("released is_ignored", (buses,), bool),
        ("island", (buses,), np.int64),
        ("pair_load pair_source", (pairs,), np.int64),
        ("pair_power", (pairs,), float),
        ("children", (events,), np.int64),
        ("pairs islands losses eliminations event listed opened taken", (), np.int64),
        ("is_broken", (), bool),
        ("threshold", (), float),
    ]
    return Path(
        **{name: np.zeros((size, *shape), kind) for names, shape, kind in groups for name in names.split()}
    )


def new_work(grid: Grid, events: int, most_lost: int) -> Work:
    lines, rows, buses = len(grid.kind), len(grid.limit), len(grid.upper)
    reduced, constraints = len(grid.factors.inverse_pivot), WORKING_LINES + WORKING_ISLANDS + 1
    moves, kept = 4 * buses, min(max(KEPT_ENTRIES // buses, 1), lines + 1)
    return Work(
        counter=_ints(WATCHED + 1),
        lost=_ints(most_lost),
        is_lost=np.zeros(lines + len(grid.unit_bus), bool),
        eliminated=_ints(most_lost),
        column=np.zeros((most_lost + 1, rows + buses)),
        column_reach=np.zeros(most_lost),
        offered_generation=np.zeros(buses),
        offered_served=np.zeros(buses),
        offered_flow=np.zeros(lines),
        pending=np.zeros(rows if len(grid.dense) else reduced),
        solution=np.zeros(reduced),
        flow_change=np.zeros(rows),
        radius_change=np.zeros(rows),
        line_column=np.zeros(rows),
        queue=_ints(buses),
        hops=_ints(buses),
        seen=_ints(buses),
        is_fed=np.zeros(buses, bool),
        shift_from=_ints(MOST_SHIFTS),
        shift_to=_ints(MOST_SHIFTS),
        shift_power=np.zeros(MOST_SHIFTS),
        injection=np.zeros(buses),
        working_line=_ints(WORKING_LINES),
        working_transfer=np.zeros((WORKING_LINES + 1, buses)),
        kept_line=np.full(kept, -1),
        kept_transfer=np.zeros((kept, buses)),
        pressed=_ints(WORKING_LINES),
        pressed_weight=np.zeros(WORKING_LINES),
        working_island=_ints(WORKING_ISLANDS),
        tableau=np.zeros(constraints * moves),
        basic=_ints(constraints),
        nonbasic=_ints(moves),
        direction=np.zeros(moves),
        cost=np.zeros(moves),
        value=np.zeros(moves + constraints),
        least=np.zeros(moves + constraints),
        most=np.zeros(moves + constraints),
        move_kind=_ints(moves),
        move_bus=_ints(moves),
        centre=np.zeros(rows),
        allowed=np.zeros(rows),
        power=np.zeros(lines + len(grid.unit_bus)),
        quiet=_ints(events),
        watched_line=_ints(WATCHED_LINES),
        watched_column=np.zeros((WATCHED_LINES, rows + buses)),
        step_centre=np.zeros(most_lost),
        step_radius=np.zeros(most_lost),
    )


ROOMS = 5


def new_responses(events: int, entries: int) -> Responses:
    """With no response yet, and space for this many moves, shifts and strained rows."""
    return Responses(
        np.full(events, UNKNOWN),
        _ints(events),
        *np.zeros((9, events)),
        spans=_ints(events, 3, 2),
        move_bus=_ints(entries),
        move_injection=np.zeros(entries),
        move_room=np.zeros((entries, ROOMS)),
        move_releases=np.zeros(entries, bool),
        swing_from=_ints(entries),
        swing_to=_ints(entries),
        swing_radius=np.zeros(entries),
        strained_row=_ints(entries),
        strained_centre=np.zeros(entries),
        strained_radius=np.zeros(entries),
        strained_factor=np.zeros(entries),
        filled=_ints(3),
    )  # type: ignore[misc]
