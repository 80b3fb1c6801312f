"""What the solver does when something that it has relied on turns out wrong."""

from dataclasses import replace
from unittest.mock import patch

import pytest

import nkstudy
from nkstudy.analyses.ranking.collector import Ranking
from nkstudy.operation.state import BoundedState
from tests.networks import every_shed, problem_of, random_study, true_ranking
from tests.product.support import column, rts24


def test_a_bound_that_an_lp_refutes_is_withdrawn(monkeypatch):
    monkeypatch.setattr("nkstudy.solve.worst_search.local_supply_bound", lambda problem, k: 50.0)
    result = nkstudy.run(rts24(2, criterion={"max_shed": 1000}))
    assert column(result, "shed")[0] > 50
    assert column(result, "warnings") == ['"A bound of 50.00 MW was refuted by an LP, and is withdrawn."']
    assert [column(result, name) for name in ("status", "verdict", "proof")] == [
        ["unproven"],
        ["undecided"],
        [""],
    ]


def test_a_ranking_that_a_worst_demand_upsets_is_made_again(tmp_path, monkeypatch, in_process):
    """Two outages change places at their worst demands, and the pass is made to see only the upper one."""

    def at_upper_demand(evaluator, outage):
        return BoundedState(evaluator.state(outage), 1e4)

    study = random_study(tmp_path, 31, buses=5) | {"rank": 9}
    problem = problem_of(study)
    expected = true_ranking(problem, every_shed(problem, 1))
    at_upper = true_ranking(problem, every_shed(replace(problem, load_lower=problem.load_upper), 1))
    assert at_upper != pytest.approx(expected)

    monkeypatch.setattr("nkstudy.analyses.ranking.collector.first_look", at_upper_demand)
    with patch.object(Ranking, "again", autospec=True, side_effect=Ranking.again) as again:
        result = nkstudy.run(study)
    assert again.called
    assert column(result, "ranking_shed") == [pytest.approx(expected)]
    assert column(result, "ranking_complete") == [True]
