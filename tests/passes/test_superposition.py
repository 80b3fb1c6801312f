"""Outages that are cleared without a visit, each held against a fresh power flow of the dispatch claimed."""

import numpy as np
import pytest

from nkstudy.operation.context import Context
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.factors import factorise
from nkstudy.passes.covering import conflicts
from nkstudy.passes.covering.kernel import arrays
from nkstudy.passes.covering.pass_setup import make_setup
from nkstudy.passes.covering.sweep import Sweeper
from tests.networks import ladder_study, problem_of, seeds


def assert_feasible(problem, walker, depth, outage, added):
    """The node's dispatch plus the responses of the added events keeps every limit, at any demand."""
    path, responses, buses = walker.path, walker.responses, len(problem.upper)
    pairs = slice(path.pairs[depth])
    swings = list(
        zip(
            path.pair_load[depth, pairs],
            path.pair_source[depth, pairs],
            path.pair_power[depth, pairs] / 2,
            strict=True,
        )
    )
    centre = path.generation[depth] - path.served[depth]
    for load, source, half in swings:
        np.add.at(centre, [load, source], [half, -half])
    spare = np.array(
        [path.capacity[depth] - path.generation[depth], path.generation[depth] - path.reserve[depth]]
    )
    for event in added:
        moves, shifts = (slice(*responses.spans[event, part]) for part in (arrays.MOVES, arrays.SWINGS))
        centre[responses.move_bus[moves]] += responses.move_injection[moves]
        spare[:, responses.move_bus[moves]] -= responses.move_room[moves][:, [0, 2]].T
        swings += zip(
            responses.swing_from[shifts],
            responses.swing_to[shifts],
            responses.swing_radius[shifts],
            strict=True,
        )
    assert spare.min() >= -1e-6
    assert (problem.upper - path.served[depth]).sum() + responses.added_shed[
        list(added)
    ].sum() <= path.threshold[0] + 1e-6
    in_service = ~problem.masks(outage)[0]
    factors = factorise(problem.network, in_service)
    if swings and factors.rows > len(walker.grid.limit):
        return  # A box may still hold pairs that a split has removed, so only enumeration can judge it.
    transfers = np.zeros((buses, len(swings)))
    for place, (one, other, half) in enumerate(swings):
        np.add.at(transfers[:, place], [one, other], [half, -half])
    most = np.abs(factors.flows(centre) + factors.loop_flows())
    if swings:
        most += np.abs(factors.flows(transfers)).sum(axis=1)
    ties = np.zeros(factors.rows - len(in_service))
    assert (most <= np.concatenate([problem.network.lines.rating, ties]) + 1e-5).all()


def network(folder, seed):
    if seed % 3 == 0:
        name = ("case118_ieee", "case300_ieee", "case240_pserc", "case500_goc__api")[seed // 3 % 4]
        study = {
            "network": {"source": f"pglib:{name}"},
            "contingencies": {"k": 1, "classes": ["lines", "generators"]},
        }
        return problem_of(study | {"load": {"interval": {"lower": 1 - 0.1 * (seed % 2), "upper": 1}}})
    return problem_of(ladder_study(folder, seed, 30, intervals=60 * (seed % 2), units=12, tightness=1.5))


def walker_for(problem, k, start):
    setup = make_setup(Context(), problem, 0.05 * problem.upper.sum(), k)
    walker = Sweeper(Evaluator(problem), setup).walker(k, start)
    walker.path.threshold[:] = 0.05 * problem.upper.sum()
    return walker


@pytest.mark.parametrize("seed", seeds(9))
def test_a_response_added_to_a_parents_dispatch(tmp_path, seed):
    problem, rng, cleared = network(tmp_path, seed), np.random.default_rng(seed), 0
    for size in (1, 2, 3):
        start = tuple(rng.choice(len(problem.events), size, replace=False).tolist())
        walker = walker_for(problem, size + 1, start)
        walker.grid = walker.grid._replace(is_passive=False)
        for _ in start:
            walker.obey(arrays.DESCEND, 1)
        walker.obey(arrays.DESCEND, 0)
        left = walker.path.children[size, : walker.path.opened[size]].tolist()
        # The events that strain the lines most are the likeliest to show a slip.
        survivors = [e for e in np.argsort(-walker.responses.peak_use).tolist() if e not in (*left, *start)]
        for event in survivors[:60]:
            assert_feasible(problem, walker, size, (*start, event), [event])
        cleared += len(survivors)
    assert cleared > len(problem.events)


@pytest.mark.parametrize("seed", seeds(9))
def test_responses_that_do_not_conflict_add_up(tmp_path, seed, monkeypatch):
    monkeypatch.setattr(conflicts, "FEWEST_EVENTS", 0)
    monkeypatch.setattr(conflicts, "MOST_DENSITY", np.inf)
    problem, rng, k = network(tmp_path, seed), np.random.default_rng(seed), 3 + seed // 3 % 2
    walker = walker_for(problem, k, ())
    conflict, checked = walker.events.conflicts, 0
    nearness = conflict @ conflict.astype(float) * walker.responses.peak_use + 1e-9
    for _ in range(150):
        outage = [rng.integers(len(conflict))]
        while len(outage) < k:
            weight = nearness[outage].sum(axis=0) ** 4 * ~conflict[outage].any(axis=0)
            weight[outage] = 0
            if not weight.any():
                break
            outage.append(rng.choice(len(weight), p=weight / weight.sum()))
        else:
            assert_feasible(problem, walker, 0, outage, outage)
            checked += 1
    assert checked > 30
