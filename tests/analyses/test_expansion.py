"""The cheapest plan: against published costs, and against trying every plan as edits."""

from itertools import product

import numpy as np
import pytest
import yaml

import nkstudy
from nkstudy.analyses.expansion.cuts import valid_cuts
from nkstudy.analyses.expansion.edits import render_edits
from nkstudy.analyses.expansion.expansion import Breach, expansion_of
from nkstudy.analyses.expansion.master import Master, propose_plan
from nkstudy.analyses.expansion.plan_evaluator import PlanEvaluator
from nkstudy.analyses.expansion.plans_by_cost import cheapest_survivor, plans_by_cost
from nkstudy.operation.context import Context
from nkstudy.operation.evaluator import Evaluator
from nkstudy.presenting import as_result
from nkstudy.wording.lists import split_names
from tests.networks import (
    EXTREMES,
    STUDIES,
    every_shed,
    planning_study,
    problem_of,
    random_study,
    seeds,
    with_k,
)
from tests.product.support import cli, column, rts24, write_study


def random_candidates(study, rng):
    """Lines that are often weak and of low reactance, so that they draw a flow which they cannot carry."""
    problem = problem_of(study)
    network, size = problem.network, 1e-4 if problem.upper.sum() < 1 else 1.0
    buses, lines = network.buses.name.tolist(), network.lines.name[network.lines.kind != "link"].tolist()
    candidates = [
        {
            "add_line": rng.choice(buses, 2, replace=False).tolist(),
            "reactance": float(rng.choice([0.005, 0.03, 0.2])) / size,
            "rating": float(rng.choice([8, 30, 90, 0])) * size,
            "count": 1 + (place == 0),
        }
        for place in range(3)
    ]
    changed = str(rng.choice(lines))
    candidates += [
        {"add_unit": str(rng.choice(buses)), "capacity": 50 * size},
        {"change": changed, "rating": 300 * size},
        [
            {"change": changed, "rating": 150 * size, "reactance": 0.3 / size},
            {"change": str(network.units.name[0]), "capacity": 400 * size},
        ][rng.integers(2)],
    ]
    currency = rng.choice([1, 1e6, np.pi])
    return [candidate | {"cost": float(rng.integers(0, 30) * currency)} for candidate in candidates]


def edited(study, candidates, counts):
    edits = [
        {key: value for key, value in candidate.items() if key not in ("cost", "count")}
        for candidate, count in zip(candidates, counts, strict=True)
        for _ in range(count)
    ]
    return study | {"network": study["network"] | {"edits": edits}}


def every_plan(study, candidates, k):
    """The cost of each, and its worst shed for each number of events."""
    for counts in product(*(range(candidate.get("count", 1) + 1) for candidate in candidates)):
        changed = [
            each["change"]
            for each, count in zip(candidates, counts, strict=True)
            if count and "change" in each
        ]
        if len(set(changed)) == len(changed):
            sheds = every_shed(problem_of(edited(study, candidates, counts)), k)
            worst = [
                max(shed for outage, shed in sheds.items() if len(outage) <= size) for size in range(k + 1)
            ]
            yield sum(each["cost"] * count for each, count in zip(candidates, counts, strict=True)), worst


