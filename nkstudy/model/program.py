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
        return self.chosen(values, "event")

    def chosen(self, values: Floats, variable: str) -> tuple[int, ...]:
        return tuple(np.flatnonzero(values[self.columns[variable]] > 0.5).tolist())

    def fixing(self, columns: ArrayLike, values: ArrayLike) -> "Program":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[np.asarray(columns)] = upper[np.asarray(columns)] = values
        return replace(self, lower=lower, upper=upper)

    def relaxing(self, variable: str) -> "Program":
        integer = self.integer.copy()
        integer[self.columns[variable]] = False
        return replace(self, integer=integer)

    def excluding(self, chosen: tuple[int, ...], variable: str = "event") -> "Program":
        """Without this one choice: its parts, and the choices that contain it, remain."""
        row = np.where(np.isin(np.arange(len(self.columns[variable])), chosen), -1.0, 1.0)
        return self.requiring(variable, row[None], 1 - len(chosen))

    def requiring(self, variable: str, rows: Floats, least: float) -> "Program":
        """With `rows @ variable >= least`."""
        spread = (
            sparse.csr_array(rows) @ sparse.eye_array(len(self.cost), format="csr")[self.columns[variable]]
        )
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, spread], format="csr"),
            row_lower=np.append(self.row_lower, np.full(len(rows), least)),
            row_upper=np.append(self.row_upper, np.full(len(rows), np.inf)),
        )
