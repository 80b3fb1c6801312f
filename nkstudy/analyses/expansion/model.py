"""The master problem: the cheapest plan under which each of some states meets its limit."""

from dataclasses import dataclass, replace

import numpy as np
from linopy import LinearExpression, Model, Variable
from scipy import sparse

from nkstudy.analyses.expansion.expansion import Expansion
from nkstudy.model import primal
from nkstudy.model.algebra import add_variable, along, combine, pick, to_program
from nkstudy.model.outages import Outages
from nkstudy.model.problems import counted_shed
from nkstudy.model.program import Program
from nkstudy.network.network import Floats, Ints
from nkstudy.network.problem import Problem


@dataclass(frozen=True)
class Share:
    """A number from 0 to 1 for each row, as a linear function of the items."""

    today: Floats
    by_item: sparse.csr_array

    def take(self, rows: Ints) -> "Share":
        return Share(self.today[rows], self.by_item[rows])

    def missing(self, built: Variable, dimension: str) -> LinearExpression:
        """1 less the share."""
        return combine(-self.by_item, built, dimension) + along(dimension, 1 - self.today)


@dataclass(frozen=True)
class Copies:
    """A network with an island for each state: a damaged copy of everything that could be built."""

    problem: Problem
    line_exists: Share
    line_rating: Share
    """Of the greatest that the line could have."""
    unit_exists: Share
    angle_limit: Floats
    """In radians, across each line while it is not built."""
    shed_limit: Floats
    """By state."""


def cheapest_plan(expansion: Expansion, copies: Copies | None) -> Program:
    """The least cost at which every state meets its limit."""
    model = Model()
    built = _add_building(model, expansion)
    if copies:
        _add_damaged_copies(model, copies, built)
    model.add_objective(built.sum(), sense="min")
    program = to_program(model)
    program.cost[program.columns["built"]] = expansion.costs  # linopy drops an objective that is all zero
    return program


def _add_building(model: Model, expansion: Expansion) -> Variable:
    """Whether each item is built. Copies are built in order, and an element is changed at most once."""
    built = add_variable(model, "built", {"item": len(expansion.items)}, 0, 1, integer=True)
    earlier, later = np.array(list(expansion.following.items()), np.int64).reshape(-1, 2).T
    model.add_constraints(pick(built, earlier, "copy") - pick(built, later, "copy") >= 0, name="in_order")
    changes = (-expansion.effects).maximum(0)
    rivals = changes[np.flatnonzero(changes.sum(axis=1) > 1)]
    model.add_constraints(combine(rivals, built, "element") <= 1, name="changed_once")
    model.add_constraints(built.sum() >= 0, name="any")  # A model needs some row.
    return built


def _add_damaged_copies(model: Model, copies: Copies, built: Variable) -> None:
    """The operation of each state, in which what is not built is out."""
    problem = copies.problem
    lines_missing = copies.line_exists.missing(built, "line")
    units_missing = copies.unit_exists.missing(built, "unit")
    missing = Outages(built, lines_missing, units_missing)
    derated = replace(missing, line=copies.line_rating.missing(built, "line"))
    unrated = np.full(len(problem.network.lines), np.inf)
    operation = primal.add_primal_variables(model, problem)
    primal.add_balance(model, problem, operation)
    primal.add_voltage_law(model, problem, operation, missing, copies.angle_limit)
    primal.add_flow_limits(model, problem, operation, derated, unrated)
    primal.add_dispatch_limits(model, problem, operation, missing)
    primal.add_shed_limits(model, operation)
    _add_criterion(model, copies, counted_shed(model, problem, operation, missing))


def _add_criterion(model: Model, copies: Copies, shed: LinearExpression) -> None:
    """Each state's shed is within its limit."""
    states = len(copies.shed_limit)
    state_of_bus = np.repeat(np.arange(states), len(copies.problem.upper) // states)
    by_state = shed.groupby(along("bus", state_of_bus).astype(int).rename("state")).sum()
    model.add_constraints(by_state <= along("state", copies.shed_limit), name="criterion")