def small_study(folder, seed):
    options = {"buses": 5, "intervals": 1, "without": ["groups"]}
    if seed % 5 == 4:
        options["extremes"] = [EXTREMES[seed // 5 % len(EXTREMES)]]
    study = (planning_study if seed % 3 == 1 else random_study)(folder, 9000 + seed, **options)
    if seed % 4 == 2:
        network = problem_of(study).network
        study["contingencies"]["groups"] = {"plant": [str(network.lines.name[0]), str(network.units.name[0])]}
    return study


@pytest.mark.parametrize("seed", seeds(15))
def test_the_cost_is_that_of_trying_every_plan(tmp_path, seed, monkeypatch):
    if seed % 3 == 0:
        monkeypatch.setattr("nkstudy.analyses.expansion.planner.QUICK_ENUMERATION", -np.inf)
    rng, study, k = np.random.default_rng(seed), small_study(tmp_path, seed), 1 + (seed % 4 == 3)
    candidates = random_candidates(study, rng)
    plans = list(every_plan(study, candidates, k))
    noise = 1e-7 if problem_of(study).upper.sum() < 1 else 1e-3
    sheds = np.minimum([worst for _, worst in plans], 1e4)
    share = [0.0, 0.02, 0.1, 0.3][seed % 4]
    limits = {size: float(np.quantile(sheds[:, size], share, method="lower") + noise) for size in (k - 1, k)}
    if seed % 7 == 6:
        limits[k] *= 0.9
    secure = [cost for cost, worst in plans if all(worst[size] <= limit for size, limit in limits.items())]

    keys = with_k(study, k, criterion={"max_shed": limits})
    whole = nkstudy.run(keys | {"expand": {"candidates": candidates}})
    result = whole.squeeze(["scenario", "k"])
    assert result["error"] == ""
    assert result["today_shed"].item() == pytest.approx(plans[0][1][k], abs=10 * noise)
    if not secure:
        assert (result["plan_bound"], result["verdict"], result["plan_proven"]) == (np.inf, "insecure", False)
        return
    assert [result["plan_cost"].item(), result["plan_bound"].item()] == pytest.approx(
        [min(secure)] * 2, rel=1e-5
    )
    assert (result["plan_proven"], result["verdict"], result["status"]) == (True, "secure", "proven")
    edits = yaml.safe_load(render_edits(as_result(whole), None, None))["network"]["edits"]
    pasted = every_shed(problem_of(study | {"network": study["network"] | {"edits": edits}}), k)
    assert result["shed"].item() == pytest.approx(max(pasted.values()), abs=10 * noise)


@pytest.mark.parametrize("seed", seeds(12))
def test_the_master_alone_admits_exactly_the_plans_that_survive(tmp_path, seed):
    """Damaged so heavily that a limit on angles which held only for the whole network would cut plans off."""
    rng, study = np.random.default_rng(100 + seed), small_study(tmp_path, 100 + seed)
    keys = {"criterion": {"max_shed": 0}, "expand": {"candidates": random_candidates(study, rng)}}
    expansion = expansion_of(problem_of(study | keys))
    evaluator, plans = PlanEvaluator(expansion, Context()), {()}
    for _ in expansion.items:
        plans |= {expansion.adding(plan, item) for plan in plans for item in expansion.additions(plan)}
    costs, listed = zip(*plans_by_cost(expansion), strict=True)
    assert sorted(listed) == sorted(plans) and list(costs) == sorted(map(expansion.cost, plans))
    for size in (0, 2, 4):
        outage = tuple(sorted(rng.permutation(len(expansion.whole.events))[:size].tolist()))
        sheds = {plan: Evaluator(expansion.built(plan)).shed(outage) for plan in plans}
        breach = Breach(outage, (), min(*sheds.values(), 1e4) + 0.001)
        assert {plan: evaluator.shed_under(plan, breach) for plan in plans} == pytest.approx(sheds, abs=1e-5)
        least = min((expansion.cost(plan) for plan in plans if sheds[plan] <= breach.limit), default=np.inf)
        assert cheapest_survivor(Context(), expansion, [breach], (), (0, np.inf), np.inf)[0] == least
        secure = np.array(
            [np.isin(range(len(expansion.items)), plan) for plan in plans if sheds[plan] <= breach.limit]
        )
        cuts = valid_cuts(expansion, [breach])
        assert not len(secure) or (cuts @ secure.T >= 1 - 1e-9).all()
        bound = propose_plan(Context(), expansion, Master(cuts[:0], (breach,)), [], np.inf, np.inf).bound
        assert bound <= least * (1 + 1e-9)
        if (expansion.whole.network.lines.reactance >= 0).all() and seed % 5 != 4:
            assert bound == pytest.approx(least, abs=2e-6 * expansion.costs.max())  # less its allowance


def test_building_everything_is_not_assumed_to_be_secure(tmp_path):
    candidates = [
        {"add_line": [14, 15], "reactance": 0.05, "rating": 500, "cost": 10},
        {"add_line": [6, 23], "reactance": 0.001, "rating": 1, "cost": 1},
    ]
    study = rts24(2, criterion={"max_shed": 140})
    assert column(nkstudy.run(edited(study, candidates, [1, 1])), "verdict") == ["insecure"]
    result = nkstudy.run(study | {"expand": {"candidates": candidates}, "rank": 2})
    assert [column(result, name) for name in ("plan", "plan_proven", "shed")] == [["14-15"], [True], [136]]
    assert column(result, "ranking_shed") == [[136, 74]]
    built = nkstudy.table(result, "plan").iloc[0]
    assert (built["candidate"], built["outage"], built["shed"]) == ("14-15", ["11-14", "14-16"], 194)


def test_a_rounded_bound_does_not_skip_the_plan_at_that_cost():
    candidates = [{"add_unit": 6, "capacity": 68, "cost": cost} for cost in (0.1, 0.7)]
    expansion = expansion_of(
        problem_of(rts24(2, criterion={"max_shed": 0}, expand={"candidates": candidates}))
    )
    names = [event.name for event in expansion.whole.events]
    breach = Breach((names.index("2-6"), names.index("6-10")), (), 0.0)
    assert cheapest_survivor(Context(), expansion, [breach], (), (0.8, np.inf), np.inf) == (0.1 + 0.7, (0, 1))


def test_no_plan_suffices(tmp_path):
    candidates = [{"add_line": [14, 15], "reactance": 0.05, "rating": 500, "cost": 10}]
    file = write_study(
        tmp_path, rts24([1, 2], criterion={"max_shed": 100}, expand={"candidates": candidates})
    )
    printed = " ".join(cli("run", file, "-o", tmp_path / "r.nc", code=1).stdout.split())
    assert "No plan meets the criterion at k = 2" in printed
    assert "Whatever is built, losing 2-6 and 6-10 breaks the limit of 100 MW" in printed
    result = nkstudy.open_results(tmp_path / "r.nc")
    assert column(result, "plan_bound") == [0, np.inf] and column(result, "plan") == ["", ""]
    assert "no plan meets" in cli("show", tmp_path / "r.nc", "--format", "edits", code=2).stderr
    assert "no plan suffices" in nkstudy.report(result, tmp_path / "r.html").read_text()
    assert nkstudy.run(file, output=tmp_path / "r.nc", resume=True).equals(result)


@pytest.mark.parametrize("name", ["garver", pytest.param("garver_fixed", marks=pytest.mark.long), "tep24"])
def test_the_benchmarks(name):
    study = nkstudy.load_study(STUDIES / f"{name}.yaml")
    result = nkstudy.run(study)
    assert column(result, "plan_cost") == list(study.expect.cost.values())
    assert all(column(result, "plan_proven")) and set(column(result, "verdict")) == {"secure"}
    for plan, needs in zip(column(result, "plan"), column(result, "need_shed"), strict=True):
        assert (np.array(needs) > 0).sum() == len(split_names(plan))


def test_check_holds_a_study_to_its_cost():
    file = STUDIES / "garver.yaml"
    assert "1 passed" in cli("check", file, "--k", "0").stdout
    assert "differs" in cli("check", file, "--k", "0", "--set", "expect.cost.0=100", code=1).stdout


@pytest.mark.long
def test_a_run_that_is_cut_short_resumes_from_its_plan_and_bound(tmp_path):
    def study(seconds, **keys):
        return nkstudy.load_study(
            STUDIES / "garver.yaml", {"contingencies.k": 1, "solver.time_limit": seconds, **keys}
        )

    path, last = tmp_path / "r.nc", (np.inf, 0)
    for seconds in (0.01, 0.7, 1.5, 300):
        result = nkstudy.run(study(seconds), output=path, resume=True).squeeze()
        cost, bound = np.nan_to_num(result["plan_cost"].item(), nan=np.inf), result["plan_bound"].item()
        assert last[1] <= bound <= 180 <= cost <= last[0] and result["error"] == ""
        assert (result["verdict"] == "secure") == (cost < 1e9) and result["plan_proven"] == (bound == cost)
        last = cost, bound
    assert last == (180, 180)
    with pytest.raises(nkstudy.InputError, match="limit by k"):
        nkstudy.run(study(1, **{"criterion.max_shed": 5}), output=path, resume=True)
    with pytest.raises(nkstudy.InputError, match="the cost of candidate 2-6 was 30 and is now 31"):
        changed = {"add_line": [2, 6], "reactance": 0.3, "rating": 100, "cost": 31}
        nkstudy.run(study(1, **{"expand.candidates": [changed]}), output=path, resume=True)


def test_a_table_from_pandas_whose_buses_became_decimals(write):
    table = write(
        ",from,to,bus,reactance,rating,capacity,cost\n0,14.0,15.0,,0.05,500.0,,3\n1,,,6.0,,,80.0,4\n", "c.csv"
    )
    result = nkstudy.run(rts24(2, criterion={"max_shed": 100}, expand={"candidates": str(table)}))
    edits = yaml.safe_load(render_edits(as_result(result), None, None))["network"]["edits"]
    assert (edits[0]["add_line"], edits[1]["add_unit"]) == (["14", "15"], "6")


def test_each_scenario_has_its_own_plan():
    scenarios = {"built": {"network.edits": [{"add_line": [4, 6], "reactance": 0.3, "rating": 100}]}}
    result = nkstudy.run(
        nkstudy.load_study(STUDIES / "garver.yaml", {"contingencies.k": 0, "scenarios": scenarios}), jobs=1
    )
    assert result["plan_cost"].to_numpy().ravel().tolist() == [110, 80]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"protect": {"budget": 1}}, "cannot go with protect"),
        ({"criterion": None}, "needs a criterion"),
        ({"method": {"name": "paper"}}, "needs a proof"),
        ({"expand": {"candidates": [{"add_unit": 99, "capacity": 1, "cost": 1}]}}, "no bus '99'"),
        ({"expand": {"candidates": [{"add_unit": 1, "capacity": 1}]}}, "cost is missing"),
        ({"expand": {"candidates": [{"change": "1-2", "rating": 9, "cost": 1, "count": 2}]}}, "at most 1"),
        ({"expand": {"candidates": [{"remove": "1-2", "cost": 1}]}}, "one of add_line, add_unit, change"),
    ],
)
def test_refusals(keys, cause):
    study = rts24(
        1, criterion={"max_shed": 0}, expand={"candidates": {"add_unit": 1, "capacity": 1, "cost": 1}}
    )
    with pytest.raises(nkstudy.InputError, match=cause):
        nkstudy.run(study | keys)
