"""Going through all plans, the cheapest first. With few candidates that beats any MILP of a large network."""

import time
from collections.abc import Collection, Iterator, Sequence
from heapq import heappop, heappush
from math import inf

import numpy as np

from nkstudy.analyses.expansion.expansion import Breach, Expansion, Plan
from nkstudy.analyses.expansion.findings import COST_TOLERANCE
from nkstudy.analyses.expansion.plan_evaluator import PlanEvaluator
from nkstudy.operation.context import Context
from nkstudy.passes.effort import lp_seconds

COST_STEPS = 200
LPS_A_PLAN = 3
QUICK_ENUMERATION = 3.0
"""Seconds. Going through all cheaper plans may take this long, or as long as the MILP has taken so far."""


def cheapest_survivor(
    context: Context,
    expansion: Expansion,
    breaches: Sequence[Breach],
    refuted: Collection[Plan],
    costs: tuple[float, float],
    seconds: float,
) -> tuple[float, Plan | None]:
    """A cost below which no plan survives the breaches, and a plan at that cost that does.

    Only plans between the two `costs` are tried. There is no plan if none survives, or time runs out.
    """
    least_cost, to_beat = costs
    evaluator = PlanEvaluator(expansion, context)
    suspects = list(reversed(breaches))
    until = time.monotonic() + min(seconds, 0.95 * context.remaining())
    for cost, plan in plans_by_cost(expansion):
        if cost >= to_beat:
            break
        if cost < least_cost * (1 - COST_TOLERANCE) or plan in refuted:
            continue
        if time.monotonic() > until:
            return cost, None
        broken = next(
            (place for place, breach in enumerate(suspects) if evaluator.excess(plan, breach)), None
        )
        if broken is None:
            return cost, plan
        suspects.insert(0, suspects.pop(broken))  # It is likely to break the next plan too.
    return to_beat, None


def plans_by_cost(expansion: Expansion) -> Iterator[tuple[float, Plan]]:
    """Every plan with its cost, the cheapest first.

    Each plan leads to two: one with an item more, and one with a dearer item in place of its last.
    """
    items = expansion.items
    cheapest_first = np.argsort(expansion.costs, kind="stable").tolist()
    waiting: list[tuple[float, int, Plan, int]] = []

    def extend(plan: Plan, start: int) -> None:
        """Queue the plan with the first item from this place on that can be added."""
        changed = {row for item in plan for row in items[item].replaced}
        for place, item in enumerate(cheapest_first[start:], start):
            if items[item].after in (None, *plan) and changed.isdisjoint(items[item].replaced):
                larger = (*plan, item)
                heappush(waiting, (expansion.cost(larger), len(plan), larger, place + 1))
                return

    yield 0.0, ()
    extend((), 0)
    while waiting:
        cost, _, plan, start = heappop(waiting)
        yield cost, tuple(sorted(plan))
        extend(plan, start)
        extend(plan[:-1], start)


def enumerating_seconds(expansion: Expansion, to_beat: float) -> float:
    """Roughly how long it takes to try all cheaper plans. They are counted with costs in coarse steps."""
    step = to_beat / COST_STEPS if 0 < to_beat < inf else inf
    plans_at_step = np.zeros(COST_STEPS)
    plans_at_step[0] = 1.0
    first_copies = [place for place, item in enumerate(expansion.items) if item.after is None]
    with np.errstate(over="ignore"):
        for first in first_copies:
            before = plans_at_step.copy()
            item: int | None = first
            spent = 0.0
            while item is not None:
                spent += expansion.costs[item]
                steps = round(spent / step)
                if steps >= COST_STEPS:
                    break
                plans_at_step[steps:] += before[: COST_STEPS - steps]
                item = expansion.following.get(item)
        return float(plans_at_step.sum()) * LPS_A_PLAN * lp_seconds(expansion.whole)
