"""What all nodes of the walk share, and the kernel's room to work, grouped by the module that uses it."""

from typing import NamedTuple

import numpy as np

from nkstudy.network.network import Bools, Floats, Ints
from nkstudy.passes.covering.kernel.arrays.inputs import Grid
from nkstudy.passes.covering.kernel.codes import COUNTERS

WORKING_LINES = 96
"""Further overloads wait for a later round of the small LP."""
WORKING_ISLANDS = 8
"""The small LP moves nothing in further islands."""
WATCHED_LINES = 160
"""Below a node with more, no response is checked line by line."""
MOST_TRANSFERS = 96
"""An event that needs more gets no response."""
CACHED_PTDFS = 2_000_000
"""Beyond this many numbers, lines share their places in the cache."""
MOVES_A_BUS = 4


class Losses(NamedTuple):
    """What the current outage has taken out, in the order of loss."""

    element: Ints
    is_lost: Bools
    """By element."""
    eliminated: Ints
    """By step: a meshed line that was taken out by its LODFs."""
    column: Floats
    """By step: that line's column of G, in the network that the earlier steps left."""
    reach: Floats
    """By step: a bound on the share of any margin that a unit of phase shift on that line uses.
    It is negative until it is needed."""
    is_fed: Bools
    """By island: it has some supply."""


class Offered(NamedTuple):
    """A dispatch from outside the kernel, for the command `ADOPT`."""

    flow: Floats
    generation: Floats
    served: Floats


class Flows(NamedTuple):
    """For turning injections into flows."""

    pending: Floats
    """Injections not yet applied: their flows if G is stored, and else the right-hand side for M."""
    change: Floats
    """By row: the flows of the injections that were collected last."""
    solution: Floats
    """For solving with M. It is zero between uses."""
    cached_line: Ints
    cached_ptdf: Floats
    """By slot: a line, and its PTDFs in the intact network."""


class Search(NamedTuple):
    """A breadth-first search over buses."""

    queue: Ints
    hops: Ints
    """By bus: the number of lines between it and a start."""
    seen: Ints
    """By bus: the `STAMP` of the last search that reached it."""


class Recording(NamedTuple):
    """The response that is being recorded."""

    transfer_from: Ints
    transfer_to: Ints
    transfer_power: Floats
    """Each change of pairs since the counter `TRANSFERRED` was reset."""
    injection: Floats
    """By bus: what the transfers add to the centre of its injection."""
    radius_change: Floats
    use: Floats
    """By row: what the response adds to its radius, and the share of its margin that it uses."""


class Relief(NamedTuple):
    """What the columns and rows of the small LP stand for."""

    move_kind: Ints
    move_bus: Ints
    """By column."""
    island: Ints
    """The islands in which there are moves."""
    line: Ints
    ptdf: Floats
    """The *working lines*, whose flows it limits, and their PTDFs by bus."""
    pressed: Ints
    pressed_weight: Floats
    """The places of the working lines that are at their limits, and their direction over their rating."""


class Simplex(NamedTuple):
    """The small LP itself. Its variables are the moves, and then one for each row."""

    tableau: Floats
    """Rows by columns, flat, since their numbers change from one LP to the next."""
    basic: Ints
    """By row: its variable."""
    nonbasic: Ints
    direction: Floats
    cost: Floats
    """By column: its variable, the way in which that can leave its bound, and its reduced cost."""
    value: Floats
    least: Floats
    most: Floats
    """By variable."""


class Parent(NamedTuple):
    """The node whose children are being chosen."""

    centre: Floats
    allowed: Floats
    """By row: the centre of its flow, and how far from zero that may lie."""
    power: Floats
    """By element: the most that it carries."""
    surplus: Floats
    deficit: Floats
    """By bus: what the children that ask it to take up their power would leave there, all together."""
    weight: Floats
    """By event."""
    small: Ints
    """The children that weigh little."""
    watched_line: Ints
    watched_column: Floats
    """The lines that have lost much of their margin, and their columns of G."""
    child_column: Floats
    """The column of G of a child's line."""
    shift: Floats
    shift_radius: Floats
    """By step: the range of the further phase shift that the eliminated line needs under a child."""


class Work(NamedTuple):
    """All of these, and the counters that `codes` names."""

    counter: Ints
    losses: Losses
    offered: Offered
    flows: Flows
    search: Search
    recording: Recording
    relief: Relief
    simplex: Simplex
    parent: Parent


def new_work(grid: Grid, events: int, most_lost: int) -> Work:
    """Room for outages that take out up to `most_lost` elements."""
    lines = len(grid.kind)
    rows = len(grid.limit)
    buses = len(grid.upper)
    elements = lines + len(grid.unit_bus)
    unknowns = len(grid.factors.inverse_pivot)
    slots = min(max(CACHED_PTDFS // buses, 1), lines + 1)
    moves = MOVES_A_BUS * buses
    constraints = 1 + WORKING_ISLANDS + WORKING_LINES
    return Work(
        counter=_ints(COUNTERS),
        losses=Losses(
            element=_ints(most_lost),
            is_lost=np.zeros(elements, bool),
            eliminated=_ints(most_lost),
            column=np.zeros((most_lost + 1, rows + buses)),
            reach=np.zeros(most_lost),
            is_fed=np.zeros(buses, bool),
        ),
        offered=Offered(flow=np.zeros(lines), generation=np.zeros(buses), served=np.zeros(buses)),
        flows=Flows(
            pending=np.zeros(rows if len(grid.dense) else unknowns),
            change=np.zeros(rows),
            solution=np.zeros(unknowns),
            cached_line=np.full(slots, -1),
            cached_ptdf=np.zeros((slots, buses)),
        ),
        search=Search(queue=_ints(buses), hops=_ints(buses), seen=_ints(buses)),
        recording=Recording(
            transfer_from=_ints(MOST_TRANSFERS),
            transfer_to=_ints(MOST_TRANSFERS),
            transfer_power=np.zeros(MOST_TRANSFERS),
            injection=np.zeros(buses),
            radius_change=np.zeros(rows),
            use=np.zeros(rows),
        ),
        relief=Relief(
            move_kind=_ints(moves),
            move_bus=_ints(moves),
            island=_ints(WORKING_ISLANDS),
            line=_ints(WORKING_LINES),
            ptdf=np.zeros((WORKING_LINES, buses)),
            pressed=_ints(WORKING_LINES),
            pressed_weight=np.zeros(WORKING_LINES),
        ),
        simplex=Simplex(
            tableau=np.zeros(constraints * moves),
            basic=_ints(constraints),
            nonbasic=_ints(moves),
            direction=np.zeros(moves),
            cost=np.zeros(moves),
            value=np.zeros(moves + constraints),
            least=np.zeros(moves + constraints),
            most=np.zeros(moves + constraints),
        ),
        parent=Parent(
            centre=np.zeros(rows),
            allowed=np.zeros(rows),
            power=np.zeros(elements),
            surplus=np.zeros(buses),
            deficit=np.zeros(buses),
            weight=np.zeros(events),
            small=_ints(events),
            watched_line=_ints(WATCHED_LINES),
            watched_column=np.zeros((WATCHED_LINES, rows + buses)),
            child_column=np.zeros(rows),
            shift=np.zeros(most_lost),
            shift_radius=np.zeros(most_lost),
        ),
    )


def _ints(length: int) -> Ints:
    return np.zeros(length, np.int64)
