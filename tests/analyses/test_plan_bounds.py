"""The bound on a plan's cost where it comes from the MILP and its cuts, against trying every plan."""

from itertools import product

import numpy as np
import pytest

import nkstudy
from nkstudy.analyses.expansion import planner
from nkstudy.analyses.expansion.cost_scale import CostScale
from nkstudy.analyses.expansion.cuts import rounded_cuts
from nkstudy.analyses.expansion.findings import COST_TOLERANCE
from nkstudy.analyses.expansion.wording import money_at_least
from nkstudy.results.netcdf import write_results
from tests.display.outputs import conclusion_of
from tests.networks import CASES, seeds, write_case
from tests.product.support import cli, column


@pytest.fixture
def milp_masters(monkeypatch):
    """Makes every bound come from the MILP, and lists the proposals that it has made."""
    proposals = []
    propose = planner.Planner._propose

    async def spy(self, master):
        proposals.append(await propose(self, master))
        return proposals[-1]

    monkeypatch.setattr(planner, "QUICK_ENUMERATION", -np.inf)
    monkeypatch.setattr(planner.Planner, "_propose", spy)
    return proposals


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize(("case", "cost"), [("mir_cut", 100), ("cost_scale", 64)])
def test_a_plan_of_three_items_that_no_local_search_finds(case, cost, jobs, milp_masters):
    result = nkstudy.run(CASES / case / "study.yaml", jobs=jobs)
    assert [column(result, name) for name in ("plan_cost", "plan_bound")] == [[cost], [cost]]
    assert any(len(proposal.master.cuts) for proposal in milp_masters)


@pytest.mark.parametrize("seed", seeds(60))
def test_no_rounded_cut_excludes_a_plan_that_covers_the_shortfall(seed):
    """The gains divide the shortfall, or its hundredth does, and noise lies on either side."""
    rng = np.random.default_rng(seed)
    gains = rng.choice([0.1, 0.3, 1, 1.1, 3, 7, 19, 55, 110], 4) * rng.choice([1, 0.7, 1e3])
    plans = np.array(list(product(range(8), repeat=4)))
    covered = plans @ gains
    missing = rng.choice(covered[covered > 0], 40) - rng.choice([0, 2.5e-4], 40)
    missing *= 1 + rng.integers(-2, 3, 40) * np.finfo(float).eps
    for cuts in rounded_cuts(np.tile(gains, (40, 1)), missing):
        suffices = covered >= missing[:, None] * (1 - 1e-12)
        assert ((cuts @ plans.T)[suffices] >= 1 - 1e-9).all()


def remote_supply(folder, rng):
    """A town that is short by a round number, with local units, and a remote one that needs two new lines.

    Returns the study, and the least cost by arithmetic.
    """
    short = float(rng.choice([70, 100, 110, 120]))
    case = write_case(
        folder / "town.m", [0, short + 50, 0, 0], [(0, 500)], [[0, 1, 0.1, 50, 0], [0, 1, 0.1, 500, 0]]
    )
    magnitude = 10.0 ** rng.integers(-3, 7)
    sizes = rng.choice([1, 10, 19, 20, 25, 50, 55, 100], 3, replace=False)
    costs = (
        sizes * rng.choice([1, 1, 1.05, 2], 3) * magnitude
    )  # Often the same for each MW, so that plans tie.
    counts = rng.choice([1, 3, 12], 3)
    remote = (short + rng.choice([-21, -20.01, -20, -19, 30])) * magnitude
    placeholder = magnitude * 10.0 ** rng.choice([0, 3, 6, 9, 12]) * 300
    candidates = [
        {"add_unit": 4, "capacity": short, "cost": float(remote)},
        {"add_line": [3, 4], "reactance": 0.1, "rating": short, "cost": 10 * magnitude},
        {"add_line": [2, 3], "reactance": 0.1, "rating": short, "cost": 10 * magnitude},
        {"add_unit": 2, "capacity": 200, "cost": float(placeholder)},
        *(
            {"add_unit": 2, "capacity": float(size), "cost": float(cost), "count": int(count)}
            for size, cost, count in zip(sizes, costs, counts, strict=True)
        ),
    ]
    choices = np.array(list(product(*(range(count + 1) for count in counts))))
    local = (choices @ costs)[choices @ sizes >= short].min(initial=np.inf)
    study = {
        "network": {"source": str(case)},
        "contingencies": {"k": 1, "only": ["1-2#1", "1-2#2"]},
        "criterion": {"max_shed": 0},
        "expand": {"candidates": candidates},
    }
    return study, min(local, remote + 20 * magnitude, placeholder)


