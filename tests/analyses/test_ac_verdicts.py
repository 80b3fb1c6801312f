"""No state that is out of its band, or has no solution, passes as secure under AC."""

import os
import signal
import threading

import pytest

import nkstudy
from nkstudy.analyses.ac import solver
from nkstudy.analyses.ac.model import LoadDelivery
from nkstudy.presenting import as_result
from nkstudy.results.netcdf import write_results
from tests.analyses.test_ac_solver import ac_study
from tests.display.outputs import conclusion_of, page_of, terminal_text
from tests.display.test_report import text_of
from tests.networks import CASES
from tests.product.support import cli, column, write_study

OUT_OF_BAND = CASES / "ac_out_of_band" / "study.yaml"
SAG = "losing 1-2#1 leaves bus 1 at 0.894 p.u., below its band"


def words(text):
    return " ".join(text.split())


@pytest.fixture(scope="module")
def rts_n1():
    return nkstudy.run(ac_study(criterion={"max_shed": 0}))


def test_a_voltage_out_of_its_band_leads_the_conclusion_and_fails_the_run(tmp_path):
    output = tmp_path / "r.nc"
    printed = words(cli("run", OUT_OF_BAND, "-o", output, code=1).stdout)
    conclusion = conclusion_of(output)
    assert conclusion.tone == "insecure"
    assert conclusion.headline.startswith(f"Under AC the criterion is broken at k = 1: {SAG}")
    assert conclusion.headline.endswith("while bus 2 is at its upper limit of 1.050 p.u.")
    assert "1 voltage below its band 0.00 1 0.894 1-2#1" in printed

    (violation,) = nkstudy.table(output, "ac_violations").to_dict("records")
    assert [violation[name] for name in ("violation", "outage", "bus")] == ["voltage", ["1-2#1"], "1"]
    page = page_of([output])
    drawn = page[page.index("The worst state found under AC") : page.index("The network at k = 1")]
    assert "0.894 p.u.</text>" in drawn and SAG in text_of(page)
    assert nkstudy.run(OUT_OF_BAND, output=output, resume=True).equals(nkstudy.open_results(output))
    assert conclusion_of(output) == conclusion


def test_without_a_criterion_it_leads_but_fails_nothing(tmp_path):
    cli("run", OUT_OF_BAND, "--set", "criterion=null", "-o", tmp_path / "r.nc")
    assert conclusion_of(tmp_path / "r.nc").headline.startswith(
        f"Under AC the voltage band is broken at k = 1: {SAG}"
    )


def test_one_named_outage_that_is_out_of_its_band():
    assert words(cli("evaluate", OUT_OF_BAND, "--out", "1-2#1").stdout).startswith(f"Under AC, {SAG}")
    assert SAG in text_of(page_of([nkstudy.evaluate(OUT_OF_BAND, "1-2#1")]))


@pytest.mark.parametrize("is_worst", [False, True])
def test_an_older_result_with_such_a_state_is_not_secure_and_resuming_names_it(tmp_path, is_worst):
    result = nkstudy.run(OUT_OF_BAND)
    if is_worst:
        for name in ("outage", "voltage", "voltage_limit"):
            result[f"ac_{name}"] = result[f"ac_lowest_{name}"]
    added = [name for name in result if name.startswith(("ac_lowest", "ac_violation", "ac_dead_end"))]
    write_results(result.drop_vars([*added, "violation"]), tmp_path / "r.nc")
    conclusion = conclusion_of(tmp_path / "r.nc")
    assert conclusion.tone == "insecure" and (SAG in conclusion.headline) == is_worst
    assert "insecure" in text_of(page_of([tmp_path / "r.nc"]))
    assert SAG in conclusion_of(nkstudy.run(OUT_OF_BAND, output=tmp_path / "r.nc", resume=True)).headline


def test_a_state_that_does_not_converge_is_not_secure(monkeypatch, in_process):
    solve_ac = solver.solve_ac
    monkeypatch.setattr(
        solver,
        "solve_ac",
        lambda context, problem, state: None if state.outage == (0,) else solve_ac(context, problem, state),
    )
    result = nkstudy.run(OUT_OF_BAND)
    conclusion = conclusion_of(result)
    assert conclusion.tone == "undecided" and as_result(result).misses_criterion
    assert conclusion.headline.startswith("Undecided under AC at k = 1: AC did not converge for losing 1-2#1")
    assert nkstudy.table(result, "ac_violations")["violation"].tolist() == ["unsolved"]
    assert "did not converge 1-2#1" in words(terminal_text(result).replace(" - ", " "))


def test_a_named_outage_that_does_not_converge_says_so_first(tmp_path, monkeypatch):
    monkeypatch.setattr(solver, "ATTEMPTS", [(1.0, {"max_iter": 2})])
    file = write_study(tmp_path, ac_study(criterion={"max_shed": 0}))
    assert cli("evaluate", file, "--out", "1-2").stdout.startswith("AC did not converge for losing 1-2")


def test_every_violation_is_listed(rts_n1):
    listed = nkstudy.table(rts_n1, "ac_violations")
    assert listed["outage"].tolist() == [["15-24"], ["6-10"]]
    assert listed["shed"].tolist() == pytest.approx([44.1, 41.4], abs=0.1)
    for text in (words(terminal_text(rts_n1)), text_of(page_of([rts_n1]))):
        assert "shed above the limit 44.12 15-24" in text and "6-10" in text


def test_an_empty_dead_end_is_named_where_it_is_the_cause(rts_n1):
    remark = "The cause is the band at bus 24, an empty dead end that an operator would switch off"
    assert f"{remark}; the outage then sheds no load." == conclusion_of(rts_n1).details[0]
    assert remark in words(terminal_text(nkstudy.evaluate(ac_study(), "15-24")))
    assert "dead end" not in terminal_text(nkstudy.evaluate(ac_study(), "6-10"))


def test_the_conclusion_says_when_only_some_outages_were_checked(rts_n1):
    partly = nkstudy.run(ac_study(k=3, solver={"time_limit": 1}))
    assert "Only some outages were checked under AC at k = 3" in " ".join(conclusion_of(partly).details)
    assert "Only some" not in " ".join(conclusion_of(rts_n1).details)


def test_the_conclusion_says_when_the_built_network_was_checked():
    candidates = [{"add_line": [14, 15], "reactance": 0.05, "rating": 500, "cost": 1}]
    study = ac_study(k=2, criterion={"max_shed": 140}, expand={"candidates": candidates})
    study["contingencies"]["only"] = ["11-14", "14-16", "14-15"]
    result = nkstudy.run(study)
    assert column(result, "plan") == ["14-15"]
    assert "The AC check is of the network with the plan built" in " ".join(conclusion_of(result).details)


def test_a_time_limit_is_not_a_failure_to_converge():
    result = nkstudy.evaluate(ac_study(criterion={"max_shed": 0}, solver={"time_limit": 1e-4}), "1-2")
    text = terminal_text(result)
    assert "The time limit ended the AC solve" in text and "converge" not in text
    assert as_result(result).misses_criterion


def test_ctrl_c_during_an_ac_solve_ends_evaluate(monkeypatch):
    objective = LoadDelivery.objective
    pressed = threading.Event()

    def interrupted(model, point):
        if not pressed.is_set():
            pressed.set()
            os.kill(os.getpid(), signal.SIGINT)
        return objective(model, point)

    monkeypatch.setattr(LoadDelivery, "objective", interrupted)
    earlier_handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            nkstudy.evaluate(ac_study(), "15-24")
    finally:
        signal.signal(signal.SIGINT, earlier_handler)
