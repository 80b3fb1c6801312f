"""The local search, held against every neighbour."""

import pytest

from nkstudy.operation.evaluator import Evaluator
from nkstudy.search.local_search import LocalSearch, without_one
from tests.networks import problem_of, random_study, seeds


@pytest.mark.parametrize("seed", seeds(6))
def test_no_swap_makes_its_state_worse(tmp_path, seed):
    problem = problem_of(random_study(tmp_path, 9500 + seed, intervals=0))
    evaluator = Evaluator(problem)
    state = LocalSearch(evaluator).improve((0, 1), 2)
    swaps = ({*part, event} for part in without_one(state.outage) for event in range(len(problem.events)))
    assert max(map(evaluator.shed, swaps)) == pytest.approx(state.shed, abs=1e-3)
