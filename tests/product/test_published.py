"""Values that others published, or that were enumerated apart from this code."""

import numpy as np
import pytest

import nkstudy
from benchmarks.studies import public
from nkstudy.workers.pool import Pool
from tests.network.readers.samples import as_pandapower, as_pypsa, write_rts24
from tests.networks import CASES, STUDIES
from tests.product.support import column, ieee118, rts24

BOTH = ["lines", "generators"]


@pytest.mark.parametrize(
    "name", ["case1", "case2", "case3", "case4", "best", "protection", "tower", "reinforcements"]
)
def test_every_row_matches_and_is_proven_without_the_kernel(name, monkeypatch):
    monkeypatch.setattr(Pool, "set_up", None)
    study = nkstudy.load_study(STUDIES / f"rts24_{name}.yaml")
    result = nkstudy.run(study)
    assert dict(zip(result["k"].values, column(result, "shed"), strict=True)) == pytest.approx(
        study.expect.shed
    )
    assert set(column(result, "status")) == {"proven"}
    assert np.nansum(column(result, "bus_shed"), axis=1) == pytest.approx(column(result, "shed"))


def test_the_search_reaches_table_5_and_the_two_worse_states():
    result = nkstudy.run(
        nkstudy.load_study(STUDIES / "ieee118.yaml", {"method.prove": False, "solver.time_limit": 600})
    )
    least = [143.20, 258.70, 474.70, 593.35, 750.65, 1038.76, 1369.70, 1824.10]
    assert (np.array(column(result, "shed")) >= np.array(least) - 0.005).all()
    assert set(column(result, "status")) == {"unproven"}


def test_up_to_five_of_the_118_bus_system_are_proven():
    result = nkstudy.run(ieee118([1, 2, 3, 5]))
    assert column(result, "shed") == pytest.approx([143.20, 193.20, 258.70, 474.70])
    assert set(column(result, "status")) == {"proven"}


@pytest.mark.parametrize(("case", "k"), [(1, 15), (2, 15), (3, 1), (4, 1)])
def test_the_papers_own_milp(case, k):
    study = nkstudy.load_study(
        STUDIES / f"rts24_case{case}.yaml", {"method.name": "paper", "contingencies.k": k}
    )
    result = nkstudy.run(study, jobs=1)
    assert column(result, "shed") == pytest.approx([study.expect.shed[k]])
    assert (column(result, "status"), column(result, "warnings")) == (["conditional"], [""])


@pytest.mark.parametrize(
    ("case", "sheds"),
    [
        ("case24_ieee_rts__api", [86.05, 399.85, 737.02]),
        ("case39_epri__api", [938.05, 2078.77, 2978.77]),
        ("case73_ieee_rts__api", [89.78, 400.19]),
        ("case118_ieee", [184.00, 334.13]),
        ("case118_ieee__api", [266.86, 549.73]),
    ],
)
def test_pglib(case, sheds):
    study = {"network": {"source": f"pglib:{case}"}, "contingencies": {"k": list(range(1, len(sheds) + 1))}}
    result = nkstudy.run(study)
    assert column(result, "shed") == pytest.approx(sheds, abs=0.006)
    assert set(column(result, "status")) == {"proven"}


@pytest.mark.parametrize(
    ("classes", "pairs", "counts"),
    [(["lines"], [194, 136, 74, 71, 5], 8), (BOTH, [245, 195, 195, 194, 136], 19)],
)
def test_the_worst_pairs(classes, pairs, counts):
    result = nkstudy.run(rts24(2, classes, rank=30))
    (sheds,) = column(result, "ranking_shed")
    assert sheds[:5] == pytest.approx(pairs)
    assert (len(sheds), column(result, "ranking_complete")) == (counts, [True])


def test_protecting_lines_and_units():
    result = nkstudy.run(rts24(3, BOTH, protect={"budget": 3}))
    assert column(result, "protection_shed")[0] == pytest.approx([595, 392, 309, 212])
    assert column(result, "status") == ["proven"]


@pytest.mark.parametrize("method", ["auto", "enumerate"])
@pytest.mark.parametrize(
    ("case", "k", "lower", "shed"),
    [
        ("weak_parallel", 1, 1, 298),
        ("counterflow", 0, 1, 0),
        ("counterflow", 0, 0.5, 75),
        ("odd_elements", 0, 1, 25),
        ("odd_elements", 1, 1, 135),
        ("phase_shifter", 0, 1, 12.36),
        ("block_comment", 0, 1, 50),
    ],
)
def test_small_cases(case, k, lower, shed, method):
    study = {
        "network": {"source": str(CASES / f"{case}.m")},
        "contingencies": {"k": k},
        "load": {"interval": {"lower": lower, "upper": 1}},
        "method": {"name": method},
    }
    result = nkstudy.run(study)
    assert (column(result, "shed"), column(result, "status")) == (
        pytest.approx([shed], abs=0.005),
        ["proven"],
    )


def test_the_papers_big_m_hides_the_weak_parallel_circuit_and_says_so():
    study = {"network": {"source": str(CASES / "weak_parallel.m")}, "contingencies": {"k": 1}}
    result = nkstudy.run({**study, "method": {"name": "paper"}})
    assert (column(result, "shed"), column(result, "status")) == ([0], ["conditional"])
    assert "298.00 MW" in column(result, "warnings")[0]
    assert column(result, "bound")[0] >= 298
    reached = nkstudy.run({**study, "method": {"name": "paper", "big_m": {"dual": 251.5}}})
    assert column(reached, "shed") == pytest.approx([298])
    assert "dual = 251.5 is reached" in column(reached, "warnings")[0]


def test_rts24_gives_the_same_in_every_format(tmp_path):
    files = write_rts24(tmp_path)
    runs = [
        nkstudy.run({"network": {"source": str(file)}, "contingencies": {"k": [1, 2, 3]}})
        for file in files.values()
    ]
    (case,) = (file for file in files.values() if file.suffix == ".m")
    runs += [
        nkstudy.run({"contingencies": {"k": [1, 2, 3]}}, network=make(case))
        for make in (as_pandapower, as_pypsa)
    ]
    assert [column(result, "shed") for result in runs] == [pytest.approx([0, 194, 309])] * len(runs)


@pytest.mark.parametrize(
    ("case", "sheds"),
    [
        ("case89_pegase", [361.91, 521.29]),
        ("case240_pserc", [8291.20, 14995.25]),
        ("case500_goc", [157.10, 289.53]),
        ("case1888_rte", [710.50, 1392.40]),
    ],
)
def test_the_papers_question_on_pglib(case, sheds):
    result = nkstudy.run(public(case, [1, 2]))
    assert column(result, "shed") == pytest.approx(sheds, abs=0.006)
    assert set(column(result, "status")) == {"proven"}
