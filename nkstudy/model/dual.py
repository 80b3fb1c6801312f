"""The dual of the operator's problem, in the compact form that `auto` maximises over outages.

    max  Σ d min(λ, 1) − Σ Pmax max(λ, 0) − Σ F |μ| − Σ b shift ν
    s.t. Aλ = μ + ν on lines in service,  ν = 0 on lines out,  AᵀBν = 0

Every feasible point understates the shed of its outage, whatever the limits on prices are.
docs/method.md derives the limits under which the worst state is feasible.
"""

from dataclasses import dataclass

import numpy as np
from linopy import LinearExpression, Model, Variable

from nkstudy.model.algebra import add_variable, along, combine, pick
from nkstudy.model.linearization import add_product
from nkstudy.model.outages import Outages
from nkstudy.network.network import BASE_MVA, Floats
from nkstudy.network.problem import Problem


@dataclass(frozen=True)
class Prices:
    """The dual variables: λ = within + above − below at a bus, and μ = reverse − forward on a line."""

    within: Variable
    """The part of a bus's price between 0 and 1."""
    above: Variable
    below: Variable
    forward: Variable
    """The price of a line's rating, in each direction."""
    reverse: Variable
    loop: Variable
    """ν, the price of a line's voltage law."""
    spared: Variable
    """The price at a lost unit's bus. It takes that unit's capacity back out of the objective."""


@dataclass(frozen=True)
class Reach:
    """Upper limits on prices that depend on the outage."""

    across_line: LinearExpression
    """On the price difference across a line, beyond μ + ν: zero while it is in service."""
    at_unit: LinearExpression
    """On `Prices.spared`: zero while the unit is in service."""
    loop: LinearExpression
    """On |ν|: zero once the line is out."""


def add_prices(model: Model, problem: Problem, overshoot: float, loop: float) -> Prices:
    """The prices, with λ in [−overshoot, 1 + overshoot] and |ν| ≤ loop.

    A line without a rating has no μ, and a link has no ν.
    """
    network = problem.network
    lines = network.lines
    buses = {"bus": len(network.buses)}
    each_line = {"line": len(lines)}
    forward_limit = np.where(np.isinf(lines.rating), 0, np.inf)
    reverse_limit = np.where(np.isinf(lines.reverse_rating), 0, np.inf)
    loop_limit = np.where(lines.is_link, 0.0, loop)
    return Prices(
        within=add_variable(model, "within", buses, 0, 1),
        above=add_variable(model, "above", buses, 0, overshoot),
        below=add_variable(model, "below", buses, 0, overshoot),
        forward=add_variable(model, "forward", each_line, 0, forward_limit),
        reverse=add_variable(model, "reverse", each_line, 0, reverse_limit),
        loop=add_variable(model, "loop", each_line, -loop_limit, loop_limit),
        spared=add_variable(model, "spared", {"unit": len(network.units)}, 0),
    )


def fixed_reach(outages: Outages, overshoot: float, loop: float) -> Reach:
    """The limits on prices as plain big-M values, which each outage switches on or off."""
    return Reach(
        across_line=(1 + overshoot) * outages.line,
        at_unit=(1 + overshoot) * outages.unit,
        loop=loop - loop * outages.line,
    )


def add_congestion_reach(
    model: Model, problem: Problem, prices: Prices, outages: Outages, k: int, most: float
) -> Reach:
    """The limits on prices in terms of the total congestion m = Σ |μ| ≤ `most`.

    λ leaves [0, 1], and ν leaves 0, by no more than m. Tying the limits to m, which the objective pays for,
    is far tighter than using `most` itself.
    """
    total = add_variable(model, "congestion", {}, 0, most)
    counts = along("line", np.where(problem.network.lines.is_link, 0.0, 1.0))
    line_prices = (counts * (prices.forward + prices.reverse)).sum()
    model.add_constraints(line_prices - total >= 0, name="congestion")
    model.add_constraints(prices.above + prices.below - total <= 0, name="overshoot")
    # An event's boost is m if it strikes, and 0 if it does not.
    boost = add_product(model, "boost", total, 1 * outages.event, 0, most)
    model.add_constraints(boost.sum() - k * total <= 0, name="boost_budget")
    line_boost = combine(problem.event_lines.T, boost, "line")
    # A line that two events take out has a boost of 2 m, and m less that would be a negative limit.
    events_overlap = problem.event_lines.sum(axis=0).max(initial=0) > 1
    return Reach(
        across_line=outages.line + line_boost,
        at_unit=outages.unit + combine(problem.event_units.T, boost, "unit"),
        loop=most - most * outages.line if events_overlap else total - line_boost,
    )


