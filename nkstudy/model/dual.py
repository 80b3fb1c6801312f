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
    """λ = within + above − below, and μ = reverse − forward."""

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
    """The price at a lost unit's bus, which the unit no longer answers."""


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
    """λ in [−overshoot, 1 + overshoot] and |ν| ≤ loop. A line with no limit has no μ, and a link no ν."""
    network = problem.network
    lines = network.lines
    buses, each_line = {"bus": len(network.buses)}, {"line": len(lines)}
    loop_limit = np.where(lines.is_link, 0.0, loop)
    return Prices(
        within=add_variable(model, "within", buses, 0, 1),
        above=add_variable(model, "above", buses, 0, overshoot),
        below=add_variable(model, "below", buses, 0, overshoot),
        forward=add_variable(model, "forward", each_line, 0, np.where(np.isinf(lines.rating), 0, np.inf)),
        reverse=add_variable(
            model, "reverse", each_line, 0, np.where(np.isinf(lines.reverse_rating), 0, np.inf)
        ),
        loop=add_variable(model, "loop", each_line, -loop_limit, loop_limit),
        spared=add_variable(model, "spared", {"unit": len(network.units)}, 0),
    )


def fixed_reach(outages: Outages, overshoot: float, loop: float) -> Reach:
    return Reach((1 + overshoot) * outages.line, (1 + overshoot) * outages.unit, loop - loop * outages.line)


def add_congestion_reach(
    model: Model, problem: Problem, prices: Prices, outages: Outages, k: int, most: float
) -> Reach:
    """Prices leave [0, 1], and ν leaves 0, by no more than the total congestion m = Σ |μ| ≤ `most`.

    Tying the limits to m, which the objective pays for, is far tighter than using `most` itself.
    """
    total = add_variable(model, "congestion", {}, 0, most)
    on_ac = along("line", ~problem.network.lines.is_link)
    model.add_constraints((on_ac * (prices.forward + prices.reverse)).sum() - total >= 0, name="congestion")
    model.add_constraints(prices.above + prices.below - total <= 0, name="overshoot")
    boost = add_product(model, "boost", total, 1 * outages.event, 0, most)
    model.add_constraints(boost.sum() - k * total <= 0, name="boost_budget")
    line_boost = combine(problem.event_lines.T, boost, "line")
    overlapping = problem.event_lines.sum(axis=0).max(initial=0) > 1
    return Reach(
        across_line=outages.line + line_boost,
        at_unit=outages.unit + combine(problem.event_units.T, boost, "unit"),
        loop=most - most * outages.line if overlapping else total - line_boost,
    )


def add_line_prices(model: Model, problem: Problem, prices: Prices, reach: Reach) -> None:
    """Aλ = μ + ν on a line in service. Without impedance ν is a bare circulation, and Aλ = μ."""
    incidence = problem.network.incidence()
    within, above, below = (
        combine(incidence, part, "line") for part in (prices.within, prices.above, prices.below)
    )
    has_impedance = along("line", problem.network.lines.reactance != 0)
    rest = within + above - below + prices.forward - prices.reverse - has_impedance * prices.loop
    model.add_constraints(rest - reach.across_line <= 0, name="line_price_upper")
    model.add_constraints(rest + reach.across_line >= 0, name="line_price_lower")


def add_loop_prices(model: Model, problem: Problem, prices: Prices, reach: Reach) -> None:
    """AᵀBν = 0, and ν = 0 on a line that is out."""
    weighted = problem.network.incidence().T * _loop_weights(problem)
    model.add_constraints(combine(weighted, prices.loop, "bus") == 0, name="circulation")
    model.add_constraints(prices.loop - reach.loop <= 0, name="loop_upper")
    model.add_constraints(prices.loop + reach.loop >= 0, name="loop_lower")


def add_unit_prices(model: Model, problem: Problem, prices: Prices, outages: Outages, reach: Reach) -> None:
    """A unit answers max(λ, 0) at its bus unless it is out."""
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
    lines, supply = problem.network.lines, problem.supply()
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
    """B. A line without impedance must be able to carry the circulation of all the others."""
    reactance = problem.network.lines.reactance
    susceptance = np.divide(1, reactance, out=np.zeros(len(reactance)), where=reactance != 0)
    return np.where(reactance != 0, susceptance, max(np.abs(susceptance).sum(), 1.0))
