"""Line prices, held against finite differences."""

from dataclasses import replace

import numpy as np
import pytest

import nkstudy
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.explain import explain
from tests.networks import planning_study, problem_of, seeds
from tests.product.support import rts24
from tests.results.samples import feeder, state_of
from tests.results.samples import problem_of as small_problem


def uprated(problem, step):
    lines = problem.network.lines
    limits = {
        name: getattr(lines, name) + step * (getattr(lines, name) > 0)
        for name in ("rating", "reverse_rating")
    }
    return replace(problem, network=replace(problem.network, lines=replace(lines, **limits)))


@pytest.mark.parametrize("seed", seeds(30))
def test_a_price_is_what_more_rating_saves(tmp_path, seed):
    problem = problem_of(planning_study(tmp_path, 8600 + seed))
    state = Evaluator(problem).state([seed % len(problem.events)])
    found, count = explain(problem, state), len(problem.network.lines)
    if state.shed == np.inf:
        assert np.isnan(found.price).all() and not found.binds.any()
        return

    def saved(step):
        return (state.shed - Evaluator(uprated(problem, step * 1e-3)).shed(state.outage)) / 1e-3

    assert found.price == pytest.approx([saved(step) for step in np.eye(count)], abs=1e-3)
    assert saved(found.binds) > 0 or saved(np.ones(count)) == pytest.approx(0, abs=1e-3)
    operation, network = found.operation, problem.network
    supplied = problem.generation(operation.dispatch) + operation.injection + operation.bus_shed
    assert supplied - network.incidence().T @ operation.flow == pytest.approx(operation.demand, abs=1e-5)
    ignored = problem.upper[problem.isolated(state.outage)].sum() * problem.ignores_isolated
    assert operation.bus_shed.sum() == pytest.approx(state.shed + ignored, abs=1e-5)
    assert (
        np.abs(operation.flow) <= np.maximum(network.lines.rating, network.lines.reverse_rating) + 1e-6
    ).all()


def test_twin_circuits_bind_only_together():
    found = explain(problem := feeder(rating=50.0), state_of(problem))
    assert (found.price.tolist(), found.binds.tolist()) == ([0, 0, 0], [True, True, False])


def test_a_line_that_just_carries_all_that_there_is_costs_nothing():
    problem = small_problem(["1", "2"], [0, 150], [(0, 1, 100)], [(0, 100)])
    found = explain(problem, state_of(problem))
    assert (found.at_limit.tolist(), found.binds.tolist()) == ([True], [False])


def test_known_prices():
    study = rts24(2) | {"network": {"source": "pglib:case118_ieee"}}
    lines = nkstudy.table(nkstudy.evaluate(study, "8-9,26-30"), "lines").set_index("line")
    expected = {"38-65": 1.901, "23-25": 1.145, "49-69": 0.323, "69-75": 0.144, "89-92#1": 0.005}
    assert lines["price"][lines["price"] > 0].to_dict() == pytest.approx(expected, abs=6e-4)
    assert set(lines.index[lines["at_limit"]]) == set(expected)


def test_no_other_line_is_at_its_limit():
    study = rts24(2) | {"network": {"source": "pglib:case500_goc"}}
    result = nkstudy.evaluate(study, "232-296#1,295-231")
    assert (result["line_at_limit"] == result["line_binds"]).all() and result["line_binds"].any()
    assert not nkstudy.evaluate(rts24(2), "11-14,14-16")["line_at_limit"].any()
