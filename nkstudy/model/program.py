"""A built model as plain matrices, which is all that the solver sees."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from nkstudy.network.network import Bools, Floats, Ints
from nkstudy.network.problem import Outage

HUGE = 1e7
"""MW. No MILP is trusted with a larger coefficient."""


@dataclass(frozen=True)
class Program:
    """A MILP: optimise `cost @ x` within the bounds on `x` and on `matrix @ x`. Its methods return copies."""

    maximise: bool
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    columns: Mapping[str, Ints]
    """The columns of each variable, in the variable's shape."""

    def outage(self, values: Floats) -> Outage:
        """The events that strike in this solution."""
        return self.chosen(values, "event")

    def chosen(self, values: Floats, variable: str) -> tuple[int, ...]:
        """The positions at which a binary variable is 1 in this solution."""
        return tuple(np.flatnonzero(values[self.columns[variable]] > 0.5).tolist())

    def fixing(self, columns: ArrayLike, values: ArrayLike) -> "Program":
        """The program with these columns held at these values."""
        lower = self.lower.copy()
        upper = self.upper.copy()
        lower[np.asarray(columns)] = values
        upper[np.asarray(columns)] = values
        return replace(self, lower=lower, upper=upper)

    def relaxing(self, variable: str) -> "Program":
        """The program in which this variable need not be an integer."""
        integer = self.integer.copy()
        integer[self.columns[variable]] = False
        return replace(self, integer=integer)

    def excluding(self, chosen: tuple[int, ...], variable: str = "event") -> "Program":
        """The program with a no-good cut against this one choice. Its subsets and supersets remain."""
        is_chosen = np.isin(np.arange(len(self.columns[variable])), chosen)
        row = np.where(is_chosen, -1.0, 1.0)
        return self.requiring(variable, row[None], 1 - len(chosen))

    def requiring(self, variable: str, rows: Floats, least: float) -> "Program":
        """The program with the further constraints `rows @ variable >= least`."""
        selection = sparse.eye_array(len(self.cost), format="csr")[self.columns[variable]]
        spread = sparse.csr_array(rows) @ selection
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, spread], format="csr"),
            row_lower=np.append(self.row_lower, np.full(len(rows), least)),
            row_upper=np.append(self.row_upper, np.full(len(rows), np.inf)),
        )
