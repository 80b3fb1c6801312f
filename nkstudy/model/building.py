"""Which items are built, and what that leaves missing in each state."""

from dataclasses import dataclass

import numpy as np
from linopy import LinearExpression, Model, Variable
from scipy import sparse

from nkstudy.model.algebra import add_variable, along, combine, pick
from nkstudy.network.expansion import Expansion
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


def add_building(model: Model, expansion: Expansion) -> Variable:
    """The copies of a candidate are built in order, and an element is changed at most once."""
    built = add_variable(model, "built", {"item": len(expansion.items)}, 0, 1, integer=True)
    earlier, later = np.array(list(expansion.following.items()), np.int64).reshape(-1, 2).T
    model.add_constraints(pick(built, earlier, "copy") - pick(built, later, "copy") >= 0, name="in_order")
    changes = (-expansion.effects).maximum(0)
    rivals = changes[np.flatnonzero(changes.sum(axis=1) > 1)]
    model.add_constraints(combine(rivals, built, "element") <= 1, name="changed_once")
    model.add_constraints(built.sum() >= 0, name="any")  # A model needs some row.
    return built


def add_criterion(model: Model, copies: Copies, shed: LinearExpression) -> None:
    state = np.repeat(np.arange(len(copies.shed_limit)), len(copies.problem.upper) // len(copies.shed_limit))
    by_state = shed.groupby(along("bus", state).astype(int).rename("state")).sum()
    model.add_constraints(by_state <= along("state", copies.shed_limit), name="criterion")
