"""Driving the kernel over outages, with an LP wherever it finds no cover."""

from collections.abc import Sequence
from itertools import count
from math import gcd

import numpy as np

from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context
from nkstudy.operation.evaluator import Evaluator, warm_evaluator
from nkstudy.operation.state import BoundedState, State
from nkstudy.passes.collectors import AnyCollector, Collector, Incumbent
from nkstudy.passes.covering.base_dispatch import Dispatch
from nkstudy.passes.covering.kernel import codes
from nkstudy.passes.covering.pass_setup import Setup, make_setup
from nkstudy.passes.covering.walker import Walker

VISITS_BETWEEN_CHECKS = 200_000
"""Divided by the number of lines. The kernel returns this often, so that the clock is looked at."""
FEWEST_VISITS = 10
EVENTS_A_BLOCK = 8
"""With at least so many, the subtrees of single events are shared out evenly enough."""
GOLDEN = 0.618
"""Steps of this share of a circle spread most evenly around it."""
SCOUTED = 200
"""The most partners of the worst single event that are tried before a pass."""
OUTGROWN = 1.5
"""The set-up is made again if scouting has raised the threshold by more than this factor."""
LOOSER = (1.0, 1.009, 1.1, 1.5, 3.0)
"""The multiples of the threshold at which `look_again` tries a cover."""
WELL_BELOW = 0.99
"""Of the threshold. An outage that sheds more than this at its best has no margin left to follow its load."""


