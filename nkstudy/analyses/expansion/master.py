"""The cheapest plan that survives some of the breaches. No secure plan costs less."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Self

import numpy as np

from nkstudy.analyses.expansion.copies import damaged_copies
from nkstudy.analyses.expansion.cost_scale import CostScale
from nkstudy.analyses.expansion.cuts import valid_cuts
from nkstudy.analyses.expansion.expansion import Breach, Expansion, Plan
from nkstudy.analyses.expansion.model import cheapest_plan
from nkstudy.analyses.expansion.plan_evaluator import PlanEvaluator
from nkstudy.model.program import Program
from nkstudy.network.network import Floats
from nkstudy.operation.context import Context
from nkstudy.operation.highs import DEEP_BRANCHING, solve_integer
from nkstudy.operation.state import State

MOST_SUSPECTS = 20
"""Breaches that are each tried alone, to explain why no plan is secure."""
CUTS_A_ROUND = 20
CUTS_A_SOLUTION = 5
NEARLY_TIGHT = 100
MOST_CUTS = 600
COPIES_AT_ONCE = 2


@dataclass(frozen=True)
class Master:
    """What the master problem holds so far."""

    cuts: Floats
    """Rows over the items, each of which a secure plan brings to at least 1."""
    copied: tuple[Breach, ...] = ()
    """The breaches that have a damaged copy of the network."""
    refuted: frozenset[Plan] = frozenset()
    """The plans that are ruled out by name."""

    @classmethod
    def blank(cls, expansion: Expansion) -> Self:
        return cls(np.zeros((0, len(expansion.items))))

    def ruling_out(self, plan: Plan, broken: Sequence[Breach] = ()) -> Self:
        """The master with copies for the plan's worst breaches, or else with the plan refuted by name."""
        if new := [breach for breach in broken if breach not in self.copied]:
            return replace(self, copied=(*self.copied, *new[:COPIES_AT_ONCE]))
        return replace(self, refuted=self.refuted | {plan})


@dataclass(frozen=True)
class Proposal:
    """What one turn of the master problem leaves."""

    master: Master
    """With whatever rules out the plan, if that is known."""
    bound: float
    plan: Plan | None = None
    survives: bool = False
    """The plan survives all known breaches."""
    is_complete: bool = False
    """The turn was not cut short."""


def propose_plan(
    context: Context,
    expansion: Expansion,
    master: Master,
    known: Sequence[Breach],
    to_beat: float,
    seconds: float,
) -> Proposal:
    """The master's cheapest plan below the cost `to_beat`, and a bound that is at most that cost."""
    scale = CostScale.of(expansion.costs, to_beat)
    program = _program(expansion, master, scale)
    built = program.columns["built"]
    pool = valid_cuts(expansion, known) if known else master.cuts[:0]
    turn = replace(context, deadline=time.monotonic() + min(seconds, 0.95 * context.remaining()))
    cuts = _with_tight_cuts(context, expansion, master.cuts, pool)
    bound = 0.0
    # The pool is too large for the MILP, so it is solved again with the cuts that its plans violate.
    while True:
        solutions: list[Floats] = []
        outcome = solve_integer(
            program.requiring("built", cuts, 1.0),
            turn,
            cutoff=scale.cutoff,
            on_solution=solutions.append,
            options=DEEP_BRANCHING,
        )
        has_no_plan = outcome.complete and outcome.values is None
        bound = max(bound, scale.safe_bound(inf if has_no_plan else outcome.bound))
        if outcome.values is None:
            return Proposal(replace(master, cuts=cuts), bound, is_complete=outcome.complete)
        solutions.append(outcome.values)
        violated = [_violated(pool, values[built].round())[:CUTS_A_SOLUTION] for values in solutions]
        cuts = np.vstack([cuts, np.unique(np.vstack(violated), axis=0)])
        is_cut_off = len(violated[-1]) > 0
        if not (is_cut_off and outcome.complete and turn.remaining()):
            break

    plan = program.chosen(outcome.values, "built")
    broken = PlanEvaluator(expansion, replace(context, deadline=inf)).broken(plan, known)
    master = replace(master, cuts=cuts)
    if broken and not is_cut_off:
        master = master.ruling_out(plan, broken)
    return Proposal(master, bound, plan, survives=not broken, is_complete=outcome.complete)


def incurable(
    context: Context, expansion: Expansion, breaches: Sequence[Breach]
) -> tuple[Breach, State] | None:
    """A breach that no plan survives, and its state with everything built."""

    def rules_out_every_plan(breach: Breach) -> bool:
        alone = replace(Master.blank(expansion), copied=(breach,))
        return propose_plan(context, expansion, alone, (), inf, context.remaining() / 2).bound == inf

    evaluator = PlanEvaluator(expansion, context)
    for breach in evaluator.broken(expansion.everything, breaches)[:MOST_SUSPECTS]:
        if not expansion.items or rules_out_every_plan(breach):
            return breach, evaluator.state_under(expansion.everything, breach)
    return None


def _program(expansion: Expansion, master: Master, scale: CostScale) -> Program:
    """The MILP without its cuts. An item that alone costs as much as the plan to beat is not built."""
    copies = damaged_copies(expansion, master.copied) if master.copied else None
    program = cheapest_plan(expansion, copies)
    program = program.fixing(program.columns["built"][expansion.costs >= scale.to_beat], 0.0)
    program = replace(program, cost=np.where(program.upper > 0, program.cost, 0.0) / scale.worth)
    for plan in master.refuted:
        program = program.excluding(plan, "built")
    return program


def _violated(pool: Floats, built: Floats) -> Floats:
    """The cuts that these values violate most."""
    reached = pool @ built
    count = min(np.count_nonzero(reached < 1 - 1e-4), CUTS_A_ROUND)
    return pool[np.argsort(reached, kind="stable")[:count]]


def _tightest(cuts: Floats, built: Floats, count: int) -> Floats:
    return cuts[np.argsort(cuts @ built, kind="stable")[:count]]


def _with_tight_cuts(context: Context, expansion: Expansion, cuts: Floats, pool: Floats) -> Floats:
    """The cuts, with those of the pool that the LP relaxation needs or nearly needs."""
    relaxed = cheapest_plan(expansion, None).relaxing("built")
    relaxed = replace(relaxed, cost=relaxed.cost / (relaxed.cost.max(initial=0) or 1.0))
    while True:
        built = solve_integer(relaxed.requiring("built", cuts, 1.0), context).values
        if built is None:
            return cuts
        violated = _violated(pool, built)
        if not len(violated):
            break
        cuts = np.vstack([cuts, violated])
    cuts = np.unique(np.vstack([cuts, _tightest(pool, built, NEARLY_TIGHT)]), axis=0)
    return _tightest(cuts, built, MOST_CUTS)
