"""Outages that are cleared without a visit, each held against a fresh power flow of the dispatch claimed."""

import numpy as np
import pytest

from nkstudy.passes.covering import conflicts
from tests.networks import ladder_study, problem_of, seeds
from tests.passes.claims import Claims


def network(folder, seed):
    if seed % 3 == 0:
        name = ("case118_ieee", "case300_ieee", "case240_pserc", "case500_goc__api")[seed // 3 % 4]
        study = {
            "network": {"source": f"pglib:{name}"},
            "contingencies": {"k": 1, "classes": ["lines", "generators"]},
        }
        return problem_of(study | {"load": {"interval": {"lower": 1 - 0.1 * (seed % 2), "upper": 1}}})
    return problem_of(ladder_study(folder, seed, 30, intervals=60 * (seed % 2), units=12, tightness=1.5))


def claims_for(problem, k):
    return Claims(problem, 0.05 * problem.upper.sum(), k)


@pytest.mark.parametrize("seed", seeds(9))
def test_a_response_added_to_a_parents_dispatch(tmp_path, seed):
    problem = network(tmp_path, seed)
    rng = np.random.default_rng(seed)
    cleared = 0
    for size in (1, 2, 3):
        start = tuple(rng.choice(len(problem.events), size, replace=False).tolist())
        cleared += claims_for(problem, size + 1).check_children(start, most=60)
    assert cleared > len(problem.events)


@pytest.mark.parametrize("seed", seeds(9))
def test_responses_that_do_not_conflict_add_up(tmp_path, seed, monkeypatch):
    monkeypatch.setattr(conflicts, "FEWEST_EVENTS", 0)
    monkeypatch.setattr(conflicts, "MOST_DENSITY", np.inf)
    rng = np.random.default_rng(seed)
    k = 3 + seed // 3 % 2
    claims = claims_for(network(tmp_path, seed), k)
    conflict = claims.walker(k).events.conflicts
    # Events that share many conflicts are near each other, and so the likeliest to show a slip.
    nearness = conflict @ conflict.astype(float) * claims.setup.responses.peak_use + 1e-9
    checked = 0
    for _ in range(150):
        outage = [rng.integers(len(conflict))]
        while len(outage) < k:
            weight = np.where(conflict[outage].any(axis=0), 0.0, nearness[outage].sum(axis=0) ** 4)
            weight[outage] = 0
            if not weight.any():
                break
            outage.append(rng.choice(len(weight), p=weight / weight.sum()))
        else:
            claims.check_sum(outage)
            checked += 1
    assert checked > 30
