"""The best protection for each budget: choose against the known outages, then look for one that beats it."""

from collections.abc import Callable, Sequence

from nkstudy.milp.protection import Threat, choose_protection
from nkstudy.network.problem import Problem
from nkstudy.operation.state import TIE, Protection, State
from nkstudy.operation.trim import trim
from nkstudy.solve.worst import WorstCase
from nkstudy.study.schema import Study
from nkstudy.workers.pool import Job

Choice = tuple[str, ...]


class Protector:
    def __init__(
        self, job: Job, study: Study, problem: Problem, k: int, budget: int, changed: Callable[[], None]
    ) -> None:
        self._job, self._study, self._problem, self._k, self._changed = job, study, problem, k, changed
        self._threats: dict[tuple[frozenset[str], frozenset[str]], Threat] = {}
        self._cases: dict[Choice, WorstCase] = {}
        self._choices: list[Choice] = [()] * (budget + 1)
        self._searched: set[Choice] = set()
        self._optimal: set[int] = set()

    def learn(self, protected: Choice, state: State) -> None:
        struck = self._problem.elements(state.outage)
        key = (struck.difference(protected), struck.intersection(protected))
        if key not in self._threats or state.shed > self._threats[key].state.shed + TIE:
            self._threats[key] = Threat(state, *key)

    def restore(self, stored: Sequence[Protection]) -> None:
        for budget, protection in enumerate(stored):
            self.learn(protection.elements, protection.state)
            self._choices[budget] = protection.elements

    def case(self, protected: Choice) -> WorstCase:
        """The search under this choice, up to date with every known outage that survives it."""
        known = self._worst_known(protected)
        if protected not in self._cases:
            problem = self._problem.protecting(protected)
            self._cases[protected] = WorstCase(self._job, self._study, problem, self._k, known, self._changed)
        case = self._cases[protected]
        case.state = max(case.state, known, key=lambda state: state.shed)
        return case

    def protections(self) -> tuple[Protection, ...]:
        """By budget. A budget that has no better choice yet keeps that of the one below."""
        found: list[Protection] = []
        for budget, choice in enumerate(self._choices):
            if (
                budget
                and budget not in self._optimal
                and found[-1].state.shed <= self.case(choice).state.shed
            ):
                choice = found[-1].elements
            case = self.case(choice)
            found.append(
                Protection(choice, case.state, case.bound, budget in self._optimal and case.is_proven)
            )
        return tuple(found)

    async def search(self) -> None:
        """A choice for every budget, before time goes to proofs."""
        for budget in range(len(self._choices)):
            await self._settle(budget, prove=False)

    async def prove(self) -> None:
        for budget in reversed(range(len(self._choices))):
            await self._settle(budget, prove=True)

    async def _settle(self, budget: int, prove: bool) -> None:
        while True:
            choice = await self._job.run(choose_protection, list(self._threats.values()), budget)
            # No choice leaves less than this, since none does so even against the known outages alone.
            least = self._worst_known(choice).shed + TIE
            case = self.case(choice)
            if choice not in self._searched:
                self._searched.add(choice)
                await case.find()
                if case.state.shed <= least and case.needs_deep_search:
                    await case.deepen([])
            if prove and case.state.shed <= least and not case.is_proven:
                await case.prove()
            # The fewer elements an outage has, the more choices it rules out.
            case.state = await self._job.run(trim, case.problem, case.state)
            self.learn(choice, case.state)
            if case.state.shed <= least:
                self._choices[budget] = choice
                self._optimal |= {budget} if case.is_proven else set()
                self._changed()
                return

    def _worst_known(self, protected: Choice) -> State:
        surviving = (threat.state for threat in self._threats.values() if threat.survives(protected))
        return max(surviving, key=lambda state: (state.shed, -len(state.outage)))
