"""Looking for a cheaper plan that survives the known breaches: remove some items, repair, and prune."""

from collections.abc import Collection, Sequence
from contextlib import suppress

import numpy as np

from nkstudy.network.expansion import Breach, Expansion, Plan, without
from nkstudy.network.network import Floats
from nkstudy.operation.context import Context, OutOfTime
from nkstudy.operation.plans import PlanEvaluator

BREACHES_AT_ONCE = 6
MOST_REMOVED = 4
DETOUR = 1.35
"""A repair is given up when it costs this many times the plan that it set out from."""
DRIFT = 0.03
"""The walk accepts a plan that is dearer by about this share."""


def cheaper_plan(
    context: Context,
    expansion: Expansion,
    breaches: Sequence[Breach],
    starts: Sequence[Plan],
    below: tuple[float, int],
    tried: Collection[Plan],
    seconds: float,
    seed: int,
) -> tuple[Plan | None, Plan | None]:
    """An untried plan whose cost and size are `below` these, if any is found; and where the walk has got to.

    The starts are repaired however long that takes. The walk then goes on for about these seconds.
    """
    search, best, current = PlanSearch(context, expansion, breaches, seed), None, None

    def consider(plan: Plan | None, drift: float) -> None:
        nonlocal best, current, below
        if plan is None:
            return
        if current is None or expansion.cost(plan) <= expansion.cost(current) * (1 + drift):
            current = plan
        if (expansion.cost(plan), len(plan)) < below and plan not in tried:
            best, below = plan, (expansion.cost(plan), len(plan))

    with suppress(OutOfTime):
        for start in starts:
            consider(search.mended(start), 0.0)
        search.evaluator.context = Context.lasting(
            min(seconds, context.remaining()), cancelled=context.cancelled
        )
        for _ in range(3 * len(expansion.items) * (1 + seed // 4) * (best is None)):
            consider(search.neighbour(current), DRIFT * search.random.exponential())
    return best, current


class PlanSearch:
    def __init__(self, context: Context, expansion: Expansion, breaches: Sequence[Breach], seed: int) -> None:
        self.evaluator, self.random = PlanEvaluator(expansion, context), np.random.default_rng(seed)
        self._expansion, self._breaches = expansion, list(reversed(breaches))
        self._prices = expansion.costs + 1e-6 * (expansion.costs.max(initial=0) or 1)
        self._last_broken: dict[int, Breach] = {}
        """By item: what ruled out its removal last time, and is likely to again."""

    def neighbour(self, plan: Plan | None) -> Plan | None:
        expansion = self._expansion
        if plan is None:
            return self.mended(self._fewer(expansion.everything, 0, len(expansion.everything)))
        rest = self._fewer(plan, 1, MOST_REMOVED)
        if self.random.random() < 0.3 and (additions := expansion.additions(rest)):
            weights = 1 / self._prices[additions]
            rest = expansion.adding(rest, int(self.random.choice(additions, p=weights / weights.sum())))
        return self.mended(rest, set(plan) - set(rest), DETOUR * expansion.cost(plan))

    def mended(self, plan: Plan, shunned: Collection[int] = (), most: float = np.inf) -> Plan | None:
        """Greedily, by the excess that each item saves for its cost. None if no single item helps."""
        for _ in range(2 * len(self._expansion.items) + 1):
            broken = self._some_broken(plan)
            if not broken:
                return self._pruned(plan)
            item = self._best_addition(plan, broken, shunned)
            if item is None or self._expansion.cost(plan := self._expansion.adding(plan, item)) > most:
                return None
        return None

    def _fewer(self, plan: Plan, least: int, most: int) -> Plan:
        for _ in range(min(int(self.random.integers(least, most + 1)), len(plan))):
            plan = without(plan, int(self.random.choice(self._expansion.removals(plan))))
        return plan

    def _some_broken(self, plan: Plan) -> list[tuple[Breach, float, Floats]]:
        """Each with its excess, and the most that each item could save of it."""
        broken = []
        for breach in list(self._breaches):
            if excess := self.evaluator.excess(plan, breach):
                broken.append((breach, excess, np.minimum(self._promise(), excess)))
                self._breaches.insert(0, self._breaches.pop(self._breaches.index(breach)))
                if len(broken) == BREACHES_AT_ONCE:
                    break
        return broken

    def _promise(self) -> Floats:
        """By the prices of the state solved last, as if each new line were a link."""
        whole, price = self._expansion.whole, self.evaluator.prices()
        lines, most = whole.network.lines, whole.upper.sum()
        spread = np.abs(price[lines.from_bus] - price[lines.to_bus]) * np.minimum(lines.rating, most)
        by_row = np.concatenate([spread, price[whole.network.units.bus].clip(0) * whole.capacity])
        is_blind = whole.ignores_isolated or not price.any()
        return np.array(
            [np.inf if item.replaced or is_blind else by_row[item.rows[0]] for item in self._expansion.items]
        )

    def _best_addition(
        self, plan: Plan, broken: list[tuple[Breach, float, Floats]], shunned: Collection[int]
    ) -> int | None:
        prices = self._prices * np.exp(self.random.normal(0, 0.15, len(self._prices)))
        prices[list(shunned)] *= 5
        hope = sum(promise for *_, promise in broken) / prices
        best, merit = None, 1e-7 / prices.max(initial=1)
        for item in sorted(self._expansion.additions(plan), key=lambda item: -hope[item]):
            if hope[item] <= merit:
                break
            larger = self._expansion.adding(plan, item)
            saved = sum(
                excess - self.evaluator.excess(larger, breach)
                for breach, excess, promise in broken
                if promise[item] > 1e-7
            )
            if saved / prices[item] > merit:
                best, merit = item, saved / prices[item]
        return best

    def _pruned(self, plan: Plan) -> Plan:
        """The dearest go first. Building less can help, so this repeats until nothing goes."""
        order = self._prices * np.exp(self.random.normal(0, 0.3, len(self._prices)))
        while True:
            size = len(plan)
            for item in sorted(plan, key=lambda item: -order[item]):
                while item in plan and self._can_spare(plan, last := self._last_copy(plan, item)):
                    plan = without(plan, last)
            if len(plan) == size:
                return plan

    def _last_copy(self, plan: Plan, item: int) -> int:
        while (later := self._expansion.following.get(item)) is not None and later in plan:
            item = later
        return item

    def _can_spare(self, plan: Plan, item: int) -> bool:
        smaller = without(plan, item)
        for breach in filter(None, [self._last_broken.get(item), *self._breaches]):
            if self.evaluator.excess(smaller, breach):
                self._last_broken[item] = breach
                return False
        return True
