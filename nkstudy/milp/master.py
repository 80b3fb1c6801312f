"""The cheapest plan that survives some of the breaches. No secure plan costs less."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from math import ceil, gcd, inf

import numpy as np

from nkstudy.milp.copies import damaged_copies
from nkstudy.model.problems import cheapest_plan
from nkstudy.network.expansion import Breach, Expansion, Plan
from nkstudy.network.network import Floats
from nkstudy.operation.context import Context
from nkstudy.operation.highs import PLANNING, solve_integer
from nkstudy.operation.plans import PlanEvaluator
from nkstudy.operation.state import COST_TOLERANCE, State

MOST_SUSPECTS = 20
SCALE = 1000.0
"""What the plan to beat costs in the solver's units, so that its tolerances suit any currency."""


@dataclass(frozen=True)
class Proposal:
    bound: float
    plan: Plan | None = None
    broken: Sequence[Breach] = ()
    """The known breaches that the plan does not survive, the worst first."""
    is_complete: bool = False


def propose_plan(
    context: Context,
    expansion: Expansion,
    active: Sequence[Breach],
    known: Sequence[Breach],
    refuted: Collection[Plan],
    to_beat: float,
    seconds: float,
) -> Proposal:
    """Only plans that are cheaper than `to_beat` are looked at, so the bound is at most that."""
    program, step = cheapest_plan(expansion, damaged_copies(expansion, active)), _cost_step(expansion.costs)
    too_dear = program.columns["built"][expansion.costs >= to_beat]
    unit = (to_beat if to_beat < inf else expansion.costs.max(initial=0) or 1.0) / SCALE
    unit = step if step > unit / 10 else unit  # Whole numbers let the solver round its bounds.
    program = program.fixing(too_dear, 0.0)
    program = replace(program, cost=np.where(program.upper > 0, program.cost, 0.0) / unit)
    for plan in refuted:
        program = program.excluding(plan, "built")
    cutoff = to_beat - max(step * (1 - 1e-3), to_beat * COST_TOLERANCE / 2) if to_beat < inf else inf
    brief = Context.lasting(
        min(seconds, 0.95 * context.remaining()), cancelled=context.cancelled, verbose=context.verbose
    )
    outcome = solve_integer(program, brief, cutoff=cutoff / unit if cutoff < inf else None, options=PLANNING)
    bound = max(outcome.bound * unit, 0.0)
    if outcome.values is None:
        return Proposal(to_beat, is_complete=True) if outcome.complete else Proposal(_rounded(bound, step))
    plan = program.chosen(outcome.values, "built")
    broken = PlanEvaluator(expansion, replace(context, deadline=inf)).broken(plan, known)
    return Proposal(_rounded(bound, step), plan, broken, outcome.complete)


def incurable(
    context: Context, expansion: Expansion, breaches: Sequence[Breach]
) -> tuple[Breach, State] | None:
    """A breach that no plan survives, and its state with everything built."""
    evaluator = PlanEvaluator(expansion, context)
    for breach in evaluator.broken(expansion.everything, breaches)[:MOST_SUSPECTS]:
        if (
            not expansion.items
            or propose_plan(context, expansion, [breach], (), (), inf, context.remaining() / 2).bound == inf
        ):
            return breach, evaluator.state_under(expansion.everything, breach)
    return None


def _cost_step(costs: Floats) -> float:
    """The greatest number of which every cost is a multiple, or 0 if that has over six decimals."""
    for digits in range(7):
        scaled = costs * 10**digits
        if np.allclose(scaled, scaled.round(), rtol=1e-13, atol=0) and scaled.max(initial=0) < 1e15:
            return gcd(*map(int, scaled.round())) / 10**digits
    return 0.0


def _rounded(bound: float, step: float) -> float:
    """Up to the next cost that a plan can have, with room for the solver's noise."""
    return max(round(step * ceil(bound * (1 - 1e-6) / step - 1e-6), 9), 0.0) if step else bound
