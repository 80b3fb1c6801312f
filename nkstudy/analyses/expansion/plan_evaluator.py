"""One warm LP for every plan: what is not built is out."""

from collections.abc import Iterable
from functools import cache, lru_cache

import numpy as np

from nkstudy.analyses.expansion.expansion import Breach, Expansion, Plan, without
from nkstudy.network.network import Floats
from nkstudy.operation.context import Context
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.state import State
from nkstudy.operation.tolerances import tolerated


class PlanEvaluator(Evaluator):
    """The LP of the network with everything built, in which breaches are solved under any plan."""

    def __init__(self, expansion: Expansion, context: Context) -> None:
        super().__init__(expansion.whole, context)
        self.expansion = expansion
        self._absent = lru_cache(64)(self._absent_under)
        self._damage = cache(self._damage_of)

    def shed_under(self, plan: Plan, breach: Breach) -> float:
        absent_lines, absent_units = self._absent(plan)
        lost_lines, lost_units, demand = self._damage(breach)
        return self._shed_without(absent_lines | lost_lines, absent_units | lost_units, demand)

    def excess(self, plan: Plan, breach: Breach) -> float:
        """How far the shed is above the limit. A state without any dispatch counts as a total blackout."""
        beyond_blackout = self.problem.upper.sum() + breach.limit + 1
        shed = min(self.shed_under(plan, breach), beyond_blackout)
        return max(shed - tolerated(breach.limit), 0.0)

    def broken(self, plan: Plan, breaches: Iterable[Breach]) -> list[Breach]:
        """The breaches that the plan does not survive, the worst first."""
        excess = {breach: self.excess(plan, breach) for breach in breaches}
        return sorted((breach for breach in excess if excess[breach] > 0), key=lambda breach: -excess[breach])

    def state_under(self, plan: Plan, breach: Breach) -> State:
        """The breach as a state of the plan's network, without the events of what is not built."""
        absent_lines, absent_units = self._absent(plan)
        events = self.problem.events
        outage = tuple(
            event
            for event in breach.outage
            if set(events[event].lines) - absent_lines or set(events[event].units) - absent_units
        )
        return State(outage, self.shed_under(plan, breach), breach.off_peak)

    def _absent_under(self, plan: Plan) -> tuple[frozenset[int], frozenset[int]]:
        """The lines and the units that the plan's network lacks."""
        has_line, has_unit = self.expansion.exists(plan)
        return frozenset(np.flatnonzero(~has_line).tolist()), frozenset(np.flatnonzero(~has_unit).tolist())

    def _damage_of(self, breach: Breach) -> tuple[frozenset[int], frozenset[int], Floats | None]:
        """The lines and the units that are lost, and the demand unless it is the upper one."""
        demand = breach.demand(self.problem) if breach.off_peak else None
        return (*self.problem.lost(breach.outage), demand)


def needs(context: Context, expansion: Expansion, plan: Plan, breaches: list[Breach]) -> list[State | None]:
    """For each item, the worst known breach of the plan with one such item fewer."""
    evaluator = PlanEvaluator(expansion, context)
    by_item: dict[int, State | None] = {}
    for item in reversed(plan):
        next_copy = expansion.following.get(item)
        if next_copy in by_item:
            by_item[item] = by_item[next_copy]
            continue
        smaller = without(plan, item)
        broken = evaluator.broken(smaller, breaches)
        by_item[item] = evaluator.state_under(smaller, broken[0]) if broken else None
    return [by_item[item] for item in plan]


def intact_state(context: Context, expansion: Expansion, plan: Plan) -> State:
    """The state of the plan's network with nothing out."""
    return Evaluator(expansion.built(plan), context).state(())
