"""The cheapest secure plan. A search lowers the cost while the master problem raises the bound.

Both work against the breaches known so far. Each plan that survives those gets a trial, which proves it
secure or brings new breaches.
"""

import asyncio
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from math import inf
from typing import NamedTuple

from nkstudy.analyses.expansion.expansion import Breach, Expansion, Plan
from nkstudy.analyses.expansion.findings import COST_TOLERANCE, PlanFindings
from nkstudy.analyses.expansion.master import Master, Proposal, propose_plan
from nkstudy.analyses.expansion.plan_evaluator import intact_state, needs
from nkstudy.analyses.expansion.plan_search import Walk, cheaper_plan
from nkstudy.analyses.expansion.plans_by_cost import QUICK_ENUMERATION, cheapest_survivor, enumerating_seconds
from nkstudy.analyses.expansion.trial import Trial
from nkstudy.errors import SolverError
from nkstudy.operation.state import State
from nkstudy.study.schema import Study
from nkstudy.workers.pool import Activity, Clock, Job

FIRST_TURN = 15.0
"""Seconds for the master problem. A turn that ends without news is followed by one three times as long."""
WALK_SECONDS = 1.0

Adopt = Callable[[Plan, State, float, str], None]
"""Takes a new best plan, its state with nothing out, a bound on its shed at k, and what proved that."""


class Hints(NamedTuple):
    """What the other rows have found."""

    bound: float = 0.0
    """It holds for this row too."""
    plans: Sequence[Plan] = ()
    """To start from."""


