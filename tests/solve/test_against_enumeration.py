"""Whole runs on random networks, held against brute force."""

from itertools import combinations

import numpy as np
import pytest

import nkstudy
from nkstudy.analyses.protection.targets import protecting
from nkstudy.operation.evaluator import Evaluator
from nkstudy.wording.lists import split_names
from tests.networks import demands, every_shed, problem_of, random_study, seeds, true_ranking, with_k
from tests.product.support import column


def worst_by_k(sheds, ks):
    return [max(shed for outage, shed in sheds.items() if len(outage) <= k) for k in ks]


def outage_of(dataset, problem, k):
    names = split_names(dataset["outage"].sel(scenario="base", k=k).item())
    return tuple(place for place, event in enumerate(problem.events) if event.name in names)


@pytest.mark.parametrize("method", ["auto", "enumerate"])
@pytest.mark.parametrize("seed", seeds(10))
def test_the_worst_state(tmp_path, seed, method):
    study, ks = random_study(tmp_path, 100 + seed), [0, 1, 2, 3]
    problem = problem_of(study)
    expected = worst_by_k(every_shed(problem, 3), ks)
    result = nkstudy.run(with_k(study, ks, method={"name": method}))
    assert column(result, "shed") == pytest.approx(expected, abs=1e-3)
    assert column(result, "bound") == pytest.approx(expected, abs=0.01)
    assert column(result, "status") == ["proven" if shed < np.inf else "infeasible" for shed in expected]

    evaluator = Evaluator(problem)
    for k, shed, demand in zip(ks, expected, np.array(column(result, "demand")), strict=True):
        outage = outage_of(result, problem, k)
        assert len(outage) <= k
        assert evaluator.shed(outage, demand) == pytest.approx(shed, abs=1e-3)
        assert all(evaluator.shed(set(outage) - {event}, demand) < shed - 1e-5 for event in outage)
        for bus in np.flatnonzero(demand < problem.upper):
            assert (
                evaluator.shed(outage, np.where(np.arange(len(demand)) == bus, problem.upper, demand)) < shed
            )


@pytest.mark.parametrize("seed", seeds(6))
def test_without_a_proof_the_bound_still_holds(tmp_path, seed):
    study = random_study(tmp_path, 200 + seed, buses=14, intervals=1)
    expected = np.array(worst_by_k(every_shed(problem_of(study), 3), [2, 3]))
    result = nkstudy.run(with_k(study, [2, 3], method={"prove": False}))
    shed, bound = np.array(column(result, "shed")), np.array(column(result, "bound"))
    assert (shed <= expected + 1e-4).all()
    assert (bound >= expected - 1e-4).all()
    assert shed[0] <= shed[1] + 1e-4


@pytest.mark.parametrize("seed", seeds(6))
def test_the_papers_milp(tmp_path, seed):
    study = random_study(tmp_path, 300 + seed, buses=5, intervals=2, without=["zero_x", "link", "negative_x"])
    expected = worst_by_k(every_shed(problem_of(study), 2), [2])
    method = {"name": "paper", "steps": 1 + seed % 5, "big_m": {"angle": 3, "dual": 200}}
    result = nkstudy.run(with_k(study, 2, method=method))
    if expected == [np.inf]:
        assert column(result, "bound") == expected
    else:
        assert column(result, "shed") == pytest.approx(expected, abs=0.01)
        assert column(result, "status") == ["conditional"]


@pytest.mark.parametrize("seed", seeds(8))
def test_the_best_state(tmp_path, seed):
    study = random_study(tmp_path, 400 + seed, buses=5)
    problem = problem_of(study)
    k, evaluator, events = len(problem.events) - 4, Evaluator(problem), range(len(problem.events))
    outages = [outage for size in range(k, len(events) + 1) for outage in combinations(events, size)]
    at_corners = min(evaluator.shed(outage, demand) for outage in outages for demand in demands(problem))
    by_milp, by_lp = (
        nkstudy.run(with_k(study, k, state="best", method={"name": name})) for name in ("auto", "enumerate")
    )
    assert column(by_lp, "shed")[0] <= at_corners + 1e-4
    assert len(problem.uncertain) or column(by_lp, "shed") == pytest.approx([at_corners], abs=1e-3)
    assert column(by_milp, "shed") == pytest.approx(column(by_lp, "shed"), abs=0.01)
    assert column(by_milp, "status") == ["proven"] or (problem.network.lines.reactance < 0).any()
    assert len(outage_of(by_milp, problem, k)) >= k


@pytest.mark.parametrize("method", ["auto", "enumerate"])
@pytest.mark.parametrize("seed", seeds(5))
def test_the_ranking(tmp_path, seed, method):
    study = random_study(tmp_path, 500 + seed)
    problem = problem_of(study)
    sheds = every_shed(problem, 3)
    result = nkstudy.run(with_k(study, 3, rank=6, method={"name": method}))
    assert column(result, "ranking_shed")[0] == pytest.approx(true_ranking(problem, sheds)[:6], abs=2e-3)
    assert column(result, "ranking_complete") == [True]
    assert column(result, "bound") == pytest.approx([max(sheds.values())], abs=0.01)


@pytest.mark.parametrize("seed", seeds(8))
def test_the_protection(tmp_path, seed):
    study = random_study(tmp_path, 600 + seed, buses=5, intervals=1)
    problem = problem_of(study)
    elements = sorted(problem.elements(range(len(problem.events))))
    worst = {
        choice: max(every_shed(protecting(problem, choice), 2).values())
        for size in range(3)
        for choice in combinations(elements, size)
    }
    expected = [min(shed for choice, shed in worst.items() if len(choice) <= budget) for budget in range(3)]
    result = nkstudy.run(with_k(study, 2, protect={"budget": 2}))
    assert column(result, "protection_shed")[0] == pytest.approx(expected, abs=2e-3)
    assert column(result, "protection_proven") == [[True] * 3]
    chosen = tuple(sorted(split_names(column(result, "protection_elements")[0][2])))
    assert column(result, "shed") == pytest.approx([worst[chosen]], abs=2e-3)
