"""The cheapest plan that survives some of the breaches. No secure plan costs less."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil, gcd, inf

import numpy as np

from nkstudy.milp.copies import damaged_copies
from nkstudy.milp.cuts import valid_cuts
from nkstudy.model.problems import cheapest_plan
from nkstudy.network.expansion import Breach, Expansion, Plan
from nkstudy.network.network import Floats
from nkstudy.operation.context import Context
from nkstudy.operation.highs import DEEP_BRANCHING, solve_integer
from nkstudy.operation.plans import PlanEvaluator
from nkstudy.operation.row import COST_TOLERANCE
from nkstudy.operation.state import State

MOST_SUSPECTS = 20
SCALE = 1000.0
"""What the plan to beat costs in the solver's units, so that its tolerances suit any currency."""


CUTS_A_ROUND, NEARLY_TIGHT = 20, 100
MOST_CUTS = 600
COPIES_AT_ONCE = 2


@dataclass(frozen=True)
class Master:
    """What the master problem holds so far."""

    cuts: Floats
    copied: tuple[Breach, ...] = ()
    refuted: frozenset[Plan] = frozenset()


@dataclass(frozen=True)
class Proposal:
    master: Master
    """With whatever rules out the plan, if that is known."""
    bound: float
    plan: Plan | None = None
    survives: bool = False
    """The plan survives all known breaches."""
    is_complete: bool = False


def propose_plan(
    context: Context,
    expansion: Expansion,
    master: Master,
    known: Sequence[Breach],
    to_beat: float,
    seconds: float,
) -> Proposal:
    """Only plans that are cheaper than `to_beat` are looked at, so the bound is at most that."""
    pool, step = valid_cuts(expansion, known) if known else master.cuts[:0], _cost_step(expansion.costs)
    unit = (to_beat if to_beat < inf else expansion.costs.max(initial=0) or 1.0) / SCALE
    unit = step if step > unit / 10 else unit  # Whole numbers let the solver round its bounds.
    program = cheapest_plan(expansion, damaged_copies(expansion, master.copied) if master.copied else None)
    program = program.fixing(program.columns["built"][expansion.costs >= to_beat], 0.0)
    program = replace(program, cost=np.where(program.upper > 0, program.cost, 0.0) / unit)
    for plan in master.refuted:
        program = program.excluding(plan, "built")
    cutoff = (
        (to_beat - max(step * (1 - 1e-3), to_beat * COST_TOLERANCE / 2)) / unit if to_beat < inf else None
    )
    brief = replace(context, deadline=time.monotonic() + min(seconds, 0.95 * context.remaining()))
    cuts, bound = _with_tight_cuts(context, expansion, master.cuts, pool), 0.0
    while True:
        seen: list[Floats] = []
        outcome = solve_integer(
            program.requiring("built", cuts, 1.0),
            brief,
            cutoff=cutoff,
            on_solution=seen.append,
            options=DEEP_BRANCHING,
        )
        bound = max(
            bound,
            to_beat if outcome.complete and outcome.values is None else _rounded(outcome.bound * unit, step),
        )
        if outcome.values is None:
            return Proposal(replace(master, cuts=cuts), bound, is_complete=outcome.complete)
        last = outcome.values[program.columns["built"]].round()
        is_cut_off = len(_violated(pool, last)) > 0
        found = (
            _violated(pool, values[program.columns["built"]].round())[:5]
            for values in (*seen, outcome.values)
        )
        cuts = np.vstack([cuts, np.unique(np.vstack(list(found)), axis=0)])
        if not (is_cut_off and outcome.complete and brief.remaining()):
            break
    plan = program.chosen(outcome.values, "built")
    broken = PlanEvaluator(expansion, replace(context, deadline=inf)).broken(plan, known)
    master = replace(master, cuts=cuts)
    if broken and not is_cut_off:
        master = ruling_out(master, plan, broken)
    return Proposal(master, bound, plan, not broken, outcome.complete)


def ruling_out(master: Master, plan: Plan, broken: Sequence[Breach]) -> Master:
    """By a copy for its worst breach. Where the copies let the plan through, by name."""
    if new := [breach for breach in broken if breach not in master.copied]:
        return replace(master, copied=(*master.copied, *new[:COPIES_AT_ONCE]))
    return replace(master, refuted=master.refuted | {plan})


def _violated(pool: Floats, built: Floats) -> Floats:
    reached = pool @ built
    return pool[np.argsort(reached, kind="stable")[: min(np.count_nonzero(reached < 1 - 1e-4), CUTS_A_ROUND)]]


def _with_tight_cuts(context: Context, expansion: Expansion, cuts: Floats, pool: Floats) -> Floats:
    """Those that the relaxation without copies needs, and those that it nearly needs."""
    relaxed = cheapest_plan(expansion, None).relaxing("built")
    relaxed = replace(relaxed, cost=relaxed.cost / (relaxed.cost.max(initial=0) or 1.0))
    while (values := solve_integer(relaxed.requiring("built", cuts, 1.0), context).values) is not None:
        if not len(violated := _violated(pool, values)):
            cuts = np.unique(
                np.vstack([cuts, pool[np.argsort(pool @ values, kind="stable")[:NEARLY_TIGHT]]]), axis=0
            )
            return cuts[np.argsort(cuts @ values, kind="stable")[:MOST_CUTS]]
        cuts = np.vstack([cuts, violated])
    return cuts


def incurable(
    context: Context, expansion: Expansion, breaches: Sequence[Breach]
) -> tuple[Breach, State] | None:
    """A breach that no plan survives, and its state with everything built."""
    evaluator = PlanEvaluator(expansion, context)
    for breach in evaluator.broken(expansion.everything, breaches)[:MOST_SUSPECTS]:
        alone = Master(np.zeros((0, len(expansion.items))), (breach,))
        if (
            not expansion.items
            or propose_plan(context, expansion, alone, (), inf, context.remaining() / 2).bound == inf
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
    bound = max(bound, 0.0)
    return round(step * ceil(bound * (1 - 1e-6) / step - 1e-6), 9) + 0.0 if step else bound
