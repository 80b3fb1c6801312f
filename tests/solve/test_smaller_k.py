"""A row that cannot be proven has the smaller k that can as its floor, and says how far a proof is."""

from dataclasses import replace
from math import inf

import pytest

import nkstudy
from nkstudy.solve import proofs, searches, worst
from nkstudy.solve.stages import Stage
from nkstudy.wording.phrases import megawatts, rough_duration
from tests.display.outputs import page_of, terminal_text
from tests.networks import every_shed, problem_of, random_study, seeds, with_k, write_case
from tests.product.support import column


@pytest.fixture
def proofs_up_to_two(monkeypatch):
    """No search finds anything, and no proof reaches k = 3. Gives the values of k that are enumerated."""
    enumerated = []
    enumeration = proofs.enumeration

    def only_small(search, is_exact=False):
        stage = enumeration(search, is_exact)

        async def run(job):
            enumerated.append(search.k)
            await stage.run(job)

        return replace(stage, run=run, seconds=stage.seconds if search.k <= 2 else inf)

    async def nothing(*_):
        pass

    monkeypatch.setattr(proofs, "enumeration", only_small)
    for name in ("covering", "valid_bounds", "first_bound"):
        monkeypatch.setattr(proofs, name, lambda _: Stage("none", nothing, inf))
    for name in ("first_answer", "deep"):
        monkeypatch.setattr(searches, name, lambda _: Stage("none", nothing, inf))
    monkeypatch.setattr(searches, "improve", nothing)
    monkeypatch.setattr(worst, "_last_resort", lambda _: [])
    return enumerated


def said(result):
    return " ".join(terminal_text(result).split())


@pytest.mark.parametrize("seed", seeds(4))
def test_a_k_that_is_not_listed_is_proven_once_for_all_rows(
    tmp_path, seed, proofs_up_to_two, in_process, monkeypatch
):
    # Where two events can cause a blackout, local supply would prove every k.
    monkeypatch.setattr("nkstudy.solve.worst_search.local_supply_bound", lambda problem, k: 1e6)
    extremes = ["kilowatts"] if seed % 2 else []
    study = with_k(random_study(tmp_path, 8800 + seed, without=["shifter"], extremes=extremes), [4, 5])
    worst_pair = max(every_shed(problem_of(study), 2).values())
    result = nkstudy.run(study)
    assert proofs_up_to_two == [1, 2]
    assert column(result, "status") == ["unproven"] * 2
    assert column(result, "proven_k") == [2, 2]
    for name in ("shed", "proven_shed"):
        assert column(result, name) == pytest.approx([worst_pair] * 2, rel=1e-4)
    proven = f"the greatest k proven below it is 2, which sheds {megawatts(worst_pair)}. A proof would take"
    assert proven in said(result)
    assert proven in page_of([result])


def test_neither_a_listed_k_nor_a_resumed_one_is_proven_again(tmp_path, proofs_up_to_two, in_process):
    study = with_k(random_study(tmp_path, 8800, without=["shifter"]), [1, 4])
    nkstudy.run(study, output=tmp_path / "out.nc")
    result = nkstudy.run(study, output=tmp_path / "out.nc", resume=True)
    assert proofs_up_to_two == [1, 2]
    assert column(result, "proven_k") == [0, 2]


@pytest.mark.parametrize(
    ("reactance", "shifter_reactance", "cause"),
    [
        (0.1, 0.1, "may by itself exceed a rating"),
        (-0.02, 0.1, "has no known limit beside a negative reactance"),
        (0.1, 0, "has no known limit on a line without impedance"),
    ],
)
def test_an_infinite_bound_is_explained(
    tmp_path, reactance, shifter_reactance, cause, proofs_up_to_two, in_process
):
    lines = [
        [0, 1, shifter_reactance, 90, 5],
        [1, 2, reactance, 50, 0],
        [0, 2, 0.2, 60, 0],
        [0, 2, 0.3, 60, 0],
    ]
    source = str(write_case(tmp_path / "loop.m", [0, 20, 30], [(0, 100)], lines))
    study = {"network": {"source": source}, "contingencies": {"k": 3}, "method": {"prove": False}}
    result = nkstudy.run(study)
    ignoring = nkstudy.run(study | {"network": {"source": source, "phase_shifters": "ignore"}})
    assert column(result, "bound") == [inf]
    assert f"the loop flow of 1 phase shifter {cause}" in said(result)
    assert "phase_shifters: ignore" in said(result)
    assert column(ignoring, "bound")[0] < inf
    assert "phase shifter" not in said(ignoring)


@pytest.mark.parametrize(
    ("seconds", "words"),
    [
        (0.2, "roughly 1 second"),
        (1140, "roughly 20 minutes"),
        (200_000, "roughly 2 days"),
        (inf, "more than a century"),
    ],
)
def test_a_time_is_given_to_one_digit(seconds, words):
    assert rough_duration(seconds) == words
