"""A row that seeks the worst state by method `auto` or `enumerate`."""

from collections.abc import Sequence

from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.row import Outlook, Row
from nkstudy.operation.state import State
from nkstudy.operation.tolerances import TIE
from nkstudy.solve import worst
from nkstudy.solve.rows import RowSolver
from nkstudy.solve.smaller_k import SmallerK
from nkstudy.solve.worst import Phase
from nkstudy.solve.worst_search import WorstSearch


class WorstRow(RowSolver):
    _search: WorstSearch
    _smaller_k: SmallerK | None = None

    def _start(self, first: State, known: State) -> None:
        self._intact_shed = first.shed
        self._search = self._new_search(self._problem, known)
        self._search.tighten(self.row.bound, self.row.proof)

    def _new_search(self, problem: Problem, known: State) -> WorstSearch:
        """A search that reports to this row, and has the analyses' extras before it."""
        search = WorstSearch(self._job, self._study, problem, self.row.k, known, self._changed)
        search.intact_shed = self._intact_shed
        search.extras = [extra for work in self._scenario.works for extra in work.extras]
        return search

    async def _find(self) -> None:
        await worst.run(self._search, Phase.FIRST_ANSWER)

    async def _complete(self, seeds: Sequence[Outage], smaller_k: SmallerK) -> None:
        search = self._search
        search.seeds[:0] = seeds
        smaller_k.add(search)
        self._smaller_k = smaller_k
        if self._study.method.name == "enumerate":
            # An extra's own pass gives the worst state too, and spares the main one.
            await search.run_extras()
        await worst.run(search, Phase.SEARCHES | Phase.PROOFS)

    def _has_more_to_do(self) -> bool:
        return not self._search.is_settled()

    async def _finish(self) -> None:
        await worst.run(self._search, Phase.PROVING)
        await self._search.run_extras()
        await worst.run(self._search, Phase.LAST_RESORT)

    async def share(self, others: Sequence[Row]) -> None:
        """Take the states of smaller k, which are ours too, and the bounds of greater k, which hold here."""
        if self._is_restored or self.row.error:
            return
        if self._search.is_proven and self._search.is_settled():
            return
        for other in others:
            if other.k < self.row.k and other.state:
                self._search.offer(other.state)
            elif other.k > self.row.k:
                self._search.tighten(other.bound, other.proof)
        for smaller in self._smaller_k.below(self.row.k) if self._smaller_k else ():
            self._search.offer(smaller.state)
        await self._revise()

    async def _revise(self) -> None:
        """Conclude a finished row again, if the search has since got a worse state or a lower bound."""
        row = self.row
        if not (row.finished and row.state):
            return
        state = row.state
        bound = row.bound
        findings = dict(row.findings)
        self._gather()
        # Trimming may have cost the finished state a tie.
        if row.state.shed > state.shed + 2 * TIE or row.bound < bound:
            row.finished = False
            await self._conclude()
        else:
            row.state = state
            row.bound = bound
            row.findings = findings

    async def _conclude(self) -> None:
        if self._smaller_k:
            self.row.outlook = Outlook() if self._search.is_proven else self._smaller_k.outlook(self._search)
        await super()._conclude()

    def _gather(self) -> None:
        self.row.state = self._search.state
        self.row.bound = self._search.bound
        self.row.proof = self._search.proof
        self.row.findings |= self._search.findings
