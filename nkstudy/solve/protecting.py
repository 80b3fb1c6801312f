"""The best protection for each budget: choose against the known outages, then look for one that beats it."""

from collections.abc import Callable, Iterable, Sequence

from nkstudy.milp.protection import Threat, choose_protection
from nkstudy.network.problem import Problem
from nkstudy.operation.row import Protection
from nkstudy.operation.state import State
from nkstudy.operation.tolerances import TIE
from nkstudy.operation.trim import trim
from nkstudy.solve import worst
from nkstudy.solve.stages import Stage
from nkstudy.solve.worst_search import WorstSearch
from nkstudy.study.schema import Study
from nkstudy.workers.pool import Job

Choice = tuple[str, ...]


class Protector:
    def __init__(
        self, job: Job, study: Study, problem: Problem, k: int, budget: int, changed: Callable[[], None]
    ) -> None:
        self._job, self._study, self._problem, self._k, self._changed = job, study, problem, k, changed
        self._threats: dict[tuple[frozenset[str], frozenset[str]], Threat] = {}
        self._searches: dict[Choice, WorstSearch] = {}
        self._choices: list[Choice] = [()] * (budget + 1)
        self._least = [-float("inf")] * (budget + 1)
        """By budget: no choice leaves less than this. It holds whichever choice is made."""

    def learn(self, protected: Choice, state: State) -> None:
        struck = self._problem.targets(state.outage)
        key = (struck.difference(protected), struck.intersection(protected))
        if key not in self._threats or state.shed > self._threats[key].state.shed + TIE:
            self._threats[key] = Threat(state, *key)

    def restore(self, stored: Sequence[Protection], proof: str) -> None:
        for budget, protection in enumerate(stored):
            self.learn(protection.elements, protection.state)
            self._choices[budget] = protection.elements
        for protection in stored:
            self.search(protection.elements).tighten(protection.bound, proof)

    def search(self, protected: Choice) -> WorstSearch:
        """The search under this choice, up to date with every known outage that survives it."""
        known = self._worst_known(protected)
        if protected not in self._searches:
            problem = self._problem.protecting(protected)
            self._searches[protected] = WorstSearch(
                self._job, self._study, problem, self._k, known, self._changed
            )
        search = self._searches[protected]
        search.state = max(search.state, known, key=lambda state: state.shed)
        return search

    def protections(self) -> tuple[Protection, ...]:
        """By budget. A budget that has no better choice yet keeps that of the one below."""
        found: list[Protection] = []
        for budget, choice in enumerate(self._choices):
            if (
                budget
                and not self._is_best(budget, choice)
                and found[-1].state.shed <= self.search(choice).state.shed
            ):
                choice = found[-1].elements
            search = self.search(choice)
            found.append(
                Protection(
                    choice, search.state, search.bound, self._is_best(budget, choice) and search.is_proven
                )
            )
        return tuple(found)

    async def choose(self) -> None:
        """A choice for every budget, before time goes to proofs."""
        for budget in range(len(self._choices)):
            await self._settle(budget, worst.search_stages)

    async def prove(self, only_beaten: bool = False) -> None:
        """Until no choice has been beaten by what was found since it was made."""
        budgets = self._beaten() if only_beaten else list(range(len(self._choices)))
        while budgets:
            for budget in reversed(budgets):
                await self._settle(budget, worst.proving_stages)
            budgets = self._beaten()

    def _beaten(self) -> list[int]:
        return [budget for budget, choice in enumerate(self._choices) if not self._is_best(budget, choice)]

    def _is_best(self, budget: int, choice: Choice) -> bool:
        """As far as its worst outage is known."""
        return self.search(choice).state.shed <= self._least[budget] + TIE

    async def _settle(self, budget: int, stages: Callable[[WorstSearch], Iterable[Stage]]) -> None:
        while True:
            choice = await self._job.run(choose_protection, list(self._threats.values()), budget)
            self._least[budget], search = self._worst_known(choice).shed, self.search(choice)
            await worst.work(search, worst.first_stages(search))
            if self._is_best(budget, choice):
                await worst.work(search, stages(search))
            # The fewer elements an outage has, the more choices it rules out.
            search.state = await self._job.run(trim, search.problem, search.state)
            self.learn(choice, search.state)
            if self._is_best(budget, choice):
                self._choices[budget] = choice
                self._changed()
                return

    def _worst_known(self, protected: Choice) -> State:
        surviving = (threat.state for threat in self._threats.values() if threat.survives(protected))
        return max(surviving, key=lambda state: (state.shed, -len(state.outage)))
