"""What is known of a row's cheapest plan."""

from dataclasses import dataclass, replace
from math import inf, isfinite, nan
from typing import Self

from nkstudy.analyses.expansion.expansion import Plan, expansion_of
from nkstudy.network.problem import Problem
from nkstudy.operation.row import Findings
from nkstudy.operation.scaling import scaled_shed, scaled_state
from nkstudy.operation.state import BoundedState, State

COST_TOLERANCE = 1e-5
"""A plan is proven cheapest when its bound is within this share of its cost."""


@dataclass(frozen=True)
class PlanFindings(Findings):
    built: Plan = ()
    """The best secure plan. Without one: nothing, or everything if it is proven that no plan is secure."""
    cost: float = nan
    """NaN until a plan is proven secure."""
    bound: float = 0.0
    """No secure plan costs less. Infinite if there is none."""
    needs: tuple[State | None, ...] = ()
    """For each item, a state that breaks the criterion without it."""
    today: BoundedState | None = None
    """The worst state with nothing built, and a bound on the others."""

    @property
    def is_secure(self) -> bool:
        return isfinite(self.cost)

    @property
    def is_proven(self) -> bool:
        return self.bound >= self.cost * (1 - COST_TOLERANCE)

    @property
    def is_impossible(self) -> bool:
        return self.bound == inf

    @property
    def is_final(self) -> bool:
        return self.is_proven or self.is_impossible

    def scaled(self, factor: float) -> Self:
        today = self.today
        if today:
            today = BoundedState(scaled_state(today.state, factor), scaled_shed(today.bound, factor))
        needs = tuple(scaled_state(need, factor) if need else None for need in self.needs)
        return replace(self, today=today, needs=needs)

    def changed(self, problem: Problem) -> Problem:
        return expansion_of(problem).built(self.built)