def add_line_prices(model: Model, problem: Problem, prices: Prices, reach: Reach) -> None:
    """Aλ = μ + ν on a line in service. Without impedance ν is a bare circulation, and Aλ = μ."""
    incidence = problem.network.incidence()
    price_difference = (
        combine(incidence, prices.within, "line")
        + combine(incidence, prices.above, "line")
        - combine(incidence, prices.below, "line")
    )
    loop_coefficient = along("line", np.where(problem.network.lines.reactance != 0, 1.0, 0.0))
    mismatch = price_difference + prices.forward - prices.reverse - loop_coefficient * prices.loop
    model.add_constraints(mismatch - reach.across_line <= 0, name="line_price_upper")
    model.add_constraints(mismatch + reach.across_line >= 0, name="line_price_lower")


def add_loop_prices(model: Model, problem: Problem, prices: Prices, reach: Reach) -> None:
    """AᵀBν = 0, and ν = 0 on a line that is out."""
    weighted = problem.network.incidence().T * _loop_weights(problem)
    model.add_constraints(combine(weighted, prices.loop, "bus") == 0, name="circulation")
    model.add_constraints(prices.loop - reach.loop <= 0, name="loop_upper")
    model.add_constraints(prices.loop + reach.loop >= 0, name="loop_lower")


def add_unit_prices(model: Model, problem: Problem, prices: Prices, outages: Outages, reach: Reach) -> None:
    """A unit's capacity counts at the price max(λ, 0) of its bus, unless the unit is out."""
    bus = problem.network.units.bus
    rest = prices.spared - pick(prices.above, bus, "unit")
    model.add_constraints(rest - pick(prices.within, bus, "unit") <= 0, name="spared_price")
    model.add_constraints(rest - outages.unit <= 0, name="spared_within_if_out")
    model.add_constraints(prices.spared - reach.at_unit <= 0, name="spared_if_out")


def add_demand_corners(model: Model, problem: Problem, prices: Prices, overshoot: float) -> None:
    """Demand is at its lower bound where λ < 0, and at its upper bound elsewhere."""
    buses = problem.uncertain
    low = add_variable(model, "low", {"load": len(buses)}, 0, 1, integer=True)
    model.add_constraints(pick(prices.within, buses, "load") + low <= 1, name="high_if_positive")
    model.add_constraints(pick(prices.below, buses, "load") - overshoot * low <= 0, name="low_if_negative")


def dual_objective(problem: Problem, prices: Prices) -> LinearExpression:
    """The objective at the top of this module, as a weight for each of the prices."""
    lines = problem.network.lines
    supply = problem.supply()
    terms = (
        (prices.within, "bus", problem.upper - supply),
        (prices.above, "bus", -supply),
        (prices.below, "bus", -problem.lower),
        (prices.spared, "unit", problem.capacity),
        (prices.forward, "line", -np.nan_to_num(lines.rating, posinf=0)),
        (prices.reverse, "line", -np.nan_to_num(lines.reverse_rating, posinf=0)),
        (prices.loop, "line", -BASE_MVA * lines.shift * _loop_weights(problem)),
    )
    first, *others = ((along(dimension, weight) * price).sum() for price, dimension, weight in terms)
    return sum(others, first)


def _loop_weights(problem: Problem) -> Floats:
    """The susceptances B. A line without impedance gets their sum, to carry all the others' circulation."""
    reactance = problem.network.lines.reactance
    susceptance = np.divide(1, reactance, out=np.zeros(len(reactance)), where=reactance != 0)
    return np.where(reactance != 0, susceptance, max(np.abs(susceptance).sum(), 1.0))
