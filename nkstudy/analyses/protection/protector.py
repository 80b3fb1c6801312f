"""The best protection for each budget: choose against the known outages, then look for one that beats it."""

from collections.abc import Callable, Sequence
from math import inf

from nkstudy.analyses.protection.findings import Choice, Protection
from nkstudy.analyses.protection.model import Threat, choose_protection
from nkstudy.analyses.protection.targets import protecting, targets
from nkstudy.network.problem import Problem
from nkstudy.operation.state import State
from nkstudy.operation.tolerances import TIE
from nkstudy.operation.trim import trim
from nkstudy.solve import worst
from nkstudy.solve.worst import Phase
from nkstudy.solve.worst_search import WorstSearch
from nkstudy.workers.pool import Job

NewSearch = Callable[[Problem, State], WorstSearch]


class Protector:
    """The choices of one row. All budgets share the outages that are found."""

    def __init__(
        self, job: Job, problem: Problem, budget: int, new_search: NewSearch, changed: Callable[[], None]
    ) -> None:
        self._job = job
        self._problem = problem
        self._new_search = new_search
        self._changed = changed
        self._budgets = range(budget + 1)
        self._threats: dict[tuple[frozenset[str], frozenset[str]], Threat] = {}
        self._searches: dict[Choice, WorstSearch] = {}
        self._choices: list[Choice] = [() for _ in self._budgets]
        self._least = [-inf for _ in self._budgets]
        """By budget: no choice leaves less than this. It holds whichever choice is made."""

    def learn(self, protected: Choice, state: State) -> None:
        """Take in a state that was found under this choice."""
        struck = targets(self._problem, state.outage)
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
            self._searches[protected] = self._new_search(protecting(self._problem, protected), known)
        search = self._searches[protected]
        search.state = max(search.state, known, key=lambda state: state.shed)
        return search

    def protections(self) -> tuple[Protection, ...]:
        """The best choice known for each budget. One that has no better yet keeps that of the one below."""
        found: list[Protection] = []
        for budget, choice in enumerate(self._choices):
            is_no_better = found and found[-1].state.shed <= self.search(choice).state.shed
            if is_no_better and not self._is_best(budget, choice):
                choice = found[-1].elements
            search = self.search(choice)
            is_proven = self._is_best(budget, choice) and search.is_proven
            found.append(Protection(choice, search.state, search.bound, is_proven))
        return tuple(found)

    async def choose(self) -> None:
        """Make a choice for every budget by searching alone, before time goes to proofs."""
        for budget in self._budgets:
            await self._settle(budget, Phase.SEARCHES)

    async def prove(self, only_beaten: bool = False) -> None:
        """Prove the choices, and choose again until none is beaten by what was found since it was made."""
        budgets = self._beaten() if only_beaten else list(self._budgets)
        while budgets:
            for budget in reversed(budgets):
                await self._settle(budget, Phase.PROVING)
            budgets = self._beaten()

    def _beaten(self) -> list[int]:
        return [budget for budget, choice in enumerate(self._choices) if not self._is_best(budget, choice)]

    def _is_best(self, budget: int, choice: Choice) -> bool:
        """Whether no choice within the budget is better, as far as this one's worst outage is known."""
        return self.search(choice).state.shed <= self._least[budget] + TIE

    async def _settle(self, budget: int, phases: Phase) -> None:
        """Choose for this budget, until these phases find nothing worse under the choice."""
        while True:
            choice = await self._job.run(choose_protection, list(self._threats.values()), budget)
            self._least[budget] = self._worst_known(choice).shed
            search = self.search(choice)
            await worst.run(search, Phase.FIRST_ANSWER)
            if self._is_best(budget, choice):
                await worst.run(search, phases)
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
