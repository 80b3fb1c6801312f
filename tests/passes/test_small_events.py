"""Subtrees closed by the weights of their events, held against a fresh power flow and enumeration."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from nkstudy.operation.factors import factorise
from nkstudy.operation.state import State
from nkstudy.passes.collectors import Incumbent
from nkstudy.passes.covering.kernel import codes
from tests.networks import every_shed, ladder_study, problem_of, seeds
from tests.passes.claims import TOLERANCE, Claims, claim_at
from tests.passes.test_covering import Witness, sweep
from tests.product.support import ieee118


def what_is_left(problem, start, claim, outage, falls):
    """The MW that the buses cannot take up after the outage, and the MW of deficit, when these loads fall."""
    lines = problem.network.lines
    pairs = claim.pairs.toarray() * falls[:, None]
    generation = claim.generation - pairs.sum(axis=0)
    served = claim.served - pairs.sum(axis=1)
    already_out, _ = problem.masks(start)
    flow = factorise(problem.network, ~already_out).flows(generation - served)[: len(lines)]
    line_out, unit_out = problem.masks((*start, *outage))
    kept = np.minimum(generation, problem.supply(unit_out))
    surplus = problem.network.incidence().T @ (flow * line_out) + kept - generation
    left = max((surplus - kept).clip(0).sum(), (-surplus - served).clip(0).sum())
    return left, (-surplus).clip(0).sum()


@pytest.mark.parametrize("seed", seeds(12))
def test_the_heaviest_closed_outages_fit_the_headroom_and_the_shed(tmp_path, seed):
    rng = np.random.default_rng(seed)
    study = ieee118(1)
    if seed % 3:
        study = ladder_study(tmp_path, seed, 12, intervals=20 * (seed % 2), units=16, tightness=1.5)
        study["contingencies"]["groups"] = {"tower": ["1-3", "2-4"], "corner": ["1-3", "1-2"]}
    problem = problem_of(study)
    if seed % 3 == 2:  # Small units, past which more flows than they can take up.
        units = problem.network.units
        units = replace(units, capacity=units.capacity * np.resize([3.0, 0.03, 0.03, 0.03], len(units)))
        problem = replace(problem, network=replace(problem.network, units=units))
    to_come = 2 + seed % 2
    claims = Claims(problem, rng.uniform(0.1, 0.3) * problem.upper.sum(), to_come + 1)
    greatest = 0.0
    for first in claims.setup.order[:8].tolist():
        walker = claims.walker(to_come + 1, (first,))
        if walker.run(codes.DESCEND, 1) == codes.STUCK:
            continue
        path = walker.path
        claim = claim_at(walker, 1)
        headroom = (walker.grid.limit - path.radius[1] - abs(path.flow[1] + path.offset[1]))[: walker.lines]
        headroom = headroom[~problem.masks([first])[0]].min()
        budget = claims.threshold - (problem.upper - claim.served).sum()
        for outage in combinations(path.children[1, path.opened[1] : path.listed[1]][:6], to_come):
            falls = rng.random(len(problem.upper)) < rng.random()
            left, deficit = what_is_left(problem, (first,), claim, outage, falls)
            assert left <= headroom + TOLERANCE
            assert deficit <= budget + TOLERANCE
            greatest = max(greatest, left / headroom, deficit / budget)
    assert greatest > 0.2


@pytest.mark.parametrize("seed", seeds(8))
def test_they_hide_nothing(tmp_path, seed):
    """With a unit at most buses, much is taken up where it is lost."""
    units = (3, 3, 6, 6)[seed % 4]
    problem = problem_of(ladder_study(tmp_path, seed, 3, intervals=seed % 2, units=units, tightness=0.7))
    sheds = every_shed(problem, 4)
    threshold = np.quantile(list(sheds.values()), 0.97, method="lower") - 0.002
    worse = {outage for outage, shed in sheds.items() if shed > threshold}
    for blocks in (1, 5):
        witnesses = [sweep(problem, Witness(threshold), 4, block=b, blocks=blocks) for b in range(blocks)]
        assert worse <= set().union(*(witness.shown for witness in witnesses))
        found = [sweep(problem, Incumbent(State((), 0.0)), 4, block=b, blocks=blocks) for b in range(blocks)]
        assert max(each.state.shed for each in found) == pytest.approx(max(sheds.values()), abs=1e-3)
