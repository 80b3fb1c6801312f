"""Finding bad states. Each stage proposes outages, and the local search evaluates and improves them."""

from collections.abc import Sequence

import numpy as np

from nkstudy.errors import SolverError
from nkstudy.model.problems import worst_by_restricted_dual
from nkstudy.network.network import Floats
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context
from nkstudy.operation.demand.worst import bad_demand
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.highs import solve_integer
from nkstudy.operation.state import State
from nkstudy.passes.collectors import Incumbent
from nkstudy.passes.effort import MOST_LINES_FOR_DUAL
from nkstudy.search.bottlenecks import bottleneck_outages
from nkstudy.search.combining import combined
from nkstudy.search.local_search import LocalSearch, uses_kernel
from nkstudy.search.pockets import largest_units, pocket_outage, pocket_outages

NODES = 3000
"""A limit in nodes, not seconds, so that the same study finds the same state on any machine."""
KICKS = 6000
"""Divided by the number of lines."""
STARTS = 4
"""So many of the combined outages are improved by local search."""
PAIRS = 20_000_000
"""Divided by the square of the number of events: the parts of an outage to which every pair is added."""
FEWEST_PARTS = 3
PAIR_FLOOR = 0.7
"""Pairs are of interest down to this share of what the worst two events of the known outage add."""


def first_answer(context: Context, problem: Problem, k: int, known: State) -> State:
    """A bad state, found within a second or so, and without waiting for the kernel to compile."""
    if not uses_kernel(problem):
        by_transport = propose(context, problem, k, overshoot=0, loop=0, share=0.5)
        return improve(context, problem, k, known, [by_transport])
    incumbent = Incumbent(known)
    evaluator = Evaluator(problem, context)
    for outage in (pocket_outage(context, problem, k), largest_units(problem, k)):
        incumbent.take(evaluator, bad_demand(evaluator, outage))
    return incumbent.state


def relaxations(problem: Problem) -> list[tuple[float, float, float]]:
    """The `overshoot`, `loop` and `share` of each MILP that is worth proposing from.

    The transport model, with 0 and 0, misses congestion. The dual, with other limits, is slow.
    """
    if len(problem.network.lines) > MOST_LINES_FOR_DUAL:
        return [(0, 0, 0.6)]
    if uses_kernel(problem):
        return [(0, 0, 0.3), (0, 1, 0.4)]
    return [(0, 1, 0.3), (2, 2, 0.3)]


def propose(
    context: Context, problem: Problem, k: int, overshoot: float, loop: float, share: float
) -> Outage:
    """The outage that the dual MILP picks under guessed limits on prices, in this share of the time.

    Each of its incumbents is evaluated and reported.
    """
    evaluator = Evaluator(problem, context)
    program = worst_by_restricted_dual(problem, k, overshoot, loop)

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


def explore(
    context: Context, problem: Problem, k: int, known: State, seeds: Sequence[Outage], number: int = 0
) -> State:
    """The worst state that local search finds from bottlenecks, pockets, units and seeds, put together.

    Each round `number` aims at other bottlenecks.
    """
    bottlenecks = bottleneck_outages(context.share(0.5), problem, k, number)
    if number and not bottlenecks:
        return known
    pockets, cuts = pocket_outages(context, problem, k)
    units = [largest_units(problem, size) for size in range(1, k + 1)]
    evaluator = Evaluator(problem, context)
    states = combined(evaluator, k, [known.outage, *seeds, *pockets, *units], cuts | bottlenecks)

    incumbent = Incumbent(known)
    search = LocalSearch(evaluator, max(state.shed for state in (known, *states)))
    for state in states[:STARTS]:
        incumbent.take(evaluator, search.improve(state.outage, k))
    return incumbent.state


def swap_pairs(context: Context, problem: Problem, k: int, known: State) -> State:
    """The worst state that grows from the bad pairs, and then comes of choosing two events anew."""
    incumbent = Incumbent(known)
    evaluator = Evaluator(problem, context)
    search = LocalSearch(evaluator, known.shed)
    if k > 2 and known.shed < np.inf:
        intact = evaluator.shed(())
        known_pair = evaluator.shed(search.shrink(known.outage, 2))
        above = intact + PAIR_FLOOR * max(known_pair - intact, 0.0)
        pairs = LocalSearch(evaluator, above).bad_pairs(above)
        grown = sorted((search.extend(pair, k) for pair in pairs), key=lambda state: -state.shed)
        for state in grown[:STARTS]:
            incumbent.take(evaluator, search.improve(state.outage, k))

    parts = max(PAIRS // len(problem.events) ** 2, FEWEST_PARTS)
    while worse := search.worse_by_two(evaluator.state(incumbent.state.outage), k, parts):
        incumbent.take(evaluator, search.improve(worse.outage, k))
    return incumbent.state


def improve(
    context: Context, problem: Problem, k: int, known: State, seeds: Sequence[Outage], kicks: int = 0
) -> State:
    """The worst state that local search finds from the known one and from the seeds.

    `kicks` numbers a round in which it also starts from random swaps. After the first, seeds are not used.
    """
    incumbent = Incumbent(known)
    evaluator = Evaluator(problem, context)
    search = LocalSearch(evaluator, known.shed)

    def start_from(outage: Outage) -> None:
        incumbent.take(evaluator, search.improve(outage, k))

    if kicks > 1:
        starts = [known.outage]
    elif known.outage:
        starts = [known.outage, *seeds]
    else:
        starts = list(seeds)
    for outage in dict.fromkeys(starts):
        start_from(outage)

    if kicks == 1:
        for seed in seeds:
            if 0 < len(seed) < k:
                filled = {*seed, *pocket_outage(context, problem, k - len(seed))}
                start_from(tuple(sorted(filled)))
    if kicks:
        random = np.random.default_rng(k + 1000 * (kicks - 1))
        swaps = KICKS // max(len(problem.network.lines), 150) if uses_kernel(problem) else 3
        for _ in range(swaps):
            start_from(_kicked(problem, incumbent.state.outage, k, random))
    return incumbent.state


def _kicked(problem: Problem, outage: Outage, k: int, random: np.random.Generator) -> Outage:
    """The outage with up to about half of its events swapped for random ones."""
    shuffled = random.permutation(np.array(outage, int))
    kept = shuffled[: k - random.integers(1, k // 2 + 2)]
    added = random.choice(np.flatnonzero(problem.can_strike), k - len(kept))
    return tuple(np.union1d(kept, added).tolist())
