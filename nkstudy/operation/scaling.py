"""Solving a small network on a smaller scale, so that tolerances meant for hundreds of MW suit it too."""

from dataclasses import replace
from math import ceil, log10

from nkstudy.network.problem import Problem
from nkstudy.operation.explain import Explanation
from nkstudy.operation.row import Row
from nkstudy.operation.state import Operation, State
from nkstudy.operation.tolerances import mw_scale_for


def mw_scale_of(problem: Problem) -> float:
    """The scale on which this problem, given in MW, is solved."""
    return mw_scale_for(float(problem.upper.sum()))


def in_own_scale(problem: Problem) -> Problem:
    """The problem, given in MW, as it is solved."""
    mw_scale = mw_scale_of(problem)
    if mw_scale == 1:
        return problem
    return problem.rescaled(mw_scale)


def scaled_row(row: Row, factor: float) -> Row:
    """A copy of the row, with every power times this factor."""
    return replace(
        row,
        state=scaled_state(row.state, factor) if row.state else None,
        bound=scaled_shed(row.bound, factor),
        outlook=replace(row.outlook, proven_shed=scaled_shed(row.outlook.proven_shed, factor)),
        findings={kind: findings.scaled(factor) for kind, findings in row.findings.items()},
        warnings=list(row.warnings),
    )


def scaled_state(state: State, factor: float) -> State:
    off_peak = tuple((bus, demand * factor) for bus, demand in state.off_peak)
    return State(state.outage, scaled_shed(state.shed, factor), off_peak)


def scaled_explanation(explanation: Explanation, factor: float) -> Explanation:
    shed, *arrays = vars(explanation.operation).values()
    operation = Operation(scaled_shed(shed, factor), *(values * factor for values in arrays))
    adds = tuple(scaled_shed(added, factor) for added in explanation.adds)
    return replace(explanation, operation=operation, adds=adds)


def scaled_shed(shed: float, factor: float) -> float:
    """The shed times the factor. On the way back to MW it loses the digits that are the solver's noise."""
    if factor >= 1:
        return shed * factor
    return round(shed * factor, 6 + ceil(-log10(factor)))
