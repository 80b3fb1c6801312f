"""A first dispatch that leaves the lines lightly loaded, and so survives most losses."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from nkstudy.network.network import Floats
from nkstudy.operation.evaluator import Evaluator

SHED_SHARE = 0.2
"""Of the shed that the threshold leaves over, the dispatch spends this much on unloading lines."""
LOADINGS = np.array([0.3, 0.5, 0.7, 0.85])
PENALTIES = np.array([1.0, 2.0, 6.0, 12.0])
"""For each step of loading beyond the one above, as a share of the rating."""


class Dispatch(NamedTuple):
    flow: Floats
    generation: Floats
    shed: Floats


class LightDispatcher(Evaluator):
    """The plain LP with the shed capped, and loading penalised in its place."""

    def dispatch(self, threshold: float, steps: int) -> Dispatch | None:
        """With only the last few steps of loading penalised, which is quicker. None if there is no dispatch."""
        least = self.shed(())
        if least == np.inf:
            return None
        lines, buses = self.problem.network.lines, len(self.problem.upper)
        rated = np.flatnonzero(np.isfinite(lines.rating) & (lines.rating > 0) & ~lines.is_link)
        rating, loadings = lines.rating[rated], LOADINGS[-steps:]
        cost = np.outer(np.tile(np.cumsum(PENALTIES)[-steps:], 2), 100 / rating).ravel()
        first = self._lp.add_columns(cost)
        widths = np.outer(np.tile(np.diff(loadings, append=1.0), 2), rating).ravel()
        self._lp.bound_columns(first + np.arange(len(cost)), 0.0, widths)
        flow = sparse.eye_array(len(lines), first, format="csr")[rated]
        beyond = sparse.kron(np.repeat([[-1.0, 1.0]], steps, axis=1), sparse.eye_array(len(rated)))
        row = self._lp.add_rows(sparse.hstack([flow, beyond]), loadings[0] * rating)
        self._lp.bound_rows(row + np.arange(len(rated)), -loadings[0] * rating, loadings[0] * rating)
        total = sparse.csr_array((np.ones(buses), self._shed + np.arange(buses), [0, buses]))
        spent = SHED_SHARE * max(min(threshold, float(self.problem.upper.sum())) - least, 0.0)
        self._lp.add_rows(total, np.array([least + 1e-6 + spent]))
        return Dispatch(*self.solution()) if self.shed(()) < np.inf else None
