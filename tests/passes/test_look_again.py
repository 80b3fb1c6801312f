"""The second look at the outages that a pass has set aside, held against every corner of the intervals."""

import numpy as np
import pytest

from nkstudy.operation.context import Context
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.state import BoundedState, State
from nkstudy.passes.collectors import Incumbent
from nkstudy.passes.covering.pass_setup import make_setup
from nkstudy.passes.covering.sweep import LOOSER, Sweeper, cover_block, look_again
from tests.networks import every_shed, ladder_study, problem_of, random_study, seeds


def test_a_pass_from_the_poorest_incumbent_leaves_bounds_that_a_second_look_lowers(tmp_path):
    # With more intervals than are settled by their corners, so that outages are set aside.
    problem = problem_of(ladder_study(tmp_path, 4, 3, intervals=6, units=2, tightness=2.0))
    setup = make_setup(Context(), problem, 0.0, 2)
    incumbent = cover_block(Context(), problem, 2, setup, Incumbent(State((), 0.0)), 0, 1)
    sheds = every_shed(problem, 2)
    lowered = look_again(Context(), problem, setup, list(incumbent.unsettled.values()), incumbent.threshold)
    assert lowered
    for bounded in lowered:
        before = incumbent.unsettled[bounded.state.outage]
        assert bounded.state == before.state
        assert sheds[bounded.state.outage] <= bounded.bound < before.bound
        incumbent.learn(bounded)
    assert incumbent.bound >= max(sheds.values())


@pytest.mark.parametrize("seed", seeds(8))
def test_no_bound_falls_below_the_worst_demand(tmp_path, seed):
    """Every outage is set aside with its shed unknown, so that only the kernel can refuse a bound."""
    study = random_study(tmp_path, 3 * seed + 4001, without=["shifter", "negative_x", "zero_x"])
    problem = problem_of(study)
    sheds = every_shed(problem, 2)
    unknown = [BoundedState(State(outage, 0.0), np.inf) for outage in sheds]
    threshold = np.quantile([shed for shed in sheds.values() if shed > 1], 0.7, method="lower") - 0.002
    setup = make_setup(Context(), problem, threshold, 2)
    lowered = look_again(Context(), problem, setup, unknown, threshold)
    assert all(sheds[bounded.state.outage] <= bounded.bound + 1e-5 for bounded in lowered)
    bounds = {bounded.bound for bounded in lowered}
    assert bounds and bounds <= {threshold * factor for factor in LOOSER}


def test_an_outages_own_best_dispatch_gives_covers_that_the_base_does_not(tmp_path):
    problem = problem_of(ladder_study(tmp_path, 1, 5, intervals=4, units=3, tightness=2.5))
    sheds = every_shed(problem, 2)
    sweeper = Sweeper(Evaluator(problem), make_setup(Context(), problem, np.median(list(sheds.values())), 2))

    def covered(above, tries_optimum):
        return {
            out for out, shed in sheds.items() if out and sweeper.covers(out, shed + above, tries_optimum)
        }

    assert not covered(-0.002, True)
    assert covered(1.0, False) < covered(1.0, True)
