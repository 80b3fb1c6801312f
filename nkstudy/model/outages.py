"""Which events strike, and the lines and units that they take out."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from linopy import LinearExpression, Model, Variable
from scipy import sparse

from nkstudy.model.algebra import add_variable, along, combine, pick
from nkstudy.network.problem import Problem


@dataclass(frozen=True)
class Outages:
    """1 where an event strikes or an element is out: the paper's 1 − e."""

    event: Variable
    line: LinearExpression
    unit: LinearExpression


def add_outages(model: Model, problem: Problem, sense: Literal["<=", ">="], k: int) -> Outages:
    """(2) or (A2), and (A3): the number of events is at least or at most k."""
    event = add_variable(model, "event", {"event": len(problem.events)}, 0, problem.can_strike, integer=True)
    # k is a fixed variable, so that one built model can serve every k.
    budget = add_variable(model, "k", {}, k, k)
    model.add_constraints(event.sum() - budget, sense, 0, name="budget")
    if problem.min_probability:
        _add_credibility(model, problem, event)
    return Outages(
        event,
        line=_struck(model, event, problem.event_lines, "line"),
        unit=_struck(model, event, problem.event_units, "unit"),
    )


def _add_credibility(model: Model, problem: Problem, event: Variable) -> None:
    """The unavailabilities multiply to at least `min_probability`, which in logarithms is a knapsack."""
    assert problem.unavailability is not None
    room = -np.log(problem.min_probability)
    # Any weight above the room rules an event out, and a small one keeps the row well scaled.
    weight = -np.log(np.maximum(problem.unavailability, problem.min_probability / 10))
    model.add_constraints((along("event", weight) * event).sum() <= room + 1e-6, name="credible")


def order_chains(model: Model, problem: Problem, outages: Outages, first: Literal["harmful", "mild"]) -> None:
    """Of events that can stand in for each other, one strikes only if those before it do."""
    neighbours = [pair for chain in problem.chains for pair in pairwise(chain)]
    pairs = np.array(neighbours, np.int64).reshape(-1, 2)
    harmful = pick(outages.event, pairs[:, 0], "pair")
    mild = pick(outages.event, pairs[:, 1], "pair")
    sense = ">=" if first == "harmful" else "<="
    model.add_constraints(harmful - mild, sense, 0, name="chains")


def _struck(model: Model, event: Variable, members: sparse.csr_array, dimension: str) -> LinearExpression:
    """For each element, 1 if one of its events strikes and otherwise 0."""
    strikes = combine(members.T, event, dimension)
    events_overlap = members.sum(axis=0).max(initial=0) > 1
    if not events_overlap:
        return strikes
    out = add_variable(model, f"{dimension}_out", {dimension: members.shape[1]}, 0, 1)
    events, elements = members.nonzero()
    pair = f"{dimension}_member"
    model.add_constraints(out - strikes <= 0, name=f"{dimension}_needs_event")
    model.add_constraints(pick(out, elements, pair) - pick(event, events, pair) >= 0, name=pair)
    return out.to_linexpr()
