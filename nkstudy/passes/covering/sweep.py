"""Driving the kernel over a block of outages, with an LP wherever it finds no cover."""

from functools import cached_property

import numpy as np

from nkstudy.network.network import Floats
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context
from nkstudy.operation.evaluator import Evaluator, warm_evaluator
from nkstudy.passes.covering.grid import build_grid
from nkstudy.passes.covering.kernel import arrays
from nkstudy.passes.covering.light import LightDispatcher
from nkstudy.passes.covering.plan import Plan, light_dispatch
from nkstudy.passes.judges import Judge, Worst

NODES_BETWEEN_CHECKS = 200_000
"""Divided by the number of lines. The kernel returns this often, so that the clock is looked at."""


class Sweeper:
    def __init__(self, evaluator: Evaluator, plan: Plan) -> None:
        self._evaluator, self._plan = evaluator, plan
        self._grid = build_grid(evaluator.problem)

    @cached_property
    def _light(self) -> LightDispatcher:
        return LightDispatcher(self._evaluator.problem, self._evaluator.context)

    def sweep(self, judge: Judge, k: int, *, start: Outage = (), block: int = 0, blocks: int = 1) -> None:
        """Show the judge every outage of this block that is not covered at its threshold.

        The blocks together hold every outage of at most k events that contains `start`.
        """
        from nkstudy.passes.covering.kernel.walk import advance

        evaluator, context = self._evaluator, self._evaluator.context
        order, events = self._plan.events(evaluator.problem, start, by_chains=isinstance(judge, Worst))
        walk = self._new_walk(events, k)
        split = min(max(k - 1, 1), len(start) + 2) if blocks > 1 else 0
        walk.cursor[[arrays.FORCED, arrays.LAST, arrays.BLOCK, arrays.BLOCKS, arrays.SPLIT]] = (
            len(start),
            k,
            block,
            blocks,
            split,
        )
        walk.threshold[:] = judge.threshold
        if self._plan.dispatch is None:
            walk.counts[0, arrays.BROKEN] = True
        self._offer(walk, self._plan.dispatch, arrays.ADOPT)
        nodes = max(NODES_BETWEEN_CHECKS // len(self._grid.limit), 20)
        while (
            judge.threshold < np.inf and (status := advance(self._grid, events, walk, nodes)) != arrays.DONE
        ):
            context.check()
            if status != arrays.STUCK:
                continue
            depth = walk.cursor[arrays.DEPTH]
            outage = tuple(sorted(order[walk.counts[1 : depth + 1, arrays.POSITION]].tolist()))
            floor = judge.examine(evaluator, outage)
            np.maximum(walk.threshold, judge.threshold, out=walk.threshold)
            walk.threshold[depth] = max(walk.threshold[depth], floor)
            walk.cursor[arrays.PHASE] = arrays.NEXT if walk.threshold[depth] == np.inf else arrays.DESCEND
            if 0 < depth < k and walk.threshold[depth] < np.inf and not walk.counts[depth, arrays.BROKEN]:
                dispatch = light_dispatch(evaluator, self._light, outage, walk.threshold[depth])
                self._offer(walk, dispatch, arrays.ADOPT_QUIETLY)

    def _new_walk(self, events: arrays.Events, k: int) -> arrays.Walk:
        grid = self._grid
        walk = arrays.new_walk(grid, k, int(np.sort(np.diff(events.member_start))[::-1][:k].sum()))
        walk.row[0, arrays.PIVOT] = grid.diagonal[: len(grid.limit)]
        walk.bus[0, arrays.CAPACITY], walk.bus[0, arrays.ISLAND] = grid.supply, grid.island
        walk.counts[0, [arrays.POSITION, arrays.ISLANDS]] = -1, grid.island.max() + 1
        return walk

    @staticmethod
    def _offer(walk: arrays.Walk, dispatch: tuple[Floats, Floats] | None, phase: int) -> None:
        if dispatch is not None:
            walk.offered_bus[:], walk.offered_flow[:] = dispatch
        walk.cursor[arrays.PHASE] = phase


def cover_block(
    context: Context, problem: Problem, k: int, plan: Plan, judge: Judge, block: int, blocks: int
) -> Judge:
    Sweeper(warm_evaluator(problem, context), plan).sweep(judge, k, block=block, blocks=blocks)
    return judge
