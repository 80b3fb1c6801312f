"""The covering proof, held against enumeration."""

from dataclasses import dataclass, field
from itertools import combinations, pairwise, permutations
from math import comb

import numpy as np
import pytest

from nkstudy.analyses.ranking.collector import Ranking
from nkstudy.operation.context import Context
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.factors import SingularNetwork
from nkstudy.operation.scaling import in_own_scale
from nkstudy.operation.state import State
from nkstudy.passes.collectors import Incumbent
from nkstudy.passes.covering import conflicts, grid
from nkstudy.passes.covering.pass_setup import make_setup
from nkstudy.passes.covering.sweep import Sweeper
from tests.networks import (
    EXTREMES,
    FEATURES,
    every_shed,
    ladder_study,
    problem_of,
    random_study,
    seeds,
    true_ranking,
)


@dataclass
class Witness:
    """Keeps its threshold, and notes what the kernel could not cover."""

    threshold: float
    shown: set = field(default_factory=set)

    def examine(self, evaluator, outage):
        self.shown.add(outage)
        return self.threshold


def sweep(problem, collector, k, spare=0.0, **options):
    try:
        setup = make_setup(Context(), problem, collector.threshold, k, spare=spare)
    except SingularNetwork:
        pytest.skip("flows do not follow from injections here, and `auto` enumerates")
    sweeper = Sweeper(Evaluator(problem), setup)
    sweeper.sweep(collector, k, **options)
    collector.visits = sweeper.visits
    return collector


@pytest.fixture(params=["dense", "sparse"])
def storage(request, monkeypatch):
    monkeypatch.setattr(grid, "DENSE_SIZE", 9000 if request.param == "dense" else 0)
    grid._build_grid.cache_clear()
    yield
    grid._build_grid.cache_clear()


@pytest.mark.parametrize("seed", seeds(30))
def test_no_outage_above_the_threshold_is_ever_covered(tmp_path, seed, storage):
    problem = problem_of(random_study(tmp_path, seed))
    sheds = every_shed(problem, 3)
    finite = [shed for shed in sheds.values() if shed < np.inf] or [0.0]
    for threshold in np.quantile(finite, [0.1, 0.5, 0.8, 0.95, 1.0], method="lower") - 0.002:
        worse = {outage for outage, shed in sheds.items() if shed > threshold}
        assert worse <= sweep(problem, Witness(threshold), 3).shown


@pytest.mark.parametrize("seed", seeds(10))
def test_shed_that_is_wrongly_taken_for_spare_hides_no_outage(tmp_path, seed):
    problem = problem_of(random_study(tmp_path, 4100 + seed, buses=6, intervals=seed % 2))
    sheds = every_shed(problem, 4)
    threshold = np.quantile(np.minimum(list(sheds.values()), 1e6), 0.8, method="lower") - 0.002
    worse = {outage for outage, shed in sheds.items() if shed > threshold}
    assert worse <= sweep(problem, Witness(threshold), 4, spare=0.9).shown


def test_spare_shed_saves_visits_at_a_loose_threshold():
    problem = problem_of({"network": {"source": "builtin:ieee118"}, "contingencies": {"k": 5}})
    loose = Incumbent(State((), 400.0), floor=800.0)
    plain = sweep(problem, Witness(loose.threshold), 5)
    assert sweep(problem, Witness(loose.threshold), 5, spare=loose.spare).visits < 0.8 * plain.visits


@pytest.mark.parametrize("seed", seeds(30))
def test_from_the_poorest_incumbent_it_finds_the_worst(tmp_path, seed):
    problem = problem_of(random_study(tmp_path, 1000 + seed))
    found = sweep(problem, Incumbent(State((), 0.0)), 3).state
    assert found.shed == pytest.approx(max(every_shed(problem, 3).values()), abs=1e-3)
    assert Evaluator(problem).shed(found.outage, found.demand(problem)) == pytest.approx(found.shed, abs=1e-3)


