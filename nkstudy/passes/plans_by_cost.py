"""Going through all plans, the cheapest first. With few candidates that beats any MILP of a large network."""

import time
from collections.abc import Collection, Iterator, Sequence
from heapq import heappop, heappush
from math import inf

import numpy as np

from nkstudy.network.expansion import Breach, Expansion, Plan
from nkstudy.operation.context import Context
from nkstudy.operation.plans import PlanEvaluator
from nkstudy.operation.row import COST_TOLERANCE
from nkstudy.passes.effort import lp_seconds

COST_STEPS = 200
LPS_A_PLAN = 3


def cheapest_survivor(
    context: Context,
    expansion: Expansion,
    breaches: Sequence[Breach],
    refuted: Collection[Plan],
    costs: tuple[float, float],
    seconds: float,
) -> tuple[float, Plan | None]:
    """Of the plans within these costs, none that costs less than the first value survives the breaches.

    The second is one at that cost that does, unless there is none or these seconds did not suffice.
    """
    evaluator, order = PlanEvaluator(expansion, context), list(reversed(breaches))
    until = time.monotonic() + min(seconds, 0.95 * context.remaining())
    for cost, plan in plans_by_cost(expansion):
        if cost >= costs[1]:
            break
        if cost < costs[0] * (1 - COST_TOLERANCE) or plan in refuted:
            continue
        if time.monotonic() > until:
            return cost, None
        broken = next((place for place, breach in enumerate(order) if evaluator.excess(plan, breach)), None)
        if broken is None:
            return cost, plan
        order.insert(0, order.pop(broken))
    return costs[1], None


def plans_by_cost(expansion: Expansion) -> Iterator[tuple[float, Plan]]:
    """Each plan leads to two: one with an item more, and one with a dearer item in place of its last."""
    items, order = expansion.items, np.argsort(expansion.costs, kind="stable").tolist()
    waiting: list[tuple[float, int, Plan, int]] = []

    def extend(plan: Plan, start: int) -> None:
        changed = {row for item in plan for row in items[item].replaced}
        for place, item in enumerate(order[start:], start):
            if items[item].after in (None, *plan) and changed.isdisjoint(items[item].replaced):
                heappush(waiting, (expansion.cost((*plan, item)), len(plan), (*plan, item), place + 1))
                return

    yield 0.0, ()
    extend((), 0)
    while waiting:
        cost, _, plan, start = heappop(waiting)
        yield cost, tuple(sorted(plan))
        extend(plan, start)
        extend(plan[:-1], start)


def enumerating_seconds(expansion: Expansion, to_beat: float) -> float:
    """Roughly, for all cheaper plans."""
    step = to_beat / COST_STEPS if 0 < to_beat < inf else inf
    by_cost = np.eye(1, COST_STEPS)[0]
    with np.errstate(over="ignore"):
        for first in (place for place, item in enumerate(expansion.items) if item.after is None):
            without, item, spent = by_cost.copy(), first, 0.0
            while (
                item >= 0 and (steps := round((spent := spent + expansion.costs[item]) / step)) < COST_STEPS
            ):
                by_cost[steps:] += without[: COST_STEPS - steps]
                item = expansion.following.get(item, -1)
        return float(by_cost.sum()) * LPS_A_PLAN * lp_seconds(expansion.whole)
