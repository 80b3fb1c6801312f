"""How far each flow can move as demand falls under a policy, and which ratings it then exceeds."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from nkstudy.network.network import Floats, Lines
from nkstudy.operation.context import Context
from nkstudy.operation.factors import Factors

OVERLOAD = 1e-6
"""MW by which a rating may be passed."""
LP_OVERLOAD = 10 * OVERLOAD
"""And so much more where the LP holds the limit, which it does only to its own tolerance."""
LEAST_CHANGE = 1e-11
BUSES_A_SOLVE = 64


class Limit(NamedTuple):
    """A line's rating in one direction."""

    line: int
    direction: int
    """1 along the line, and -1 against it."""


class FlowRanges:
    """For every line, the most that its flow can rise and fall from its value at upper demand.

    A policy changes little from one round to the next, so only the buses that changed are solved again.
    """

    def __init__(self, lines: Lines, factors: Factors) -> None:
        self._lines = lines
        self._factors = factors
        buses = len(factors.island)
        self._injections = sparse.csc_array((buses, buses))
        self._pressure = np.zeros((2, len(lines)))
        """By direction and line: the most that the flow moves that way."""

    def update(self, context: Context, injections: sparse.csc_array) -> None:
        """Take a new policy: for each bus, a column of the injections as its demand falls all the way."""
        changed = np.flatnonzero(abs(injections - self._injections).sum(axis=0) > LEAST_CHANGE)
        new = self._pressure_of(context, injections[:, changed])
        old = self._pressure_of(context, self._injections[:, changed])
        self._pressure += new - old
        self._injections = injections

    def exceeded(self, flow: Floats, held: Iterable[Limit]) -> list[Limit]:
        """The limits that some demand breaks, the worst first, given the flows at upper demand.

        `held` are those that the LP has rows for.
        """
        lines = self._lines
        excess = self._pressure + np.outer([1, -1], flow) - lines.rating
        excess[:, lines.is_link] = 0.0
        for limit in held:
            excess[0 if limit.direction > 0 else 1, limit.line] -= LP_OVERLOAD
        count = np.count_nonzero(~(excess <= OVERLOAD))
        worst_first = np.argsort(-excess, axis=None, kind="stable")[:count].tolist()
        return [Limit(place % len(lines), 1 if place < len(lines) else -1) for place in worst_first]

    def _pressure_of(self, context: Context, injections: sparse.csc_array) -> Floats:
        """How far these columns of injections, each made or not, can raise each flow and lower it."""
        injections = injections[:, np.flatnonzero(np.diff(injections.indptr))]
        pressure = np.zeros_like(self._pressure)
        for first in range(0, injections.shape[1], BUSES_A_SOLVE):
            context.check()
            batch = injections[:, first : first + BUSES_A_SOLVE].toarray()
            flows = self._factors.flows(batch)[: len(self._lines)]
            # The sum of the positive parts, and of the negative ones.
            pressure += (np.abs(flows).sum(axis=1) + np.outer([1, -1], flows.sum(axis=1))) / 2
        return pressure
