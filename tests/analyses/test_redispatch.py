"""A limit on how far units rise. `test_keys_together` holds it against a brute force with the other keys."""

import pytest
import yaml

import nkstudy
from nkstudy.analyses.expansion.edits import render_edits
from nkstudy.presenting import as_result
from tests.display.outputs import conclusion_of, page_of, terminal_text
from tests.network.readers.samples import MATPOWER
from tests.networks import write_case
from tests.product.support import cli, column, write_study


def matpower_study(name, k, **keys):
    return {
        "network": {"source": str(MATPOWER / "data" / f"{name}.m")},
        "contingencies": {"k": k, "classes": ["lines", "generators"]},
        "redispatch": {"up": "10%"},
    } | keys


@pytest.fixture
def study(tmp_path):
    """Two units give 60 and 40 MW, of 200 each. The second is behind a line of 90 MW."""
    case = write_case(tmp_path / "two.m", [100, 0], [(0, 200, 60), (1, 200, 40)], [(0, 1, 0.1, 90, 0)])
    return {
        "network": {"source": str(case)},
        "contingencies": {"k": 1, "classes": ["generators"]},
        "redispatch": {"up": "10%"},
    }


def said(result):
    conclusion = conclusion_of(result)
    return " ".join([conclusion.headline, *conclusion.details])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("case39", [675.73, 1540.73]),
        ("case_ACTIVSg200", [182.576, 361.136]),
        ("case_ACTIVSg500", [614.685, 1386.485]),
    ],
)
def test_the_values_of_an_independent_enumeration(name, expected):
    result = nkstudy.run(matpower_study(name, [1, 2]))
    assert column(result, "shed") == pytest.approx(expected, abs=1e-3)
    assert column(result, "status") == ["proven"] * 2


def test_scenarios_stand_side_by_side(study):
    study["scenarios"] = {
        "10 minutes": {},
        "30 minutes": {"redispatch.up": 45},
        "no limit": {"redispatch.up": "unlimited"},
        "no key": {"redispatch": None},
    }
    result = nkstudy.run(study)
    assert result["shed"].to_numpy().ravel() == pytest.approx([40, 40, 15, 10, 10])
    assert "10 minutes: Each unit can rise from today's output by at most 10% of its capacity." in said(
        result
    )
    assert "The ramp causes 5 MW of the shed: without it this state sheds 10 MW." in page_of([result])


def test_only_a_scenario_has_the_key(study):
    study["scenarios"] = {"slow": {"redispatch": study.pop("redispatch")}}
    result = nkstudy.run(study)
    assert result["shed"].to_numpy().ravel() == pytest.approx([10, 40])
    assert "Due to ramp MW" in terminal_text(result)


@pytest.mark.parametrize(
    ("up", "outage", "shed", "cause"),
    [
        ("10%", "G1", 40, "The ramp causes 30 MW of the shed"),
        ("10%", "G2", 20, "The shed is due to the ramp, and not to the network"),
        ("50%", "G1", 10, "The ramp is not the cause"),
    ],
)
def test_the_explanation_tells_the_ramp_from_the_network(study, up, outage, shed, cause):
    result = nkstudy.evaluate(study | {"redispatch": {"up": up}}, outage)
    assert result["shed"].item() == pytest.approx(shed)
    assert cause in " ".join(terminal_text(result).split())


def test_an_edit_sets_an_output(study):
    study["network"]["edits"] = [
        {"change": "G1", "output": 30},
        {"add_unit": 1, "capacity": 50, "output": 30},
    ]
    result = nkstudy.run(study)
    assert column(result, "unit_output") == [30, 40, 30]
    assert column(result, "unit_available") == [50, 60, 35]
    assert column(result, "shed") == [15]


def test_a_plan_gives_the_same_shed_as_edits(study):
    """A greater capacity ramps faster, and a new unit starts from 0."""
    candidates = [{"change": "G2", "capacity": 400, "cost": 3}, {"add_unit": 1, "capacity": 100, "cost": 2}]
    expand = {"criterion": {"max_shed": 10}, "expand": {"candidates": candidates}}
    result = nkstudy.run(study | expand)
    assert (column(result, "plan_cost"), column(result, "shed")) == ([5], [pytest.approx(10)])

    edits = yaml.safe_load(render_edits(as_result(result), 1, "base"))
    study["network"] |= edits["network"]
    assert column(nkstudy.run(study), "shed") == [pytest.approx(10)]


def test_the_ac_check_has_the_ramp_too():
    study = matpower_study("case39", 1, ac_check=True)
    ramped = nkstudy.evaluate(study, "G39")
    free = nkstudy.evaluate(study | {"redispatch": None}, "G39")
    assert ramped["shed"].item() < ramped["ac_shed"].item() < ramped["shed"].item() + 100
    assert free["ac_shed"].item() < ramped["ac_shed"].item() - 100


def test_the_ac_check_with_a_unit_that_cannot_rise():
    study = matpower_study("case24_ieee_rts", 1, ac_check=True, redispatch={"up": 0})
    study["network"]["edits"] = [{"change": "G7#1", "output": 0}]
    result = nkstudy.evaluate(study, "G23#3")
    assert 0 < result["shed"].item() < result["ac_shed"].item() < result["shed"].item() + 100


def test_a_result_is_not_resumed_with_another_ramp(study, tmp_path):
    nkstudy.run(study, output=tmp_path / "r.nc")
    with pytest.raises(nkstudy.InputError, match=r"redispatch\.up"):
        nkstudy.run(study | {"redispatch": None}, output=tmp_path / "r.nc", resume=True)


@pytest.mark.parametrize("keys", [{"redispatch": {"up": 5}}, {"overloads": True}])
@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("builtin:rts24", "the source gives no unit an output"),
        ("pglib:case118_ieee", "placeholders, each the middle of its unit's range"),
        (None, "far from balance: it misses a load of 100 MW by 30 MW"),
    ],
)
def test_a_source_without_a_usable_dispatch_is_refused(tmp_path, keys, source, reason):
    short = write_case(tmp_path / "short.m", [100, 0], [(1, 200, 70)], [(0, 1, 0.1, 90, 0)])
    plain = {"network": {"source": source or str(short)}, "contingencies": {"k": 1}}
    cli("validate", write_study(tmp_path, plain))
    refusal = " ".join(cli("validate", write_study(tmp_path, plain | keys), code=2).stderr.split())
    assert reason in refusal
    assert "study.yaml:" in refusal


def test_validate_shows_the_output_against_the_load(study, tmp_path):
    study["network"]["edits"] = [{"scale_load": "120%"}]
    done = cli("validate", write_study(tmp_path, study))
    printed = " ".join((done.stdout + done.stderr).split())
    assert "100.00 MW, against a net load of 120.00 MW" in printed
    assert "After the edits, today's dispatch is far from balance" in printed


@pytest.mark.parametrize("up", [-1, "-5%", "fast", True, "10 MW/min", None])
def test_what_is_no_rise_is_refused(study, up):
    with pytest.raises(nkstudy.InputError, match=r"redispatch\.up"):
        nkstudy.run(study | {"redispatch": {"up": up}})
