import pytest

from nkstudy.display.expectations import compare, render_comparisons
from nkstudy.presenting import as_result
from nkstudy.study.sections import Expect
from tests.results.samples import feeder, infeasible_result, plain_result, proven, result_of, study_of


@pytest.mark.parametrize(
    ("expected", "gap", "outcome"),
    [
        (50.01, 0, "matches"),
        (49.99, 0, "matches"),
        (49.98, 0, "differs"),
        (48, 0.06, "improves"),
        (47, 0.06, "differs"),
        (50.02, 0.06, "differs"),
    ],
)
def test_a_shed_of_50_against(expected, gap, outcome):
    (comparison,) = compare(as_result(plain_result()), Expect(shed={1: expected}, gap=gap))
    assert (comparison.outcome, comparison.failed) == (outcome, outcome == "differs")


def test_an_unfinished_or_infeasible_row_fails():
    unfinished = result_of(study_of([1]), feeder(), [proven(feeder(), 1, "2-3", finished=False)])
    for dataset in (unfinished, infeasible_result()):
        assert compare(as_result(dataset), Expect(shed={1: 50}, gap=0.5))[0].failed


def test_a_k_that_was_not_run_is_skipped():
    comparisons = compare(as_result(plain_result()), Expect(shed={1: 50, 2: 68, 3: 99}, gap=0.06))
    assert [(c.passed, c.failed) for c in comparisons] == [(True, False), (True, False), (False, False)]
    lines = render_comparisons(comparisons, "feeder").splitlines()
    assert [line.split() for line in lines[3:6]] == [
        ["1", "50.00", "50.00", "-", "proven", "matches"],
        ["2", "68.00", "70.00", "+2.00", "proven", "improves"],
        ["3", "99.00", "-", "-", "-", "skipped"],
    ]
    assert lines[-1] == "2 passed and 1 skipped."
