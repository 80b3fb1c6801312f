"""The base dispatch, from which every outage starts. It leaves margin on the lines, and so survives most."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from nkstudy.network.network import Floats
from nkstudy.operation.evaluator import Evaluator


class Unloading(NamedTuple):
    """How much margin is sought. Each unloaded line costs the LP a pivot, which pays if outages are many."""

    loadings: tuple[float, ...]
    """Shares of a rating, beyond each of which flow is penalised more."""
    shed_share: float
    """Of the shed that the threshold leaves over, this much may be spent on unloading lines."""


SLIGHT = Unloading((0.85,), 0.2)
MODERATE = Unloading((0.7, 0.85), 0.2)
THOROUGH = Unloading((0.3, 0.5, 0.7, 0.85), 0.2)
UTMOST = Unloading((0.02, 0.1, 0.2, 0.5), 0.45)
"""Small flows everywhere, so that whole subtrees can be closed."""
FOR_FOLLOWING = Unloading(MODERATE.loadings, 0.6)
"""Following the load takes margin, which the LP at upper demand leaves only if it is told to."""

PENALTIES = np.array([1.0, 3.0, 9.0, 21.0])
"""For each percent of loading, in the bands that end at the rating."""
SHED_TOLERANCE = 1e-6


class Dispatch(NamedTuple):
    """Flow by line, and generation and shed by bus, at upper demand."""

    flow: Floats
    generation: Floats
    shed: Floats


class BaseDispatcher(Evaluator):
    """The plain LP with the shed capped, and loading penalised in its place."""

    def dispatch(self, threshold: float, unloading: Unloading) -> Dispatch | None:
        """A dispatch of the intact network with margin on its lines, or None if it has no dispatch."""
        least_shed = self.shed(())
        if least_shed == np.inf:
            return None
        self._penalise_loading(np.array(unloading.loadings))
        left_over = max(min(threshold, float(self.problem.upper.sum())) - least_shed, 0.0)
        self._cap_shed(least_shed + self.ignored() + SHED_TOLERANCE + unloading.shed_share * left_over)
        if self.shed(()) == np.inf:
            return None
        return Dispatch(*self.solution())

    def _penalise_loading(self, loadings: Floats) -> None:
        """Give each line a priced column for each band of loading and direction, which its flow must use."""
        lines = self.problem.network.lines
        rated = np.flatnonzero(np.isfinite(lines.rating) & (lines.rating > 0) & ~lines.is_link)
        rating = lines.rating[rated]
        bands = len(loadings)
        cost = np.outer(np.tile(PENALTIES[-bands:], 2), 100 / rating).ravel()
        widths = np.outer(np.tile(np.diff(loadings, append=1.0), 2), rating).ravel()
        first_column = self._lp.add_columns(cost)
        self._lp.bound_columns(first_column + np.arange(len(cost)), 0.0, widths)

        flow = sparse.eye_array(len(lines), first_column, format="csr")[rated]
        in_bands = sparse.kron(np.repeat([[-1.0, 1.0]], bands, axis=1), sparse.eye_array(len(rated)))
        free_flow = loadings[0] * rating
        first_row = self._lp.add_rows(sparse.hstack([flow, in_bands]), free_flow)
        self._lp.bound_rows(first_row + np.arange(len(rated)), -free_flow, free_flow)

    def _cap_shed(self, most: float) -> None:
        buses = len(self.problem.upper)
        total_shed = sparse.csr_array((np.ones(buses), self._shed + np.arange(buses), [0, buses]))
        self._lp.add_rows(total_shed, np.array([most]))
