"""The cheapest secure plan. A search lowers the cost while the master problem raises the bound.

Both work against the breaches known so far. Each plan that survives those gets a trial, which proves it
secure or brings new breaches.
"""

import asyncio
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from math import inf, isnan

import numpy as np

from nkstudy.errors import SolverError
from nkstudy.milp.master import Master, Proposal, propose_plan, ruling_out
from nkstudy.network.expansion import Breach, Expansion, Plan
from nkstudy.operation.plans import intact_state, needs
from nkstudy.operation.row import COST_TOLERANCE, Reinforcement
from nkstudy.operation.state import State
from nkstudy.passes.plans_by_cost import cheapest_survivor, enumerating_seconds
from nkstudy.search.cheap_plans import cheaper_plan
from nkstudy.solve.trial import Trial
from nkstudy.study.schema import Study
from nkstudy.workers.pool import Activity, Clock, Job

FIRST_TURN = 15.0
"""Seconds for the master problem. A turn that ends without news is followed by one three times as long."""
WALK_SECONDS = 1.0
QUICK_ENUMERATION = 3.0
"""Seconds. Going through all cheaper plans may take this long, or as long as the MILP has taken so far."""

Adopt = Callable[[Plan, State, float, str], None]
"""Takes a new best plan, its state with nothing out, a bound on its shed at k, and what proved that."""


class Planner:
    def __init__(
        self,
        job: Job,
        study: Study,
        expansion: Expansion,
        k: int,
        known: Reinforcement,
        changed: Callable[[], None],
        adopt: Adopt,
    ) -> None:
        assert study.criterion
        self._job, self._study, self._expansion, self._changed = job, study, expansion, changed
        self._limits = {
            each: limit / expansion.whole.mw_scale for each, limit in study.criterion.limits_up_to(k).items()
        }
        self.best, self._adopt = known, adopt
        self.warnings: list[str] = []
        self.breaches: dict[Breach, None] = {}
        self.hints: Callable[[], tuple[float, Sequence[Plan]]] = lambda: (0.0, ())
        """From other rows: a bound that holds here too, and plans to start from."""
        self._trials: dict[Plan, asyncio.Task[str]] = {}
        self._starts: list[Plan] = []
        self._turn, self._seeds, self._milp_seconds = FIRST_TURN, count(), 0.0

    @property
    def cost(self) -> float:
        return inf if isnan(self.best.cost) else self.best.cost

    def is_settled(self) -> bool:
        return self.best.bound >= self.cost * (1 - max(self._study.solver.gap, COST_TOLERANCE))

    def learn(self, state: State) -> None:
        limit = min(limit for k, limit in self._limits.items() if k >= len(state.outage))
        self.breaches[Breach(state.outage, state.off_peak, limit)] = None

    def raise_bound(self, bound: float) -> None:
        if min(bound, self.cost) > self.best.bound:
            self.best = replace(self.best, bound=min(bound, self.cost))
            self._tell()

    async def solve(self, job: Job) -> None:
        """Raises OutOfTime."""
        self._job = job
        self._tell()
        verdict = await self._trial(())
        self.best = replace(self.best, today_verdict=verdict)
        if verdict != "insecure" or not self._expansion.items:
            self.raise_bound(inf if verdict == "insecure" else 0.0)
            return
        master = asyncio.create_task(self._bound())
        walks = [asyncio.create_task(self._walk()) for _ in range(max(job.pool.size - 1, 1))]
        try:
            # A walk ends soon after the question is settled. The master could go on for long.
            await asyncio.gather(*walks)
            if master.done() or not self.is_settled():
                await master
        finally:
            tasks = [master, *walks, *self._trials.values()]
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _walk(self) -> None:
        job, expansion, current = self._job, self._expansion, None
        while not self.is_settled():
            plan = None
            # With one lane for both, the walk keeps it for as long as the master does.
            async with job.pool.lane(job.priority) as lane:
                until = time.monotonic() + (self._turn if self._turn > FIRST_TURN else 0.0)
                while not self.is_settled():
                    bound, hints = self.hints()
                    self.raise_bound(bound)
                    starts = self._starts or [current or self.best.built or expansion.everything]
                    starts, self._starts = (
                        [*starts, *(hint for hint in hints if expansion.cost(hint) < self.cost)],
                        [],
                    )
                    below = (self.cost, len(self.best.built))
                    arguments = (
                        list(self.breaches),
                        starts,
                        below,
                        set(self._trials),
                        WALK_SECONDS,
                        next(self._seeds),
                    )
                    plan, current = await job.run_on(lane, cheaper_plan, expansion, *arguments)
                    if plan is not None or time.monotonic() >= until:
                        break
            if plan is not None and await self._trial(plan) == "insecure":
                self._starts.append(plan)

    async def _bound(self) -> None:
        try:
            await self._solve_masters()
        except SolverError as error:
            self.warnings.append(f"The bound on the cost could not be raised further: {error}")

    async def _solve_masters(self) -> None:
        master = Master(np.zeros((0, len(self._expansion.items))))
        while not self.is_settled():
            proposal = await self._propose(master)
            master, plan = proposal.master, proposal.plan
            self.raise_bound(proposal.bound)
            if not proposal.is_complete:
                self._turn *= 3
            if plan is None:
                continue
            self._starts.append(plan)
            if not proposal.survives:
                continue
            verdict = await self._trial(plan)
            if verdict == "undecided" and proposal.is_complete:
                return
            if verdict != "undecided":
                master = ruling_out(master, plan, ())

    async def _propose(self, master: Master) -> Proposal:
        job, expansion, known, to_beat = self._job, self._expansion, list(self.breaches), self.cost
        seconds = self._turn if 4 * self._turn < job.remaining else job.remaining
        if enumerating_seconds(expansion, to_beat) <= QUICK_ENUMERATION + self._milp_seconds:
            costs = (self.best.bound, to_beat)
            bound, plan = await job.run(cheapest_survivor, expansion, known, master.refuted, costs, seconds)
            return Proposal(
                master, bound, plan, survives=True, is_complete=plan is not None or bound == to_beat
            )
        started = time.monotonic()
        proposal = await job.run(propose_plan, expansion, master, known, to_beat, seconds)
        self._milp_seconds += time.monotonic() - started
        return proposal

    async def _trial(self, plan: Plan) -> str:
        if plan not in self._trials:
            self._trials[plan] = asyncio.create_task(self._hold(plan))
        return await self._trials[plan]

    async def _hold(self, plan: Plan) -> str:
        job, problem = (
            replace(self._job, priority=self._job.priority[1:], activity=Activity()),
            self._expansion.built(plan),
        )
        for k in self._limits:
            trial = Trial(job, self._study, problem, k, self.learn)
            if await trial.hold() != "secure":
                return trial.verdict
        # A secure plan is kept even if time has just run out.
        unhurried = Job(job.pool, Clock())
        witnesses = await unhurried.run(needs, self._expansion, plan, list(self.breaches))
        intact = await unhurried.run(intact_state, self._expansion, plan)
        cost = self._expansion.cost(plan)
        if (cost, len(plan)) < (self.cost, len(self.best.built)):
            self.best = replace(
                self.best, built=plan, cost=cost, bound=min(self.best.bound, cost), needs=tuple(witnesses)
            )
            self._adopt(plan, intact, trial.bound, trial.proof)
            self._tell()
        return "secure"

    def _tell(self) -> None:
        found = f"cost {self.cost:.6g}" if self.cost < inf else "no plan yet"
        self._job.activity.stage, self._job.activity.done = (
            f"planning: {found}, bound {self.best.bound:.6g}",
            None,
        )
        self._changed()
