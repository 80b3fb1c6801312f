"""Leaving the load of islands without supply out of the shed."""

import numpy as np
from linopy import LinearExpression, Model, Variable

from nkstudy.model.algebra import add_variable, along, combine, pick
from nkstudy.model.outages import Outages
from nkstudy.network.problem import Problem


def add_fed_prices(model: Model, problem: Problem, price: Variable, outages: Outages) -> None:
    """Let a load have a price only if lines in service join it to some supply. For a model that maximises.

    Supplies issue tokens, lines in service carry them, and each load takes as much of a token as its price.
    """
    network = problem.network
    has_load = problem.upper > 0
    most = max(int(has_load.sum()), 1)
    most_injected = np.where(problem.may_inject, most, 0)
    carried = add_variable(model, "token_carried", {"line": len(network.lines)}, -most, most)
    issued = add_variable(model, "token_issued", {"unit": len(network.units)}, 0, most)
    injected = add_variable(model, "token_injected", {"bus": len(has_load)}, 0, most_injected)
    from_units = combine(network.unit_incidence().T, issued, "bus")
    exported = combine(network.incidence().T, carried, "bus")
    taken = along("bus", has_load) * price
    model.add_constraints(from_units - exported + injected - taken >= 0, name="token_balance")
    model.add_constraints(carried + most * outages.line <= most, name="token_forward")
    model.add_constraints(carried - most * outages.line >= -most, name="token_reverse")
    model.add_constraints(issued + most * outages.unit <= most, name="token_if_running")


def add_ignored_shed(model: Model, problem: Problem, shed: Variable, outages: Outages) -> LinearExpression:
    """The shed by bus, less that of buses that are cut off from all supply. For a model that minimises.

    `isolated` is the same at both ends of a line in service, and 0 wherever there is a supply.
    """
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
