"""LOLE and EENS: against the published indices of the RTS, and against the sum over all states."""

import asyncio
from contextlib import suppress
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import nkstudy
from nkstudy.analyses.adequacy import estimator
from nkstudy.analyses.adequacy.findings import TodaysAdequacy
from nkstudy.analyses.adequacy.measures import JUDGED
from nkstudy.analyses.adequacy.residuals import Residuals
from nkstudy.analyses.adequacy.sheds import HourlySheds
from nkstudy.analyses.adequacy.year import read_profile, year_of
from nkstudy.operation.context import Context
from nkstudy.operation.evaluator import Evaluator
from nkstudy.results.recorder import Recorder
from nkstudy.study.chances import Adequacy
from nkstudy.study.profile_table import ProfileTable
from nkstudy.study.schema import Study
from nkstudy.workers.pool import Activity
from tests.analyses.brute_force import Grid, Line, Unit
from tests.analyses.test_keys_together import random_grid, study_of
from tests.display.outputs import conclusion_of, page_of, terminal_text
from tests.display.test_report import text_of
from tests.networks import SCALE, STUDIES, planning_study, problem_of, seeds
from tests.product.support import cli, rts24

RTS = STUDIES / "rts79"
INDICES = ["lole", "eens"]
ERRORS = ["lole_error", "eens_error"]


def values(result, names):
    return np.array([result[name].item() for name in names])


def rts_year(**overrides):
    return nkstudy.load_study(RTS / "year.yaml", overrides)


@pytest.fixture(scope="module")
def with_network():
    return nkstudy.run(rts_year(), jobs=2)


def test_generation_alone_is_exact():
    assert "2 passed" in cli("check", RTS / "generation.yaml").stdout
    assert "differs" in cli("check", RTS / "generation.yaml", "--set", "expect.lole=9.3943", code=1).stdout
    at_peak = nkstudy.run(nkstudy.load_study(RTS / "generation.yaml", {"adequacy.profile": None}))
    assert values(at_peak, ["lolp", "eens"]) == pytest.approx([0.0845781, 14.69368 * 8760], rel=1e-6)
    assert (values(at_peak, ERRORS).tolist(), at_peak["adequacy_status"].item()) == ([0, 0], "exact")


def test_the_rts_with_its_network(with_network):
    """The reference is 10.510 ± 0.004 h and 1299.6 ± 0.3 MWh, by a sampler that shares no code."""
    found = values(with_network, INDICES)
    errors = values(with_network, ERRORS)
    assert (abs(found - [10.510, 1299.6]) <= 3 * errors).all()
    assert (errors > 0).all() and (errors <= 0.01 * found).all()


def test_the_report_answers_what_a_planner_asks_next(with_network):
    page = text_of(page_of([with_network]))
    assert page.startswith("N-k adequacy report year Over 8,736 hours, LOLE is 10.")
    for part in ("removal saves most", "due to generation alone", "each size of loss", "two standard errors"):
        assert part in page
    assert conclusion_of(with_network).tone == "unproven"
    saved = nkstudy.table(with_network, "events").set_index("event")["eens"]
    assert set(saved.nlargest(2).index) == {"G18", "G21"}


def test_a_seed_gives_the_same_figures_with_any_workers_and_across_a_stop(
    with_network, tmp_path, monkeypatch
):
    record = Recorder.record

    def stop_at_the_second_figure(recorder, row, explanation):
        record(recorder, row, explanation)
        findings = row.get(TodaysAdequacy)
        if findings and findings.estimate and len(findings.estimate.checkpoints) == 2:
            raise KeyboardInterrupt

    with monkeypatch.context() as patched, suppress(KeyboardInterrupt):
        patched.setattr(Recorder, "record", stop_at_the_second_figure)
        nkstudy.run(rts_year(), output=tmp_path / "r.nc", jobs=2)
    assert (
        "Sampling was stopped before the error was down to 1 %." in conclusion_of(tmp_path / "r.nc").headline
    )
    resumed = nkstudy.run(rts_year(), output=tmp_path / "r.nc", resume=True, jobs=1)
    assert resumed[[*INDICES, *ERRORS, "event_eens"]].equals(with_network[[*INDICES, *ERRORS, "event_eens"]])
    assert nkstudy.run(rts_year(), output=tmp_path / "r.nc", resume=True).equals(resumed)


@pytest.mark.parametrize("seed", seeds(16))
def test_the_shed_of_every_hour_is_that_of_its_own_lp(tmp_path, seed):
    """On networks with shifters, links, negative loads and ignored islands."""
    rng = np.random.default_rng(seed)
    problem = problem_of(planning_study(tmp_path, 8700 + seed, intervals=0))
    factors = [0.0, *rng.uniform(0, 1.6, 30).round(2)]
    year = year_of(problem, ProfileTable(factors, {}, 0, []))
    sheds = HourlySheds(year, Context())
    for size in (0, 1, 2, 3):
        outage = tuple(sorted(rng.permutation(len(problem.events))[:size].tolist()))
        expected = []
        for factor in year.factors[1:]:
            load = factor * year.problem.load_upper
            hour = replace(year.problem, load_lower=load, load_upper=load)
            expected.append(min(Evaluator(hour).shed(outage), hour.upper.sum()))
        assert sheds.over_load(outage)[1:] == pytest.approx(expected, abs=1e-5)


