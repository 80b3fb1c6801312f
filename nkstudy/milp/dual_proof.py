"""Proof by valid bounds: the dual MILP, with limits on prices that every worse state must meet."""

import numpy as np

from nkstudy.milp.limits import congestion_limit, has_huge_ratings, local_supply_bound, without_idle_ratings
from nkstudy.model.problems import worst_by_dual
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context, OutOfTime
from nkstudy.operation.demand.worst import worst_demand
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.highs import DEEP_BRANCHING, solve_integer
from nkstudy.operation.state import MilpResult
from nkstudy.operation.tolerances import CLEARANCE
from nkstudy.passes.collectors import Incumbent
from nkstudy.passes.effort import MOST_LINES_FOR_DUAL
from nkstudy.search.local_search import LocalSearch

MOST_CONGESTION = 1000.0
"""With a larger W the solver's arithmetic cannot be trusted to 0.01 MW."""


def has_price_limits(problem: Problem, k: int, shed: float) -> bool:
    """Whether the proof applies above this shed."""
    return (
        len(problem.network.lines) <= MOST_LINES_FOR_DUAL
        and congestion_limit(problem, k, shed) <= MOST_CONGESTION
        and not has_huge_ratings(problem)
    )


def prove_by_bounds(
    context: Context, problem: Problem, k: int, collector: Incumbent, nodes: int | None = None
) -> MilpResult:
    """Show that no state is worse than the judge's threshold, raising it on meeting one that is."""
    problem = without_idle_ratings(problem)
    evaluator = Evaluator(problem, context)
    settled: list[Outage] = []
    bound = local_supply_bound(problem, k)
    # Branching on load corners is wasted unless their relaxation turns out to raise false alarms.
    relax_corners = True
    while (cutoff := collector.cutoff) < bound:
        congestion = congestion_limit(problem, k, cutoff)
        if congestion > MOST_CONGESTION:
            break
        program = worst_by_dual(problem, k, congestion)
        if relax_corners and "low" in program.columns:
            program = program.relaxing("low")
        for outage in settled:
            program = program.excluding(outage)
        room = min(cutoff - collector.state.shed, CLEARANCE)
        # A binary that is off by the tolerance opens a price gap of 1 + W times that.
        tolerance = np.clip(room / 4 / ((1 + congestion) * problem.upper.sum()), 1e-9, 1e-6)
        options = {**DEEP_BRANCHING, "mip_feasibility_tolerance": tolerance}
        outcome = solve_integer(
            program, context, cutoff=cutoff, nodes=nodes, on_solution=lambda _: True, options=options
        )
        bound = min(bound, max(outcome.bound, cutoff))
        if outcome.values is None:
            break
        # Only an LP says what an outage sheds. Once it is settled exactly, the MILP can leave it out.
        settled.append(program.outage(outcome.values))
        try:
            collector.take(evaluator, worst_demand(evaluator, settled[-1], collector.threshold))
            relax_corners &= collector.threshold > cutoff
            collector.take(
                evaluator, LocalSearch(evaluator, collector.state.shed).improve(collector.state.outage, k)
            )
        except OutOfTime:
            break
    return MilpResult(collector.state, bound)
