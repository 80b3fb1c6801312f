"""What is known of the worst state of one problem at one k."""

from collections.abc import Awaitable, Callable
from dataclasses import replace

from nkstudy.milp.limits import local_supply_bound
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.row import Findings
from nkstudy.operation.state import State
from nkstudy.operation.status import verdict_of
from nkstudy.operation.tolerances import PROVEN_WITHIN, TIE, meets
from nkstudy.passes.collectors import Incumbent
from nkstudy.study.schema import Study
from nkstudy.workers.pool import Job

Extra = Callable[["WorstSearch"], Awaitable[None]]
"""Further work of an analysis on a search. It may raise OutOfTime."""


class WorstSearch:
    """The worst state found, and a bound on all others.

    Stages raise the state and lower the bound as they go, so that a stop at any point loses nothing.
    """

    def __init__(
        self,
        job: Job,
        study: Study,
        problem: Problem,
        k: int,
        known: State,
        changed: Callable[[], None] = lambda: None,
    ) -> None:
        self.job = replace(job, report=self.offer)
        self.study = study
        self.problem = problem
        self.k = problem.most_events(k)
        self.changed = changed
        self.max_shed = study.limit(k) / problem.mw_scale

        self.state = known
        self.bound = local_supply_bound(problem, self.k)
        self.proof = "local supply"
        self.intact_shed = 0.0
        """With nothing out, at upper demand, where that is known."""

        self.seeds: list[Outage] = [()]
        """Outages for the local search to start from."""
        self.prove_smaller_k: Callable[[WorstSearch, Job], Awaitable[None]] | None = None
        """Proves smaller values of k, and adds their states to the seeds. Only a plain row has it."""
        self.pass_seconds: float | None = None
        """How long an exact pass has taken, or would have taken at the pace of its first blocks."""
        self.tried: set[str] = set()
        """The names of the stages that have run."""
        self.ended_pass: tuple[Incumbent, str] | None = None
        """A pass that is a proof but for its unsettled outages, and that proof's name."""
        self.extras: list[Extra] = []
        """Those that have not run yet."""
        self.findings: dict[type[Findings], Findings] = {}
        """What the extras have found."""

    @property
    def is_proven(self) -> bool:
        return meets(self.bound, self.state.shed)

    def is_settled(self) -> bool:
        """Whether it is proven to within the study's gap, and has a verdict if the tolerances allow one."""
        shed = self.state.shed
        tightest = shed + TIE
        verdict_if_proven = verdict_of(shed, tightest, self.max_shed)
        if verdict_of(shed, max(self.bound, tightest), self.max_shed) != verdict_if_proven:
            return False
        return self.bound <= shed * (1 + self.study.solver.gap) + PROVEN_WITHIN

    def incumbent(self, floor: float = 0.0) -> Incumbent:
        """The collector for a pass, which need not look at sheds up to `floor`."""
        return Incumbent(self.state, self.study.solver.gap, floor, self.max_shed)

    def offer(self, state: State) -> None:
        """Keep the state if it is worse than the one known, and credible."""
        if state.shed > self.state.shed + TIE and self.problem.is_credible(state.outage):
            self.state = state
            self.changed()

    def prefer(self, state: State) -> None:
        """Keep the state if it is worse or ties.

        Blocks report in any order, so their merged state replaces an equal one that came first.
        """
        self.offer(state)
        if state.shed >= self.state.shed - TIE and self.problem.is_credible(state.outage):
            self.state = state

    def tighten(self, bound: float, proof: str) -> None:
        """Keep the bound if it is lower than the one known."""
        if bound < self.bound:
            self.bound = bound
            self.proof = proof
            self.changed()

    def put(self, findings: Findings) -> None:
        self.findings[type(findings)] = findings
        self.changed()

    async def run_extras(self) -> None:
        """Run each extra once. Raises OutOfTime."""
        while self.extras:
            extra = self.extras.pop(0)
            await extra(self)
