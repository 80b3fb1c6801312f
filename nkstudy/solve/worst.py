"""The worst state of one problem at one k: find it, then prove it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from nkstudy.milp.dual_proof import MOST_CONGESTION, prove_by_bounds
from nkstudy.milp.limits import congestion_limit, local_supply_bound
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.state import PROVEN_WITHIN, TIE, State, meets
from nkstudy.passes.effort import FEW_CHAINS, MOST_LINES_FOR_DUAL, covering_seconds
from nkstudy.passes.enumeration import count_states, enumerate_corners
from nkstudy.passes.judges import Judge, Ranking, Worst
from nkstudy.search.find import first_answer, improve, propose, rank_neighbours
from nkstudy.search.local_search import uses_kernel
from nkstudy.solve import passes
from nkstudy.study.schema import Study
from nkstudy.workers.pool import Job

FIND, DEEPEN, PROVE = range(3)
"""Priorities: every row has an answer before any has a proof."""

QUICK_SECONDS = 1.5
"""Covering that takes no longer than this on one core is preferred to any MILP."""
NODES_PER_SECOND = 1000
TRIAL_NODES = 100


class WorstCase:
    """Its stages raise OutOfTime, and what they found until then is kept."""

    def __init__(
        self, job: Job, study: Study, problem: Problem, k: int, known: State, changed: Callable[[], None]
    ) -> None:
        self.problem, self.k, self.state = problem, k, known
        self.bound, self.proof = local_supply_bound(problem, k), "local supply"
        self.ranking: Ranking | None = None
        self.ranking_complete = False
        self._job, self._study, self._changed = replace(job, report=self.offer), study, changed
        self._covering_seconds = covering_seconds(problem, k)

    @property
    def is_proven(self) -> bool:
        return meets(self.bound, self.state.shed)

    @property
    def needs_deep_search(self) -> bool:
        """A proof that is likely to end finds the worst state by itself."""
        if (
            self.is_proven
            or self._study.method.name != "auto"
            or passes.has_few_outages(self.problem, self.k)
        ):
            return False
        likely = self._is_quick or self._suits_bounds
        return not (self._study.method.prove and likely)

    @property
    def prefers_bounds(self) -> bool:
        return self._study.method.name == "auto" and self._suits_bounds and not self._is_quick

    def offer(self, state: State) -> None:
        if state.shed > self.state.shed + TIE:
            self.state = state
            self._changed()

    def limit(self, bound: float, proof: str) -> None:
        if bound < self.bound:
            self.bound, self.proof = bound, proof
            self._changed()

    async def find(self) -> None:
        if self._study.method.name != "auto" or self.is_proven:
            return
        if passes.has_few_outages(self.problem, self.k):
            await self._prove_by_pass(self._at(FIND))
            return
        if uses_kernel(self.problem):
            passes.kernel(self._job)
        self.offer(await self._at(FIND).run(first_answer, self.problem, self.k, self.state))

    async def deepen(self, seeds: Sequence[Outage]) -> None:
        """No one stage suffices: the transport model misses congestion, and the dual is slow."""
        seeds, job = [*seeds, ()], self._at(DEEPEN)
        if self._suits_dual:
            stages = [(0, 0, 0.3), (0, 1, 0.4)] if uses_kernel(self.problem) else [(0, 1, 0.3), (2, 2, 0.3)]
        else:
            stages = [(0, 0, 0.6)]
            await self._improve(seeds)
        for overshoot, loop, share in stages:
            seeds.insert(0, await job.run(propose, self.problem, self.k, overshoot, loop, share))
        await self._improve(seeds, kick=True)

    async def _improve(self, seeds: Sequence[Outage], kick: bool = False) -> None:
        if uses_kernel(self.problem):
            await passes.kernel(self._job)
        self.offer(await self._at(DEEPEN).run(improve, self.problem, self.k, self.state, seeds, kick))

    async def prove(self) -> None:
        job = self._at(DEEPEN if self._is_quick else PROVE)
        if self._study.method.name == "enumerate":
            await self._prove_by_pass(job)
            return
        if self._is_settled or not self._study.method.prove:
            return
        if self._is_quick and uses_kernel(self.problem) and len(self.problem.uncertain):
            # One outage's worst demand can hold up the pass, so have the worst at upper demand first.
            await self._improve([()])
        can_cover = passes.can_finish(job, self._covering_seconds)
        if self.prefers_bounds:
            # Where covering could finish too, the MILP gets about as long as that would take.
            await self._prove_by_bounds(int(self._covering_seconds * NODES_PER_SECOND) if can_cover else None)
        if can_cover and not self._is_settled:
            await self._prove_by_pass(job)
        if not self._is_settled and self._has_bounds:
            gap = self.bound - self.state.shed
            await self._prove_by_bounds(TRIAL_NODES)
            if not self._is_settled and (self._suits_bounds or self.bound - self.state.shed < 0.15 * gap):
                await self._prove_by_bounds(None)

    async def cover(self) -> None:
        """For a seed, whether or not the study asks for proofs."""
        if not self._is_settled and passes.can_finish(self._job, self._covering_seconds):
            await self._prove_by_pass(self._at(DEEPEN))

    async def rank(self, length: int, intact: float) -> None:
        """A complete ranking also proves the worst state."""
        job, method = self._at(PROVE), self._study.method
        is_few = passes.has_few_outages(self.problem, self.k)
        exact = (
            is_few
            or method.name == "enumerate"
            or (method.prove and passes.can_finish(job, self._covering_seconds))
        )
        self.ranking = ranking = Ranking(self.problem, self.k, length, intact, exact=exact)
        found = self.state
        if method.name == "auto" and not is_few:
            if uses_kernel(self.problem):
                await passes.kernel(job)
            ranking.merge(await job.run(rank_neighbours, self.problem, ranking.fresh(), found))
        if exact and (proof := await self._pass(job, ranking)):
            self.ranking_complete = True
            self._settle_tie(ranking.states[0] if ranking.states else found)
            # Each of up to k steps from an outage to a part that is as bad may hide a tie.
            worst = max([ranking.intact, *(state.shed for state in ranking.states)])
            self.limit(worst + (self.k + 1) * TIE, proof)

    @property
    def _is_quick(self) -> bool:
        return self.k <= 2 or self._covering_seconds <= QUICK_SECONDS

    @property
    def _is_settled(self) -> bool:
        return self.bound <= self.state.shed * (1 + self._study.solver.gap) + PROVEN_WITHIN

    @property
    def _suits_dual(self) -> bool:
        return len(self.problem.network.lines) <= MOST_LINES_FOR_DUAL

    @property
    def _has_bounds(self) -> bool:
        return self._suits_dual and congestion_limit(self.problem, self.k, self.state.shed) <= MOST_CONGESTION

    @property
    def _suits_bounds(self) -> bool:
        return len(self.problem.chains) <= FEW_CHAINS and self._has_bounds

    def _at(self, stage: int) -> Job:
        return replace(self._job, priority=(stage, *self._job.priority))

    def _settle_tie(self, state: State) -> None:
        """Blocks report in any order, so their merged state replaces an equal one that came first."""
        if state.shed >= self.state.shed - TIE:
            self.state = state

    async def _pass(self, job: Job, judge: Judge) -> str:
        if self._study.method.name == "enumerate":
            states = count_states(self.problem, self.k, best=False)
            return await passes.enumerate_with(job, enumerate_corners, self.problem, self.k, judge, states)
        return await passes.cover(job, self.problem, self.k, judge)

    async def _prove_by_pass(self, job: Job) -> None:
        if self.ranking_complete:
            return
        judge = Worst(self.state, self._study.solver.gap if self._study.method.name == "auto" else 0.0)
        proof = await self._pass(job, judge)
        self._settle_tie(judge.state)
        if proof:
            self.limit(judge.threshold, proof)

    async def _prove_by_bounds(self, nodes: int | None) -> None:
        criterion, job = self._study.criterion, self._at(PROVE)
        # Showing that the standard is met is easier than pinning down the worst state, and matters more.
        floors = (
            [criterion.max_shed] if criterion and self.state.shed < criterion.max_shed < self.bound else []
        )
        for floor in (*floors, 0.0):
            judge = Worst(self.state, self._study.solver.gap, floor)
            if not self._is_settled:
                verdict = await job.run(prove_by_bounds, self.problem, self.k, judge, nodes)
                self.offer(verdict.state)
                self.limit(verdict.bound, "valid bounds")
