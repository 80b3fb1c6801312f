"""How close two sheds must be to count as equal."""

from math import floor, log2

PROVEN_WITHIN = 0.01
"""MW. A row is proven when its bound is this close to its shed."""

TIE = 1e-4
"""MW. Sheds closer than this are equal."""

CLEARANCE = 0.004
"""MW above a shed at which the proofs stop that cannot be exact to `TIE`."""

FULL_SIZE = 100.0
"""MW of demand. A smaller network is solved on a smaller scale, and all these tolerances shrink with it."""


def mw_scale_for(demand: float) -> float:
    """The MW that a power of 1 stands for in a network of this demand.

    It is a power of two, so that converting loses no digit.
    """
    if not 0 < demand < FULL_SIZE:
        return 1.0
    return 2.0 ** max(floor(log2(demand / FULL_SIZE)), -40)


def tolerated(max_shed: float, mw_scale: float = 1.0) -> float:
    """The limit plus the solver's noise. It serves both verdicts, so that methods cannot disagree."""
    return max_shed + 1.5 * TIE * mw_scale


def meets(bound: float, shed: float) -> bool:
    """Whether the bound proves the shed. Both may be infinite."""
    return bound == shed or abs(bound - shed) <= PROVEN_WITHIN
