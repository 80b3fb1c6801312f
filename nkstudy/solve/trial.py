"""Whether one plan meets the limit at one k. Any breach settles that, so the worst is not sought."""

from collections.abc import Callable, Iterator

from nkstudy.network.problem import Problem
from nkstudy.operation.state import State
from nkstudy.operation.status import verdict_of
from nkstudy.operation.tolerances import tolerated
from nkstudy.passes.collectors import Breaches
from nkstudy.solve import passes, proofs, worst
from nkstudy.solve.stages import Stage
from nkstudy.solve.worst_demands import settle_demands
from nkstudy.solve.worst_search import WorstSearch
from nkstudy.study.schema import Study
from nkstudy.workers.pool import Job

BREACHES_A_PASS = 25
QUICK = 3.0
"""Seconds. A longer pass waits until a search has failed to refute the plan."""


class Trial(WorstSearch):
    def __init__(
        self, job: Job, study: Study, problem: Problem, k: int, learn: Callable[[State], None]
    ) -> None:
        super().__init__(job, study, problem, k, State((), 0.0), lambda: None)
        self._learn = learn

    @property
    def verdict(self) -> str:
        return verdict_of(self.state.shed, self.bound, self.max_shed)

    def is_settled(self) -> bool:
        return self.verdict != "undecided"

    def offer(self, state: State) -> None:
        if state.shed > tolerated(self.max_shed):
            self._learn(state)
            self.state = max(self.state, state, key=lambda each: each.shed)
        super().offer(state)

    async def hold(self) -> str:
        """Raises OutOfTime."""
        await worst.work(self, self._stages())
        return self.verdict

    def _stages(self) -> Iterator[Stage]:
        if self.study.method.name == "auto":
            enumeration, covering = proofs.enumeration(self).seconds, proofs.covering(self).seconds
            if min(enumeration, covering) > QUICK:
                yield from worst.first_stages(self)
                yield from worst.search_stages(self)
            run = passes.examine_all if enumeration <= covering else passes.cover
            name = "enumeration" if enumeration <= covering else "covering"
            yield Stage("sifting", lambda job: self._sift(job, run, name), min(enumeration, covering))
        yield from worst.proving_stages(self)

    async def _sift(self, job: Job, run: passes.Pass, proof: str) -> None:
        collector = Breaches(self.state, max_shed=self.max_shed, wanted=BREACHES_A_PASS)

        def update() -> None:
            self.offer(collector.state)
            self.tighten(collector.bound, proof)

        if await run(job, self.problem, self.k, collector) and not self.is_settled():
            update()
            await settle_demands(job, self.problem, collector, update)
