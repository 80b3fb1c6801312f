"""The joint limits of several units, against a linear program over each unit's own output."""

import numpy as np
import pytest
from scipy.optimize import linprog

from nkstudy.network.capability import Capability, CapabilityCurve, edges, joint_curve


@pytest.mark.parametrize("seed", range(5))
def test_the_edges_allow_what_the_best_split_of_the_output_does(seed):
    rng = np.random.default_rng(seed)
    curves = [
        CapabilityCurve(np.cumsum([0, *rng.uniform(5, 50, 3)]), -rng.uniform(0, 60, 4), rng.uniform(0, 60, 4))
        for _ in range(3)
    ]
    units = [
        Capability(each.output[-1], each.least.min(), each.most.max(), each.as_text()) for each in curves
    ]
    outputs, least, most = np.hstack(curves)
    # Each unit runs at a mixture of its curve's points.
    balances = np.vstack([np.repeat(np.eye(3), 4, axis=1), outputs])
    for total in rng.uniform(0, sum(unit.capacity for unit in units), 4):
        joint = joint_curve(units).limits_at(total)
        for direction, limits, on_joint_curve in ((-1, least, joint[0]), (1, most, joint[1])):
            best = -linprog(-direction * limits, A_eq=balances, b_eq=[1, 1, 1, total]).fun
            fixed = (direction * limits).reshape(3, 4).max(axis=1).sum()
            allowed = [e.intercept + e.slope * total for e in edges(units) if e.direction == direction]
            assert (min(fixed, *allowed), direction * on_joint_curve) == pytest.approx((best, best))