def adequacy_study(grid, hours, folder, **settings):
    units = list(hours[0][1])
    rows = [["factor", *units], *([factor, *shares.values()] for factor, shares in hours)]
    (folder / "hours.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    study = study_of(grid, folder, {"unavailability": {"events": grid.unavailability}})
    del study["contingencies"]["k"]
    return study | {"adequacy": {"profile": str(folder / "hours.csv"), **settings}}


@pytest.mark.parametrize("seed", seeds(8))
def test_a_tiny_network_is_summed_exactly(tmp_path, seed):
    rng = np.random.default_rng([22, seed])
    grid = random_grid(rng, 1.0)
    chances = rng.permuted([0.3, 0.1, 0.02, 0.001, 1.0 * (seed % 3 == 0), 0, 0, 0])
    grid = replace(grid, unavailability=dict(zip(grid.events(), chances.tolist(), strict=False)))
    wind = [grid.units[0].name] if seed % 2 else []
    hours = [
        (factor, dict.fromkeys(wind, share)) for factor, share in [(0.4, 0), (1.3, 0.5), (0.4, 0), (0.9, 1)]
    ]
    result = nkstudy.run(adequacy_study(grid, hours, tmp_path)).squeeze()
    lole, eens = grid.adequacy(hours)
    assert values(result, [*INDICES, "lolp"]) == pytest.approx([lole, eens, lole / 4], abs=1e-6)
    assert (values(result, ERRORS).tolist(), result["adequacy_status"]) == ([0, 0], "exact")
    for event, chance in grid.unavailability.items():
        if chance < 1:
            saved = eens - grid.adequacy(hours, without_event=event)[1]
            assert result["event_eens"].sel(event=event).item() == pytest.approx(saved, abs=1e-6)


def three_circuits(line_chance, unit_chance, load):
    """A town behind three circuits. Any two of them carry its load, so no single line costs anything."""
    lines = tuple(Line(f"1-2#{number}", 0, 1, 0.1, 60.0) for number in (1, 2, 3))
    units = (Unit("G1#1", 0, 120.0), Unit("G1#2", 0, 120.0), Unit("G1#3", 0, 120.0), Unit("G2", 1, 20.0))
    chances = dict.fromkeys((line.name for line in lines), line_chance)
    chances |= dict.fromkeys((unit.name for unit in units), unit_chance)
    return Grid(lines, units, ((0, 0), (load, load)), True, False, unavailability=chances)


COVERAGE = {
    "rare pairs": (three_circuits(1e-3, 1e-3, 110), [(1, {}), (0.8, {}), (0.5, {})]),
    "frequent losses": (three_circuits(0.05, 0.1, 135), [(1, {}), (0.9, {}), (0.5, {})]),
    "wind": (three_circuits(0.01, 0.05, 135), [(1, {"G2": 1}), (1, {"G2": 0.2}), (0.5, {"G2": 0})]),
}


@pytest.mark.parametrize("name", COVERAGE)
def test_two_standard_errors_cover_the_truth_in_nine_runs_of_ten(name, tmp_path, monkeypatch):
    """Over 200 seeds, with no pair summed. The LPs are remembered, since the seeds draw the same states."""
    grid, hours = COVERAGE[name]
    monkeypatch.setattr(estimator, "MOST_SUMMED", 8)
    monkeypatch.setattr(estimator, "FEWEST_SAMPLES", 200)
    monkeypatch.setattr(estimator, "LARGEST_BATCH", 100)
    for method in ("over_load", "in_hour"):
        monkeypatch.setattr(Residuals, method, remembered(getattr(Residuals, method)))
    study = Study.model_validate(adequacy_study(grid, hours, tmp_path))
    year = year_of(problem_of(study), read_profile(study)[0])

    async def estimates():
        job = InlineJob()
        runs = 200 if SCALE > 1 else 50
        settings = [Adequacy(error=0.15, seed=seed) for seed in range(runs)]
        return [await estimator.Estimator(job, year, each, lambda _: None).run(None) for each in settings]

    found = asyncio.run(estimates())
    assert {estimate.status for estimate in found} == {"estimate"}
    misses = np.array([estimate.measures[JUDGED] for estimate in found]) - grid.adequacy(hours)
    errors = np.array([estimate.errors for estimate in found])
    assert ((abs(misses) <= 2 * errors).mean(axis=0) >= 0.9).all()
    assert (misses.std(axis=0) > 0.1 * errors.mean(axis=0)).all()  # Nor are the errors wide beyond use.


class InlineJob:
    """Runs each task at once, on the caller's own objects."""

    pool = SimpleNamespace(size=0)
    activity = Activity()

    async def run(self, task, *arguments):
        return task(Context(), *arguments)


def remembered(method):
    known = {}

    def look_up(self, *key):
        if key not in known:
            known[key] = method(self, *key)
        return known[key]

    return look_up


def test_an_error_is_not_zero_where_no_sample_has_a_loss(tmp_path, monkeypatch):
    monkeypatch.setattr(estimator, "MOST_SUMMED", 0)
    study = adequacy_study(three_circuits(1e-12, 0.01, 10), [(1, {})], tmp_path)
    study["network"]["edits"] = [{"add_unit": 2, "capacity": 50, "name": "Spare"}]
    study["unavailability"]["generators"] = 0
    result = nkstudy.run(study | {"solver": {"time_limit": 2}})
    assert values(result, INDICES).tolist() == [0, 0] and (values(result, ERRORS) > 0).all()
    assert "The time ran out before the error was down to 1 %." in conclusion_of(result).headline


def test_scenarios_stand_side_by_side_and_a_protection_before_and_after(tmp_path):
    grid = three_circuits(0.05, 0.01, 135)
    study = adequacy_study(grid, [(1, {})], tmp_path) | {"protect": {"budget": 1}}
    study["contingencies"]["k"] = 1
    study["scenarios"] = {"kept well": {"unavailability.events": {"1-2#1": 0}}}
    result = nkstudy.run(study)
    kept_well = grid.adequacy([(1, {})], without_event="1-2#1")
    assert result["eens"].to_numpy() == pytest.approx([grid.adequacy([(1, {})])[1], kept_well[1]])
    text = " ".join(terminal_text(result).split())
    assert "In kept well, over 1 hour," in text
    assert "base today" in text


@pytest.mark.parametrize(
    ("classes", "least", "shed"),
    [
        pytest.param(["lines", "generators"], 1e-4, 615, marks=pytest.mark.long),
        pytest.param(["lines", "generators"], 1e-8, 792, marks=pytest.mark.long),
        (["lines"], 1e-4, 0),
        (["lines"], 1e-6, 5),
        (["lines"], 1e-8, 194),
    ],
)
def test_the_worst_credible_outage_of_the_rts(classes, least, shed):
    keys = {"classes": classes, "k": 4, "min_probability": least}
    result = nkstudy.run(rts_year(adequacy=None, contingencies=keys))
    assert (result["shed"].item(), result["status"].item()) == (pytest.approx(shed), "proven")
    assert f"Only outages with a probability of at least {least:g} count." in conclusion_of(result).headline


def test_the_ranking_shows_probability_times_shed():
    result = nkstudy.run(rts_year(**{"adequacy": None, "contingencies.k": 2, "rank": "all"}))
    ranking = nkstudy.table(result, "ranking")
    riskiest = ranking.loc[ranking["risk"].idxmax()]
    assert (riskiest["outage"], riskiest["risk"]) == (["G18", "G21"], pytest.approx(3.528))
    assert 0 < ranking["probability"].min() < 1e-6 and "Probability × shed" in terminal_text(result)


def test_a_named_outage_counts_however_unlikely_it_is():
    study = rts_year(**{"contingencies.min_probability": 0.1})
    assert nkstudy.evaluate(study, "11-14,14-16")["shed"].item() == 194


def test_a_result_is_not_resumed_with_other_chances(tmp_path):
    study = rts24(1, unavailability={"lines": 0.01})
    nkstudy.run(study, output=tmp_path / "r.nc")
    with pytest.raises(nkstudy.InputError, match=r"unavailability of event 1-2 was 0\.01 and is now 0\.02"):
        nkstudy.run(study | {"unavailability": {"lines": 0.02}}, output=tmp_path / "r.nc", resume=True)
    study["contingencies"]["min_probability"] = 0.1
    with pytest.raises(nkstudy.InputError, match=r"min_probability was 0 and is now 0\.1"):
        nkstudy.run(study, output=tmp_path / "r.nc", resume=True)


def test_an_estimate_is_continued_only_where_its_sheds_are_the_same():
    def digest(seed=0, **overrides):
        study = rts_year(**overrides)
        return year_of(problem_of(study), read_profile(study)[0]).digest(seed)

    def edited(**edit):
        return digest(**{"network.edits": [edit]})

    others = [
        digest(),
        digest(seed=1),
        digest(isolated_load="ignore"),
        digest(**{"adequacy.profile": None}),
        edited(change="1-2", rating=10),
        edited(change="1-2", reactance=0.5),
        edited(change="G18", capacity=10),
        edited(scale_load=1.01),
    ]
    assert len(set(others)) == len(others)
    assert edited(change="G18", output=10) == digest()
