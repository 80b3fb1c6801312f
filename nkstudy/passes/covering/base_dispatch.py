"""A first dispatch that leaves the lines lightly loaded, and so survives most losses."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from nkstudy.network.network import Floats
from nkstudy.operation.evaluator import Evaluator


class Unloading(NamedTuple):
    """Each unloaded line costs the LP a pivot, which pays only where outages are many."""

    loadings: tuple[float, ...]
    """Shares of a rating, beyond each of which flow is penalised more."""
    shed_share: float
    """Of the shed that the threshold leaves over, this much may be spent on unloading lines."""


SLIGHT = Unloading((0.85,), 0.2)
MODERATE = Unloading((0.7, 0.85), 0.2)
THOROUGH = Unloading((0.3, 0.5, 0.7, 0.85), 0.2)
UTMOST = Unloading((0.05, 0.25, 0.5, 0.75), 0.45)
"""Small flows everywhere, so that whole subtrees can be closed."""
PENALTIES = np.array([1.0, 3.0, 9.0, 21.0])


class Dispatch(NamedTuple):
    flow: Floats
    generation: Floats
    shed: Floats


class BaseDispatcher(Evaluator):
    """The plain LP with the shed capped, and loading penalised in its place."""

    def dispatch(self, threshold: float, unloading: Unloading) -> Dispatch | None:
        """None if the intact network has no dispatch."""
        least = self.shed(())
        if least == np.inf:
            return None
        lines, buses = self.problem.network.lines, len(self.problem.upper)
        rated = np.flatnonzero(np.isfinite(lines.rating) & (lines.rating > 0) & ~lines.is_link)
        rating, loadings = lines.rating[rated], np.array(unloading.loadings)
        steps = len(loadings)
        cost = np.outer(np.tile(PENALTIES[-steps:], 2), 100 / rating).ravel()
        first = self._lp.add_columns(cost)
        widths = np.outer(np.tile(np.diff(loadings, append=1.0), 2), rating).ravel()
        self._lp.bound_columns(first + np.arange(len(cost)), 0.0, widths)
        flow = sparse.eye_array(len(lines), first, format="csr")[rated]
        beyond = sparse.kron(np.repeat([[-1.0, 1.0]], steps, axis=1), sparse.eye_array(len(rated)))
        row = self._lp.add_rows(sparse.hstack([flow, beyond]), loadings[0] * rating)
        self._lp.bound_rows(row + np.arange(len(rated)), -loadings[0] * rating, loadings[0] * rating)
        total = sparse.csr_array((np.ones(buses), self._shed + np.arange(buses), [0, buses]))
        spent = unloading.shed_share * max(min(threshold, float(self.problem.upper.sum())) - least, 0.0)
        self._lp.add_rows(total, np.array([least + self.ignored() + 1e-6 + spent]))
        return Dispatch(*self.solution()) if self.shed(()) < np.inf else None
