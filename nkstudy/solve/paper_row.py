"""A row that seeks the worst state by the published MILP, which is at best conditional."""

from collections.abc import Sequence

from nkstudy.milp.limits import local_supply_bound
from nkstudy.milp.paper import solve_paper
from nkstudy.network.problem import Outage
from nkstudy.operation.state import State
from nkstudy.operation.status import Status
from nkstudy.operation.tolerances import PROVEN_WITHIN
from nkstudy.solve.rows import RowSolver
from nkstudy.solve.smaller_k import SmallerK


class PaperRow(RowSolver):
    def _start(self, first: State, known: State) -> None:
        self.row.bound = local_supply_bound(self._problem, self.row.k)
        self.row.proof = "local supply"

    async def _complete(self, seeds: Sequence[Outage], smaller_k: SmallerK) -> None:
        row = self.row
        study = self._study
        assert row.state
        self._job.activity.stage = "the paper's MILP"
        found = await self._job.run(
            solve_paper, self._problem, row.k, study.method, study.solver.gap, row.state
        )
        self._offer(found.state)
        row.warnings += found.warnings
        self._is_conditional = found.bound <= row.state.shed + PROVEN_WITHIN

    def _status(self) -> Status:
        status = super()._status()
        return "conditional" if status == "proven" else status
