"""Looking for a cheaper plan that survives the known breaches: remove some items, repair, and prune."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nkstudy.analyses.expansion.expansion import Breach, Expansion, Plan, without
from nkstudy.analyses.expansion.plan_evaluator import PlanEvaluator
from nkstudy.network.network import Floats
from nkstudy.operation.context import Context, OutOfTime

BREACHES_AT_ONCE = 6
MOST_REMOVED = 4
DETOUR = 1.35
"""A repair is given up when it costs this many times the plan that it set out from."""
DRIFT = 0.03
"""The walk accepts a plan that is dearer by about this share."""
LEAST_SAVING = 1e-7
"""MW of excess."""


@dataclass(frozen=True)
class Walk:
    """One stretch of the search."""

    breaches: Sequence[Breach]
    starts: Sequence[Plan]
    """They are mended however long that takes."""
    to_beat: tuple[float, int]
    """A cost and a number of items. Of two plans that cost the same, the smaller is better."""
    tried: Collection[Plan]
    seconds: float
    """For the walk that follows, if no start has led to a better plan."""
    seed: int


class _Broken(NamedTuple):
    """A breach that a plan does not survive."""

    breach: Breach
    excess: float
    promise: Floats
    """The most that each item could save of the excess."""


def cheaper_plan(context: Context, expansion: Expansion, walk: Walk) -> tuple[Plan | None, Plan | None]:
    """A better plan that has not been tried, if any is found; and where the walk has got to."""
    search = PlanSearch(context, expansion, walk.breaches, walk.seed)
    best: Plan | None = None
    position: Plan | None = None
    to_beat = walk.to_beat

    def consider(plan: Plan | None, drift: float) -> None:
        nonlocal best, position, to_beat
        if plan is None:
            return
        cost = expansion.cost(plan)
        if position is None or cost <= expansion.cost(position) * (1 + drift):
            position = plan
        if (cost, len(plan)) < to_beat and plan not in walk.tried:
            best = plan
            to_beat = (cost, len(plan))

    with suppress(OutOfTime):
        for start in walk.starts:
            consider(search.mended(start), 0.0)
        if best is None:
            seconds = min(walk.seconds, context.remaining())
            search.evaluator.context = Context.lasting(seconds, cancelled=context.cancelled)
            steps = 3 * len(expansion.items) * (1 + walk.seed // 4)  # Later walks are longer.
            for _ in range(steps):
                consider(search.neighbour(position), DRIFT * search.random.exponential())
    return best, position


class PlanSearch:
    """Moves from plan to plan. Every plan that it returns survives the breaches."""

    def __init__(self, context: Context, expansion: Expansion, breaches: Sequence[Breach], seed: int) -> None:
        self.evaluator = PlanEvaluator(expansion, context)
        self.random = np.random.default_rng(seed)
        self._expansion = expansion
        self._breaches = list(reversed(breaches))
        """Those that broke a plan most lately come first."""
        costs = expansion.costs
        token = 1e-4 * costs[costs > 0].min() if costs.any() else 1.0
        self._costs = costs + token
        """None is 0, since savings are divided by them."""
        self._last_broken: dict[int, Breach] = {}
        """By item: what ruled out its removal last time, and is likely to again."""

    def neighbour(self, plan: Plan | None) -> Plan | None:
        """The plan with a few items taken out, and mended with others."""
        expansion = self._expansion
        if plan is None:
            return self.mended(self._fewer(expansion.everything, 0, len(expansion.everything)))
        rest = self._fewer(plan, 1, MOST_REMOVED)
        if self.random.random() < 0.3 and (additions := expansion.additions(rest)):
            weights = 1 / self._costs[additions]
            rest = expansion.adding(rest, int(self.random.choice(additions, p=weights / weights.sum())))
        return self.mended(rest, set(plan) - set(rest), DETOUR * expansion.cost(plan))

    def mended(self, plan: Plan, shunned: Collection[int] = (), most_cost: float = np.inf) -> Plan | None:
        """The plan, with items added greedily until it survives. None if no single item helps."""
        for _ in range(2 * len(self._expansion.items) + 1):
            broken = self._some_broken(plan)
            if not broken:
                return self._pruned(plan)
            item = self._best_addition(plan, broken, shunned)
            if item is None:
                return None
            plan = self._expansion.adding(plan, item)
            if self._expansion.cost(plan) > most_cost:
                return None
        return None

    def _fewer(self, plan: Plan, least: int, most: int) -> Plan:
        """The plan with between so many items taken out at random."""
        count = int(self.random.integers(least, most + 1))
        for _ in range(min(count, len(plan))):
            plan = without(plan, int(self.random.choice(self._expansion.removals(plan))))
        return plan

    def _some_broken(self, plan: Plan) -> list[_Broken]:
        broken = []
        for breach in list(self._breaches):
            if excess := self.evaluator.excess(plan, breach):
                broken.append(_Broken(breach, excess, np.minimum(self._promise(), excess)))
                self._breaches.remove(breach)
                self._breaches.insert(0, breach)
                if len(broken) == BREACHES_AT_ONCE:
                    break
        return broken

    def _promise(self) -> Floats:
        """The most that each item could save at the prices of the state solved last, were lines links."""
        whole = self._expansion.whole
        lines = whole.network.lines
        price = self.evaluator.prices()
        if whole.ignores_isolated or not price.any():
            return np.full(len(self._costs), np.inf)
        spread = np.abs(price[lines.from_bus] - price[lines.to_bus])
        by_line = spread * np.minimum(lines.rating, whole.upper.sum())
        by_unit = price[whole.network.units.bus].clip(0) * whole.capacity
        by_row = np.concatenate([by_line, by_unit])
        return np.array([np.inf if item.replaced else by_row[item.rows[0]] for item in self._expansion.items])

    def _best_addition(self, plan: Plan, broken: list[_Broken], shunned: Collection[int]) -> int | None:
        """The item that saves most excess for its cost. Noise on the costs varies the walk."""
        costs = self._costs * np.exp(self.random.normal(0, 0.15, len(self._costs)))
        costs[list(shunned)] *= 5
        most_merit = sum(each.promise for each in broken) / costs
        best = None
        merit = LEAST_SAVING / costs.max(initial=1)
        for item in sorted(self._expansion.additions(plan), key=lambda item: -most_merit[item]):
            if most_merit[item] <= merit:
                break
            larger = self._expansion.adding(plan, item)
            helped = [each for each in broken if each.promise[item] > LEAST_SAVING]
            saved = sum(each.excess - self.evaluator.excess(larger, each.breach) for each in helped)
            if saved / costs[item] > merit:
                best = item
                merit = saved / costs[item]
        return best

    def _pruned(self, plan: Plan) -> Plan:
        """The plan without the items that it can spare, the dearest going first."""
        costs = self._costs * np.exp(self.random.normal(0, 0.3, len(self._costs)))
        # Building less can help, so this repeats until nothing goes.
        while True:
            size = len(plan)
            for item in sorted(plan, key=lambda item: -costs[item]):
                while item in plan and self._can_spare(plan, self._last_copy(plan, item)):
                    plan = without(plan, self._last_copy(plan, item))
            if len(plan) == size:
                return plan

    def _last_copy(self, plan: Plan, item: int) -> int:
        following = self._expansion.following
        while item in following and following[item] in plan:
            item = following[item]
        return item

    def _can_spare(self, plan: Plan, item: int) -> bool:
        smaller = without(plan, item)
        for breach in filter(None, [self._last_broken.get(item), *self._breaches]):
            if self.evaluator.excess(smaller, breach):
                self._last_broken[item] = breach
                return False
        return True
