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


def star(folder, loads, capacity=500):
    """One unit at bus 1, and an unlimited line from there to each load."""
    buses = "".join(
        f"{bus} 1 {load} 0 0 0 1 1 0 230 1 1.1 0.9;" for bus, load in enumerate([0, *loads], start=1)
    )
    lines = "".join(f"1 {bus + 2} 0 0.1 0 0 0 0 0 0 1 -360 360;" for bus in range(len(loads)))
    case = folder / "star.m"
    unit = f"1 0 0 0 0 1 100 1 {capacity} 0"
    case.write_text(f"mpc.baseMVA = 100;\nmpc.bus = [{buses}];\nmpc.gen = [{unit}];\nmpc.branch = [{lines}];")
    return {"network": {"source": str(case)}}


@pytest.mark.parametrize("method", ["auto", "enumerate", "paper"])
@pytest.mark.parametrize(("state", "shed"), [("worst", 220 - 90 - 50), ("best", 180 - 110 - 50)])
def test_a_negative_load_takes_the_end_of_its_interval_that_the_question_asks_for(
    tmp_path, method, state, shed
):
    keys = {"contingencies": {"k": 0}, "load": {"interval": {"lower": 0.9, "upper": 1.1}}, "state": state}
    result = nkstudy.run(star(tmp_path, [200, -100], capacity=50) | keys | {"method": {"name": method}})
    assert column(result, "shed") == pytest.approx([shed])


def test_protection_ends_on_near_ties(tmp_path):
    keys = {"contingencies": {"k": 2}, "protect": {"budget": 2}, "solver": {"time_limit": 60}}
    result = nkstudy.run(star(tmp_path, [10, 0.0003, 0.0002]) | keys)
    assert column(result, "protection_shed")[0] == pytest.approx([10.0003, 0.0005, 0.0002], abs=1e-4)
    assert column(result, "status") == ["proven"]


def test_resuming_without_time_keeps_the_protection_and_its_ranking(tmp_path):
    output, keys = tmp_path / "out.nc", {"protect": {"budget": 2}, "rank": 3}
    first = nkstudy.run(rts24(3, solver={"gap": 0.05}, **keys), output=output)
    again = nkstudy.run(rts24(3, solver={"time_limit": 0.001}, **keys), output=output, resume=True)
    for name in ("protection_elements", "shed", "ranking_shed"):
        assert column(again, name) == column(first, name)


def test_evaluate_passes_over_scenarios_that_lack_the_element():
    extra = {"add_line": [14, 15], "reactance": 0.04, "rating": 500}
    result = nkstudy.evaluate(
        rts24(1, scenarios={"built": {"network": {"edits": [extra]}}}), "11-14,14-16,14-15"
    )
    assert result["shed"].to_numpy().ravel().tolist() == [194, 194]
    assert result["warnings"].to_numpy().ravel().tolist() == ["This scenario has no 14-15.", ""]


def test_a_complete_ranking_closes_the_gap():
    result = nkstudy.run(rts24(3, solver={"gap": 0.1}, rank=2))
    assert (column(result, "status"), column(result, "shed")) == (["proven"], [309])
