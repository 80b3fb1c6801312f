"""A factorised state of the grid, from which further outages are worked out by compensation.

A *drive* is a phase shift on each row of the factors, and then an injection at each bus. The running units
balance every injection, so all PTDFs here are for that distributed slack.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from nkstudy.analyses.overloads.grid import Grid, grid_of
from nkstudy.analyses.overloads.power_flow import factors_after, link_flows
from nkstudy.network.network import Floats, Ints
from nkstudy.network.problem import Outage, Problem

BATCH = 32
"""Right-hand sides that are solved together. With more, the arrays leave the processor's cache."""


def batches(items: Ints) -> list[Ints]:
    return [items[start : start + BATCH] for start in range(0, len(items), BATCH)]


class BaseCase:
    def __init__(self, grid: Grid, outage: Outage) -> None:
        network = grid.network
        lines = network.lines
        in_service = ~grid.lost(outage)
        self.grid = grid
        self.outage = outage
        self.factors = factors_after(grid.problem, outage, network, in_service)
        island = self.factors.island
        island_weight = np.bincount(island, grid.weight)[island]
        self.is_live = island_weight > 0
        """By bus."""
        self.link_flow = link_flows(network, in_service, self.is_live)
        self.conducts = in_service & ~lines.is_link & self.is_live[lines.from_bus]

        running = np.flatnonzero(grid.weight)
        share = grid.weight[running] / island_weight[running]
        shape = (island.max() + 1, len(island))
        self._shares = sparse.csr_array((share, (island[running], running)), shape)
        self._members = sparse.csr_array((np.ones(len(island)), (island, np.arange(len(island)))), shape)
        self._by_line = self.factors.reduction[:, : len(lines)].T

        injection = grid.injection - network.exports(self.link_flow)
        shifts = self.factors.shift[: len(lines)]
        self.flow = self.responses(shifts[:, None], injection[:, None])[:, 0]
        """By line, with each load at the centre of its interval."""
        self.uncertain = np.flatnonzero(grid.half_width)

    def responses(self, shifts: Floats, injections: Floats) -> Floats:
        """The flows by line, for each column of phase shifts by line and injections by bus."""
        right = self._by_line.T @ shifts
        right[: len(injections)] += injections
        flows = self.solve(right) - self.factors.susceptance[: len(shifts), None] * shifts
        return flows * self.conducts[:, None]

    def solve(self, right: Floats) -> Floats:
        """The flows that follow from the angles, for right-hand sides of the factors. These are changed."""
        by_bus = right[: len(self.is_live)]
        by_bus -= self._shares.T @ (self._members @ by_bus)
        return self._by_line @ self.factors.lu.solve(right)

    def sensitivities(self, lines: Ints) -> Floats:
        """For each of these lines a column, which gives its flow from a right-hand side.

        It begins with the line's PTDF of each bus.
        """
        columns = self.factors.lu.solve(self._by_line[lines].toarray().T)
        columns = np.ascontiguousarray(columns)
        ptdf = columns[: len(self.is_live)]
        ptdf -= (self._shares @ ptdf)[self.factors.island]
        return columns

    def spreads(self, lines: Ints) -> Floats:
        """Uncertain buses by these lines: the flow that half of the bus's interval makes."""
        if not len(self.uncertain):
            return np.zeros((0, len(lines)))
        distinct, place = np.unique(lines, return_inverse=True)
        ptdf = self.sensitivities(distinct)[self.uncertain] * self.conducts[distinct]
        return (self.grid.half_width[self.uncertain, None] * ptdf)[:, place]

    @cached_property
    def radius(self) -> Floats:
        """By line: how far the loads can move its flow either way."""
        lines = np.arange(len(self.flow))
        if not len(self.uncertain):
            return np.zeros(len(lines))
        return np.concatenate([np.abs(self.spreads(batch)).sum(axis=0) for batch in batches(lines)])


@lru_cache(maxsize=2)
def base_case(problem: Problem, outage: Outage) -> BaseCase:
    """Kept, since a worker's next task mostly has the same."""
    return BaseCase(grid_of(problem), outage)
