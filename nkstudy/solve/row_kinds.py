"""The stages of a row for each kind of question."""

from collections.abc import Sequence
from dataclasses import replace

from nkstudy.milp.best import has_valid_limits, solve_best
from nkstudy.milp.limits import local_supply_bound
from nkstudy.milp.paper import solve_paper
from nkstudy.network.problem import Outage
from nkstudy.operation.state import PROVEN_WITHIN, TIE, Row, State, Status
from nkstudy.passes.enumeration import count_states, enumerate_mildest
from nkstudy.passes.judges import Mildest, Ranking
from nkstudy.search.local_search import uses_kernel
from nkstudy.solve import passes
from nkstudy.solve.protecting import Protector
from nkstudy.solve.rows import Pair, RowSolver
from nkstudy.solve.worst import WorstCase
from nkstudy.study.schema import Study


class WorstRow(RowSolver):
    """Methods `auto` and `enumerate`."""

    _case: WorstCase

    def _start(self, first: State, known: State) -> None:
        stored = self.row.bound, self.row.proof
        self._intact = first.shed
        self._case = WorstCase(self._job, self._study, self._problem, self.row.k, known, self._changed)
        self._case.limit(*stored)

    async def _find(self) -> None:
        await self._case.find()

    async def _complete(self, seeds: Sequence[Outage], pair: Pair) -> None:
        if self._case.needs_deep_search:
            if uses_kernel(self._problem) and self.row.k > 2:
                seeds = [await pair(self._job.clock), *seeds]
            await self._case.deepen(seeds)
        # A ranking proves the worst state too, but may use up the time that a MILP would have needed.
        if self._study.rank and not self._case.prefers_bounds:
            await self._rank()
            await self._case.prove()
        else:
            await self._case.prove()
            await self._rank()

    async def _rank(self) -> None:
        if self._study.rank:
            await self._case.rank(self._study.rank, self._intact)

    async def share(self, others: Sequence[Row]) -> None:
        """A state of fewer events is one of ours too, and a bound for more events holds for us."""
        if self._is_restored or self.row.error or self._case.is_proven:
            return
        for other in others:
            if other.k < self.row.k and other.state:
                self._case.offer(other.state)
            elif other.k > self.row.k:
                self._case.limit(other.bound, other.proof)
        await self._revise()

    async def _revise(self) -> None:
        row = self.row
        if row.finished and row.state:
            state, bound = row.state, row.bound
            self._gather()
            if row.state.shed > state.shed + TIE or row.bound < bound:
                row.finished = False
                await self.conclude()
            else:
                row.state = state

    def _gather(self) -> None:
        row, case = self.row, self._case
        row.state, row.bound, row.proof = case.state, case.bound, case.proof
        if case.ranking:
            row.ranking, row.ranking_complete = case.ranking.states, case.ranking_complete

    def _concluded(self, state: State) -> None:
        row = self.row
        if self._study.rank and state.outage and not row.ranking_complete:
            ranking = Ranking(
                self._problem.protecting(row.protected), row.k, self._study.rank, 0.0, row.ranking
            )
            ranking.add([state])
            row.ranking = ranking.states


class ProtectedRow(WorstRow):
    def _start(self, first: State, known: State) -> None:
        assert self._study.protect
        self._intact = first.shed
        budget = self._study.protect.budget
        self._protector = Protector(self._job, self._study, self._problem, self.row.k, budget, self._changed)
        self._protector.learn((), first)
        self._protector.restore(self.row.protections)

    async def _find(self) -> None:
        await self._protector.search()

    async def _complete(self, seeds: Sequence[Outage], pair: Pair) -> None:
        await self._protector.prove()
        self._gather()
        await self._rank()

    async def share(self, others: Sequence[Row]) -> None:
        """What harms a smaller k under any choice harms this one too."""
        if self._is_restored or self.row.error or self.row.status != "unproven":
            return
        for other in others:
            if other.k < self.row.k:
                for protection in other.protections:
                    self._protector.learn(protection.elements, protection.state)
        await self._revise()

    def _gather(self) -> None:
        protected, self.row.protections = self.row.protected, self._protector.protections()
        if self.row.protected != protected:
            self.row.ranking, self.row.ranking_complete = (), False
        self._case = self._protector.case(self.row.protected)
        super()._gather()

    def _concluded(self, state: State) -> None:
        super()._concluded(state)
        *smaller, last = self.row.protections
        self.row.protections = (*smaller, replace(last, state=state))

    def _status(self) -> Status:
        return super()._status() if self.row.protections and self.row.protections[-1].proven else "unproven"


class PaperRow(RowSolver):
    def _start(self, first: State, known: State) -> None:
        self.row.bound, self.row.proof = local_supply_bound(self._problem, self.row.k), "local supply"

    async def _complete(self, seeds: Sequence[Outage], pair: Pair) -> None:
        row, study = self.row, self._study
        assert row.state
        verdict = await self._job.run(
            solve_paper, self._problem, row.k, study.method, study.solver.gap, row.state
        )
        self._offer(verdict.state)
        row.warnings += verdict.warnings
        self._is_conditional = verdict.bound <= row.state.shed + PROVEN_WITHIN

    def _status(self) -> Status:
        status = super()._status()
        return "conditional" if status == "proven" else status


class BestRow(RowSolver):
    async def _complete(self, seeds: Sequence[Outage], pair: Pair) -> None:
        row, method = self.row, self._study.method
        assert row.state
        if method.name == "enumerate":
            judge, states = Mildest(row.state), count_states(self._problem, row.k, best=True)
            proof = await passes.enumerate_with(
                self._job, enumerate_mildest, self._problem, row.k, judge, states
            )
            if proof:
                row.state, row.bound, row.proof = judge.state, max(judge.state.shed - TIE, 0.0), proof
            return
        angle = method.big_m.angle if method.name == "paper" else None
        verdict = await self._job.run(
            solve_best, self._problem, row.k, angle, self._study.solver.gap, row.state
        )
        self._offer(verdict.state)
        if method.name == "paper":
            self._is_conditional = verdict.bound >= row.state.shed - PROVEN_WITHIN
        elif has_valid_limits(self._problem):
            row.bound, row.proof = max(row.bound, verdict.bound), "valid bounds"
        elif row.state.shed > PROVEN_WITHIN:
            row.warnings.append(
                "No valid limit on angles is known for this network, so a milder state may exist."
            )


def solver_for(study: Study) -> type[RowSolver]:
    if study.state == "best":
        return BestRow
    if study.method.name == "paper":
        return PaperRow
    return ProtectedRow if study.protect else WorstRow
