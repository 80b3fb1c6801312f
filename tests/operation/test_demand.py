"""The worst demand of one outage, held against every corner."""

import numpy as np
import pytest

from nkstudy.operation.context import Context
from nkstudy.operation.demand import worst as demand_module
from nkstudy.operation.demand.affine import AffineBounds
from nkstudy.operation.demand.controls import Controls
from nkstudy.operation.demand.pairing import Pairing
from nkstudy.operation.demand.worst import worst_demand
from nkstudy.operation.evaluator import Evaluator
from tests.networks import demands, problem_of, random_study, seeds


def cases(folder, seed, **options):
    problem = problem_of(random_study(folder, 3 * seed + 8002, intervals=7, buses=10, **options))
    evaluator, rng = Evaluator(problem), np.random.default_rng(seed)
    for size in range(4):
        outage = tuple(sorted(rng.choice(len(problem.events), size, replace=False).tolist()))
        yield evaluator, outage, max(evaluator.shed(outage, demand) for demand in demands(problem))


@pytest.mark.parametrize("seed", seeds(25))
def test_branching_finds_the_worst_corner(tmp_path, seed, monkeypatch):
    monkeypatch.setattr(demand_module, "FEW_BUSES", 0)
    for evaluator, outage, worst in cases(tmp_path, seed):
        assert worst_demand(evaluator, outage).shed == pytest.approx(worst, abs=1e-3)
        assert worst_demand(evaluator, outage, worst + 1e-3) is None


@pytest.mark.parametrize("seed", seeds(25))
def test_the_affine_bound_is_never_below_a_corner(tmp_path, seed):
    for evaluator, outage, worst in cases(tmp_path, seed, without=["shifter"]):
        problem = evaluator.problem
        bounds = AffineBounds(Controls(problem, outage), Context())
        bound = bounds.bound(problem.lower, problem.upper, evaluator.operation(outage), target=1e6)
        assert worst - 1e-5 <= bound.shed <= problem.upper.sum() + 1e-5


@pytest.mark.parametrize("seed", seeds(25))
def test_no_pairing_gets_below_a_corner(tmp_path, seed):
    for evaluator, outage, worst in cases(tmp_path, seed, without=["shifter"]):
        problem = evaluator.problem
        for target, expected in ((worst - 1e-3, False), (problem.upper.sum() + 1e-3, True)):
            pairing = Pairing(Controls(problem, outage), problem.lower, problem.upper)
            assert pairing.reaches(target, Context()) is expected


def test_ninety_nine_intervals_need_no_enumeration():
    study = {
        "network": {"source": "builtin:ieee118"},
        "contingencies": {"k": 1},
        "load": {"interval": {"lower": 0.95, "upper": 1.05}},
    }
    problem = problem_of(study)
    names = {"8-5", "13-15", "14-15", "16-17", "68-116"}
    outage = tuple(place for place, event in enumerate(problem.events) if event.name in names)
    assert worst_demand(Evaluator(problem), outage).shed == pytest.approx(474.70, abs=0.005)
