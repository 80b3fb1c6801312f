"""The proof by valid bounds, and the limits that it rests on."""

import numpy as np
import pytest

from nkstudy.milp.dual_proof import MOST_CONGESTION, prove_by_bounds
from nkstudy.milp.limits import congestion_limit, local_supply_bound, loop_flow_limit
from nkstudy.model.problems import worst_by_restricted_dual
from nkstudy.operation.context import Context
from nkstudy.operation.factors import factorise
from nkstudy.operation.highs import solve_integer
from nkstudy.operation.state import State
from nkstudy.passes.collectors import Incumbent
from nkstudy.search.local_search import LocalSearch
from tests.networks import CASES, every_shed, problem_of, random_study, seeds


@pytest.mark.parametrize("seed", seeds(20))
def test_from_the_poorest_incumbent_the_milp_alone_finds_and_proves_the_worst(tmp_path, seed, monkeypatch):
    monkeypatch.setattr(LocalSearch, "improve", lambda *_: None)
    problem, k = problem_of(random_study(tmp_path, 4000 + seed)), 1 + seed % 4 // 2 + seed % 5 // 3
    worst = max(every_shed(problem, k).values())
    verdict = prove_by_bounds(Context(), problem, k, Incumbent(State((), 0.0)))
    assert verdict.bound >= worst - 1e-6
    if congestion_limit(problem, k, 0.0) <= MOST_CONGESTION:
        assert (verdict.state.shed, verdict.bound) == pytest.approx((worst, worst), abs=0.01)


@pytest.mark.parametrize("seed", seeds(6))
def test_a_proof_cut_short_still_gives_a_valid_bound(tmp_path, seed):
    problem = problem_of(random_study(tmp_path, 6000 + seed, buses=12, intervals=1))
    worst = max(every_shed(problem, 2).values())
    verdict = prove_by_bounds(Context(), problem, 2, Incumbent(State((), 0.0)), nodes=1)
    assert verdict.state.shed - 1e-6 <= worst <= verdict.bound + 1e-6 <= local_supply_bound(problem, 2) + 1e-6


@pytest.mark.parametrize("seed", seeds(40))
def test_loop_flows_stay_within_their_limit(tmp_path, seed):
    problem = problem_of(random_study(tmp_path, 7000 + seed, without=["zero_x"]))
    limit, rng = loop_flow_limit(problem), np.random.default_rng(seed)
    for _ in range(5):
        flows = factorise(problem.network, rng.random(len(limit)) > 0.2).loop_flows()[: len(limit)]
        assert (np.abs(flows) <= limit + 1e-9).all()


def test_guessed_limits_miss_the_weak_parallel_circuit_and_valid_ones_do_not():
    problem = problem_of({"network": {"source": str(CASES / "weak_parallel.m")}, "contingencies": {"k": 1}})
    assert solve_integer(worst_by_restricted_dual(problem, 1, 0, 0), Context()).objective == pytest.approx(0)
    verdict = prove_by_bounds(Context(), problem, 1, Incumbent(State((), 0.0)))
    assert (verdict.state.shed, verdict.bound) == pytest.approx((298, 298), abs=0.01)