@pytest.mark.parametrize("seed", seeds(4))
def test_pairs_on_a_larger_mesh(tmp_path, seed):
    problem = problem_of(random_study(tmp_path, 2000 + seed, buses=40, intervals=2))
    sheds = every_shed(problem, 2)
    threshold = np.quantile(np.minimum(list(sheds.values()), 1e6), 0.97) - 0.002
    assert {outage for outage in sheds if sheds[outage] > threshold} <= sweep(
        problem, Witness(threshold), 2
    ).shown


@pytest.mark.parametrize("seed", seeds(20))
def test_ranking(tmp_path, seed):
    problem = problem_of(random_study(tmp_path, 3000 + seed))
    ranking = sweep(problem, Ranking(problem, 3, 7, intact=0.0), 3)
    expected = true_ranking(problem, every_shed(problem, 3))[:7]
    assert [state.shed for state in ranking.states] == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(("k", "blocks"), [(1, 3), (2, 5), (3, 7), (4, 4)])
def test_blocks_together_hold_every_outage(tmp_path, k, blocks):
    problem = problem_of(random_study(tmp_path, 0, buses=5))
    shown = [sweep(problem, Witness(-1.0), k, block=block, blocks=blocks).shown for block in range(blocks)]
    assert set().union(*shown) == set(every_shed(problem, k))
    largest = [outage for block in shown for outage in block if len(outage) == k]
    assert len(largest) == len(set(largest))


def test_a_start_is_in_every_outage(tmp_path):
    problem = problem_of(random_study(tmp_path, 0, buses=5))
    shown = sweep(problem, Witness(-1.0), 3, start=(1, 4)).shown
    expected = {outage for outage in every_shed(problem, 3) if {1, 4} <= set(outage)}
    assert {outage for outage in shown if len(outage) > 1} == expected


@pytest.mark.parametrize("case", ["case89_pegase", "case300_ieee"])
def test_real_networks_with_phase_shifters_and_tiny_or_negative_reactances(case):
    study = {
        "network": {"source": f"pglib:{case}"},
        "contingencies": {"k": 3, "classes": ["lines", "generators"]},
    }
    problem = problem_of(study)
    rng = np.random.default_rng(0)
    evaluator = Evaluator(problem)
    events = range(len(problem.events))
    for size in (0, 1, 2):
        start = tuple(sorted(rng.choice(events, size, replace=False).tolist()))
        outages = {tuple(sorted({*start, event})) for event in events}
        sheds = {outage: evaluator.shed(outage) for outage in outages}
        threshold = np.quantile(np.minimum(list(sheds.values()), 1e6), 0.9) + 0.002
        shown = sweep(problem, Witness(threshold), size + 1, start=start).shown
        assert {outage for outage in outages if sheds[outage] > threshold} <= shown
        assert len(shown) < len(outages) / 2


def test_nearly_all_outages_need_no_lp():
    study = {
        "network": {"source": "builtin:ieee118"},
        "contingencies": {"k": 3, "classes": ["lines", "generators"]},
        "load": {"interval": {"lower": 0.95, "upper": 1.05}},
    }
    assert len(sweep(problem_of(study), Witness(258.71), 3).shown) < 20


@pytest.mark.parametrize("seed", seeds(15))
def test_extreme_networks(tmp_path, seed, storage):
    extremes = np.random.default_rng(seed).choice(EXTREMES, 2).tolist()
    problem = in_own_scale(problem_of(random_study(tmp_path, 3500 + seed, extremes=extremes)))
    sheds = every_shed(problem, 2)
    for threshold in np.quantile(np.minimum(list(sheds.values()), 1e6), [0.3, 0.9], method="lower") - 0.002:
        worse = {outage for outage, shed in sheds.items() if shed > threshold}
        assert worse <= sweep(problem, Witness(threshold), 2).shown


@pytest.fixture
def by_conflicts(monkeypatch):
    monkeypatch.setattr(conflicts, "FEWEST_EVENTS", 0)
    monkeypatch.setattr(conflicts, "MOST_DENSITY", np.inf)


