"""Pairs of events that shed more together than apart. They weaken one corridor, which a third may break."""

from dataclasses import dataclass, field
from math import inf

from nkstudy.network.problem import Outage
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.tolerances import TIE
from nkstudy.passes.collectors import Incumbent

KEPT = 10
MOST_LPS = 200
INTERACTION = 0.1
"""The share of a pair's shed that must be beyond what its events shed alone."""


@dataclass
class InteractingPairs(Incumbent):
    """The collector that keeps the worst such pairs above its floor, and the worst state that it meets."""

    sheds: dict[Outage, float] = field(default_factory=dict)
    """Of all outages that were solved."""
    pairs: dict[float, Outage] = field(default_factory=dict)
    """By shed. Pairs that tie are mostly alike."""

    @property
    def worst_first(self) -> list[Outage]:
        return [self.pairs[shed] for shed in sorted(self.pairs, reverse=True)[:KEPT]]

    @property
    def threshold(self) -> float:
        if len(self.sheds) > MOST_LPS:
            return inf
        if len(self.pairs) < KEPT:
            return self.floor + TIE
        return max(self.floor, sorted(self.pairs)[-KEPT]) + TIE

    def examine(self, evaluator: Evaluator, outage: Outage) -> float:
        if not evaluator.problem.is_credible(outage):
            return inf
        state = evaluator.state(outage)
        self.take(evaluator, state)
        self.sheds[outage] = state.shed
        if len(outage) < 2:
            # Otherwise an event that is above the threshold alone would take an LP with every partner.
            return state.shed * (1 + INTERACTION)
        if self.threshold < state.shed < inf:
            first, second = (self._shed(evaluator, (event,)) for event in outage)
            if first + second - self._shed(evaluator, ()) < (1 - INTERACTION) * state.shed:
                self.pairs.setdefault(round(state.shed, 3), outage)
        return 0.0

    def _shed(self, evaluator: Evaluator, outage: Outage) -> float:
        if outage not in self.sheds:
            self.sheds[outage] = evaluator.shed(outage)
        return self.sheds[outage]
