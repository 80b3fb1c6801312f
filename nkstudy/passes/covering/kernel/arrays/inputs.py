"""What the kernel only reads: the intact network and the events."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nkstudy.network.network import Bools, Floats, Ints

Places = NDArray[np.uint32]
"""Positions that cannot be negative, which spares the compiled code a test for each."""


class SparseFactors(NamedTuple):
    """`operation.factors.Factors` as plain arrays: G = Rᵀ M⁻¹ R − diag(susceptance), with M = LU."""

    lower_start: Places
    lower_row: Places
    lower_value: Floats
    """L below its diagonal, by columns."""
    inverse_pivot: Floats
    """One over the diagonal of U."""
    upper_row: Places
    upper_column: Places
    upper_value: Floats
    """U above its diagonal, in the order of back substitution, each entry divided by its row's pivot."""
    plus_in: Places
    minus_in: Places
    plus_out: Places
    minus_out: Places
    weight: Floats
    """R has two entries for each index of G, +weight and −weight. These are their places in the right-hand
    side (`in`) and in the solution (`out`), which are permuted differently."""
    susceptance: Floats


class Grid(NamedTuple):
    """The intact network.

    Its *rows* are the lines, and then one tie to ground at each island's slack bus. A tie carries its
    island's imbalance, and is rated zero.

    G is symmetric, and indexed by rows and then by buses. G[row, bus] is a PTDF. G[row, line] is the flow
    that a phase shift on the line drives through the row, so −G[row, line] / G[line, line] is an LODF.
    """

    dense: Floats
    """G, or nothing where that would be large and the factors serve."""
    factors: SparseFactors
    limit: Floats
    """By row."""
    kind: Ints
    """By line: how its loss is modelled."""
    least_pivot: float
    """A pivot is the inverse of a loop's reactance, so only negative reactances can make one smaller."""
    from_bus: Ints
    to_bus: Ints
    slack_bus: Ints
    """By island."""
    neighbour_start: Ints
    neighbour_line: Ints
    neighbour_bus: Ints
    """The AC lines at each bus and their far ends. A bus's entries begin at its `neighbour_start`."""
    unit_bus: Ints
    unit_capacity: Floats
    lower: Floats
    upper: Floats
    """By bus: the interval of its demand."""
    has_intervals: bool
    is_passive: bool
    """There is no link and no negative reactance, so no PTDF exceeds 1."""
    ignores_isolated: bool
    injecting_bus: Ints
    """The buses that can supply an island without a unit."""
    link: Ints
    """The lines that are DC links."""


class Events(NamedTuple):
    """What can fail, and the margins of the base dispatch against which its effect is measured.

    An *element* is a line's number, or the number of lines plus a unit's.
    """

    member_start: Ints
    member: Ints
    """The elements that each event takes out. An event's entries begin at its `member_start`."""
    sole: Ints
    """By event: its one element, or -1 if it has several."""
    after: Ints
    """By event: the one ahead of it in its chain, without which it is not taken out, or -1."""
    followers: Ints
    """The events that have an `after`, the last of each chain first."""
    place: Ints
    """By event: its place in the order of the walk."""
    conflicts: Bools
    """Events by events, or empty. An outage without a conflict among its events needs no visit."""
    unavailability: Floats
    least_probability: float
    """An outage whose unavailabilities multiply to less needs no visit. If this is 0, there may be none."""
    spare: Floats
    """By row: how far the base dispatch stays from the limit."""
    margin: Floats
    """The same, but not below a small share of the limit, so that it can be divided by."""
