"""The greatest loading of each line so far, and the states that may beat it."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from nkstudy.analyses.overloads.base_case import BaseCase, batches
from nkstudy.network.network import Floats, Ints
from nkstudy.network.problem import Outage

TIE = 1e-7
"""Loadings within this are equal. The first found stays, and smaller outages come first."""


class Suspects(NamedTuple):
    """Lines that may have a new worst loading, each after an outage of its own on top of a base case.

    A line's flow is then its flow in the base case, plus a sum of LODFs times the lost lines' flows there.
    """

    line: Ints
    events: Ints
    """Suspects by events."""
    lost: Ints
    lodf: Floats
    """Both are suspects by lost lines."""
    flow: Floats
    """With each load at the centre of its interval."""
    most_radius: Floats
    """The loads cannot move the flow by more."""


@dataclass
class WorstLoadings:
    """By line of the grid. Only those above the limit, and the greatest of all, are exact."""

    limit: float
    loading: Floats
    outages: dict[int, Outage]

    def thresholds(self) -> Floats:
        """By line: the loading up to which a state is of no interest."""
        floor = min(self.limit, self.loading.max())
        return np.maximum(self.loading, floor) * (1 + TIE) + TIE

    def reported(self) -> Ints:
        """The lines above the limit, or else the one that comes closest."""
        above = np.flatnonzero(self.loading > self.limit)
        return above if len(above) else np.array([self.loading.argmax()])

    def record(self, line: int, loading: float, outage: Outage) -> None:
        if loading > self.loading[line] * (1 + TIE / 2) + TIE / 2:
            self.loading[line] = loading
            self.outages[line] = tuple(sorted(outage))

    def merge(self, other: Self) -> None:
        for line in np.flatnonzero(other.loading > self.loading).tolist():
            self.record(line, other.loading[line], other.outages[line])

    def examine(self, base: BaseCase, suspects: Suspects) -> None:
        """Record the suspects that are worse than anything so far.

        The radius of each takes PTDFs. So a line's most promising go first, and mostly rule out the rest.
        """
        rating = base.grid.rating[suspects.line]
        most = (np.abs(suspects.flow) + suspects.most_radius) / rating
        waiting = np.lexsort((-most, suspects.line))
        at_once = 1
        while True:
            waiting = waiting[most[waiting] > self.thresholds()[suspects.line[waiting]]]
            if not len(waiting):
                return
            lines = suspects.line[waiting]
            place_in_line = np.arange(len(lines)) - np.searchsorted(lines, lines)
            for batch in batches(waiting[place_in_line < at_once]):
                loadings = (np.abs(suspects.flow[batch]) + _radii(base, suspects, batch)) / rating[batch]
                for suspect, loading in zip(batch, loadings, strict=True):
                    outage = (*base.outage, *suspects.events[suspect].tolist())
                    self.record(int(suspects.line[suspect]), loading, outage)
            waiting = waiting[place_in_line >= at_once]
            at_once *= 2


def _radii(base: BaseCase, suspects: Suspects, chosen: Ints) -> Floats:
    """How far the loads can move the flow of each of these suspects."""
    if not len(base.uncertain):
        return np.zeros(len(chosen))
    lines = np.column_stack([suspects.line[chosen], suspects.lost[chosen]])
    weights = np.column_stack([np.ones(len(chosen)), suspects.lodf[chosen]])
    spreads = base.spreads(lines.ravel()).reshape(-1, *lines.shape)
    return np.abs(np.einsum("bsl,sl->bs", spreads, weights)).sum(axis=0)
