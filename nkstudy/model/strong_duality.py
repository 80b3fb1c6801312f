"""The paper's dual constraints and its strong-duality equality: (A10)-(A21)."""

from dataclasses import dataclass

import numpy as np
from linopy import LinearExpression, Model, Variable

from nkstudy.model.algebra import add_variable, along, combine, pick
from nkstudy.model.linearization import add_product
from nkstudy.model.outages import Outages
from nkstudy.network.network import BASE_MVA
from nkstudy.network.problem import Problem


@dataclass(frozen=True)
class Multipliers:
    """The dual variables of the operator's problem, with the paper's symbols."""

    balance: Variable
    """λ¹."""
    voltage_law: Variable
    """λ²."""
    forward: Variable
    """Upper and lower μ¹."""
    reverse: Variable
    capacity: Variable
    """Upper μ². The lower μ² and μ³ are slacks, so (A10) and (A12) are written as inequalities."""
    injection: Variable
    """The upper μ² of a negative load."""
    worth: Variable
    """λ¹ less the upper μ³: what one MW of demand adds to the shed."""


def add_multipliers(model: Model, problem: Problem) -> Multipliers:
    """The dual variables, with their signs: (A17). A line without a rating has no price for it."""
    network = problem.network
    buses = {"bus": len(network.buses)}
    lines = {"line": len(network.lines)}
    if_rated = np.where(np.isinf(network.lines.rating), 0, np.inf)
    return Multipliers(
        balance=add_variable(model, "balance_price", buses),
        voltage_law=add_variable(model, "law_price", lines),
        forward=add_variable(model, "forward_price", lines, 0, if_rated),
        reverse=add_variable(model, "reverse_price", lines, 0, if_rated),
        capacity=add_variable(model, "capacity_price", {"unit": len(network.units)}, 0),
        injection=add_variable(model, "injection_price", buses, 0),
        worth=add_variable(model, "worth", buses, upper=1),
    )


def add_stationarity(model: Model, problem: Problem, duals: Multipliers) -> None:
    """(A10)-(A12): the dual constraints of dispatch, flow and shed."""
    network = problem.network
    difference = combine(network.incidence(), duals.balance, "line")
    model.add_constraints(duals.capacity - pick(duals.balance, network.units.bus, "unit") >= 0, name="A10")
    model.add_constraints(duals.injection - duals.balance >= 0, name="A10_injection")
    model.add_constraints(difference - duals.voltage_law - duals.reverse + duals.forward == 0, name="A11")
    model.add_constraints(duals.balance - duals.worth >= 0, name="A12")


def add_circulation(
    model: Model, problem: Problem, duals: Multipliers, outages: Outages, big_m: float
) -> Variable:
    """The dual constraints of the angles, Σ A b λ² e = 0: (A13)-(A16). Returns a¹ = λ² e."""
    live = add_product(model, "live_law_price", duals.voltage_law, 1 - outages.line, -big_m, big_m)
    weighted = problem.network.incidence().T * (1 / problem.network.lines.reactance)
    model.add_constraints(combine(weighted, live, "bus") == 0, name="A13")
    return live


def add_strong_duality(
    model: Model,
    problem: Problem,
    duals: Multipliers,
    outages: Outages,
    shed: Variable,
    live_law_price: Variable,
    demand_worth: LinearExpression,
    big_m: float,
) -> None:
    """(A18)-(A21): the shed equals the dual objective, which here has terms for shifts and negative loads."""
    lines = problem.network.lines
    live_capacity = add_product(model, "live_capacity_price", duals.capacity, 1 - outages.unit, 0, big_m)
    paid = (
        (along("unit", problem.capacity) * live_capacity).sum()
        + (along("bus", problem.injection) * duals.injection).sum()
        + (along("line", np.nan_to_num(lines.rating, posinf=0)) * (duals.forward + duals.reverse)).sum()
        + (along("line", BASE_MVA * lines.shift / lines.reactance) * live_law_price).sum()
    )
    model.add_constraints(shed.sum() + paid - demand_worth == 0, name="A18")