@pytest.mark.parametrize("seed", seeds(4))
def test_most_triples_need_no_visit_and_none_is_missed(tmp_path, seed, by_conflicts):
    study = ladder_study(tmp_path, seed, 10, intervals=seed % 2, units=1 if seed % 4 == 2 else 6)
    if seed % 4 == 3:
        study["contingencies"]["groups"] = {"tower": ["1-3", "2-4"]}
    problem = problem_of(study)
    sheds = every_shed(problem, 3)
    for share in (0.9, 0.99):
        witness = sweep(problem, Witness(np.quantile(list(sheds.values()), share) + 0.002), 3)
        assert {outage for outage, shed in sheds.items() if shed > witness.threshold} <= witness.shown
    assert witness.visits < len(sheds) / 3
    found = sweep(problem, Incumbent(State((), 0.0)), 3).state
    assert found.shed == pytest.approx(max(sheds.values()), abs=1e-3)
    ranking = sweep(problem, Ranking(problem, 3, 5, intact=0.0), 3)
    top = sorted(sheds, key=sheds.get)[-300:]
    relevant = {
        part: sheds[part] for outage in top for size in range(4) for part in combinations(outage, size)
    }
    assert [state.shed for state in ranking.states] == pytest.approx(
        true_ranking(problem, relevant)[:5], abs=2e-3
    )


@pytest.mark.parametrize("seed", seeds(4))
def test_ignored_load_is_cleared_without_a_visit_and_hides_nothing(tmp_path, seed, by_conflicts):
    study = ladder_study(
        tmp_path, 50 + seed, 7, intervals=seed % 2, units=4 if seed % 4 > 1 else 1, tightness=1.6
    )
    problem = problem_of(study | {"isolated_load": "ignore"})
    sheds = every_shed(problem, 3)
    for share in (0.5, 0.9, 0.99):
        witness = sweep(problem, Witness(np.quantile(list(sheds.values()), share) + 0.002), 3)
        assert {outage for outage, shed in sheds.items() if shed > witness.threshold} <= witness.shown
    assert witness.visits < len(sheds) / 2


@pytest.mark.parametrize("seed", seeds(12))
def test_by_conflicts_small_networks_with_every_feature(tmp_path, seed, by_conflicts):
    problem = problem_of(random_study(tmp_path, 3700 + seed, intervals=1))
    k = 3 + seed % 2
    sheds = every_shed(problem, k)
    threshold = np.quantile(np.minimum(list(sheds.values()), 1e6), 0.9, method="lower") - 0.002
    shown = [sweep(problem, Witness(threshold), k, block=block, blocks=9).shown for block in range(9)]
    assert {outage for outage, shed in sheds.items() if shed > threshold} <= set().union(*shown)


@pytest.mark.parametrize("k", [3, 4])
def test_by_conflicts_every_outage_from_the_front_of_its_chains_is_met(
    tmp_path, k, by_conflicts, monkeypatch
):
    """With random conflicts and a threshold that nothing meets, the walk alone decides what is shown."""
    problem = problem_of(random_study(tmp_path, 1, buses=6, intervals=0, without=FEATURES))
    assert sum(len(chain) > 1 for chain in problem.chains) > 1
    count = len(problem.events)
    marked = np.random.default_rng(k).random((count, count)) < 0.1
    monkeypatch.setattr(conflicts, "_mark_rivals", lambda found, *_: np.copyto(found, marked))
    setup = make_setup(Context(), problem, problem.upper.sum(), k)
    shown = set()

    class Shown(Incumbent):
        threshold = -1.0

        def examine(self, evaluator, outage):
            shown.add(outage)
            return -1.0

    Sweeper(Evaluator(problem), setup).sweep(Shown(State((), 0.0)), k)
    neighbours = [pair for chain in problem.chains for pair in pairwise(chain)]
    wanted = {
        outage
        for size in range(2, k + 1)
        for outage in combinations(range(count), size)
        if all(ahead in outage for ahead, behind in neighbours if behind in outage)
        and any(marked[a, b] for a, b in permutations(outage, 2))
    }
    assert wanted <= shown
    assert len(shown) < sum(comb(count, size) for size in range(k + 1)) * 0.7
