"""Buses, substations, lists, isolated load and limits by k: against known values, and against enumeration."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog

import nkstudy
from nkstudy.analyses.protection.targets import protecting
from nkstudy.analyses.protection.targets import targets as targets_of
from nkstudy.milp.dual_proof import MOST_CONGESTION, prove_by_bounds
from nkstudy.milp.limits import congestion_limit
from nkstudy.operation.context import Context
from nkstudy.operation.demand.worst import worst_demand
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.state import State
from nkstudy.passes.collectors import Incumbent
from nkstudy.search.local_search import LocalSearch
from nkstudy.wording.lists import split_names
from tests.networks import demands, every_shed, planning_study, problem_of, seeds, true_ranking, with_k
from tests.passes.test_covering import Witness, sweep
from tests.product.support import column, rts24


@pytest.mark.parametrize(
    ("source", "kind", "counted", "ignored"),
    [
        ("builtin:rts24", "lines", [0, 194, 309], [0, 5, 212]),
        ("builtin:rts24", "buses", [333, 696, 1242], [105, 505, 872]),
        ("builtin:rts24", "substations", [370, 969, 1302], [105, 505, 872]),
        ("pglib:case118_ieee", "lines", [184, 334.13], [59.38, 334.13]),
    ],
)
def test_values_by_enumeration(source, kind, counted, ignored):
    study = rts24(list(range(1, len(counted) + 1)), [kind]) | {"network": {"source": source}}
    for treatment, expected in (("count", counted), ("ignore", ignored)):
        result = nkstudy.run(study | {"isolated_load": treatment})
        assert column(result, "shed") == pytest.approx(expected, abs=0.006)
        assert set(column(result, "status")) == {"proven"}
        in_all = result["shed"] + result["isolated"] * (treatment == "ignore")
        assert result["bus_shed"].sum("bus").to_numpy() == pytest.approx(in_all.to_numpy(), abs=1e-5)


def shed_by_scipy(problem, outage):
    """With its own search for supply, and its own LP."""
    network, (line_out, unit_out) = problem.network, problem.masks(outage)
    lines, incidence = network.lines.take(~line_out), network.incidence().toarray()[~line_out]
    supply, buses = problem.supply(unit_out), len(problem.upper)
    is_fed = supply > 0
    for _ in range(buses):
        is_fed |= np.abs(incidence).T @ (np.abs(incidence) @ is_fed) > 0
    law = np.hstack([np.diag(lines.reactance), -incidence, np.zeros((len(lines), 2 * buses))])[~lines.is_link]
    balance = np.hstack([-incidence.T, np.zeros((buses, buses)), np.eye(buses), np.eye(buses)])
    bounds = [
        *zip(-lines.reverse_rating, lines.rating, strict=True),
        *[(None, None)] * buses,
        *((0, most) for most in (*supply, *problem.upper)),
    ]
    cost = [*np.zeros(len(lines) + 2 * buses), *(is_fed | (not problem.ignores_isolated))]
    rest = [*(-100 * lines.shift[~lines.is_link]), *problem.upper]
    found = linprog(cost, A_eq=np.vstack([law, balance]), b_eq=rest, bounds=bounds)
    return found.fun if found.success else np.inf


@pytest.mark.parametrize("seed", seeds(12))
def test_one_outage(tmp_path, seed):
    problem = problem_of(planning_study(tmp_path, 8000 + seed, intervals=7, buses=11))
    evaluator, rng = Evaluator(problem), np.random.default_rng(seed)
    for _ in range(5):
        outage = tuple(sorted(rng.choice(len(problem.events), 2, replace=False).tolist()))
        assert evaluator.shed(outage) == pytest.approx(shed_by_scipy(problem, outage), abs=1e-5)
        worst = max(evaluator.shed(outage, demand) for demand in demands(problem))
        assert worst_demand(evaluator, outage).shed == pytest.approx(worst, abs=1e-3)


@pytest.mark.parametrize("seed", seeds(30))
def test_no_outage_above_the_threshold_is_ever_covered(tmp_path, seed):
    study = planning_study(tmp_path, 8100 + seed, intervals=2)
    if seed % 2:
        study["contingencies"]["classes"] = ["lines", "generators"]
    problem = problem_of(study)
    sheds = every_shed(problem, 3)
    finite = [shed for shed in sheds.values() if shed < np.inf] or [0.0]
    for threshold in np.quantile(finite, [0.3, 0.6, 0.8, 0.95, 1.0], method="lower") - 0.002:
        assert {outage for outage in sheds if sheds[outage] > threshold} <= sweep(
            problem, Witness(threshold), 3
        ).shown


@pytest.mark.parametrize("seed", seeds(12))
def test_the_milp_alone_finds_and_proves_the_worst(tmp_path, seed, monkeypatch):
    monkeypatch.setattr(LocalSearch, "improve", lambda *_: None)
    problem = problem_of(planning_study(tmp_path, 8200 + seed, buses=6))
    worst = max(every_shed(problem, 2).values())
    verdict = prove_by_bounds(Context(), problem, 2, Incumbent(State((), 0.0)))
    assert verdict.bound >= worst - 1e-6
    if congestion_limit(problem, 2, 0.0) <= MOST_CONGESTION:
        assert (verdict.state.shed, verdict.bound) == pytest.approx((worst, worst), abs=0.01)


@pytest.mark.parametrize("seed", seeds(12))
def test_every_violation_of_the_limit_for_each_k(tmp_path, seed):
    study = planning_study(tmp_path, 8300 + seed, intervals=2)
    problem = problem_of(study)
    sheds = every_shed(problem, 3)
    low, high = np.quantile(np.minimum(list(sheds.values()), 1e4), [0.3, 0.8]).round() + 0.3
    keys = {"criterion": {"max_shed": {1: low, 3: high}}, "rank": "all"}
    result = nkstudy.run(
        with_k(study, [1, 2, 3], method={"name": ["auto", "enumerate"][seed % 3 == 0]}, **keys)
    )
    for k, limit in ((1, low), (2, high), (3, high)):
        own, row = {outage: shed for outage, shed in sheds.items() if len(outage) <= k}, result.sel(k=k)
        expected = [shed for shed in true_ranking(problem, own) if shed > limit]
        assert row["ranking_shed"].dropna("rank").to_numpy().ravel() == pytest.approx(expected, abs=2e-3)
        assert row["ranking_complete"].item()
        assert [row["shed"].item(), row["bound"].item()] == pytest.approx([max(own.values())] * 2, abs=0.01)
        assert row["verdict"].item() == ("insecure" if max(own.values()) > limit else "secure")


@pytest.mark.parametrize("seed", seeds(8))
def test_the_protection(tmp_path, seed):
    study = planning_study(tmp_path, 8400 + seed, buses=5, intervals=1)
    problem = problem_of(study)
    targets = sorted(targets_of(problem, range(len(problem.events))))
    choices = (choice for size in range(3) for choice in combinations(targets, size))
    worst = {choice: max(every_shed(protecting(problem, choice), 2).values()) for choice in choices}
    expected = [min(shed for choice, shed in worst.items() if len(choice) <= budget) for budget in range(3)]
    result = nkstudy.run(with_k(study, 2, protect={"budget": 2}))
    assert column(result, "protection_shed")[0] == pytest.approx(expected, abs=2e-3)
    assert column(result, "protection_proven") == [[True] * 3]


@pytest.mark.parametrize("seed", seeds(5))
def test_the_best_state(tmp_path, seed):
    study = planning_study(tmp_path, 8500 + seed, buses=5, without=["groups"]) | {"state": "best"}
    study["contingencies"] = {"classes": ["lines"], "k": 4}
    by_milp, by_lp = (nkstudy.run(study | {"method": {"name": name}}) for name in ("auto", "enumerate"))
    assert column(by_milp, "shed") == pytest.approx(column(by_lp, "shed"), abs=0.01)


def test_a_bus_is_protected_as_a_whole_and_a_line_does_not_survive_its_bus():
    result = nkstudy.run(rts24(1, ["lines", "buses"], protect={"budget": 2}))
    assert split_names(column(result, "protection_elements")[0][2]) == ["bus 15", "bus 18"]
    assert column(result, "shed") == [265]


@pytest.mark.parametrize(("classes", "count"), [(["lines"], 8), (["lines", "generators"], 19)])
def test_all_pairs_that_shed(classes, count):
    result = nkstudy.run(rts24(2, classes, rank="all"))
    assert (result.sizes["rank"], column(result, "ranking_complete")) == (count, [True])


def test_a_ranking_that_reaches_the_cap_is_not_complete(monkeypatch):
    monkeypatch.setattr("nkstudy.analyses.ranking.work.MOST_RANKED", 3)
    result = nkstudy.run(rts24(2, rank="all"))
    assert column(result, "ranking_shed") == [[194, 136, 74]]
    assert (column(result, "ranking_complete"), column(result, "status")) == ([False], ["proven"])
    assert "at most 3 outages" in column(result, "warnings")[0]


def test_a_table_of_violations_is_not_resumed_under_another_limit(tmp_path):
    study, path = rts24(2, rank="all", criterion={"max_shed": 100}), tmp_path / "r.nc"
    nkstudy.run(study, output=path)
    with pytest.raises(nkstudy.InputError, match="the limit for k = 2 was 100 and is now 0"):
        nkstudy.run(study | {"criterion": {"max_shed": {2: 0}}}, output=path, resume=True)
    with pytest.raises(nkstudy.InputError, match="isolated_load was count and is now ignore"):
        nkstudy.run(study | {"isolated_load": "ignore"}, output=path, resume=True)


def test_a_k_without_a_limit_is_a_fault():
    with pytest.raises(nkstudy.InputError, match="no limit for k = 3"):
        nkstudy.run(rts24([1, 3], criterion={"max_shed": {1: 0, 2: 300}}))
