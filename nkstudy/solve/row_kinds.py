"""The stages of a row for each kind of question."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from nkstudy.milp.best import has_valid_limits, solve_best
from nkstudy.milp.limits import local_supply_bound
from nkstudy.milp.paper import solve_paper
from nkstudy.network.problem import Outage
from nkstudy.operation.row import MOST_RANKED, Row
from nkstudy.operation.state import State
from nkstudy.operation.status import Status
from nkstudy.operation.tolerances import PROVEN_WITHIN, TIE, meets
from nkstudy.passes.collectors import MildestIncumbent
from nkstudy.passes.effort import lp_seconds
from nkstudy.passes.enumeration import count_outages, enumerate_mildest
from nkstudy.search.local_search import uses_kernel
from nkstudy.solve import passes, worst
from nkstudy.solve.protecting import Protector
from nkstudy.solve.ranking import blank_ranking, rank
from nkstudy.solve.rows import Pair, RowSolver
from nkstudy.solve.stages import Stage, can_finish, run_stages
from nkstudy.solve.worst_search import WorstSearch
from nkstudy.workers.pool import Job


class WorstRow(RowSolver):
    """Methods `auto` and `enumerate`."""

    _search: WorstSearch

    def _start(self, first: State, known: State) -> None:
        stored = self.row.bound, self.row.proof
        self._intact = first.shed
        self._search = WorstSearch(self._job, self._study, self._problem, self.row.k, known, self._changed)
        self._search.tighten(*stored)

    async def _find(self) -> None:
        await worst.work(self._search, worst.first_stages(self._search))

    async def _complete(self, seeds: Sequence[Outage], pair: Pair) -> None:
        async def worst_pair() -> list[Outage]:
            return [await pair(self._job.clock)] if uses_kernel(self._problem) and self.row.k > 2 else []

        search = self._search
        search.seeds[:0], search.slow_seeds = seeds, worst_pair
        if self._study.method.name == "enumerate":
            await self._rank()  # The one pass gives the worst state too.
        await worst.work(search, worst.main_stages(search))

    def _has_more_to_do(self) -> bool:
        return not self._search.is_settled()

    async def _finish(self) -> None:
        await worst.work(self._search, worst.proving_stages(self._search))
        await self._rank()
        await worst.work(self._search, worst.last_stages(self._search))

    async def _rank(self) -> None:
        if self._study.rank:
            await rank(self._search, self._intact)

    async def share(self, others: Sequence[Row]) -> None:
        """A state of fewer events is one of ours too, and a bound for more events holds for us."""
        if self._is_restored or self.row.error or (self._search.is_proven and self._search.is_settled()):
            return
        for other in others:
            if other.k < self.row.k and other.state:
                self._search.offer(other.state)
            elif other.k > self.row.k:
                self._search.tighten(other.bound, other.proof)
        await self._revise()

    async def _revise(self) -> None:
        row = self.row
        if row.finished and row.state:
            state, bound = row.state, row.bound
            self._gather()
            # Trimming may have cost the finished state a tie.
            if row.state.shed > state.shed + 2 * TIE or row.bound < bound:
                row.finished = False
                await self.conclude()
            else:
                row.state = state

    def _gather(self) -> None:
        row, search = self.row, self._search
        row.state, row.bound, row.proof = search.state, search.bound, search.proof
        if search.ranking or search.ranking_complete:
            row.ranking, row.ranking_complete = search.ranking, search.ranking_complete
        if self._study.rank == "all" and len(row.ranking) > MOST_RANKED:
            row.ranking, row.ranking_complete = row.ranking[:MOST_RANKED], False
            row.warnings.append(f"rank: all lists at most {MOST_RANKED:,} outages, and there are more.")

    def _concluded(self, state: State) -> None:
        row = self.row
        if self._study.rank and state.outage and not row.ranking_complete:
            ranking = replace(blank_ranking(self._search, 0.0), states=row.ranking)
            ranking.add([state])
            row.ranking = ranking.states[: MOST_RANKED if self._study.rank == "all" else None]


class ProtectedRow(WorstRow):
    def _start(self, first: State, known: State) -> None:
        assert self._study.protect
        self._intact = first.shed
        budget = self._study.protect.budget
        self._protector = Protector(self._job, self._study, self._problem, self.row.k, budget, self._changed)
        self._protector.learn((), first)
        self._protector.restore(self.row.protections, self.row.proof)

    async def _find(self) -> None:
        await self._protector.choose()

    async def _complete(self, seeds: Sequence[Outage], pair: Pair) -> None:
        await self._protector.prove()

    async def _finish(self) -> None:
        """Whatever finds a worse outage under the choice made may change it. The extras then follow."""
        while True:
            await self._protector.prove(only_beaten=True)
            self._gather()
            search = self._search
            if self._study.rank and "ranking" not in search.tried:
                search.tried.add("ranking")
                await self._rank()
            elif search.is_settled() or not (
                stage := next(worst.untried(search, worst.last_stages(search)), None)
            ):
                return
            else:
                await run_stages(search.job, [stage], search.is_settled)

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
        self._search = self._protector.search(self.row.protected)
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
        self._job.activity.stage = "the paper's MILP"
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
        method, outages = self._study.method.name, count_outages(self._problem, self.row.k, best=True)
        seconds = min(outages, 10**30) * 3 * lp_seconds(self._problem)
        enumeration = Stage("enumeration", partial(self._enumerate, outages, seconds), seconds)
        share = 0.5 if method == "auto" and can_finish(self._job, seconds) else 1.0
        stages = {
            "auto": [Stage("valid bounds", self._solve, share=share), enumeration],
            "paper": [Stage("the paper's MILP", self._solve)],
            "enumerate": [replace(enumeration, luck=0.0)],
        }
        try:
            await run_stages(self._job, stages[method], self._is_settled)
        finally:
            if method == "auto" and not self._is_settled() and not has_valid_limits(self._problem):
                self.row.warnings.append(
                    "No valid limit on angles is known for this network, so a milder state may exist."
                )

    def _is_settled(self) -> bool:
        assert self.row.state
        shed = self.row.state.shed
        return meets(self.row.bound, shed) or self.row.bound >= shed * (1 - self._study.solver.gap)

    async def _enumerate(self, outages: int, seconds: float, job: Job) -> None:
        row = self.row
        assert row.state
        collector = MildestIncumbent(row.state)
        await passes.enumerate_with(job, enumerate_mildest, self._problem, row.k, collector, outages, seconds)
        row.state, row.bound, row.proof = collector.state, max(collector.state.shed - TIE, 0.0), "enumeration"

    async def _solve(self, job: Job) -> None:
        row, method = self.row, self._study.method
        assert row.state
        angle = method.big_m.angle if method.name == "paper" else None
        verdict = await job.run(solve_best, self._problem, row.k, angle, self._study.solver.gap, row.state)
        self._offer(verdict.state)
        if method.name == "paper":
            self._is_conditional = verdict.bound >= row.state.shed - PROVEN_WITHIN
        elif has_valid_limits(self._problem):
            row.bound, row.proof = max(row.bound, verdict.bound), "valid bounds"
