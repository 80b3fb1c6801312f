"""Wherever a run is stopped, its bound holds."""

from contextlib import suppress
from itertools import pairwise

import numpy as np
import pytest

import nkstudy
from nkstudy.operation.context import OutOfTime
from nkstudy.results.recorder import Recorder
from nkstudy.solve import passes, proofs, searches, worst
from tests.networks import every_shed, problem_of, random_study, seeds, true_ranking, with_k
from tests.product.support import column, ieee118


@pytest.fixture
def covering_first(monkeypatch):
    """As on a large network."""
    monkeypatch.setattr(proofs, "KERNEL_SECONDS", 0.0)
    monkeypatch.setattr(worst, "AT_ONCE", 0.0)


@pytest.fixture
def rows(monkeypatch):
    """Every row as it is recorded. The run is interrupted at the one whose number is `stop`."""

    class Rows(list):
        stop = None

    seen, record = Rows(), Recorder.record

    def spy(recorder, row, explanation):
        record(recorder, row, explanation)
        seen.append(row)
        if len(seen) == seen.stop:
            raise KeyboardInterrupt

    monkeypatch.setattr(Recorder, "record", spy)
    return seen


def with_many_intervals(folder, seed):
    study = with_k(random_study(folder, 3 * seed + 901, intervals=6, buses=9), 2)
    problem = problem_of(study)
    return study, problem, every_shed(problem, 2)


@pytest.mark.parametrize("seed", seeds(10))
def test_every_bound_holds_and_survives_a_stop(tmp_path, seed, covering_first, rows):
    (study, _, sheds), output = with_many_intervals(tmp_path, seed), tmp_path / "out.nc"
    rng, true = np.random.default_rng(seed), max(sheds.values())
    rows.stop = rng.integers(1, 7)
    with suppress(KeyboardInterrupt):
        nkstudy.run(study, output=output)
    assert column(nkstudy.open_results(output), "bound") == [rows[-1].bound]
    rows.stop = None
    for seconds in (*10 ** rng.uniform(-3, -0.7, 2), 300):
        result = nkstudy.run(study | {"solver": {"time_limit": float(seconds)}}, output=output, resume=True)
    assert all(row.state.shed - 1e-6 <= true <= row.bound + 1e-6 for row in rows)
    assert all(later.bound <= earlier.bound for earlier, later in pairwise(rows))
    assert column(result, "bound") == pytest.approx([true], abs=0.01)


@pytest.mark.parametrize("seed", seeds(8))
def test_a_ranking_with_outages_set_aside(tmp_path, seed, covering_first):
    study, problem, sheds = with_many_intervals(tmp_path, 50 + seed)
    result = nkstudy.run(study | {"rank": 6})
    assert column(result, "ranking_shed")[0] == pytest.approx(true_ranking(problem, sheds)[:6], abs=2e-3)
    assert column(result, "ranking_complete") == [True]


def test_phase_shifters_leave_a_finite_bound_before_any_demand_is_settled(monkeypatch):
    async def out_of_time(*_):
        raise OutOfTime

    monkeypatch.setattr(proofs, "settle_demands", out_of_time)
    monkeypatch.setattr(worst, "_last_resort", lambda _: [])
    study = ieee118(2) | {"network": {"source": "pglib:case300_ieee"}}
    assert problem_of(study).network.lines.shift.any()
    assert column(nkstudy.run(study), "bound")[0] < np.inf


@pytest.mark.parametrize(
    ("least_that_ends", "max_shed", "bound"),
    [(1.01, None, 2**0.25), (1.5, None, 2**0.75), (3, None, 2**1.75), (1.01, 1.05, 1.05)],
)
def test_looser_passes_close_in_on_the_lowest_threshold_that_ends(
    monkeypatch, in_process, least_that_ends, max_shed, bound
):
    cover = passes.cover
    worst_shed = 143.2

    async def only_loosely(job, problem, k, collector, patient):
        can_end = collector.floor >= least_that_ends * worst_shed
        return can_end and await cover(job, problem, k, collector, patient)

    monkeypatch.setattr(passes, "cover", only_loosely)
    monkeypatch.setattr(proofs, "exact", lambda _: [])
    monkeypatch.setattr(proofs, "_has_limits", lambda _: False)
    monkeypatch.setattr(worst, "_last_resort", lambda _: [])
    monkeypatch.setattr(searches, "deep", searches.local)
    criterion = {"criterion": {"max_shed": max_shed * worst_shed}} if max_shed else {}
    result = nkstudy.run(ieee118(1) | criterion)
    assert column(result, "shed") == pytest.approx([worst_shed])
    assert column(result, "bound") == pytest.approx([bound * worst_shed], abs=0.01)


def test_an_unproven_row_searches_on_until_its_time_is_up(monkeypatch):
    ended = []
    run = worst.run

    async def spy(search, phases):
        try:
            await run(search, phases)
        except OutOfTime:
            ended.append(search.job.remaining)
            raise

    monkeypatch.setattr(worst, "run", spy)
    assert column(nkstudy.run(ieee118(9, solver={"time_limit": 4})), "status") == ["unproven"]
    assert ended[-1] == 0
