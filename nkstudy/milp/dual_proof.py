"""Proof by valid bounds: the dual MILP, with limits on prices that every worse state must meet."""

import numpy as np

from nkstudy.milp.limits import congestion_limit, has_huge_ratings, local_supply_bound, without_idle_ratings
from nkstudy.model.problems import worst_by_dual
from nkstudy.model.program import Program
from nkstudy.network.network import Floats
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
"""The most that line prices may sum to, W. Beyond it the solver's arithmetic cannot be trusted to 0.01 MW."""


def has_price_limits(problem: Problem, k: int, shed: float) -> bool:
    """Whether the proof applies above this shed."""
    return (
        len(problem.network.lines) <= MOST_LINES_FOR_DUAL
        and congestion_limit(problem, k, shed) <= MOST_CONGESTION
        and not has_huge_ratings(problem)
    )


def prove_by_bounds(
    context: Context, problem: Problem, k: int, incumbent: Incumbent, nodes: int | None = None
) -> MilpResult:
    """Show that no state sheds more than the incumbent's cutoff, improving the incumbent where one does.

    Each round asks the MILP for any outage above the cutoff. The LP settles that outage, and the next round
    leaves it out. The bound that is returned holds however early the rounds end.
    """
    problem = without_idle_ratings(problem)
    evaluator = Evaluator(problem, context)
    settled: list[Outage] = []
    bound = local_supply_bound(problem, k)
    # Branching on load corners is wasted unless their relaxation turns out to raise false alarms.
    relax_corners = True
    while incumbent.cutoff < bound:
        cutoff = incumbent.cutoff
        congestion = congestion_limit(problem, k, cutoff)
        if congestion > MOST_CONGESTION:
            break
        program = _dual_without(settled, problem, k, congestion, relax_corners)
        tolerance = _integrality_tolerance(problem, congestion, cutoff - incumbent.state.shed)
        options = {**DEEP_BRANCHING, "mip_feasibility_tolerance": tolerance}
        outcome = solve_integer(
            program, context, cutoff=cutoff, nodes=nodes, on_solution=_stop_at_once, options=options
        )
        bound = min(bound, max(outcome.bound, cutoff))
        if outcome.values is None:
            break
        # Only an LP says what an outage sheds. Once it is settled exactly, the MILP can leave it out.
        outage = program.outage(outcome.values)
        settled.append(outage)
        try:
            incumbent.take(evaluator, worst_demand(evaluator, outage, incumbent.threshold))
            if incumbent.threshold <= cutoff:  # a false alarm
                relax_corners = False
            search = LocalSearch(evaluator, incumbent.state.shed)
            incumbent.take(evaluator, search.improve(incumbent.state.outage, k))
        except OutOfTime:
            break
    return MilpResult(incumbent.state, bound)


def _dual_without(
    settled: list[Outage], problem: Problem, k: int, congestion: float, relax_corners: bool
) -> Program:
    """The dual MILP over all outages but the settled ones."""
    program = worst_by_dual(problem, k, congestion)
    if relax_corners and "low" in program.columns:
        program = program.relaxing("low")
    for outage in settled:
        program = program.excluding(outage)
    return program


def _integrality_tolerance(problem: Problem, congestion: float, margin: float) -> float:
    """A tolerance so small that it cannot lift the incumbent by `margin` MW, over the cutoff.

    A binary that is off by the tolerance opens a price gap of 1 + W times that, on up to the whole demand.
    """
    room = min(margin, CLEARANCE)
    return np.clip(room / 4 / ((1 + congestion) * problem.upper.sum()), 1e-9, 1e-6)


def _stop_at_once(_: Floats) -> bool:
    """End the MILP at its first solution."""
    return True
