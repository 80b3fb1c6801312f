"""The plain LP, held against PyPSA's optimisation."""

import numpy as np
import pytest

from benchmarks.pypsa_baseline import least_shed, to_pypsa
from nkstudy.operation.evaluator import Evaluator
from tests.networks import demands, problem_of, random_study, seeds


@pytest.mark.parametrize("seed", seeds(6))
def test_sheds_agree_with_pypsa(tmp_path, seed):
    problem = problem_of(
        random_study(tmp_path, 9000 + seed, without=["zero_x", "shifter"])
    )  # PyPSA ignores shifts
    evaluator, rng = Evaluator(problem), np.random.default_rng(seed)
    for size in (1, 3):
        outage = rng.choice(len(problem.events), size, replace=False).tolist()
        demand = rng.permutation(demands(problem))[0]
        expected = least_shed(to_pypsa(problem, demand), problem, outage)
        assert evaluator.shed(outage, demand) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("seed", seeds(10))
def test_a_warm_solve_equals_a_cold_one(tmp_path, seed):
    problem = problem_of(random_study(tmp_path, 9100 + seed))
    warm, rng = Evaluator(problem), np.random.default_rng(seed)
    for _ in range(20):
        outage = rng.choice(len(problem.events), rng.integers(4), replace=False).tolist()
        demand = warm.mildest_demand(outage) if rng.random() < 0.3 else rng.permutation(demands(problem))[0]
        assert warm.shed(outage, demand) == pytest.approx(Evaluator(problem).shed(outage, demand), abs=1e-5)
