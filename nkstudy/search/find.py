"""Finding bad states. Each stage proposes outages, and the local search evaluates and improves them."""

from collections.abc import Sequence
from contextlib import suppress

from nkstudy.model.problems import worst_by_dual, worst_by_restricted_dual
from nkstudy.model.program import Program
from nkstudy.network.network import Floats
from nkstudy.network.problem import Outage, Problem
from nkstudy.search.context import Context
from nkstudy.search.covering.plan import make_plan
from nkstudy.search.covering.sweep import Sweeper
from nkstudy.search.demand import bad_demand
from nkstudy.search.evaluator import Evaluator
from nkstudy.search.factors import SingularNetwork
from nkstudy.search.highs import solve_integer
from nkstudy.search.judges import Ranking, Worst
from nkstudy.search.local import LocalSearch, is_large, without_one
from nkstudy.search.pockets import largest_units, pocket_outage
from nkstudy.search.state import State

TRANSPORT_NODES = 3000
DUAL_NODES = 150
"""Limits in nodes, not seconds, so that the same study finds the same state on any machine."""


class _Finder:
    def __init__(self, context: Context, problem: Problem, k: int, known: State) -> None:
        self._k, self._evaluator = k, Evaluator(problem, context)
        self._local = LocalSearch(self._evaluator)
        self.judge = Worst(known)

    def start_from(self, *outages: Outage) -> None:
        for outage in dict.fromkeys(outages):
            self.judge.take(self._evaluator, self._local.improve(outage, self._k))

    def solve(self, program: Program, nodes: int, share: float) -> None:
        """Evaluate every incumbent, and improve the last."""
        problem = self._evaluator.problem

        def evaluate(values: Floats) -> None:
            demand = problem.upper.copy()
            if "low" in program.columns:
                low = problem.uncertain[values[program.columns["low"]] > 0.5]
                demand[low] = problem.lower[low]
            self.judge.take(self._evaluator, bad_demand(self._evaluator, program.outage(values), demand))

        outcome = solve_integer(
            program, self._evaluator.context.share(share), nodes=nodes, on_solution=evaluate
        )
        if outcome.values is not None:
            self.start_from(program.outage(outcome.values))


def search_quickly(context: Context, problem: Problem, k: int, known: State) -> State:
    finder = _Finder(context, problem, k, known)
    if is_large(problem):
        finder.start_from(pocket_outage(context, problem, k), largest_units(problem, k), known.outage)
    else:
        finder.solve(worst_by_restricted_dual(problem, k, 0, 0), TRANSPORT_NODES, share=0.5)
        if known.outage:
            finder.start_from(known.outage)
    return finder.judge.state


def search_deeply(context: Context, problem: Problem, k: int, known: State, seeds: Sequence[Outage]) -> State:
    """`seeds` are the outages found for other k."""
    finder = _Finder(context, problem, k, known)
    finder.start_from(*seeds, ())
    if is_large(problem):
        for seed in seeds:
            if len(seed) < k:
                finder.start_from(tuple(sorted({*seed, *pocket_outage(context, problem, k - len(seed))})))
        finder.solve(worst_by_restricted_dual(problem, k, 0, 0), TRANSPORT_NODES, share=0.6)
    else:
        finder.solve(worst_by_restricted_dual(problem, k, 0, 1), DUAL_NODES, share=0.4)
        finder.solve(worst_by_dual(problem, k, 2), DUAL_NODES, share=0.3)
    return finder.judge.state


def rank_neighbours(context: Context, problem: Problem, judge: Ranking, worst: State) -> Ranking:
    """Rank the single events, and what one added or swapped event makes of the worst outage."""
    evaluator, sweeper = Evaluator(problem, context), None
    if is_large(problem):
        with suppress(SingularNetwork):
            sweeper = Sweeper(evaluator, make_plan(context, problem, worst.shed / 2, with_bounds=False))
    for start in dict.fromkeys([*without_one(worst.outage), worst.outage, ()]):
        if len(start) < judge.k and sweeper:
            sweeper.sweep(judge, len(start) + 1, start=start)
        elif len(start) < judge.k:
            for event in problem.can_strike.nonzero()[0].tolist():
                judge.examine(evaluator, tuple(sorted({*start, event})))
    return judge
