"""A row that seeks the best state: at least k events, and the least shed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from nkstudy.milp.best import has_valid_limits, solve_best
from nkstudy.network.problem import Outage
from nkstudy.operation.tolerances import PROVEN_WITHIN, TIE, meets
from nkstudy.passes.collectors import MildestIncumbent
from nkstudy.passes.effort import lp_seconds
from nkstudy.passes.enumeration import count_outages, enumerate_mildest
from nkstudy.solve import passes
from nkstudy.solve.rows import RowSolver
from nkstudy.solve.smaller_k import SmallerK
from nkstudy.solve.stages import Stage, can_finish, run_stages
from nkstudy.workers.pool import Job


class BestRow(RowSolver):
    async def _complete(self, seeds: Sequence[Outage], smaller_k: SmallerK) -> None:
        try:
            await run_stages(self._job, self._stages(), self._is_settled)
        finally:
            is_open = self._study.method.name == "auto" and not self._is_settled()
            if is_open and not has_valid_limits(self._problem):
                self.row.warnings.append(
                    "No valid limit on angles is known for this network, so a milder state may exist."
                )

    def _stages(self) -> list[Stage]:
        method = self._study.method.name
        if method == "paper":
            return [Stage("the paper's MILP", self._solve_milp)]
        outages = count_outages(self._problem, self.row.k, best=True)
        seconds = min(outages, 10**30) * 3 * lp_seconds(self._problem)
        enumeration = Stage("enumeration", partial(self._enumerate, outages, seconds), seconds)
        if method == "enumerate":
            return [replace(enumeration, luck=0.0)]
        share = 0.5 if can_finish(self._job, seconds) else 1.0
        return [Stage("valid bounds", self._solve_milp, share=share), enumeration]

    def _is_settled(self) -> bool:
        assert self.row.state
        shed = self.row.state.shed
        return meets(self.row.bound, shed) or self.row.bound >= shed * (1 - self._study.solver.gap)

    async def _enumerate(self, outages: int, seconds: float, job: Job) -> None:
        row = self.row
        assert row.state
        mildest = MildestIncumbent(row.state)
        await passes.enumerate_with(job, enumerate_mildest, self._problem, row.k, mildest, outages, seconds)
        row.state = mildest.state
        row.bound = max(mildest.state.shed - TIE, 0.0)
        row.proof = "enumeration"

    async def _solve_milp(self, job: Job) -> None:
        row = self.row
        method = self._study.method
        assert row.state
        angle = method.big_m.angle if method.name == "paper" else None
        found = await job.run(solve_best, self._problem, row.k, angle, self._study.solver.gap, row.state)
        self._offer(found.state)
        if method.name == "paper":
            self._is_conditional = found.bound >= row.state.shed - PROVEN_WITHIN
        elif has_valid_limits(self._problem):
            row.bound = max(row.bound, found.bound)
            row.proof = "valid bounds"
