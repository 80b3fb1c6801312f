"""A row's best protection for each budget."""

from dataclasses import dataclass, replace
from typing import Self

from nkstudy.analyses.protection.targets import protecting
from nkstudy.network.problem import Problem
from nkstudy.operation.row import Findings, Row
from nkstudy.operation.scaling import scaled_shed, scaled_state
from nkstudy.operation.state import State

Choice = tuple[str, ...]
"""The names of the targets that are protected."""


@dataclass(frozen=True)
class Protection:
    """The best choice found for one budget."""

    elements: Choice
    state: State
    """The worst that remains, as events of `protecting(problem, elements)`."""
    bound: float
    proven: bool
    """No state is worse under this choice, and no choice within the budget is better."""


@dataclass(frozen=True)
class ProtectionFindings(Findings):
    by_budget: tuple[Protection, ...] = ()
    """From 0. The last one is the row's own answer."""

    @property
    def protected(self) -> Choice:
        return self.by_budget[-1].elements if self.by_budget else ()

    @property
    def is_final(self) -> bool:
        return all(protection.proven for protection in self.by_budget)

    def scaled(self, factor: float) -> Self:
        by_budget = tuple(
            replace(each, state=scaled_state(each.state, factor), bound=scaled_shed(each.bound, factor))
            for each in self.by_budget
        )
        return replace(self, by_budget=by_budget)

    def changed(self, problem: Problem) -> Problem:
        return protecting(problem, self.protected)


def protections_of(row: Row) -> ProtectionFindings:
    return row.get(ProtectionFindings) or ProtectionFindings()
