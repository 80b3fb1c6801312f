"""What is known of the worst state of one problem at one k."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace

from nkstudy.milp.limits import local_supply_bound
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.state import State
from nkstudy.operation.status import verdict_of
from nkstudy.operation.tolerances import PROVEN_WITHIN, TIE, meets
from nkstudy.passes.collectors import Incumbent
from nkstudy.study.schema import Study
from nkstudy.workers.pool import Job


async def _no_seeds() -> Sequence[Outage]:
    return ()


class WorstSearch:
    """Stages raise its state and lower its bound as they go, so that a stop at any point loses nothing."""

    def __init__(
        self, job: Job, study: Study, problem: Problem, k: int, known: State, changed: Callable[[], None]
    ) -> None:
        self.study, self.problem, self.k, self.state = study, problem, k, known
        self.bound, self.proof = local_supply_bound(problem, k), "local supply"
        self.job, self.changed = replace(job, report=self.offer), changed
        self.max_shed = study.limit(k) / problem.mw_scale
        self.seeds: list[Outage] = [()]
        self.slow_seeds: Callable[[], Awaitable[Sequence[Outage]]] = _no_seeds
        self.tried: set[str] = set()
        """The names of the stages that have run."""
        self.ended_pass: tuple[Incumbent, str] | None = None
        """The judge of a pass that only its doubts keep from being a proof, and that proof's name."""
        self.ranking: tuple[State, ...] = ()
        self.ranking_complete = False

    @property
    def is_proven(self) -> bool:
        return meets(self.bound, self.state.shed)

    def is_settled(self) -> bool:
        """Proven to within the study's gap, and on one side of its criterion if the tolerances allow."""
        shed = self.state.shed
        if verdict_of(shed, shed + TIE, self.max_shed) != verdict_of(
            shed, max(self.bound, shed + TIE), self.max_shed
        ):
            return False
        return self.bound <= shed * (1 + self.study.solver.gap) + PROVEN_WITHIN

    def incumbent(self, floor: float = 0.0) -> Incumbent:
        return Incumbent(self.state, self.study.solver.gap, floor, self.max_shed)

    def offer(self, state: State) -> None:
        if state.shed > self.state.shed + TIE:
            self.state = state
            self.changed()

    def prefer(self, state: State) -> None:
        """Blocks report in any order, so their merged state replaces an equal one that came first."""
        self.offer(state)
        if state.shed >= self.state.shed - TIE:
            self.state = state

    def tighten(self, bound: float, proof: str) -> None:
        if bound < self.bound:
            self.bound, self.proof = bound, proof
            self.changed()
