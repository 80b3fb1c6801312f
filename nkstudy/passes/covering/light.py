"""Dispatches that leave the lines lightly loaded, and so survive most further losses."""

import numpy as np
from scipy import sparse

from nkstudy.network.network import Floats
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context
from nkstudy.operation.evaluator import Evaluator

LOADINGS = np.array([0.3, 0.5, 0.7, 0.85])
PENALTIES = np.array([1.0, 2.0, 6.0, 12.0])
"""For each step of loading beyond the one above, as a share of the rating."""


class LightDispatcher(Evaluator):
    """The plain LP with the shed capped, and loading penalised in its place."""

    def __init__(self, problem: Problem, context: Context) -> None:
        super().__init__(problem, context)
        lines, buses = problem.network.lines, len(problem.upper)
        rated = np.flatnonzero(np.isfinite(lines.rating) & (lines.rating > 0) & ~lines.is_link)
        rating, steps = lines.rating[rated], len(LOADINGS)
        cost = np.outer(np.tile(np.cumsum(PENALTIES), 2), 100 / rating).ravel()
        first = self._lp.add_columns(cost)
        widths = np.outer(np.tile(np.diff(LOADINGS, append=1.0), 2), rating).ravel()
        self._lp.bound_columns(first + np.arange(len(cost)), 0.0, widths)
        flow = sparse.eye_array(len(lines), first, format="csr")[rated]
        beyond = sparse.kron(np.repeat([[-1.0, 1.0]], steps, axis=1), sparse.eye_array(len(rated)))
        row = self._lp.add_rows(sparse.hstack([flow, beyond]), LOADINGS[0] * rating)
        self._lp.bound_rows(row + np.arange(len(rated)), -LOADINGS[0] * rating, LOADINGS[0] * rating)
        shed_columns = self._shed + np.arange(buses)
        total = sparse.csr_array((np.ones(buses), shed_columns, [0, buses]))
        self._shed_row = self._lp.add_rows(total, np.array([np.inf]))

    def dispatch(
        self, outage: Outage, most_shed: float, demand: Floats | None = None
    ) -> tuple[Floats, Floats] | None:
        """Generation and served load by bus, and the flows; or None if that much shed is not enough."""
        self._lp.bound_rows([self._shed_row], -np.inf, most_shed)
        operation = self.operation(outage, demand)
        if operation.shed == np.inf:
            return None
        generation = self.problem.generation(operation.dispatch) + operation.injection
        return np.array([generation, operation.demand - operation.bus_shed]), operation.flow
