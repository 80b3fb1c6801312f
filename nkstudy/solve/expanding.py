"""A row of `expand`: today's worst state, the cheapest plan, and the worst state under that plan."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from math import inf

from nkstudy.milp.master import incurable
from nkstudy.network.expansion import Plan
from nkstudy.network.problem import Outage
from nkstudy.operation.context import OutOfTime
from nkstudy.operation.plans import intact_state
from nkstudy.operation.row import Reinforcement, Row
from nkstudy.operation.state import BoundedState, State
from nkstudy.operation.status import verdict_of
from nkstudy.operation.tolerances import tolerated
from nkstudy.operation.trim import trim
from nkstudy.solve import worst
from nkstudy.solve.planner import Planner
from nkstudy.solve.row_kinds import WorstRow
from nkstudy.solve.rows import Pair
from nkstudy.solve.stages import PERSIST
from nkstudy.solve.worst_search import WorstSearch
from nkstudy.wording.phrases import megawatts, series
from nkstudy.workers.pool import Clock, Job

TODAY_SHARE, PLANNING_SHARE = 0.1, 0.92


class ExpansionRow(WorstRow):
    def _start(self, first: State, known: State) -> None:
        assert self._problem.expansion
        row, self._expansion = self.row, self._problem.expansion
        stored = row.plan or Reinforcement()
        self._planner = Planner(
            self._job, self._study, self._expansion, row.k, stored, self._changed, self._adopt
        )
        self._today = self._new_search((), stored.today.state if stored.today else first)
        self._intact, self._built, self._search = first.shed, stored.built, self._today
        if stored.built:
            self._search = self._new_search(stored.built, known)
        self._search.tighten(row.bound, row.proof)
        if stored.today and stored.built:
            self._today.tighten(stored.today.bound, "")

    def _new_search(self, built: Plan, known: State) -> WorstSearch:
        return WorstSearch(
            self._job, self._study, self._expansion.built(built), self.row.k, known, self._changed
        )

    def _adopt(self, built: Plan, intact: State, bound: float, proof: str) -> None:
        self._search = self._new_search(built, intact) if built else self._today
        self._built, self.row.ranking, self.row.ranking_complete = built, (), False
        self._search.tighten(bound, proof)

    async def _find(self) -> None:
        await self._look_at_today(TODAY_SHARE, only_first=True)

    async def _complete(self, seeds: Sequence[Outage], pair: Pair) -> None:
        await self._look_at_today(TODAY_SHARE)
        with suppress(OutOfTime):
            await self._planner.solve(self._job.part(PLANNING_SHARE, PERSIST))
        if self._planner.best.bound == inf:
            await self._explain_failure()

    async def _look_at_today(self, share: float, only_first: bool = False) -> None:
        search = self._today
        search.job = replace(self._job, report=search.offer).part(share)
        with suppress(OutOfTime):
            await worst.work(
                search, worst.first_stages(search) if only_first else worst.proving_stages(search)
            )
        search.job = replace(self._job, report=search.offer)
        if search.state.off_peak or len(search.state.outage) > 1:
            search.state = await self._at_leisure().run(trim, search.problem, search.state)
        if search.state.shed > tolerated(search.max_shed):
            self._planner.learn(search.state)

    async def _explain_failure(self) -> None:
        planner, everything, unit = self._planner, self._expansion.everything, self._problem.mw_scale
        intact = await self._at_leisure().run(intact_state, self._expansion, everything)
        self._adopt(everything, intact, inf, "")
        found = await self._job.run(incurable, self._expansion, list(planner.breaches))
        if found is None:
            self.row.warnings.append(
                "No one outage rules out every plan, but each plan fails at some outage."
            )
            return
        breach, state = found
        self._search.offer(state)
        names = series(self._problem.events[event].name for event in state.outage)
        shed = f"sheds {megawatts(state.shed * unit)}" if state.shed < inf else "has no feasible dispatch"
        subject = f"losing {names}" if names else "the intact network"
        self.row.warnings.append(
            f"Whatever is built, {subject} breaks the limit of "
            f"{megawatts(breach.limit * unit)}. With every candidate it {shed}."
        )

    def _at_leisure(self) -> Job:
        """For the few LPs that the row needs even when its time is up."""
        return Job(self._job.pool, Clock())

    def _has_more_to_do(self) -> bool:
        return False

    async def _finish(self) -> None:
        search = self._search
        if self._built:
            self._intact = (await self._at_leisure().run(intact_state, self._expansion, self._built)).shed
        await worst.work(search, worst.first_stages(search))
        await worst.work(search, worst.proving_stages(search))
        await self._rank()
        self._today.tried.clear()
        await self._look_at_today(0.5)
        await worst.work(search, worst.last_stages(search))

    async def share(self, others: Sequence[Row]) -> None:
        """What is secure at a greater k is so here, and what is secure here is so at a smaller one."""
        if self._is_restored or self.row.error:
            return

        def hints() -> tuple[float, list[Plan]]:
            plans = [(other.k, other.plan) for other in others if other.plan]
            bound = max((plan.bound for k, plan in plans if k < self.row.k and plan.bound < inf), default=0.0)
            return bound, [plan.built for k, plan in plans if k > self.row.k and plan.cost < inf]

        self._planner.hints = hints

    def _gather(self) -> None:
        today, best = self._today, self._planner.best
        verdict = best.today_verdict
        if verdict_of(today.state.shed, today.bound, today.max_shed) == "insecure":
            verdict = "insecure"
        self.row.plan = replace(
            best, built=self._built, today=BoundedState(today.state, today.bound), today_verdict=verdict
        )
        self.row.warnings += self._planner.warnings
        super()._gather()
