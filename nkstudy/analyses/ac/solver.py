"""The least AC shed of one state. The one place that talks to the interior-point solver."""

import os
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np

from nkstudy.analyses.ac.check import Solution, holds, line_powers
from nkstudy.analyses.ac.grid import Island, island_of
from nkstudy.analyses.ac.model import LoadDelivery
from nkstudy.errors import InputError
from nkstudy.network.ac_data import voltage_band
from nkstudy.network.network import BASE_MVA, Floats
from nkstudy.network.problem import Problem
from nkstudy.operation.context import Context
from nkstudy.operation.row import AcState
from nkstudy.operation.state import State
from nkstudy.operation.tolerances import mw_scale_for
from nkstudy.study.schema import Study

CONVERGED = (0, 1)
"""Ipopt's codes for its usual tolerance, and for its acceptable one."""
OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-8,
    "constr_viol_tol": 1e-7,
    "acceptable_constr_viol_tol": 1e-6,
}
ATTEMPTS = ((1.0, {"max_iter": 200}), (0.3, {"max_iter": 400, "mu_strategy": "adaptive"}))
"""The share of the load that each starts by serving, and its options."""
NOISE = 1e-6
"""Per unit. An interior point leaves up to this much shed at every bus."""
AT_LIMIT = 1e-4


def check_is_installed(study: Study) -> None:
    if study.ac_check and find_spec("pounce") is None:
        advice = 'Run `pip install pounce-solver`, or `pip install ".[ac]"` in the nkstudy checkout.'
        raise InputError(
            study.fault(("ac_check",), "ac_check needs the extra ac, which is not installed", advice)
        )


def base_of(problem: Problem) -> float:
    return BASE_MVA * mw_scale_for(float(problem.upper.sum()))


def solve_ac(context: Context, problem: Problem, state: State) -> Solution | None:
    """None unless every island converges and the whole passes its check. Raises OutOfTime."""
    network, demand, base = problem.network, state.demand(problem), base_of(problem)
    line_out, unit_out = problem.masks(state.outage)
    count, number = len(demand), network.islands(~line_out)
    solution = Solution(
        np.zeros(count, complex),
        np.zeros(count),
        np.zeros(count, complex),
        np.zeros(count),
        np.zeros(len(line_out), complex),
    )
    # An island without supply is dark, and one without load is switched off.
    for each in np.intersect1d(number[demand > 0], number[problem.supply(unit_out) > 0]):
        if not _solve_island(
            context, island_of(problem, number == each, line_out, unit_out, demand, base), solution
        ):
            return None
    return solution if holds(problem, state.outage, demand, solution, base) else None


@cache
def _pounce() -> Any:
    """It logs to standard error whatever its print level, and reads this variable once, on import."""
    is_set = "RUST_LOG" in os.environ
    os.environ.setdefault("RUST_LOG", "off")
    try:
        import pounce
    finally:
        if not is_set:
            os.environ.pop("RUST_LOG", None)
    return pounce


def _solve_island(context: Context, island: Island, solution: Solution) -> bool:
    model = LoadDelivery(island)
    for served, options in ATTEMPTS:
        context.check()
        program = _pounce().Problem(
            len(model.bounds[0]), len(model.row_bounds[0]), model, *model.bounds, *model.row_bounds
        )
        for name, value in {
            **OPTIONS,
            **options,
            "max_wall_time": min(context.remaining(), 1e9) + 1e-3,
        }.items():
            program.add_option(name, value)
        point, info = program.solve(model.start(served))
        if info["status"] in CONVERGED:
            break
    else:
        context.check()
        return False
    share, buses = point[model.served].clip(0, 1), island.buses
    size = np.abs(island.load) + np.abs(island.conductance)
    solution.served[buses] = np.where(
        (1 - share) * size < NOISE, 1.0, np.where(share * size < NOISE, 0.0, share)
    )
    solution.voltage[buses] = point[model.voltage] * np.exp(1j * point[model.angle])
    solution.supply[buses] = island.base * (point[model.active] + 1j * point[model.reactive])
    solution.shunt[buses] = island.base * point[model.shunt]
    solution.tie_power[island.ties] = island.base * (point[model.tie_active] + 1j * point[model.tie_reactive])
    return True


def ac_state(context: Context, problem: Problem, state: State) -> AcState | None:
    """`state` has the DC shed."""
    solution = solve_ac(context, problem, state)
    if solution is None:
        return None
    least, most = voltage_band(problem.network, problem.masks(state.outage)[1])
    is_free = least < most
    bus_shed = state.demand(problem) * (1 - solution.served)
    counted = bus_shed[~problem.isolated(state.outage)] if problem.ignores_isolated else bus_shed
    size: Floats = np.where(solution.voltage != 0, np.abs(solution.voltage), np.nan)
    limits = [
        size < least - AT_LIMIT,
        is_free & (size < least + AT_LIMIT),
        is_free & (size > most - AT_LIMIT),
    ]
    near, far = line_powers(problem, state.outage, solution, base_of(problem))
    return AcState(
        state,
        float(counted.sum()),
        bus_shed,
        size,
        np.select(limits, ["below", "lower", "upper"], ""),
        np.maximum(np.abs(near), np.abs(far)),
    )
