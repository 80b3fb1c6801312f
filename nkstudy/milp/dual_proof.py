"""Proof by valid bounds: the dual MILP, with limits on prices that every worse state must meet."""

import numpy as np

from nkstudy.milp.limits import congestion_limit, local_supply_bound
from nkstudy.model.problems import worst_by_dual
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.highs import DEEP_BRANCHING, solve_integer
from nkstudy.operation.state import Verdict
from nkstudy.passes.judges import Worst
from nkstudy.search.local_search import LocalSearch

MOST_CONGESTION = 1000.0
"""With a larger W the solver's arithmetic cannot be trusted to 0.01 MW."""

CLEARANCE = 0.004
"""MW between the incumbent and the cutoff, so that rounding does not bring the incumbent back."""


def prove_by_bounds(
    context: Context, problem: Problem, k: int, judge: Worst, nodes: int | None = None
) -> Verdict:
    """Show that no state is worse than the judge's threshold, raising it on meeting one that is."""
    evaluator = Evaluator(problem, context)
    settled: list[Outage] = []
    bound = local_supply_bound(problem, k)
    # Branching on load corners is wasted unless their relaxation turns out to raise false alarms.
    relax_corners = True
    while (cutoff := judge.threshold + CLEARANCE) < bound:
        congestion = congestion_limit(problem, k, cutoff)
        if congestion > MOST_CONGESTION:
            break
        program = worst_by_dual(problem, k, congestion)
        if relax_corners and "low" in program.columns:
            program = program.relaxing("low")
        for outage in settled:
            program = program.excluding(outage)
        # A binary that is off by the tolerance opens a price gap of 1 + W times that.
        tolerance = np.clip(1e-3 / ((1 + congestion) * problem.upper.sum()), 1e-9, 1e-6)
        options = {**DEEP_BRANCHING, "mip_feasibility_tolerance": tolerance}
        outcome = solve_integer(
            program, context, cutoff=cutoff, nodes=nodes, on_solution=lambda _: True, options=options
        )
        bound = min(bound, max(outcome.bound, cutoff))
        if outcome.values is None:
            break
        # Only an LP says what an outage sheds. Once it is settled exactly, the MILP can leave it out.
        settled.append(program.outage(outcome.values))
        judge.examine(evaluator, settled[-1])
        relax_corners &= judge.threshold > cutoff
        judge.take(evaluator, LocalSearch(evaluator, judge.state.shed).improve(judge.state.outage, k))
    return Verdict(judge.state, bound)
