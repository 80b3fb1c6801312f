"""A row of `protect`: the best choice for each budget, and the worst state under the last."""

from collections.abc import Sequence
from dataclasses import replace

from nkstudy.analyses.protection.findings import ProtectionFindings, protections_of
from nkstudy.analyses.protection.protector import Protector
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.row import Row
from nkstudy.operation.state import State
from nkstudy.operation.status import Status
from nkstudy.solve import worst
from nkstudy.solve.smaller_k import SmallerK
from nkstudy.solve.stages import run_stages
from nkstudy.solve.work import Work
from nkstudy.solve.worst import Phase
from nkstudy.solve.worst_row import WorstRow
from nkstudy.study.schema import Study


class ProtectedRow(WorstRow):
    def _start(self, first: State, known: State) -> None:
        assert self._study.protect
        self._intact_shed = first.shed
        budget = self._study.protect.budget
        self._protector = Protector(self._job, self._problem, budget, self._new_search, self._changed)
        self._protector.learn((), first)
        self._protector.restore(protections_of(self.row).by_budget, self.row.proof)

    async def _find(self) -> None:
        await self._protector.choose()

    async def _complete(self, seeds: Sequence[Outage], smaller_k: SmallerK) -> None:
        await self._protector.prove()

    async def _finish(self) -> None:
        """Run the extras and the last stages one at a time, since what any finds may change the choice."""
        while True:
            await self._protector.prove(only_beaten=True)
            self._gather()
            search = self._search
            if search.extras:
                await search.run_extras()
                continue
            if search.is_settled():
                return
            stage = next(worst.untried(search, Phase.LAST_RESORT), None)
            if stage is None:
                return
            await run_stages(search.job, [stage], search.is_settled)

    async def share(self, others: Sequence[Row]) -> None:
        """Take the states of smaller k: what harms those under any choice harms this row too."""
        if self._is_restored or self.row.error or self.row.status != "unproven":
            return
        for other in others:
            if other.k < self.row.k:
                for protection in protections_of(other).by_budget:
                    self._protector.learn(protection.elements, protection.state)
        await self._revise()

    def _gather(self) -> None:
        findings = ProtectionFindings(self._protector.protections())
        if findings.protected != protections_of(self.row).protected:
            self.row.forget_network()
        self.row.put(findings)
        self._search = self._protector.search(findings.protected)
        super()._gather()

    def _status(self) -> Status:
        by_budget = protections_of(self.row).by_budget
        return super()._status() if by_budget and by_budget[-1].proven else "unproven"


class ProtectionWork(Work):
    row_solver = ProtectedRow

    def conclude(self, study: Study, problem: Problem, row: Row) -> None:
        assert row.state
        *smaller, last = protections_of(row).by_budget
        row.put(ProtectionFindings((*smaller, replace(last, state=row.state))))
