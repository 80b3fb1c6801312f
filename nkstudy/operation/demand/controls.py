"""What an operator can adjust after one outage, and the flows that follow."""

from functools import cached_property

import numpy as np
from scipy import sparse

from nkstudy.network.network import Floats, Ints
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.factors import factorise


class Controls:
    """Served load, generation by bus, and links, in that order. Raises SingularNetwork."""

    def __init__(self, problem: Problem, outage: Outage) -> None:
        self.problem, network = problem, problem.network
        line_out, unit_out = problem.masks(outage)
        self.in_service, self._factors = ~line_out, factorise(network, ~line_out)
        self.island, self.loop_flows = self._factors.island, self._factors.loop_flows()[: len(line_out)]
        supply = problem.supply(unit_out)
        self.loads, self.sources = np.flatnonzero(problem.upper), np.flatnonzero(supply)
        self.links = np.flatnonzero(network.lines.is_link & ~line_out)
        each_bus = sparse.eye_array(len(supply), format="csr")
        parts = [-each_bus[self.loads], each_bus[self.sources], -network.incidence()[self.links]]
        self.injects = sparse.vstack(parts, format="csr").T
        self.in_island = sparse.eye_array(self.island.max() + 1, format="csr")[self.island].T
        self.least = np.concatenate(
            [np.zeros(len(self.loads) + len(self.sources)), -network.lines.reverse_rating[self.links]]
        )
        self._most = np.concatenate([supply[self.sources], network.lines.rating[self.links]])

    def __len__(self) -> int:
        return len(self.least)

    def most(self, demand: Floats) -> Floats:
        return np.concatenate([demand[self.loads], self._most])

    def load_at(self, buses: Ints) -> Ints:
        return np.searchsorted(self.loads, buses)

    @cached_property
    def flows(self) -> Floats:
        """Lines by controls: the flow that one MW of each adds."""
        return self._factors.flows(self.injects.toarray())[: len(self.loop_flows)]

    def exceeded(self, values: Floats, rise: Floats, fall: Floats) -> list[tuple[int, int]]:
        """The lines, each with a direction, whose rating these settings exceed if flows can move this far."""
        flow, rating = self.flows @ values + self.loop_flows, self.problem.network.lines.rating
        excess = np.concatenate([flow + rise - rating, fall - flow - rating])
        worst_first = np.argsort(-excess, kind="stable")[: np.count_nonzero(~(excess <= 1e-6))].tolist()
        return [(place % len(flow), 1 if place < len(flow) else -1) for place in worst_first]

    def headroom(self, line: int, sign: int) -> float:
        return self.problem.network.lines.rating[line] - sign * self.loop_flows[line]
