"""The worst demand of one outage, held against every corner."""

import numpy as np
import pytest

import nkstudy
from nkstudy.operation.context import Context
from nkstudy.operation.demand import worst as demand_module
from nkstudy.operation.demand.policy import Policy
from nkstudy.operation.demand.worst import first_look, narrow, worst_demand
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.factors import SingularNetwork
from nkstudy.operation.state import BoundedState, State
from tests.networks import demands, problem_of, random_study, seeds


def outages_with_worst_shed(folder, seed, **options):
    problem = problem_of(random_study(folder, 3 * seed + 8002, intervals=7, buses=10, **options))
    evaluator = Evaluator(problem)
    rng = np.random.default_rng(seed)
    for size in range(4):
        outage = tuple(sorted(rng.choice(len(problem.events), size, replace=False).tolist()))
        yield evaluator, outage, max(evaluator.shed(outage, demand) for demand in demands(problem))


@pytest.mark.parametrize("seed", seeds(25))
def test_branching_finds_the_worst_corner(tmp_path, seed, monkeypatch):
    monkeypatch.setattr(demand_module, "FEW_BUSES", 0)
    for evaluator, outage, worst in outages_with_worst_shed(tmp_path, seed):
        assert worst_demand(evaluator, outage).shed == pytest.approx(worst, abs=1e-3)
        assert worst_demand(evaluator, outage, worst + 1e-3) is None


@pytest.mark.parametrize("seed", seeds(25))
def test_no_policy_gets_below_a_corner(tmp_path, seed):
    for evaluator, outage, worst in outages_with_worst_shed(tmp_path, seed, without=["shifter"]):
        problem = evaluator.problem
        for target, is_reached in ((worst - 1e-3, False), (problem.upper.sum() + 1e-3, True)):
            bounds = list(Policy(problem, Context(), outage).bounds(target))
            assert worst - 1e-5 <= min(bounds) <= problem.upper.sum() + 1e-5
            assert (min(bounds) <= target) == is_reached


@pytest.mark.parametrize("seed", seeds(25))
def test_from_the_poorest_state_every_step_holds_and_the_last_is_exact(tmp_path, seed, monkeypatch):
    def singular(*_):
        raise SingularNetwork

    monkeypatch.setattr(demand_module, "bad_demand", lambda evaluator, *state: evaluator.state(*state))
    if seed % 5 == 0:
        monkeypatch.setattr(demand_module, "Policy", singular)
    for evaluator, outage, worst in outages_with_worst_shed(tmp_path, seed, without=["shifter"]):
        assert first_look(evaluator, outage).bound >= worst - 1e-6
        steps = list(narrow(Context(), evaluator.problem, BoundedState(State(outage, -1.0), np.inf), -np.inf))
        assert all(step.state.shed - 1e-6 <= worst <= step.bound + 1e-5 for step in steps)
        assert (steps[-1].state.shed, steps[-1].bound) == pytest.approx((worst, worst), abs=1e-3)


@pytest.mark.parametrize(("out", "shed"), [("8-9, 26-30", 401.82), ("G10", 92.87)])
def test_a_worst_demand_that_no_descent_finds(out, shed):
    study = {"network": {"source": "pglib:case118_ieee"}, "contingencies": {"k": 1}}
    result = nkstudy.evaluate(study | {"load": {"interval": {"lower": 0.9, "upper": 1.05}}}, out)
    assert (result["shed"].item(), result["status"].item()) == (pytest.approx(shed, abs=0.005), "proven")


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
