"""Studies at the edges: no ratings, huge ones, kilowatts, resonance, and extras that get in the way."""

import numpy as np
import pytest

import nkstudy
from nkstudy.analyses.protection.protector import Protector
from nkstudy.operation.scaling import in_own_scale
from nkstudy.operation.state import State
from nkstudy.solve.worst_search import WorstSearch
from nkstudy.study.schema import Study
from nkstudy.workers.pool import Clock, Job
from tests.display.outputs import terminal_text
from tests.networks import (
    CASES,
    EXTREMES,
    STUDIES,
    every_shed,
    problem_of,
    random_study,
    seeds,
    with_k,
    write_case,
)
from tests.product.support import column, rts24


@pytest.mark.parametrize(
    ("name", "shed", "verdict"),
    [
        ("resonance", 37.27, "insecure"),
        ("kilowatt_feeder", 0.009, "insecure"),
        ("best_negative_x", 40, None),
        ("best_huge_rating", 0, None),
    ],
)
def test_small_studies(name, shed, verdict):
    result = nkstudy.run(CASES / f"{name}.yaml")
    assert column(result, "shed") == pytest.approx([shed], rel=2e-4)
    assert (column(result, "status"), column(result, "warnings")) == (["proven"], [""])
    assert verdict is None or column(result, "verdict") == [verdict]


def test_kilowatts_are_shown_and_add_up():
    result = nkstudy.run(CASES / "kilowatt_feeder.yaml")
    assert "sheds 0.009 MW" in terminal_text(result)
    assert column(result, "bus_shed")[0] == pytest.approx([0, 0.004, 0.005])
    assert column(nkstudy.evaluate(CASES / "kilowatt_feeder.yaml", "2-3"), "shed") == [0.005]


def test_a_ranking_is_made_for_the_protection_that_is_chosen():
    result = nkstudy.run(CASES / "rank_protect_gap.yaml")
    assert column(result, "protection_shed")[0] == pytest.approx([219.5, 200])
    assert (column(result, "ranking_shed"), column(result, "ranking_complete")) == ([[200]], [True])


@pytest.mark.parametrize("seed", seeds(15))
def test_extreme_networks_agree_with_enumeration(tmp_path, seed):
    extremes = [EXTREMES[seed % 5], np.random.default_rng(seed).choice(EXTREMES)]
    study = random_study(tmp_path, 700 + seed, extremes=extremes)
    problem = in_own_scale(problem_of(study))
    worst = max(every_shed(problem, 3).values()) * problem.mw_scale
    for limit, verdict in ((worst - 3e-4 * problem.mw_scale, "insecure"), (worst, "secure")):
        keys = {"criterion": {"max_shed": limit}} if 0 <= limit < np.inf else {}
        result = nkstudy.run(with_k(study, 3, **keys))
        assert column(result, "shed") == pytest.approx([worst], abs=0.01 * problem.mw_scale)
        assert column(result, "status") == ["proven" if worst < np.inf else "infeasible"]
        assert not keys or column(result, "verdict") == [verdict]


@pytest.mark.parametrize("seed", seeds(5))
def test_the_best_state_of_extreme_networks(tmp_path, seed):
    study = random_study(tmp_path, 800 + seed, buses=5, extremes=[EXTREMES[seed % 5]])
    study = with_k(study, len(problem_of(study).events) - 3, state="best")
    auto, plain = (nkstudy.run(study | {"method": {"name": name}}) for name in ("auto", "enumerate"))
    assert column(auto, "shed") == pytest.approx(column(plain, "shed"), rel=1e-4, abs=1e-7)
    assert column(auto, "status") == ["proven"]


def test_a_few_kilowatts_in_a_large_network_are_not_secure(tmp_path):
    """The whole deficit of the buses is within the tolerance of `proven`, and still breaks the criterion."""
    case = write_case(tmp_path / "case.m", [500, 0.003], [(0, 900)], [(0, 1, 0.1, 50, 0)])
    study = {"network": {"source": str(case)}, "contingencies": {"k": 1}, "criterion": {"max_shed": 0}}
    assert column(nkstudy.run(study), "verdict") == ["insecure"]


def test_a_limit_that_the_worst_state_just_meets_is_proven_by_the_milp():
    result = nkstudy.run(rts24(13, criterion={"max_shed": 1552}))
    assert (column(result, "verdict"), column(result, "proof")) == (["secure"], ["valid bounds"])


def test_a_stored_bound_that_never_held_is_not_resumed(tmp_path, monkeypatch):
    output = tmp_path / "out.nc"
    with monkeypatch.context() as patch:
        patch.setattr("nkstudy.solve.worst_search.local_supply_bound", lambda *_: 0.0)
        assert column(nkstudy.run(CASES / "resonance.yaml", output=output), "verdict") == ["secure"]
    assert column(nkstudy.run(CASES / "resonance.yaml", output=output, resume=True), "verdict") == [
        "insecure"
    ]


def test_a_time_limit_of_thirty_years():
    study = nkstudy.load_study(
        STUDIES / "rts24_case4.yaml", {"solver.time_limit": 1e9, "contingencies.k": 19}
    )
    result = nkstudy.run(study)
    assert (column(result, "status"), column(result, "error")) == (["proven"], [""])


def test_a_ranking_leaves_the_main_answer_alone():
    study = {
        "network": {"source": "pglib:case118_ieee"},
        "contingencies": {"k": 2},
        "load": {"interval": {"lower": 0.9, "upper": 1}},
    }
    result = nkstudy.run(study | {"rank": 5})
    assert column(result, "shed") == pytest.approx([335.97], abs=0.005)
    assert (column(result, "status"), column(result, "ranking_complete")) == (["proven"], [True])
    for outage, shed in zip(
        column(result, "ranking_outage")[0], column(result, "ranking_shed")[0], strict=True
    ):
        assert nkstudy.evaluate(study, outage)["shed"].item() == pytest.approx(shed, abs=0.005)


def test_a_proven_search_does_not_make_its_choice_the_best():
    study = Study.model_validate(rts24(2, protect={"budget": 1}))
    job = Job(None, Clock())

    def new_search(problem, known):
        return WorstSearch(job, study, problem, 2, known)

    protector = Protector(job, problem_of(rts24(2)), 1, new_search, lambda: None)
    protector.learn((), State((0, 1), 194.0))
    protector._least[:] = 194.0, 136.0
    protector.search(()).tighten(194.0, "covering")
    assert [choice.proven for choice in protector.protections()] == [True, False]
