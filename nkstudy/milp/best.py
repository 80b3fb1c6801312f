"""The best state: at least k events, and the least shed."""

from dataclasses import replace

import numpy as np

from nkstudy.milp.limits import angle_limit, flow_limit
from nkstudy.model.problems import best_state
from nkstudy.model.program import HUGE
from nkstudy.network.network import Floats
from nkstudy.network.problem import Problem
from nkstudy.operation.context import Context
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.highs import solve_integer
from nkstudy.operation.state import MilpResult, State
from nkstudy.operation.tolerances import PROVEN_WITHIN
from nkstudy.passes.collectors import MildestIncumbent

MOST_ANGLE = 1e4
"""Radians. With a larger big-M the solver's arithmetic cannot be trusted to 0.01 MW."""


def has_valid_limits(problem: Problem) -> bool:
    flows = flow_limit(problem)
    return bool((flows <= HUGE).all() and angle_limit(problem, flows) <= MOST_ANGLE)


def solve_best(
    context: Context, problem: Problem, k: int, angle: float | None, gap: float, known: State
) -> MilpResult:
    """The verdict's bound is the MILP's. It holds outright if `angle` is None and `has_valid_limits`."""
    flows = flow_limit(problem)
    flows = np.where(flows <= HUGE, flows, 10 * problem.upper.sum())
    program = best_state(problem, k, angle or min(angle_limit(problem, flows), MOST_ANGLE), flows)
    evaluator, collector = Evaluator(problem, replace(context, deadline=np.inf)), MildestIncumbent(known)

    def evaluate(values: Floats) -> None:
        outage = program.outage(values)
        collector.take(evaluator, evaluator.state(outage, evaluator.mildest_demand(outage)))

    while True:
        outcome = solve_integer(program, context, gap=gap, on_solution=evaluate, options={})
        if outcome.values is not None:
            evaluate(outcome.values)
        if (
            outcome.values is None
            or not outcome.complete
            or collector.state.shed <= outcome.objective + PROVEN_WITHIN / 2
        ):
            return MilpResult(collector.state, min(max(outcome.bound, 0.0), collector.state.shed))
        # The integrality tolerance let the MILP understate this outage, which the LP has now settled.
        program = program.excluding(program.outage(outcome.values))
