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


GUESSED_FLOW = 10
"""Times the whole demand: the limit on a flow for which no usable one can be derived."""


def has_valid_limits(problem: Problem) -> bool:
    """Whether the derived limits on flows and angles are small enough to serve as big-M values."""
    flows = flow_limit(problem)
    return bool((flows <= HUGE).all() and angle_limit(problem, flows) <= MOST_ANGLE)


def solve_best(
    context: Context, problem: Problem, k: int, angle: float | None, gap: float, known: State
) -> MilpResult:
    """The mildest state that the MILP finds, and its lower bound on the shed.

    The bound holds outright if `angle` is None and `has_valid_limits`.
    """
    flows = flow_limit(problem)
    flows = np.where(flows <= HUGE, flows, GUESSED_FLOW * problem.upper.sum())
    big_m = angle or min(angle_limit(problem, flows), MOST_ANGLE)
    program = best_state(problem, k, big_m, flows)
    evaluator = Evaluator(problem, replace(context, deadline=np.inf))
    incumbent = MildestIncumbent(known)

    def evaluate(values: Floats) -> None:
        outage = program.outage(values)
        incumbent.take(evaluator, evaluator.state(outage, evaluator.mildest_demand(outage)))

    while True:
        outcome = solve_integer(program, context, gap=gap, on_solution=evaluate, options={})
        if outcome.values is None:
            break
        evaluate(outcome.values)
        lp_agrees = incumbent.state.shed <= outcome.objective + PROVEN_WITHIN / 2
        if lp_agrees or not outcome.complete:
            break
        # The integrality tolerance let the MILP understate this outage, which the LP has just settled.
        program = program.excluding(program.outage(outcome.values))
    bound = min(max(outcome.bound, 0.0), incumbent.state.shed)
    return MilpResult(incumbent.state, bound)