class Planner:
    """The search for one row's plan."""

    def __init__(
        self,
        job: Job,
        study: Study,
        expansion: Expansion,
        k: int,
        known: PlanFindings,
        changed: Callable[[], None],
        adopt: Adopt,
    ) -> None:
        assert study.criterion
        self._job = job
        self._study = study
        self._expansion = expansion
        self._changed = changed
        self._adopt = adopt
        mw_scale = expansion.whole.mw_scale
        self._limits = {each: limit / mw_scale for each, limit in study.criterion.limits_up_to(k).items()}

        self.best = known
        self.warnings: list[str] = []
        self.breaches: dict[Breach, None] = {}
        """In the order in which they were found."""
        self.hints: Callable[[], Hints] = Hints
        self._trials: dict[Plan, asyncio.Task[Trial]] = {}
        self._to_mend: list[Plan] = []
        """Plans that were proposed or refuted, for the next walk to start from."""
        self._turn_seconds = FIRST_TURN
        self._milp_seconds = 0.0
        self._seeds = count()

    @property
    def cost(self) -> float:
        """The cost to beat."""
        return self.best.cost if self.best.is_secure else inf

    def is_settled(self) -> bool:
        return self.best.bound >= self.cost * (1 - max(self._study.solver.gap, COST_TOLERANCE))

    def learn(self, state: State) -> None:
        """Take in a state that some plan does not survive."""
        limit = min(limit for k, limit in self._limits.items() if k >= len(state.outage))
        self.breaches[Breach(state.outage, state.off_peak, limit)] = None

    async def solve(self, job: Job, offer_today: Callable[[State], None]) -> None:
        """Lower the cost and raise the bound, until they meet. Raises OutOfTime.

        `offer_today` is given the worst state that the trial of today's network comes upon.
        """
        self._job = job
        self._tell()
        today = await self._trial(())
        offer_today(today.state)
        if today.verdict != "insecure":
            return
        if not self._expansion.items:
            self._raise_bound(inf)
            return
        master = asyncio.create_task(self._solve_masters())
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
        """Lower the cost: walk from plan to plan, and try each cheaper one that survives the breaches."""
        position = None
        while not self.is_settled():
            plan, position = await self._walk_for_a_turn(position)
            if plan is not None and (await self._trial(plan)).verdict == "insecure":
                self._to_mend.append(plan)

    async def _walk_for_a_turn(self, position: Plan | None) -> tuple[Plan | None, Plan | None]:
        """A cheaper plan if one is found, and where the walk has got to."""
        plan = None
        async with self._job.pool.lane(self._job.priority) as lane:
            # Once the master takes long turns, so does the walk, as both may have to share one lane.
            turn_seconds = self._turn_seconds if self._turn_seconds > FIRST_TURN else 0.0
            until = time.monotonic() + turn_seconds
            while not self.is_settled():
                walk = self._next_walk(position)
                plan, position = await self._job.run_on(lane, cheaper_plan, self._expansion, walk)
                if plan is not None or time.monotonic() >= until:
                    break
        return plan, position

    def _next_walk(self, position: Plan | None) -> Walk:
        """The walk's next stretch, with all that has been learnt since the last."""
        hints = self.hints()
        self._raise_bound(hints.bound)
        starts = self._to_mend or [position or self.best.built or self._expansion.everything]
        starts += [plan for plan in hints.plans if self._expansion.cost(plan) < self.cost]
        self._to_mend = []
        return Walk(
            breaches=list(self.breaches),
            starts=starts,
            to_beat=(self.cost, len(self.best.built)),
            tried=set(self._trials),
            seconds=WALK_SECONDS,
            seed=next(self._seeds),
        )

    async def _solve_masters(self) -> None:
        """Raise the bound: solve the master problem, try its plan, and rule that out."""
        master = Master.blank(self._expansion)
        try:
            while not self.is_settled():
                proposal = await self._propose(master)
                master = proposal.master
                self._raise_bound(proposal.bound)
                if not proposal.is_complete:
                    self._turn_seconds *= 3
                if proposal.plan is None:
                    continue
                self._to_mend.append(proposal.plan)
                if not proposal.survives:
                    continue
                trial = await self._trial(proposal.plan)
                if trial.verdict != "undecided":
                    master = master.ruling_out(proposal.plan)
                elif proposal.is_complete:
                    return  # The master would only propose it again.
        except SolverError as error:
            self.warnings.append(f"The bound on the cost could not be raised further: {error}")

    async def _propose(self, master: Master) -> Proposal:
        """The cheapest plan that may be secure: by going through the plans if they are few, else by MILP."""
        job = self._job
        expansion = self._expansion
        breaches = list(self.breaches)
        to_beat = self.cost
        seconds = self._turn_seconds if 4 * self._turn_seconds < job.remaining else job.remaining
        if enumerating_seconds(expansion, to_beat) <= QUICK_ENUMERATION + self._milp_seconds:
            costs = (self.best.bound, to_beat)
            bound, plan = await job.run(
                cheapest_survivor, expansion, breaches, master.refuted, costs, seconds
            )
            is_complete = plan is not None or bound == to_beat
            return Proposal(master, bound, plan, survives=True, is_complete=is_complete)
        started = time.monotonic()
        proposal = await job.run(propose_plan, expansion, master, breaches, to_beat, seconds)
        self._milp_seconds += time.monotonic() - started
        return proposal

    async def _trial(self, plan: Plan) -> Trial:
        """The trial that decides on the plan. No plan is tried twice."""
        if plan not in self._trials:
            self._trials[plan] = asyncio.create_task(self._try(plan))
        return await self._trials[plan]

    async def _try(self, plan: Plan) -> Trial:
        """Hold the plan against each limit, the smallest k first, and keep it if it meets them all."""
        job = replace(self._job, priority=self._job.priority[1:], activity=Activity())
        problem = self._expansion.built(plan)
        for k in self._limits:
            trial = Trial(job, self._study, problem, k, self.learn)
            await trial.run()
            if trial.verdict != "secure":
                return trial
        await self._keep_if_cheaper(plan, trial)
        return trial

    async def _keep_if_cheaper(self, plan: Plan, trial: Trial) -> None:
        # A secure plan is kept even if time has just run out.
        unhurried = Job(self._job.pool, Clock())
        needed_for = await unhurried.run(needs, self._expansion, plan, list(self.breaches))
        intact = await unhurried.run(intact_state, self._expansion, plan)
        cost = self._expansion.cost(plan)
        if (cost, len(plan)) < (self.cost, len(self.best.built)):
            self.best = PlanFindings(plan, cost, min(self.best.bound, cost), tuple(needed_for))
            self._adopt(plan, intact, trial.bound, trial.proof)
            self._tell()

    def _raise_bound(self, bound: float) -> None:
        bound = min(bound, self.cost)
        if bound > self.best.bound:
            self.best = replace(self.best, bound=bound)
            self._tell()

    def _tell(self) -> None:
        found = f"cost {self.cost:.6g}" if self.cost < inf else "no plan yet"
        self._job.activity.begin(f"planning: {found}, bound {self.best.bound:.6g}")
        self._changed()