@pytest.mark.parametrize("seed", seeds(24))
def test_round_numbers_ties_and_costs_over_twelve_orders_of_magnitude(tmp_path, seed, milp_masters):
    study, least = remote_supply(tmp_path, np.random.default_rng(seed))
    result = nkstudy.run(study).squeeze()
    assert milp_masters
    assert all(proposal.bound <= least * (1 + 1e-12) for proposal in milp_masters)
    assert result["plan_proven"] and result["plan_bound"] <= least * (1 + 1e-12)
    assert result["plan_cost"].item() == pytest.approx(least, rel=1e-5)


@pytest.mark.parametrize("to_beat", [np.inf, 1e12, 70.0, 0.07])
def test_a_bound_allows_for_what_the_solver_overlooks(to_beat):
    scale = CostScale.of(np.array([0.001, 10, 44, 70, 1e12]) * np.pi, to_beat)
    overlooked = 1e-6 * scale.worth
    assert scale.safe_bound((0.05 + overlooked) / scale.worth) <= 0.05
    assert scale.safe_bound(np.inf) >= to_beat * (1 - COST_TOLERANCE)


def test_a_bound_is_shown_rounded_down():
    assert [money_at_least(bound) for bound in (99.9999999, 1234.569, 0.1 + 0.2)] == [
        "99.9999",
        "1,234.56",
        "0.3",
    ]


def test_todays_verdict_is_that_of_the_study_without_expand():
    file = CASES / "today_verdict" / "study.yaml"
    planned = nkstudy.run(file)
    plain = nkstudy.run(nkstudy.load_study(file, {"expand": None}))
    assert column(planned, "today_verdict") == column(plain, "verdict") == ["insecure", "secure"]
    assert column(planned, "plan_cost") == [30, 30]


def test_a_plan_for_a_secure_row_says_why_it_is_needed(tmp_path):
    printed = cli("run", CASES / "today_verdict" / "study.yaml", "--k", "2", "-o", tmp_path / "r.nc").stdout
    assert "A plan for k = 2 must also meet the stricter limit of a smaller k." in " ".join(printed.split())
    assert conclusion_of(tmp_path / "r.nc").tone == "insecure"


def test_a_bound_without_a_plan_is_explained():
    result = nkstudy.run(CASES / "today_verdict" / "study.yaml")
    result["plan_cost"][:] = np.nan
    result["plan_proven"][:] = False
    headline = conclusion_of(result).headline
    assert "No secure plan has been found at k = 1 and 2; if there is one, it costs at least 30" in headline


@pytest.mark.parametrize("stored_bound", [114, np.inf])
def test_a_bound_from_before_the_rounding_was_safe_is_proven_again(tmp_path, stored_bound):
    file = CASES / "mir_cut" / "study.yaml"
    output = tmp_path / "r.nc"
    result = nkstudy.run(file)
    result["plan_cost"][:] = 114 if stored_bound == 114 else np.nan
    result["plan_bound"][:] = stored_bound
    result["candidate_built"][:] = np.isin(np.arange(result.sizes["candidate"]), range(3, 9))
    result["need_shed"][:] = np.nan
    result["outage"][:] = ""
    del result.attrs["proof_revision"]
    write_results(result, output)
    assert column(nkstudy.run(file, output=output, resume=True), "plan_cost") == [100]
