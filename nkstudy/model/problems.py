"""The mixed-integer problems, each a short list of constraint families."""

from functools import lru_cache

import numpy as np
from linopy import LinearExpression, Model

from nkstudy.model import dual, primal, strong_duality
from nkstudy.model.algebra import to_program
from nkstudy.model.isolation import add_fed_prices, add_ignored_shed
from nkstudy.model.linearization import add_demand_steps
from nkstudy.model.outages import Outages, add_outages, order_chains
from nkstudy.model.program import Program
from nkstudy.network.network import BASE_MVA, Floats
from nkstudy.network.problem import Problem


def worst_by_paper(problem: Problem, k: int, steps: int, angle_m: float, dual_m: float) -> Program:
    """The paper's MILP for the worst state: (A1)-(A27)."""
    model = Model()
    outages = add_outages(model, problem, "<=", k)
    at_angle_limit = BASE_MVA * angle_m / np.abs(problem.network.lines.reactance)
    operation = _add_operation(model, problem, outages, angle_m, at_angle_limit)
    duals = strong_duality.add_multipliers(model, problem)
    strong_duality.add_stationarity(model, problem, duals)
    live_law_price = strong_duality.add_circulation(model, problem, duals, outages, dual_m)
    congestion = None
    if (problem.network.lines.reactance >= 0).all():
        congestion = (duals.forward + duals.reverse).sum()
    demand_worth = add_demand_steps(model, problem, operation.demand, duals.worth, steps, dual_m, congestion)
    strong_duality.add_strong_duality(
        model, problem, duals, outages, operation.shed, live_law_price, demand_worth, dual_m
    )
    model.add_objective(operation.shed.sum(), sense="max")
    return to_program(model)


def best_state(problem: Problem, k: int, angle_m: float, unrated: Floats) -> Program:
    """The paper's MILP for the best state: (1)-(9)."""
    model = Model()
    outages = add_outages(model, problem, ">=", k)
    order_chains(model, problem, outages, "mild")
    operation = _add_operation(model, problem, outages, angle_m, unrated)
    model.add_objective(counted_shed(model, problem, operation, outages).sum(), sense="min")
    return to_program(model)


def worst_by_restricted_dual(problem: Problem, k: int, overshoot: float, loop: float) -> Program:
    """The dual with guessed limits on prices, so it only finds. With both at 0 it is the transport model."""
    program = _restricted_dual(problem, overshoot, loop)
    return program.fixing(program.columns["k"], k)


@lru_cache(maxsize=4)
def _restricted_dual(problem: Problem, overshoot: float, loop: float) -> Program:
    model = Model()
    outages = add_outages(model, problem, "<=", 0)
    prices = dual.add_prices(model, problem, overshoot, loop)
    _add_dual(model, problem, outages, prices, dual.fixed_reach(outages, overshoot, loop), overshoot)
    return to_program(model)


def worst_by_dual(problem: Problem, k: int, congestion: float) -> Program:
    """The dual, exact for every state whose line prices sum to at most `congestion`."""
    model = Model()
    outages = add_outages(model, problem, "<=", k)
    prices = dual.add_prices(model, problem, congestion, congestion)
    reach = dual.add_congestion_reach(model, problem, prices, outages, k, congestion)
    _add_dual(model, problem, outages, prices, reach, congestion)
    return to_program(model)


def _add_operation(
    model: Model, problem: Problem, outages: Outages, angle_m: float, unrated: Floats
) -> primal.Primal:
    operation = primal.add_primal_variables(model, problem)
    primal.add_balance(model, problem, operation)
    primal.add_voltage_law(model, problem, operation, outages, angle_m)
    primal.add_flow_limits(model, problem, operation, outages, unrated)
    primal.add_dispatch_limits(model, problem, operation, outages)
    primal.add_shed_limits(model, operation)
    return operation


def counted_shed(
    model: Model, problem: Problem, operation: primal.Primal, outages: Outages
) -> LinearExpression:
    """The shed by bus, less what the study ignores."""
    if problem.ignores_isolated:
        return add_ignored_shed(model, problem, operation.shed, outages)
    return operation.shed.to_linexpr()


def _add_dual(
    model: Model, problem: Problem, outages: Outages, prices: dual.Prices, reach: dual.Reach, overshoot: float
) -> None:
    order_chains(model, problem, outages, "harmful")
    dual.add_line_prices(model, problem, prices, reach)
    dual.add_loop_prices(model, problem, prices, reach)
    dual.add_unit_prices(model, problem, prices, outages, reach)
    if problem.ignores_isolated:
        add_fed_prices(model, problem, prices.within, outages)
    if overshoot:
        dual.add_demand_corners(model, problem, prices, overshoot)
    model.add_objective(dual.dual_objective(problem, prices), sense="max")
