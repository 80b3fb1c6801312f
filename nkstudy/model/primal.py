"""The operator's problem under a chosen outage: equations (5)-(9), and (A5)-(A9)."""

from dataclasses import dataclass

import numpy as np
from linopy import Model, Variable

from nkstudy.model.algebra import add_variable, along, combine
from nkstudy.model.outages import Outages
from nkstudy.model.program import HUGE
from nkstudy.network.network import BASE_MVA, Floats
from nkstudy.network.problem import Problem


@dataclass(frozen=True)
class Primal:
    """The variables of the operator's problem."""

    demand: Variable
    shed: Variable
    dispatch: Variable
    injection: Variable
    flow: Variable
    angle: Variable
    """In radians times `BASE_MVA`."""


def add_primal_variables(model: Model, problem: Problem) -> Primal:
    """The operator's variables, with each demand in its interval: (3), (A4)."""
    network = problem.network
    buses = {"bus": len(network.buses)}
    return Primal(
        demand=add_variable(model, "demand", buses, problem.lower, problem.upper),
        shed=add_variable(model, "shed", buses, 0),
        dispatch=add_variable(model, "dispatch", {"unit": len(network.units)}, 0),
        injection=add_variable(model, "injection", buses, 0, problem.injection),
        flow=add_variable(model, "flow", {"line": len(network.lines)}),
        angle=add_variable(model, "angle", buses),
    )


def add_balance(model: Model, problem: Problem, primal: Primal) -> None:
    """Power balances at each bus, Σ g − Σ A f + r = d: (5), (A5)."""
    network = problem.network
    supplied = combine(network.unit_incidence().T, primal.dispatch, "bus") + primal.injection
    exported = combine(network.incidence().T, primal.flow, "bus")
    model.add_constraints(supplied - exported + primal.shed - primal.demand == 0, name="balance")


def add_voltage_law(
    model: Model, problem: Problem, primal: Primal, outages: Outages, angle_limit: float | Floats
) -> None:
    """Flow follows the angles on a line in service, |x f − (θi − θj − shift)| ≤ M (1 − e): (6), (A6).

    M is `angle_limit`, in radians. Links have no such law.
    """
    lines = problem.network.lines
    scale = along("line", np.where(lines.is_link, 0.0, lines.law_scale))
    difference = combine(problem.network.incidence(), primal.angle, "line")
    mismatch = scale * (along("line", lines.reactance) * primal.flow - difference)
    shift = scale * along("line", BASE_MVA * lines.shift)
    big_m = along("line", np.broadcast_to(BASE_MVA * angle_limit, len(lines)))
    allowance = big_m * scale * outages.line
    model.add_constraints(mismatch - allowance <= -shift, name="voltage_law_upper")
    model.add_constraints(mismatch + allowance >= -shift, name="voltage_law_lower")


def add_flow_limits(
    model: Model, problem: Problem, primal: Primal, outages: Outages, unrated: Floats
) -> None:
    """A line carries at most its rating, and nothing once it is out, −e F ≤ f ≤ e F: (7), (A7).

    `unrated` stands in for a huge rating, and may be infinite.
    """
    lines = problem.network.lines
    for name, sign, rating in (("forward", 1, lines.rating), ("reverse", -1, lines.reverse_rating)):
        most = along("line", np.where(rating <= HUGE, rating, unrated))
        is_limited = most < np.inf
        limit = most.where(is_limited, 0.0)
        model.add_constraints(
            sign * primal.flow + limit * outages.line <= limit, name=f"{name}_limit", mask=is_limited
        )


def add_dispatch_limits(model: Model, problem: Problem, primal: Primal, outages: Outages) -> None:
    """A unit gives at most its capacity, and nothing once it is out, 0 ≤ g ≤ e Pmax: (8), (A8)."""
    capacity = along("unit", problem.capacity)
    model.add_constraints(primal.dispatch + capacity * outages.unit <= capacity, name="dispatch_limit")


def add_shed_limits(model: Model, primal: Primal) -> None:
    """A bus sheds at most its demand, 0 ≤ r ≤ d: (9), (A9)."""
    model.add_constraints(primal.shed - primal.demand <= 0, name="shed_limit")
