"""Finding bad states. Each stage proposes outages, and the local search evaluates and improves them."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from nkstudy.errors import SolverError
from nkstudy.model.problems import worst_by_restricted_dual
from nkstudy.network.network import Floats
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context
from nkstudy.operation.demand.worst import bad_demand
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.factors import SingularNetwork
from nkstudy.operation.highs import solve_integer
from nkstudy.operation.state import State
from nkstudy.passes.collectors import Incumbent, Ranking
from nkstudy.passes.covering.pass_setup import make_setup
from nkstudy.passes.covering.sweep import Sweeper
from nkstudy.passes.effort import MOST_LINES_FOR_DUAL
from nkstudy.search.local_search import LocalSearch, uses_kernel, without_one
from nkstudy.search.pockets import largest_units, pocket_outage

NODES = 3000
"""A limit in nodes, not seconds, so that the same study finds the same state on any machine."""
KICKS = 6000
"""Divided by the number of lines."""


def first_answer(context: Context, problem: Problem, k: int, known: State) -> State:
    """Within a second or so, and without waiting for the kernel to compile."""
    if not uses_kernel(problem):
        return improve(context, problem, k, known, [propose(context, problem, k, 0, 0, 0.5)])
    collector, evaluator = Incumbent(known), Evaluator(problem, context)
    for outage in (pocket_outage(context, problem, k), largest_units(problem, k)):
        collector.take(evaluator, bad_demand(evaluator, outage))
    return collector.state


def relaxations(problem: Problem) -> list[tuple[float, float, float]]:
    """Arguments for `propose`. The transport model misses congestion, and the dual is slow."""
    if len(problem.network.lines) > MOST_LINES_FOR_DUAL:
        return [(0, 0, 0.6)]
    return [(0, 0, 0.3), (0, 1, 0.4)] if uses_kernel(problem) else [(0, 1, 0.3), (2, 2, 0.3)]


def propose(
    context: Context, problem: Problem, k: int, overshoot: float, loop: float, share: float
) -> Outage:
    """What the dual picks under guessed limits, in this share of the time. Each incumbent is reported."""
    evaluator, program = Evaluator(problem, context), worst_by_restricted_dual(problem, k, overshoot, loop)

    def evaluate(values: Floats) -> None:
        demand = problem.upper.copy()
        if overshoot:
            low = problem.uncertain[values[program.columns["low"]] > 0.5]
            demand[low] = problem.lower[low]
        context.report(bad_demand(evaluator, program.outage(values), demand))

    try:
        outcome = solve_integer(program, context.share(share), nodes=NODES, on_solution=evaluate)
    except SolverError:
        return ()  # Other stages and the proofs do not depend on this one.
    return () if outcome.values is None else program.outage(outcome.values)


def improve(
    context: Context, problem: Problem, k: int, known: State, seeds: Sequence[Outage], kicks: int = 0
) -> State:
    """Local search from each seed. Then, in the given round of kicks, from a few events swapped at random."""
    collector, evaluator = Incumbent(known), Evaluator(problem, context)
    search = LocalSearch(evaluator, known.shed)
    for outage in dict.fromkeys(
        [known.outage] if kicks > 1 else [known.outage, *seeds] if known.outage else seeds
    ):
        collector.take(evaluator, search.improve(outage, k))
    if kicks:
        for seed in seeds if kicks == 1 else ():
            if 0 < len(seed) < k:
                filled = {*seed, *pocket_outage(context, problem, k - len(seed))}
                collector.take(evaluator, search.improve(tuple(sorted(filled)), k))
        generator, events = np.random.default_rng(k + 1000 * (kicks - 1)), np.flatnonzero(problem.can_strike)
        for _ in range(KICKS // max(len(problem.network.lines), 150) if uses_kernel(problem) else 3):
            kept = generator.permutation(np.array(collector.state.outage, int))[
                : k - generator.integers(1, k // 2 + 2)
            ]
            kicked = np.union1d(kept, generator.choice(events, k - len(kept)))
            collector.take(evaluator, search.improve(tuple(kicked.tolist()), k))
    return collector.state


def rank_neighbours(context: Context, problem: Problem, collector: Ranking, worst: State) -> Ranking:
    """Rank the single events, and what one added or swapped event makes of the worst outage."""
    evaluator, sweeper = Evaluator(problem, context), None
    if uses_kernel(problem):
        with suppress(SingularNetwork):
            sweeper = Sweeper(evaluator, make_setup(context, problem, worst.shed / 2, 2))
    for start in dict.fromkeys([*without_one(worst.outage), worst.outage, ()]):
        if len(start) < collector.k and sweeper:
            sweeper.sweep(collector, len(start) + 1, start=start)
        elif len(start) < collector.k:
            for event in problem.can_strike.nonzero()[0].tolist():
                collector.examine(evaluator, tuple(sorted({*start, event})))
    return collector
