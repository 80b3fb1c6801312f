"""The constraint families, held against enumeration."""

import pytest

from nkstudy.milp.limits import congestion_limit
from nkstudy.model.linearization import digit_weights
from nkstudy.model.problems import worst_by_dual
from nkstudy.operation.context import Context
from nkstudy.operation.highs import solve_integer
from tests.networks import every_shed, problem_of, random_study, seeds


@pytest.mark.parametrize("seed", seeds(12))
def test_the_tightest_price_limits_still_admit_the_worst_state(tmp_path, seed):
    problem = problem_of(random_study(tmp_path, 5000 + seed, without=["negative_x", "shifter"]))
    worst = max(every_shed(problem, 2).values())
    program = worst_by_dual(problem, 2, congestion_limit(problem, 2, worst))
    assert solve_integer(program, Context()).objective == pytest.approx(worst, abs=0.01)


@pytest.mark.parametrize("steps", range(1, 20))
def test_digits_reach_every_step_and_no_more(steps):
    sums = {0}
    for weight in digit_weights(steps):
        sums |= {total + weight for total in sums}
    assert sums == set(range(steps + 1))
