"""The least AC shed of one state. The one place that talks to the interior-point solver."""

import os
from functools import cache
from typing import Any

import numpy as np

from nkstudy.analyses.ac.check import Solution, holds, line_powers
from nkstudy.analyses.ac.findings import AcState
from nkstudy.analyses.ac.grid import Island, island_of
from nkstudy.analyses.ac.model import LoadDelivery
from nkstudy.network.ac_data import voltage_band
from nkstudy.network.network import BASE_MVA, Floats
from nkstudy.network.problem import Problem
from nkstudy.operation.context import Context
from nkstudy.operation.scaling import mw_scale_of
from nkstudy.operation.state import State

CONVERGED = (0, 1)
"""Ipopt's codes for its usual tolerance, and for its acceptable one."""
OPTIONS: dict[str, object] = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-8,
    "constr_viol_tol": 1e-7,
    "acceptable_constr_viol_tol": 1e-6,
}
ATTEMPTS: tuple[tuple[float, dict[str, object]], ...] = (
    (1.0, {"max_iter": 200}),
    (0.3, {"max_iter": 400, "mu_strategy": "adaptive"}),
)
"""The share of the load that each starts by serving, and its options."""
NOISE = 1e-6
"""Per unit. An interior point leaves up to this much shed at every bus."""
AT_LIMIT = 1e-4
"""Per unit of voltage."""


def base_of(problem: Problem) -> float:
    """The MVA that 1 per unit stands for."""
    return BASE_MVA * mw_scale_of(problem)


def solve_ac(context: Context, problem: Problem, state: State) -> Solution | None:
    """The state's operating point, if every island converges and the whole passes its check.

    Raises OutOfTime.
    """
    demand = state.demand(problem)
    base = base_of(problem)
    line_out, unit_out = problem.masks(state.outage)
    island_of_bus = problem.network.islands(~line_out)
    solution = Solution(
        voltage=np.zeros(len(demand), complex),
        served=np.zeros(len(demand)),
        supply=np.zeros(len(demand), complex),
        shunt=np.zeros(len(demand)),
        tie_power=np.zeros(len(line_out), complex),
    )
    # An island without supply is dark, and one without load is switched off.
    with_load = island_of_bus[demand > 0]
    with_supply = island_of_bus[problem.supply(unit_out) > 0]
    for number in np.intersect1d(with_load, with_supply):
        island = island_of(problem, island_of_bus == number, line_out, unit_out, demand, base)
        model = _Stoppable(island, context)
        point = _optimum(context, model)
        if point is None:
            return None
        _fill_in(solution, model, point)
    return solution if holds(problem, state.outage, demand, solution, base) else None


class _Stoppable(LoadDelivery):
    """The model of an island, which ends its solve once the task's time is up."""

    def __init__(self, island: Island, context: Context) -> None:
        super().__init__(island)
        self._context = context

    def intermediate(self, *_: object, **__: object) -> bool:
        """The solver calls this after each iteration, and goes on if it is true."""
        return self._context.remaining() > 0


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


def _optimum(context: Context, model: LoadDelivery) -> Floats | None:
    """A local optimum, or None if no attempt converges. Raises OutOfTime."""
    for served, options in ATTEMPTS:
        context.check()
        variables = len(model.bounds[0])
        rows = len(model.row_bounds[0])
        program = _pounce().Problem(variables, rows, model, *model.bounds, *model.row_bounds)
        for name, value in (OPTIONS | options).items():
            program.add_option(name, value)
        point, info = program.solve(model.start(served))
        if info["status"] in CONVERGED:
            return np.asarray(point)
    context.check()
    return None


def _fill_in(solution: Solution, model: LoadDelivery, point: Floats) -> None:
    """Put an island's optimum into the solution of the whole network."""
    island = model.island
    buses = island.buses
    served = point[model.served].clip(0, 1)
    size = np.abs(island.load) + np.abs(island.conductance)
    solution.served[buses] = np.select(
        [(1 - served) * size < NOISE, served * size < NOISE], [1.0, 0.0], served
    )
    solution.voltage[buses] = point[model.voltage] * np.exp(1j * point[model.angle])
    solution.supply[buses] = island.base * (point[model.active] + 1j * point[model.reactive])
    solution.shunt[buses] = island.base * point[model.shunt]
    solution.tie_power[island.ties] = island.base * (point[model.tie_active] + 1j * point[model.tie_reactive])


def ac_state(context: Context, problem: Problem, state: State) -> AcState | None:
    """The DC state under AC, or None if it does not converge. Raises OutOfTime."""
    solution = solve_ac(context, problem, state)
    if solution is None:
        return None
    least, most = voltage_band(problem.network, problem.masks(state.outage)[1])
    is_free = least < most
    bus_shed = state.demand(problem) * (1 - solution.served)
    counted = bus_shed[~problem.isolated(state.outage)] if problem.ignores_isolated else bus_shed
    voltage: Floats = np.where(solution.voltage != 0, np.abs(solution.voltage), np.nan)
    limits = [
        voltage < least - AT_LIMIT,
        is_free & (voltage < least + AT_LIMIT),
        is_free & (voltage > most - AT_LIMIT),
    ]
    near, far = line_powers(problem, state.outage, solution, base_of(problem))
    return AcState(
        state,
        float(counted.sum()),
        bus_shed,
        voltage,
        np.select(limits, ["below", "lower", "upper"], ""),
        np.maximum(np.abs(near), np.abs(far)),
    )
