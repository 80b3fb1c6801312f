"""The AC check in a whole run."""

import subprocess
import sys

import numpy as np
import pytest

import nkstudy
from nkstudy.analyses.ac import solver
from tests.analyses.test_ac_solver import ac_study
from tests.display.outputs import conclusion_of, terminal_text
from tests.display.test_report import text_of
from tests.product.support import cli, column, rts24, write_study


def test_the_search_finds_what_dc_passes_and_says_so_first(tmp_path):
    file, stored = write_study(tmp_path, ac_study(criterion={"max_shed": 0})), tmp_path / "r.nc"
    printed = cli("run", file, "-o", stored, code=1).stdout
    result = nkstudy.open_results(stored)
    expected = {"shed": 0, "status": "proven", "verdict": "secure", "ac_outage": "15-24", "ac_checked": 39}
    assert {name: result[name].item() for name in expected} == expected
    headline = "Under AC the criterion is broken at k = 1: losing 15-24 sheds 44.12 MW"
    assert headline in printed and "24 0.950 lower" in " ".join(printed.split())
    page = text_of(nkstudy.report(result, tmp_path / "r.html").read_text())
    assert page.startswith(f"N-k adequacy report study {headline}") and "24 0.950 lower" in page
    assert "In the worst AC state found, losing 15-24 sheds 44.12 MW. The cause is" in page
    assert "the outage then sheds no load. insecure" in page
    assert nkstudy.table(result, "buses").set_index("bus")["ac_voltage_limit"]["24"] == "lower"
    assert nkstudy.run(file, output=stored, resume=True).equals(result)

    wider = ac_study(criterion={"max_shed": 0}, ac_check={"voltage": [0.9, 1.1]})
    again = nkstudy.run(wider, output=stored, resume=True)
    assert column(again, "ac_shed") == [0] and conclusion_of(again).tone == "secure"
    with pytest.raises(nkstudy.InputError, match="AC check is not in the study"):
        nkstudy.run(wider | {"ac_check": False}, output=stored, resume=True)


@pytest.mark.long
def test_the_rows_own_state_and_ranking_come_first():
    study = ac_study(k=[2, 3, 4, 5], rank=2, solver={"time_limit": 4})
    result = nkstudy.run(study)
    own = [nkstudy.evaluate(study, outage)["ac_shed"].item() for outage in column(result, "outage")]
    assert column(result, "ac_own_shed") == pytest.approx(own)
    assert (np.array(column(result, "ac_shed")) >= np.array(own) - 1e-3).all()
    assert not any(column(result, "ac_exhaustive")[1:]) and all(column(result, "ac_finished"))


@pytest.mark.parametrize(
    ("outage", "expected"),
    [
        ("11-14,14-16", (194, 194)),
        ("16-19,20-23#1,20-23#2", (309, 309)),
        ("3-24,12-23,13-23,14-16", (516, 527.6)),
        ("11-13,12-13,12-23,14-16,15-24", (842, 850.8)),
    ],
)
def test_the_worst_lines(outage, expected):
    result = nkstudy.evaluate(ac_study(), outage)
    assert (result["shed"].item(), result["ac_shed"].item()) == pytest.approx(expected, rel=0.005)


def test_a_state_that_does_not_converge_has_no_number(monkeypatch):
    monkeypatch.setattr(solver, "ATTEMPTS", [(1.0, {"max_iter": 2})])
    result = nkstudy.evaluate(ac_study(criterion={"max_shed": 0}), "15-24,1-2")
    assert np.isnan(result["ac_shed"].item()) and result["ac_voltage"].isnull().all()
    assert (result["ac_unsolved"].item(), result["ac_checked"].item()) == ('"15-24, 1-2"', 0)
    assert "AC did not converge" in terminal_text(result)


def test_edits_isolated_load_and_plans():
    candidates = [{"add_line": [14, 15], "reactance": 0.05, "rating": 500, "cost": 1}]
    study = ac_study(criterion={"max_shed": 140}, isolated_load="ignore")
    assert nkstudy.evaluate(study, "11-14,14-16")["ac_shed"].item() == 0
    study["network"]["edits"] = [{"add_unit": 3, "capacity": 100}, {"merge": ["G13#1", "G13#2"]}]
    result = nkstudy.evaluate(study, "15-24")
    assert result["ac_shed"].item() == 0 and "new units reach a power factor" in result.network_warnings
    planned = ac_study(k=2, criterion={"max_shed": 140}, expand={"candidates": candidates})
    planned["contingencies"]["only"] = ["11-14", "14-16", "14-15"]
    result = nkstudy.run(planned)
    assert column(result, "plan") == ["14-15"] and column(result, "ac_shed")[0] < 100
    assert "new lines have no resistance" in result.network_warnings


@pytest.mark.parametrize(
    ("study", "cause"),
    [
        (rts24(1, ac_check=True), "builtin:rts24 has no resistances"),
        (ac_study(state="best"), "cannot go with state: best"),
        (ac_study(ac_check={"voltage": [1.1, 0.9]}), "lower limit first"),
        (ac_study(ac_check="maybe"), "true or false"),
        (
            ac_study(network={"source": "pglib:case24_ieee_rts", "edits": {"merge": ["20-23#1", "20-23#2"]}}),
            "20-23#1",
        ),
    ],
)
def test_refusals(study, cause):
    with pytest.raises(nkstudy.InputError, match=cause):
        nkstudy.run(study)


def test_without_the_extra(tmp_path):
    script = "import sys; sys.modules['pounce'] = None; from nkstudy.__main__ import main; main()"
    file = write_study(tmp_path, ac_study())
    command = [sys.executable, "-c", script, "evaluate", file]
    refused = subprocess.run(command, capture_output=True, text=True, check=False)
    assert refused.returncode == 2 and 'pip install ".[ac]"' in refused.stderr
    subprocess.run([*command, "--set", "ac_check=false"], capture_output=True, check=True)
