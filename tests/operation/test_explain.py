import pickle
import subprocess
import sys
from math import inf

import pytest

from nkstudy.operation.explain import explain
from tests.results.samples import feeder, state_of


def test_congestion_and_what_each_loss_adds():
    problem = feeder()
    explanation = pickle.loads(pickle.dumps(explain(problem, state_of(problem, "1-2#1", "G2"))))
    assert explanation.operation.shed == pytest.approx(70)
    assert explanation.at_limit.tolist() == [False, True, False]
    assert explanation.adds == pytest.approx((70, 30))


def test_the_largest_island_comes_first():
    problem = feeder()
    assert explain(problem, state_of(problem, "1-2#1", "1-2#2")).island.tolist() == [2, 1, 1]


def test_a_restored_event_keeps_the_demand_and_what_an_overlapping_group_took_out():
    problem = feeder(groups={"tower": (0, 1)})
    state = state_of(problem, "1-2#1", "tower", demand=[0, 90, 50])
    assert explain(problem, state).adds == pytest.approx((0, 100))


@pytest.mark.parametrize(("event", "adds"), [("2-3", 0), ("1-2#1", -inf)])
def test_states_without_a_dispatch(event, adds):
    problem = feeder(shift=[0.5, 0, 0])
    assert explain(problem, state_of(problem, event)).adds == (adds,)


def test_workers_need_neither_xarray_nor_matplotlib():
    code = "import sys, nkstudy.operation.explain; print({'xarray', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
