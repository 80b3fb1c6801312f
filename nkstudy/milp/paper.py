"""The method `paper`: the published MILP, and checks of what it assumes."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from nkstudy.milp.limits import without_idle_ratings
from nkstudy.model.problems import worst_by_paper
from nkstudy.model.program import Program
from nkstudy.network.network import Floats
from nkstudy.network.problem import Problem
from nkstudy.operation.context import Context, OutOfTime
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.highs import CUTTING, DEEP_BRANCHING, solve_integer
from nkstudy.operation.state import MilpResult, State
from nkstudy.operation.tolerances import PROVEN_WITHIN
from nkstudy.passes.collectors import Incumbent
from nkstudy.search.local_search import LocalSearch
from nkstudy.study.sections import Method

USE_AUTO = "Raise method.big_m, or use method auto, which needs none."
AT_UPPER = 1e-6
"""MW. A demand this close to its upper bound is at it."""
TIGHTER = 0.99
"""A big-M value counts as reached if this share of it does not suffice."""


def solve_paper(
    context: Context, problem: Problem, k: int, method: Method, gap: float, known: State
) -> MilpResult:
    """The MILP's worst state and its bound, which holds only if the big-M values and the steps suffice."""
    problem = without_idle_ratings(problem)
    evaluator = Evaluator(problem, replace(context, deadline=np.inf))
    program = worst_by_paper(problem, k, method.steps, method.big_m.angle, method.big_m.dual)
    incumbent = Incumbent(known)

    def state_of(values: Floats) -> State:
        demand = np.clip(values[program.columns["demand"]], problem.lower, problem.upper)
        demand = np.where(demand > problem.upper - AT_UPPER, problem.upper, demand)
        return evaluator.state(program.outage(values), demand)

    def evaluate(values: Floats) -> None:
        incumbent.take(evaluator, state_of(values))

    options = CUTTING if len(problem.uncertain) else DEEP_BRANCHING
    outcome = solve_integer(program, context, gap=gap, options=options, on_solution=evaluate)
    warnings = []
    if outcome.values is None:
        if outcome.complete:
            warnings.append(f"The MILP has no solution, so a big-M value is too small. {USE_AUTO}")
        return MilpResult(incumbent.state, np.inf, tuple(warnings))
    state = state_of(outcome.values)
    incumbent.take(evaluator, state)
    if abs(state.shed - outcome.objective) > PROVEN_WITHIN:
        by_milp = outcome.objective * problem.mw_scale
        by_lp = state.shed * problem.mw_scale
        warnings.append(f"The MILP and the LP disagree on one state: {by_milp:.2f} and {by_lp:.2f} MW.")
    with suppress(OutOfTime):
        warnings += _reached_limits(context, problem, k, method, program, outcome.values)
        warnings += _missed_state(context, problem, k, state, outcome.bound)
    return MilpResult(incumbent.state, outcome.bound, tuple(warnings))


def _reached_limits(
    context: Context, problem: Problem, k: int, method: Method, program: Program, values: Floats
) -> list[str]:
    """A warning if this solution needs all of a big-M value.

    A variable may rest on its big-M by chance, so the test is whether the solution survives a smaller one.
    """
    decisions = np.flatnonzero(program.integer)
    angle = method.big_m.angle
    dual = method.big_m.dual

    def suffice(angle: float, dual: float) -> bool:
        context.check()
        tighter = worst_by_paper(problem, k, method.steps, angle, dual)
        outcome = solve_integer(tighter.fixing(decisions, values[decisions].round()), context)
        return outcome.values is not None or not outcome.complete

    if suffice(TIGHTER * angle, TIGHTER * dual):
        return []
    reached = f"dual = {dual:g}" if suffice(TIGHTER * angle, dual) else f"angle = {angle:g}"
    return [f"The big-M value {reached} is reached, so a worse state may have been cut off. {USE_AUTO}"]


def _missed_state(context: Context, problem: Problem, k: int, state: State, bound: float) -> list[str]:
    """A warning if local search finds a state beyond the bound, as too small a big-M can hide one."""
    without_reports = replace(context, report=lambda _: None)
    search = LocalSearch(Evaluator(problem, without_reports), state.shed)
    found = [search.improve(start, k) for start in (state.outage, ())]
    worse = max(found, key=lambda each: each.shed)
    if worse.shed <= bound + PROVEN_WITHIN:
        return []
    names = ", ".join(problem.events[event].name for event in worse.outage) or "nothing"
    shed = worse.shed * problem.mw_scale
    return [
        f"The MILP and the LP disagree: with {names} out the LP sheds {shed:.2f} MW, "
        f"more than the MILP allows, so a big-M value is too small. {USE_AUTO}"
    ]
