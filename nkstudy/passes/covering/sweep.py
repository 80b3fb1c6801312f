"""Driving the kernel over a block of outages, with an LP wherever it finds no cover."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context
from nkstudy.operation.evaluator import Evaluator, warm_evaluator
from nkstudy.operation.state import BoundedState, State
from nkstudy.passes.collectors import AnyCollector, Collector, Incumbent
from nkstudy.passes.covering.base_dispatch import Dispatch
from nkstudy.passes.covering.kernel import arrays
from nkstudy.passes.covering.pass_setup import Setup, make_setup
from nkstudy.passes.covering.walker import Walker

VISITS_BETWEEN_CHECKS = 200_000
"""Divided by the number of lines. The kernel returns this often, so that the clock is looked at."""
SCOUTED, OUTGROWN = 200, 1.5
LOOSER = (1.0, 1.009, 1.1, 1.5, 3.0)


class Sweeper:
    def __init__(self, evaluator: Evaluator, setup: Setup) -> None:
        self._evaluator, self._setup = evaluator, setup
        self.visits = 0

    def sweep(
        self, collector: Collector, k: int, *, start: Outage = (), block: int = 0, blocks: int = 1
    ) -> None:
        """Show the judge every outage of this block that is not covered at its threshold.

        The blocks together hold every outage of at most k events that contains `start`.
        """
        walker = self.walker(k, start, by_chains=isinstance(collector, Incumbent) and not start)
        counter, path = walker.work.counter, walker.path
        # Deep subtrees differ too much in size to be handed out whole.
        is_shallow = k - len(start) <= (3 if 8 * blocks <= path.listed[0] else 2)
        split = len(start) + (1 if is_shallow else 2)
        counter[[arrays.BLOCK, arrays.BLOCKS, arrays.SPLIT]] = block, blocks, split * (blocks > 1)
        path.threshold[:] = collector.threshold
        visits = max(VISITS_BETWEEN_CHECKS // len(walker.grid.limit), 10)
        command = arrays.DESCEND if self._setup.is_covered else self._examine(walker, collector, k)
        while collector.threshold < np.inf and (status := walker.obey(command, visits)) != arrays.DONE:
            self._evaluator.context.check()
            command = self._examine(walker, collector, k) if status == arrays.STUCK else arrays.RESUME
        self.visits += int(counter[arrays.VISITS])

    def walker(self, k: int, start: Outage, by_chains: bool = False) -> Walker:
        setup, problem = self._setup, self._evaluator.problem
        walker = Walker(problem, k)
        walker.take_root(setup.root)
        walker.responses = setup.responses
        order = np.concatenate([np.array(start, np.int64), setup.order[~np.isin(setup.order, start)]])
        walker.path.children[0, : len(order)], walker.path.listed[0] = order, len(order)
        walker.events.place[order] = np.arange(len(order))
        walker.work.counter[[arrays.FORCED, arrays.LAST]] = len(start), k
        if setup.conflicts is not None and not start:
            conflicts = np.unpackbits(setup.conflicts, axis=1, count=len(problem.events)).view(bool)
            walker.events = walker.events._replace(conflicts=conflicts)
        elif by_chains:
            links = np.array([link for chain in problem.chains for link in pairwise(chain)], np.int64)
            ahead, followers = links.reshape(-1, 2)[::-1].T.copy()
            walker.events.after[followers] = ahead
            walker.events = walker.events._replace(followers=followers)
        return walker

    def _examine(self, walker: Walker, collector: Collector, k: int) -> int:
        """Hand the current outage to the judge, and give its children a better start."""
        depth, outage, threshold = walker.depth, walker.outage, walker.path.threshold
        floor = collector.examine(self._evaluator, outage)
        np.maximum(threshold, collector.threshold, out=threshold)
        threshold[depth] = max(threshold[depth], floor)
        if threshold[depth] == np.inf:
            return arrays.RESUME
        is_parent = 0 < depth < k and not walker.path.is_broken[depth]
        if is_parent and not walker.adopt(walker.dispatch) and self._evaluator.shed(outage) < np.inf:
            walker.adopt(Dispatch(*self._evaluator.solution()))
        return arrays.DESCEND

    def scout(self, collector: Incumbent, event: int) -> None:
        """Try the hardest few partners of this event, at upper demand. It proves nothing."""
        walker, command = self.walker(2, (event,)), arrays.DESCEND
        for _ in range(SCOUTED):
            walker.path.threshold[:] = collector.threshold
            if (status := walker.obey(command, 1)) == arrays.DONE:
                return
            if status == arrays.STUCK:
                collector.take(self._evaluator, self._evaluator.state(walker.outage))
            command = arrays.DESCEND if status == arrays.STUCK else arrays.RESUME

    def covers(self, outage: Outage, threshold: float) -> bool:
        walker = self.walker(len(outage) + 1, outage)
        walker.work.counter[arrays.LAST], walker.path.threshold[:] = len(outage), threshold
        is_covered = self._setup.is_covered
        for _ in outage:
            is_covered = walker.obey(arrays.DESCEND, 1) != arrays.STUCK
        return is_covered and walker.outage == outage


def scouted_setup(context: Context, problem: Problem, k: int, collector: Incumbent) -> tuple[Setup, State]:
    """A setup, and the worst state met on the way. One made for far too low a threshold would be slow."""
    evaluator = Evaluator(problem, context)

    def on_stuck(event: int) -> float:
        collector.take(evaluator, evaluator.state([event]))
        return collector.threshold

    planned = collector.threshold
    setup = make_setup(context, problem, planned, k, on_stuck)
    if k > 1 and len(setup.order) and collector.threshold < np.inf:
        worst = int(setup.order[setup.responses.added_shed[setup.order].argmax()])
        Sweeper(evaluator, setup).scout(collector, worst)
    if OUTGROWN * planned < collector.threshold < np.inf:
        setup = make_setup(context, problem, collector.threshold, k)
    return setup, collector.state


def look_again(
    context: Context, problem: Problem, setup: Setup, unsettled: Sequence[BoundedState], threshold: float
) -> list[BoundedState]:
    """Lower the bounds of doubts by covers: the threshold may have risen, and a looser one helps too."""
    sweeper = Sweeper(warm_evaluator(problem, context), setup)
    lowered = []
    for bounded in unsettled:
        context.check()
        for bound in (threshold * factor for factor in LOOSER if threshold * factor < bounded.bound):
            if bounded.state.shed <= bound and sweeper.covers(bounded.state.outage, bound):
                lowered.append(BoundedState(bounded.state, bound))
                break
    return lowered


def cover_block(
    context: Context, problem: Problem, k: int, setup: Setup, collector: AnyCollector, block: int, blocks: int
) -> AnyCollector:
    Sweeper(warm_evaluator(problem, context), setup).sweep(collector, k, block=block, blocks=blocks)
    return collector
