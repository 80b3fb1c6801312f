"""What the operator can adjust after an outage, to follow a fall in demand."""

import numpy as np
from scipy import sparse

from nkstudy.network.network import Floats, Ints
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.factors import factorise

SKETCH = 24
"""Random directions in which electrical distance is measured, to about 30 %."""
LEAST_SPREAD = 1e-12


class Controls:
    """The supply by bus, then the shed by bus, then the flow on each DC link in service.

    Raises SingularNetwork if the network has no PTDFs after the outage.
    """

    def __init__(self, problem: Problem, outage: Outage) -> None:
        network = problem.network
        line_out, _ = problem.masks(outage)
        self.factors = factorise(network, ~line_out)
        self.buses = len(network.buses)
        self.links = np.flatnonzero(network.lines.is_link & ~line_out)
        self.count = 2 * self.buses + len(self.links)
        each_bus = sparse.eye_array(self.buses)
        self.injects = sparse.hstack([each_bus, each_bus, -network.incidence()[self.links].T], format="csc")
        """Buses by controls: what 1 MW more of each injects."""
        self.sheds = np.repeat([0.0, 1.0, 0.0], [self.buses, self.buses, len(self.links)])
        """By control: what 1 MW more of it adds to the shed."""
        island = self.factors.island
        self.balance = sparse.eye_array(island.max() + 1, format="csc")[:, island] @ self.injects
        """Islands by controls: what 1 MW more of each injects."""
        self._position = self._positions(network.lines.reactance)

    def distance(self, buses: Ints, others: Ints) -> Floats:
        """Buses by others: roughly the reactance between them, where 1 is usual."""
        one = self._position[buses]
        other = self._position[others]
        return ((one**2).sum(axis=1)[:, None] + (other**2).sum(axis=1) - 2 * one @ other.T).clip(0)

    def _positions(self, reactance: Floats) -> Floats:
        """A point for each bus, such that the squared distance of two is about the reactance between them."""
        lines = len(reactance)
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (lines, SKETCH))
        weights = np.zeros((self.factors.rows, SKETCH))
        weights[:lines] = signs * np.sqrt(np.abs(reactance))[:, None]
        position = self.factors.ptdf(weights)
        spread = max(position.std(axis=0).sum(), LEAST_SPREAD) / np.sqrt(SKETCH)
        return position / spread
