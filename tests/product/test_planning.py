"""Criteria, groups, scenarios and limits, on whole runs."""

import numpy as np
import pytest

import nkstudy
from tests.networks import CASES
from tests.product.support import column, ieee118, rts24


def test_a_verdict_rests_on_a_state_or_a_proof():
    proven = nkstudy.run(rts24([1, 2, 3], criterion={"max_shed": 194}))
    assert column(proven, "verdict") == ["secure", "secure", "insecure"]
    searched = nkstudy.run(rts24([3, 5], criterion={"max_shed": 400}, method={"prove": False}))
    assert column(searched, "verdict") == ["undecided", "insecure"]


def test_a_group_counts_as_one_event_and_only_where_it_adds_something():
    study = rts24([1, 2])
    study["contingencies"]["groups"] = {"tower": ["20-23#1", "20-23#2"], "idle": ["16-19", "1-2"]}
    result = nkstudy.run(study)
    assert column(result, "shed") == pytest.approx([0, 309])
    assert column(result, "outage") == ["", "16-19, tower"]


def test_scenarios_with_different_elements_share_one_result():
    extra = {"add_line": [14, 15], "reactance": 0.04, "rating": 500}
    result = nkstudy.run(rts24(2, scenarios={"built": {"network": {"edits": [extra]}}}))
    assert result["shed"].to_numpy().ravel() == pytest.approx([194, 136])
    assert result["line_present"].sel(line="14-15").to_numpy().tolist() == [False, True]


def test_a_gap_is_not_a_proof():
    result = nkstudy.run(rts24(3, solver={"gap": 0.1}))
    assert column(result, "status") == ["unproven"]
    assert column(result, "bound") == pytest.approx([1.1 * 309], abs=0.01)


def test_with_no_time_a_row_has_a_state_and_a_valid_bound():
    result = nkstudy.run(ieee118(9, solver={"time_limit": 0.001}, rank=2))
    assert (column(result, "status"), column(result, "finished")) == (["unproven"], [True])
    assert column(result, "shed")[0] <= 750.65 < column(result, "bound")[0] < np.inf
    assert column(result, "ranking_complete") == [False]


def test_a_ranking_that_cannot_be_proven_is_incomplete_and_starts_with_the_worst():
    result = nkstudy.run(rts24(13, rank=3, solver={"time_limit": 30}))
    assert (column(result, "status"), column(result, "ranking_complete")) == (["proven"], [False])
    assert column(result, "ranking_shed")[0][0] == pytest.approx(1552)


def test_a_state_without_any_dispatch_is_reported_by_name(tmp_path):
    # With the strong circuit lost, the shift drives 26 MW around the other two, which carry 20.
    circuits = ["0.01 0 500 0 0 0 0", "0.1 0 60 0 0 0 3", "0.1 0 20 0 0 0 0"]
    text = (CASES / "phase_shifter.m").read_text().partition("mpc.branch")[0].replace("200", "0")
    case = tmp_path / "loop.m"
    case.write_text(
        text + "mpc.branch = [\n" + "".join(f"1 2 0 {row} 1 -360 360;\n" for row in circuits) + "];\n"
    )
    result = nkstudy.run(
        {"network": {"source": str(case)}, "contingencies": {"k": [0, 1]}, "criterion": {"max_shed": 9}}
    )
    assert column(result, "status") == ["proven", "infeasible"]
    assert (column(result, "outage")[1], column(result, "verdict")) == ("1-2#1", ["secure", "insecure"])


def test_enumeration_that_cannot_finish_is_refused_with_its_count():
    with pytest.raises(nkstudy.InputError, match="15,965,872 LPs for k = 7"):
        nkstudy.run(rts24(7, method={"name": "enumerate"}), jobs=2)


def test_paper_refuses_a_line_without_impedance_by_name():
    study = rts24(1, method={"name": "paper"})
    study["network"]["edits"] = [{"change": "7-8", "reactance": 0}]
    with pytest.raises(nkstudy.InputError, match="without impedance: 7-8"):
        nkstudy.run(study)


def test_evaluate_takes_the_worst_demand_of_the_named_outage():
    study = {"network": {"source": str(CASES / "counterflow.m")}, "contingencies": {"k": 0}}
    result = nkstudy.evaluate({**study, "load": {"interval": {"lower": 0.5, "upper": 1}}})
    assert column(result, "shed") == pytest.approx([75])
    assert sorted(column(result, "demand")[0]) == [0, 100, 200]
    assert column(nkstudy.evaluate(rts24(1), "G18, G21, G23#3"), "shed") == pytest.approx([595])
