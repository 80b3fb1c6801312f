"""Costs as the MILP solver sees them, and the bounds on a plan's cost that its answers allow."""

from dataclasses import dataclass
from math import ceil, gcd, inf
from typing import Self

import numpy as np

from nkstudy.analyses.expansion.findings import COST_TOLERANCE
from nkstudy.network.network import Floats

STEPS = 1000
"""The least that the plan to beat costs in the solver, so that its tolerances suit any currency."""
SOLVER_GAP = 1e-3
"""In the solver. Far more than the gap at which it gives up a branch."""
REDUCED_COST_TOLERANCE = 1e-7
"""In the solver. It may overlook a saving of this much on each item."""


@dataclass(frozen=True)
class CostScale:
    to_beat: float
    """Only cheaper plans are sought. It is infinite until some plan is secure."""
    worth: float
    """The money that a cost of 1 stands for in the solver."""
    step: float
    """Every plan costs a multiple of this, unless it is 0."""
    items: int

    @classmethod
    def of(cls, costs: Floats, to_beat: float) -> Self:
        dearest = to_beat if to_beat < inf else costs.max(initial=0)
        worth = (dearest or 1.0) / max(STEPS, len(costs))
        step = _common_step(costs)
        if step > worth / 10:
            worth = step  # Whole numbers let the solver round its bounds.
        return cls(to_beat, worth, step, len(costs))

    @property
    def cutoff(self) -> float | None:
        """In the solver: a plan that costs more is no better than the one to beat."""
        if self.to_beat == inf:
            return None
        least_saving = max(self.step / 2, self.to_beat * COST_TOLERANCE / 2)
        return (self.to_beat - least_saving) / self.worth

    def safe_bound(self, solver_bound: float) -> float:
        """The money that no plan of the MILP costs less than. Every rounding errs downwards.

        `solver_bound` is infinite if the solver has found that there is no plan below the cutoff.
        """
        if self.cutoff is not None:
            solver_bound = min(solver_bound, self.cutoff)
        if solver_bound == inf:
            return inf
        allowance = SOLVER_GAP + REDUCED_COST_TOLERANCE * self.items
        bound = max(solver_bound - allowance, 0.0) * self.worth
        if self.step:
            bound = round(self.step * ceil(bound / self.step * (1 - 1e-12)), 9)
        return min(bound, self.to_beat)


def _common_step(costs: Floats) -> float:
    """The greatest number of which every cost is a multiple, or 0 if that has over six decimals."""
    for digits in range(7):
        scaled = costs * 10**digits
        is_whole = np.allclose(scaled, scaled.round(), rtol=1e-15, atol=0)
        if is_whole and scaled.max(initial=0) < 1e15:
            return gcd(*map(int, scaled.round())) / 10**digits
    return 0.0
