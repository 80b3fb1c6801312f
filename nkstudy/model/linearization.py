"""Products of a bounded variable and a binary one, as linear constraints."""

from typing import Any

import numpy as np
from linopy import LinearExpression, Model, Variable

from nkstudy.model.algebra import add_variable, along, pick
from nkstudy.network.problem import Problem


def add_product(
    model: Model, name: str, value: Variable | LinearExpression, switch: Any, lower: float, upper: float
) -> Variable:
    """A variable that equals `value * switch`: (A14)-(A16), (A19)-(A21) and (A24)-(A27).

    It also confines `value` to these bounds.
    """
    product = add_variable(model, name, dict(switch.coord_sizes), min(lower, 0), upper)
    rest = value - product
    model.add_constraints(product - upper * switch <= 0, name=f"{name}_off_upper")
    model.add_constraints(rest + upper * switch <= upper, name=f"{name}_on_upper")
    model.add_constraints(rest + lower * switch >= lower, name=f"{name}_on_lower")
    if lower:
        model.add_constraints(product - lower * switch >= 0, name=f"{name}_off_lower")
    return product


def digit_weights(steps: int) -> list[int]:
    """The weights 1, 2, 4, … and a remainder. The sums of their subsets are exactly 0 to `steps`."""
    powers = [2**digit for digit in range(steps.bit_length() - 1)]
    return [*powers, steps - sum(powers)]


def add_demand_steps(
    model: Model,
    problem: Problem,
    demand: Variable,
    worth: Variable,
    steps: int,
    big_m: float,
    congestion: LinearExpression | None,
) -> LinearExpression:
    """Put each uncertain demand on steps, d = lower + Δ Σ weight n, and return Σ worth · d: (A22)-(A27).

    The paper speeds this up by taking worth ≥ 0, which is false where load relieves a line. Its valid form is
    worth ≥ −congestion, the sum of the line prices, which leaves the optimum as it is.
    """
    least = (along("bus", problem.lower) * worth).sum()
    buses = problem.uncertain
    if not len(buses):
        return least
    weights = digit_weights(steps)
    digit = add_variable(model, "digit", {"load": len(buses), "digit": len(weights)}, 0, 1, integer=True)
    step = (problem.upper - problem.lower)[buses] / steps
    rise = along("load", step) * along("digit", np.array(weights))
    above_lower = (rise * digit).sum("digit")
    model.add_constraints(
        pick(demand, buses, "load") - above_lower == along("load", problem.lower[buses]), name="demand_steps"
    )
    load_worth = pick(worth, buses, "load")
    product = add_product(model, "digit_worth", load_worth, 1 * digit, -big_m, min(big_m, 1))
    if congestion is not None:
        model.add_constraints(product - load_worth - congestion <= 0, name="worth_floor")
    return least + (rise * product).sum()
