"""The local search, held against every neighbour."""

from itertools import combinations

import pytest

from nkstudy.operation.evaluator import Evaluator
from nkstudy.search import local_search
from nkstudy.search.local_search import LocalSearch, without_one
from tests.networks import problem_of, random_study, seeds, write_case


@pytest.mark.parametrize("seed", seeds(6))
def test_no_swap_makes_its_state_worse(tmp_path, seed):
    problem = problem_of(random_study(tmp_path, 9500 + seed, intervals=0))
    evaluator = Evaluator(problem)
    state = LocalSearch(evaluator).improve((0, 1), 2)
    swaps = ({*part, event} for part in without_one(state.outage) for event in range(len(problem.events)))
    assert max(map(evaluator.shed, swaps)) == pytest.approx(state.shed, abs=1e-3)


@pytest.mark.parametrize("seed", seeds(6))
def test_no_swap_of_two_makes_its_state_worse(tmp_path, seed, monkeypatch):
    monkeypatch.setattr(local_search, "FEW_EVENTS", 0)
    problem = problem_of(random_study(tmp_path, 9600 + seed, intervals=0, without=("shifter", "zero_x")))
    evaluator = Evaluator(problem)
    search = LocalSearch(evaluator)
    first = state = evaluator.state((0, 1, 2))
    while worse := search.worse_by_two(state, 3, most=3):
        state = worse
    pairs = list(combinations(range(len(problem.events)), 2))
    swaps = ({kept, *pair} for kept in state.outage for pair in pairs)
    assert first.shed < state.shed == pytest.approx(max(map(evaluator.shed, swaps)), abs=1e-3)


def test_pairs_that_interact_are_kept_beside_a_worse_one_that_does_not(tmp_path, monkeypatch):
    """Two loads hang on one line each, and two on two lines."""
    monkeypatch.setattr(local_search, "FEW_EVENTS", 0)
    lines = [
        [0, bus, 0.1, rating, 0] for bus, rating in zip((1, 2, 3, 3, 4, 4), range(100, 106), strict=True)
    ]
    source = write_case(tmp_path / "star.m", [0, 50, 45, 60, 70], [(0, 300)], lines)
    problem = problem_of(
        {"network": {"source": str(source)}, "contingencies": {"k": 2, "classes": ["lines"]}}
    )
    assert LocalSearch(Evaluator(problem)).bad_pairs(55) == [(0, 1), (4, 5), (2, 3)]
