"""A row of `expand`: today's worst state, the cheapest plan, and the worst state under that plan."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from math import inf

from nkstudy.analyses.expansion.candidates import Candidates
from nkstudy.analyses.expansion.expansion import ExpandableProblem, Plan, expansion_of
from nkstudy.analyses.expansion.findings import PlanFindings
from nkstudy.analyses.expansion.master import incurable
from nkstudy.analyses.expansion.plan_evaluator import intact_state
from nkstudy.analyses.expansion.planner import Hints, Planner
from nkstudy.network.edits import Editor
from nkstudy.network.faults import FaultLog
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import OutOfTime
from nkstudy.operation.row import Row
from nkstudy.operation.state import BoundedState, State
from nkstudy.operation.tolerances import tolerated
from nkstudy.operation.trim import trim
from nkstudy.solve import worst
from nkstudy.solve.smaller_k import SmallerK
from nkstudy.solve.stages import PERSIST
from nkstudy.solve.work import Work
from nkstudy.solve.worst import Phase
from nkstudy.solve.worst_row import WorstRow
from nkstudy.study.schema import Study
from nkstudy.wording.phrases import megawatts, series
from nkstudy.workers.pool import Clock, Job

TODAY_SHARE = 0.1
"""Of the time that is left, for each look at today's network before planning."""
PLANNING_SHARE = 0.92


class ExpansionRow(WorstRow):
    """It has a search of today's network, and one of the best plan's. The second is the row's own."""

    def _start(self, first: State, known: State) -> None:
        row = self.row
        stored = row.get(PlanFindings) or PlanFindings()
        self._expansion = expansion_of(self._problem)
        self._planner = Planner(
            self._job, self._study, self._expansion, row.k, stored, self._changed, self._adopt
        )
        self._intact_shed = first.shed
        self._built = stored.built
        self._today = self._new_search(
            self._expansion.built(()), stored.today.state if stored.today else first
        )
        self._search = self._today
        if stored.built:
            self._search = self._new_search(self._expansion.built(stored.built), known)
        self._search.tighten(row.bound, row.proof)
        if stored.today and stored.built:
            self._today.tighten(stored.today.bound, "")

    def _adopt(self, built: Plan, intact: State, bound: float, proof: str) -> None:
        """Make this plan's network the row's own."""
        if built != self._built:
            self.row.forget_network()
        self._built = built
        self._search = self._new_search(self._expansion.built(built), intact) if built else self._today
        self._search.tighten(bound, proof)
        self._gather()

    async def _find(self) -> None:
        await self._look_at_today(Phase.FIRST_ANSWER, TODAY_SHARE)

    async def _complete(self, seeds: Sequence[Outage], smaller_k: SmallerK) -> None:
        await self._look_at_today(Phase.PROVING, TODAY_SHARE)
        with suppress(OutOfTime):
            await self._planner.solve(self._job.part(PLANNING_SHARE, PERSIST), self._today.offer)
        if self._planner.best.is_impossible:
            await self._explain_failure()

    def _has_more_to_do(self) -> bool:
        return False

    async def _finish(self) -> None:
        search = self._search
        if self._built:
            search.intact_shed = (await self._intact_state(self._built)).shed
        await worst.run(search, Phase.FIRST_ANSWER | Phase.PROVING)
        await search.run_extras()
        self._today.tried.clear()
        await self._look_at_today(Phase.PROVING, 0.5)
        await worst.run(search, Phase.LAST_RESORT)

    async def _look_at_today(self, phases: Phase, share: float) -> None:
        """Search today's network for this share of the time that is left."""
        search = self._today
        whole_job = search.job
        search.job = whole_job.part(share)
        with suppress(OutOfTime):
            await worst.run(search, phases)
        search.job = whole_job
        if search.state.off_peak or len(search.state.outage) > 1:
            search.state = await self._unhurried().run(trim, search.problem, search.state)
        if search.state.shed > tolerated(search.max_shed):
            self._planner.learn(search.state)

    async def _explain_failure(self) -> None:
        """Show the network with every candidate, and name an outage that no plan survives."""
        everything = self._expansion.everything
        self._adopt(everything, await self._intact_state(everything), inf, "")
        found = await self._job.run(incurable, self._expansion, list(self._planner.breaches))
        if found is None:
            self.row.warnings.append(
                "No one outage rules out every plan, but each plan fails at some outage."
            )
            return
        breach, state = found
        self._search.offer(state)
        mw_scale = self._problem.mw_scale
        names = series(self._problem.names(state.outage))
        cause = f"losing {names}" if names else "the intact network"
        limit = megawatts(breach.limit * mw_scale)
        effect = (
            f"sheds {megawatts(state.shed * mw_scale)}" if state.shed < inf else "has no feasible dispatch"
        )
        self.row.warnings.append(
            f"Whatever is built, {cause} breaks the limit of {limit}. With every candidate it {effect}."
        )

    async def _intact_state(self, plan: Plan) -> State:
        return await self._unhurried().run(intact_state, self._expansion, plan)

    def _unhurried(self) -> Job:
        """A job for the few LPs that the row needs even when its time is up."""
        return Job(self._job.pool, Clock())

    async def share(self, others: Sequence[Row]) -> None:
        """Take the bounds of smaller k, which hold here too, and the plans of greater k to start from."""
        if self._is_restored or self.row.error:
            return

        def hints() -> Hints:
            by_k = {other.k: findings for other in others if (findings := other.get(PlanFindings))}
            bounds = [each.bound for k, each in by_k.items() if k < self.row.k and not each.is_impossible]
            plans = [each.built for k, each in by_k.items() if k > self.row.k and each.is_secure]
            return Hints(max(bounds, default=0.0), plans)

        self._planner.hints = hints

    def _gather(self) -> None:
        today = BoundedState(self._today.state, self._today.bound)
        self.row.put(replace(self._planner.best, built=self._built, today=today))
        self.row.warnings += self._planner.warnings
        super()._gather()


class ExpansionWork(Work):
    row_solver = ExpansionRow

    def prepare(self, study: Study, editor: Editor, log: FaultLog) -> Callable[[Problem], Problem]:
        candidates = Candidates(editor)
        candidates.add_all(study, log)
        return lambda problem: ExpandableProblem.of(candidates.expansion(problem))
