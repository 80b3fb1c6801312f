"""Whether one plan meets the limit at one k. Any breach settles that, so the worst is not sought."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import Self

from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.demand.worst import first_look
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.state import BoundedState, State
from nkstudy.operation.status import verdict_of
from nkstudy.operation.tolerances import TIE, tolerated
from nkstudy.passes.collectors import Incumbent
from nkstudy.solve import passes, proofs, worst
from nkstudy.solve.stages import Stage, run_stages
from nkstudy.solve.worst import Phase
from nkstudy.solve.worst_demands import settle_demands
from nkstudy.solve.worst_search import WorstSearch
from nkstudy.study.schema import Study
from nkstudy.workers.pool import Job

BREACHES_A_PASS = 25
QUICK = 3.0
"""Seconds. A longer pass waits until a search has failed to refute the plan."""


@dataclass
class BreachCollector(Incumbent):
    """Reports the states that break the limit, until it has enough. A pass that finds none is a proof."""

    wanted: int = 1
    found: frozenset[Outage] = frozenset()

    @property
    def threshold(self) -> float:
        return self.max_shed + TIE if len(self.found) < self.wanted else inf

    @property
    def bound(self) -> float:
        return inf if self.found else super().bound

    def tolerated(self, bounded: BoundedState) -> float:
        return inf if self.found else self.threshold

    def examine(self, evaluator: Evaluator, outage: Outage) -> float:
        if not evaluator.problem.is_credible(outage):
            return inf
        # An outage that contains a breach tells little more, and is passed over.
        if len(self.found) >= self.wanted or any(set(outage).issuperset(known) for known in self.found):
            return inf
        bounded = first_look(evaluator, outage)
        self.take(evaluator, bounded.state)
        if outage in self.found:
            return inf
        if bounded.bound > self.threshold:
            self.unsettled[outage] = bounded
        return 0.0

    def take(self, evaluator: Evaluator, state: State | None) -> None:
        if state is None or not evaluator.problem.is_credible(state.outage):
            return
        if state.shed > tolerated(self.max_shed) and state.outage not in self.found:
            self.found |= {state.outage}
            evaluator.context.report(state)

    def learn(self, bounded: BoundedState) -> None:
        super().learn(bounded)
        if bounded.state.shed > tolerated(self.max_shed):
            self.found |= {bounded.state.outage}
            self.state = bounded.state

    def merge(self, other: Self) -> None:
        self.unsettled |= other.unsettled
        self.found |= other.found


class Trial(WorstSearch):
    """A search that ends as soon as it has a verdict. It hands every breach that it meets to `learn`."""

    def __init__(
        self, job: Job, study: Study, problem: Problem, k: int, learn: Callable[[State], None]
    ) -> None:
        super().__init__(job, study, problem, k, State((), 0.0))
        self._learn = learn

    @property
    def verdict(self) -> str:
        return verdict_of(self.state.shed, self.bound, self.max_shed)

    def is_settled(self) -> bool:
        return self.verdict != "undecided"

    def offer(self, state: State) -> None:
        if state.shed > tolerated(self.max_shed) and self.problem.is_credible(state.outage):
            self._learn(state)
            # Even one that only ties with the known state, since it decides the verdict.
            self.state = max(self.state, state, key=lambda each: each.shed)
        super().offer(state)

    async def run(self) -> None:
        """Raises OutOfTime."""
        await run_stages(self.job, self._stages(), self.is_settled)

    def _stages(self) -> Iterator[Stage]:
        if self.study.method.name == "auto":
            cheapest = min(proofs.enumeration(self), proofs.covering(self), key=lambda stage: stage.seconds)
            if cheapest.seconds > QUICK:
                yield from worst.untried(self, Phase.FIRST_ANSWER | Phase.SEARCHES)
            yield Stage(
                "collecting breaches", partial(self._collect_breaches, cheapest.name), cheapest.seconds
            )
        yield from worst.untried(self, Phase.PROVING)

    async def _collect_breaches(self, proof: str, job: Job) -> None:
        """Run a pass by `covering` or `enumeration`."""
        run_pass = passes.cover if proof == "covering" else passes.examine_all
        collector = BreachCollector(self.state, max_shed=self.max_shed, wanted=BREACHES_A_PASS)

        def update() -> None:
            self.offer(collector.state)
            self.tighten(collector.bound, proof)

        if await run_pass(job, self.problem, self.k, collector) and not self.is_settled():
            update()
            await settle_demands(job, self.problem, collector, update)
