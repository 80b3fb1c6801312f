"""`min_probability` under each proof alone, from a poor incumbent, against enumeration."""

from dataclasses import replace

import numpy as np
import pytest

from nkstudy.milp.dual_proof import MOST_CONGESTION, prove_by_bounds
from nkstudy.milp.limits import congestion_limit
from nkstudy.operation.context import Context
from nkstudy.operation.state import State
from nkstudy.passes import effort
from nkstudy.passes.collectors import Incumbent
from nkstudy.search.local_search import LocalSearch
from tests.networks import every_shed, problem_of, random_study, seeds
from tests.passes.test_covering import Witness, sweep


def with_chances(folder, seed, **options):
    """A problem, and the sheds of its credible outages. Its twin circuits and units may differ in chance."""
    problem = problem_of(random_study(folder, 2200 + seed, **options))
    chances = np.random.default_rng(seed).choice([0.3, 0.1, 0.01, 1e-4], len(problem.events))
    sheds = every_shed(problem, 3)
    credible = {outage: shed for outage, shed in sheds.items() if chances[list(outage)].prod() > 0.99e-3}
    assert len(credible) < len(sheds)
    return replace(problem, unavailability=chances, min_probability=1e-3), credible


@pytest.mark.parametrize("seed", seeds(20))
def test_covering(tmp_path, seed):
    problem, credible = with_chances(tmp_path, seed, intervals=1)
    incumbent = sweep(problem, Incumbent(State((), 0.0)), 3)
    assert incumbent.state.outage in credible
    assert incumbent.state.shed == pytest.approx(max(credible.values()), abs=1e-3)


@pytest.mark.parametrize("seed", seeds(4))
def test_the_walk_itself_leaves_out_what_is_too_unlikely(tmp_path, seed):
    problem, credible = with_chances(tmp_path, seed, intervals=0)
    assert sweep(problem, Witness(-1.0), 3).shown == set(credible)
    assert effort._credible_outages(problem, 3) == len(credible)


@pytest.mark.parametrize("seed", seeds(10))
def test_the_milp(tmp_path, seed, monkeypatch):
    monkeypatch.setattr(LocalSearch, "improve", lambda *_: None)
    problem, credible = with_chances(tmp_path, seed, intervals=1, buses=6)
    worst = max(credible.values())
    found = prove_by_bounds(Context(), problem, 3, Incumbent(State((), 0.0)))
    assert found.state.outage in credible and found.bound >= worst - 1e-6
    if congestion_limit(problem, 3, 0.0) <= MOST_CONGESTION:
        assert (found.state.shed, found.bound) == pytest.approx((worst, worst), abs=0.01)
