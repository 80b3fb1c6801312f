"""Load that `isolated_load: ignore` leaves uncounted."""

from itertools import combinations

import pytest

import nkstudy
from nkstudy.results.netcdf import write_results
from tests.display.outputs import conclusion_of
from tests.networks import CASES, planning_study, problem_of, seeds, with_k
from tests.product.support import cli, column


def test_a_total_blackout_is_stated(tmp_path):
    output = tmp_path / "r.nc"
    printed = " ".join(cli("run", CASES / "isolated_blackout" / "study.yaml", "-o", output).stdout.split())
    assert "losing 1-2 cuts off 737 MW, 100.0% of the demand. No outage cuts off more." in printed
    summary = nkstudy.table(output).iloc[0]
    assert (summary["shed"], summary["most_isolated"], summary["most_isolated_outage"]) == (0, 737, ["1-2"])
    assert "737 MW" in nkstudy.report(output, tmp_path / "r.html").read_text()


def test_a_load_that_can_be_negative_is_a_supply(tmp_path):
    """At any injection above 0 the island counts, and sheds nearly all its 100 MW."""
    file = CASES / "ignore_zero_injection" / "study.yaml"
    cli("run", file, "-o", tmp_path / "r.nc", code=1)
    assert column(nkstudy.open_results(tmp_path / "r.nc"), "shed") == [100]
    assert nkstudy.evaluate(file, "1-2")["shed"].item() == 100


def test_a_result_that_ignored_such_an_island_is_solved_again(tmp_path):
    file = CASES / "ignore_zero_injection" / "study.yaml"
    result = nkstudy.run(file)
    result["shed"][:] = 0
    result["bound"][:] = 0
    del result.attrs["proof_revision"]
    write_results(result, tmp_path / "r.nc")
    assert column(nkstudy.run(file, output=tmp_path / "r.nc", resume=True), "shed") == [100]


def test_an_older_result_says_that_the_amount_is_not_known():
    result = nkstudy.run(CASES / "isolated_blackout" / "study.yaml")
    older = result.drop_vars([name for name in result if name.startswith("most_isolated")])
    assert "How much that can be is not known." in " ".join(conclusion_of(older).details)


@pytest.mark.parametrize("seed", seeds(12))
def test_the_most_isolated_load_is_that_of_trying_every_outage(tmp_path, seed):
    study = planning_study(tmp_path, 8600 + seed, intervals=2) | {"isolated_load": "ignore"}
    problem = problem_of(study)
    outages = [outage for size in range(3) for outage in combinations(range(len(problem.events)), size)]
    most = max(problem.upper[problem.isolated(outage)].sum() for outage in outages)
    result = nkstudy.run(with_k(study, 2))
    assert column(result, "most_isolated") + column(result, "most_isolated_bound") == pytest.approx(
        [most] * 2, abs=0.01
    )