class Sweeper:
    """Walks over outages from one set-up, and counts its visits."""

    def __init__(self, evaluator: Evaluator, setup: Setup) -> None:
        self._evaluator = evaluator
        self._setup = setup
        self.visits = 0

    def sweep(
        self, collector: Collector, k: int, *, start: Outage = (), block: int = 0, blocks: int = 1
    ) -> None:
        """Show the collector every outage of this block that is not covered at its threshold.

        The blocks together hold every outage of at most k events that contains `start`.
        """
        walker = self.walker(k, start, by_chains=isinstance(collector, Incumbent) and not start)
        counter = walker.work.counter
        counter[codes.BLOCK] = _scattered(block, blocks)
        counter[codes.BLOCKS] = blocks
        if blocks > 1:
            counter[codes.SPLIT] = len(start) + _split_depth(k - len(start), len(self._setup.order), blocks)
        walker.path.threshold[:] = collector.threshold
        visits = max(VISITS_BETWEEN_CHECKS // len(walker.grid.limit), FEWEST_VISITS)
        command = codes.DESCEND if self._setup.is_covered else self._examine(walker, collector, k)
        while collector.threshold < np.inf:
            status = walker.run(command, visits)
            if status == codes.DONE:
                break
            self._evaluator.context.check()
            command = self._examine(walker, collector, k) if status == codes.STUCK else codes.RESUME
        self.visits += int(counter[codes.VISITS])

    def walker(self, k: int, start: Outage, by_chains: bool = False) -> Walker:
        """A walker at the base dispatch, for the outages of at most k events that contain `start`.

        `by_chains` lets it take the events that can stand in for each other only in their order.
        """
        setup = self._setup
        problem = self._evaluator.problem
        walker = Walker(problem, k)
        walker.set_base(setup.base)
        walker.responses = setup.responses
        order = np.concatenate([np.array(start, np.int64), setup.order[~np.isin(setup.order, start)]])
        walker.set_order(order)
        walker.work.counter[codes.FORCED] = len(start)
        if setup.conflicts is not None and not start:
            conflicts = np.unpackbits(setup.conflicts, axis=1, count=len(problem.events)).view(bool)
            walker.events = walker.events._replace(conflicts=conflicts)
        if by_chains:
            walker.keep_to_chains(problem)
        return walker

    def _examine(self, walker: Walker, collector: Collector, k: int) -> int:
        """Hand the current outage to the collector. Returns the command with which the walk goes on."""
        depth = walker.depth
        outage = walker.outage
        threshold = walker.path.threshold
        floor = collector.examine(self._evaluator, outage)
        np.maximum(threshold, collector.threshold, out=threshold)
        threshold[depth] = max(threshold[depth], floor)
        if threshold[depth] == np.inf:
            return codes.RESUME
        # Its children start better from a cover at the new threshold, or else from the LP's dispatch.
        is_parent = 0 < depth < k and not walker.path.is_broken[depth]
        if is_parent and not walker.adopt(walker.dispatch):
            self._adopt_optimum(walker)
        return codes.DESCEND

    def scout(self, collector: Incumbent, event: int) -> None:
        """Try the hardest few partners of this event, at upper demand. It proves nothing."""
        walker = self.walker(2, (event,))
        command = codes.DESCEND
        for _ in range(SCOUTED):
            walker.path.threshold[:] = collector.threshold
            status = walker.run(command, 1)
            if status == codes.DONE:
                return
            if status == codes.STUCK:
                collector.take(self._evaluator, self._evaluator.state(walker.outage))
                command = codes.DESCEND
            else:
                command = codes.RESUME

    def covers(self, outage: Outage, threshold: float, tries_optimum: bool = False) -> bool:
        """Whether a cover is found for this one outage: from the base dispatch, or else from its own LP's."""
        walker = self.walker(len(outage) + 1, outage)
        walker.work.counter[codes.LAST] = len(outage)
        walker.path.threshold[:] = threshold
        is_covered = self._setup.is_covered
        for _ in outage:
            is_covered = walker.run(codes.DESCEND, 1) != codes.STUCK
        if walker.outage != outage:
            return False
        return is_covered or (tries_optimum and self._adopt_optimum(walker))

    def _adopt_optimum(self, walker: Walker) -> bool:
        """Move the current node to the dispatch of its plain LP. Returns whether that gives a cover."""
        if walker.path.is_broken[walker.depth] or self._evaluator.shed(walker.outage) == np.inf:
            return False
        return walker.adopt(Dispatch(*self._evaluator.solution()))


def _scattered(block: int, blocks: int) -> int:
    """The kernel's number for a block. Its first blocks hold the largest subtrees.

    The time of a pass is estimated from the blocks that come first, so those must be a fair sample.
    """
    stride = next(stride for stride in count(int(GOLDEN * blocks)) if gcd(stride, blocks) == 1)
    return block * stride % blocks


def _split_depth(k: int, events: int, blocks: int) -> int:
    """The depth at which blocks part. Deep subtrees differ too much in size to be handed out whole."""
    if k <= 2 or (k == 3 and events >= EVENTS_A_BLOCK * blocks):
        return 1
    return 2


def scouted_setup(context: Context, problem: Problem, k: int, collector: Incumbent) -> tuple[Setup, State]:
    """A set-up, and the worst state met on the way. One made for far too low a threshold would be slow."""
    evaluator = Evaluator(problem, context)

    def on_stuck(event: int) -> float:
        collector.take(evaluator, evaluator.state([event]))
        return collector.threshold

    first_threshold = collector.threshold
    setup = make_setup(context, problem, first_threshold, k, on_stuck, collector.spare)
    if k > 1 and len(setup.order) and collector.threshold < np.inf:
        worst = int(setup.order[setup.responses.added_shed[setup.order].argmax()])
        Sweeper(evaluator, setup).scout(collector, worst)
    if OUTGROWN * first_threshold < collector.threshold < np.inf:
        setup = make_setup(context, problem, collector.threshold, k)
    return setup, collector.state


def cover_block(
    context: Context, problem: Problem, k: int, setup: Setup, collector: AnyCollector, block: int, blocks: int
) -> AnyCollector:
    """The collector, after it has been shown what one block of the pass does not cover."""
    Sweeper(warm_evaluator(problem, context), setup).sweep(collector, k, block=block, blocks=blocks)
    return collector


def look_again(
    context: Context, problem: Problem, setup: Setup, unsettled: Sequence[BoundedState], threshold: float
) -> list[BoundedState]:
    """The unsettled outages whose bound a cover can lower, each with its new bound.

    The threshold may have risen since they were set aside, and a cover at a looser one helps too.
    """
    sweeper = Sweeper(warm_evaluator(problem, context), setup)
    lowered = []
    for bounded in unsettled:
        context.check()
        state = bounded.state
        for factor in LOOSER:
            bound = threshold * factor
            # The LP is worth its time only where it could settle the outage.
            tries_optimum = factor == 1 and state.shed < WELL_BELOW * threshold
            if state.shed <= bound < bounded.bound and sweeper.covers(state.outage, bound, tries_optimum):
                lowered.append(BoundedState(state, bound))
                break
    return lowered
