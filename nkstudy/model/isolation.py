"""Leaving the load of islands without supply out of the shed."""

import numpy as np
from linopy import LinearExpression, Model, Variable

from nkstudy.model.algebra import add_variable, along, combine, pick
from nkstudy.model.outages import Outages
from nkstudy.network.problem import Problem


def add_fed_prices(model: Model, problem: Problem, price: Variable, outages: Outages) -> None:
    """For a maximiser: a load has a price only as far as a token reaches it from some supply."""
    network, has_load = problem.network, problem.upper > 0
    most = max(int(has_load.sum()), 1)
    carried = add_variable(model, "token_carried", {"line": len(network.lines)}, -most, most)
    issued = add_variable(model, "token_issued", {"unit": len(network.units)}, 0, most)
    injected = add_variable(
        model, "token_injected", {"bus": len(has_load)}, 0, np.where(problem.may_inject, most, 0)
    )
    arriving = combine(network.unit_incidence().T, issued, "bus") - combine(
        network.incidence().T, carried, "bus"
    )
    model.add_constraints(arriving + injected - along("bus", has_load) * price >= 0, name="token_balance")
    model.add_constraints(carried + most * outages.line <= most, name="token_forward")
    model.add_constraints(carried - most * outages.line >= -most, name="token_reverse")
    model.add_constraints(issued + most * outages.unit <= most, name="token_if_running")


def add_ignored_shed(model: Model, problem: Problem, shed: Variable, outages: Outages) -> LinearExpression:
    """For a minimiser: the shed of a bus counts unless no line in service joins it to any supply."""
    network = problem.network
    buses = {"bus": len(network.buses)}
    isolated = add_variable(model, "isolated", buses, 0, np.where(problem.may_inject, 0, 1))
    ignored = add_variable(model, "ignored", buses, 0)
    across = combine(network.incidence(), isolated, "line")
    model.add_constraints(across - outages.line <= 0, name="isolated_forward")
    model.add_constraints(across + outages.line >= 0, name="isolated_reverse")
    model.add_constraints(pick(isolated, network.units.bus, "unit") - outages.unit <= 0, name="isolated_unit")
    model.add_constraints(ignored - along("bus", problem.upper) * isolated <= 0, name="ignored_if_isolated")
    model.add_constraints(ignored - shed <= 0, name="ignored_if_shed")
    return shed - ignored
