"""One warm LP for every plan: what is not built is out."""

from collections.abc import Iterable
from functools import cache, lru_cache

import numpy as np

from nkstudy.network.expansion import Breach, Expansion, Plan, without
from nkstudy.network.network import Floats
from nkstudy.operation.context import Context
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.state import State
from nkstudy.operation.tolerances import tolerated


class PlanEvaluator(Evaluator):
    def __init__(self, expansion: Expansion, context: Context) -> None:
        super().__init__(expansion.whole, context)
        self.expansion = expansion
        self._absent, self._damage = lru_cache(64)(self._absent_under), cache(self._damage_of)

    def shed_under(self, plan: Plan, breach: Breach) -> float:
        (no_line, no_unit), (lines, units, demand) = self._absent(plan), self._damage(breach)
        return self._shed_without(no_line | lines, no_unit | units, demand)

    def excess(self, plan: Plan, breach: Breach) -> float:
        """How far the shed is above the limit. A state without any dispatch counts as a total blackout."""
        return max(
            min(self.shed_under(plan, breach), self.problem.upper.sum() + breach.limit + 1)
            - tolerated(breach.limit),
            0.0,
        )

    def broken(self, plan: Plan, breaches: Iterable[Breach]) -> list[Breach]:
        """Those that the plan does not survive, the worst first."""
        excess = {breach: self.excess(plan, breach) for breach in breaches}
        return sorted(filter(excess.__getitem__, excess), key=lambda breach: -excess[breach])

    def state_under(self, plan: Plan, breach: Breach) -> State:
        """Without the events of what the plan does not build."""
        (no_line, no_unit), events = self._absent(plan), self.problem.events
        outage = tuple(
            event
            for event in breach.outage
            if set(events[event].lines) - no_line or set(events[event].units) - no_unit
        )
        return State(outage, self.shed_under(plan, breach), breach.off_peak)

    def _absent_under(self, plan: Plan) -> tuple[frozenset[int], frozenset[int]]:
        lines, units = (frozenset(np.flatnonzero(~exists).tolist()) for exists in self.expansion.exists(plan))
        return lines, units

    def _damage_of(self, breach: Breach) -> tuple[frozenset[int], frozenset[int], Floats | None]:
        demand = State(breach.outage, 0.0, breach.off_peak).demand(self.problem) if breach.off_peak else None
        return (*self.problem.lost(breach.outage), demand)


def needs(context: Context, expansion: Expansion, plan: Plan, breaches: list[Breach]) -> list[State | None]:
    """For each item, the worst known breach of the plan with one such item fewer."""
    evaluator, by_item = PlanEvaluator(expansion, context), dict[int, State | None]()
    for item in reversed(plan):
        if (later := expansion.following.get(item)) in by_item:
            by_item[item] = by_item[later]
        else:
            broken = evaluator.broken(without(plan, item), breaches)
            by_item[item] = evaluator.state_under(without(plan, item), broken[0]) if broken else None
    return [by_item[item] for item in plan]


def intact_state(context: Context, expansion: Expansion, plan: Plan) -> State:
    return Evaluator(expansion.built(plan), context).state(())
