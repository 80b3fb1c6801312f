"""The plain DC power flow of one outage, from today's dispatch. Every reported loading comes from here.

The running units of each island share its imbalance in proportion to capacity. An island with none is dark.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nkstudy.errors import SolverError
from nkstudy.network.network import Bools, Floats, Ints, Network
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.factors import Factors, SingularNetwork, bare_loops, factorise
from nkstudy.wording.phrases import series

_LEAST_RATING = 1e-3
"""MW. It stands in for a rating of 0, so that every loading is a number."""
_TOKEN_REACTANCE = 1e-6
_UNLIMITED_WEIGHT = 1e9
"""An unlimited unit weighs this many times as much as all the others."""


def ratings(network: Network) -> Floats:
    """By line. A DC link has none, since its flow is set and no outage raises it."""
    lines = network.lines
    return np.where(lines.is_link, np.inf, np.maximum(lines.rating, _LEAST_RATING))


def participation(network: Network) -> Floats:
    """By unit: its weight in the sharing of an imbalance. An unlimited one, such as a grid, always runs."""
    units = network.units
    is_unlimited = np.isinf(units.capacity)
    weight = np.where((units.output > 0) & ~is_unlimited, units.capacity, 0.0)
    return np.where(is_unlimited, _UNLIMITED_WEIGHT * (weight.sum() or 1.0), weight)


def with_definite_flows(network: Network) -> Network:
    """The network with a token reactance on the lines of any loop that has none, so that they share flow."""
    lines = network.lines
    _, in_bare_loop = bare_loops(network, (lines.reactance == 0) & ~lines.is_link)
    reactance = np.where(in_bare_loop, _TOKEN_REACTANCE, lines.reactance)
    return replace(network, lines=replace(lines, reactance=reactance))


def no_power_flow(problem: Problem, outage: Outage) -> SolverError:
    state = f"after losing {series(problem.names(outage))}" if outage else "with nothing out"
    return SolverError(f"{state} the DC power flow has no solution, since reactances cancel in a loop")


def factors_after(problem: Problem, outage: Outage, network: Network, in_service: Bools) -> Factors:
    """`factorise`, with a failure that names the outage."""
    try:
        return factorise(network, in_service)
    except SingularNetwork:
        raise no_power_flow(problem, outage) from None


def link_flows(network: Network, in_service: Bools, is_live: Bools) -> Floats:
    """By line: the set point of each link that still runs. `is_live` is by bus."""
    lines = network.lines
    runs = in_service & lines.is_link & is_live[lines.from_bus] & is_live[lines.to_bus]
    return np.where(runs, lines.set_point, 0.0)


class PowerFlow:
    """One outage, factorised afresh. The problem's network must have definite flows."""

    def __init__(self, problem: Problem, outage: Outage) -> None:
        network = problem.network
        line_out, unit_out = problem.masks(outage)
        self._problem = problem
        self._factors = factors_after(problem, outage, network, ~line_out)
        self._island = self._factors.island
        weight = problem.generation(np.where(unit_out, 0.0, participation(network)))
        island_weight = np.bincount(self._island, weight)[self._island]
        self._is_live = island_weight > 0
        self._share = np.divide(weight, island_weight, out=np.zeros(len(weight)), where=self._is_live)
        self._link_flow = link_flows(network, ~line_out, self._is_live)
        output = problem.generation(np.where(unit_out, 0.0, network.units.output))
        self._supply = output + network.buses.other_output - network.exports(self._link_flow)

    def flows(self, load: Floats) -> Floats:
        """By line, at this load of each bus."""
        lines = self._problem.network.lines
        injection = self._supply - load
        injection -= self._share * self._by_island(injection)
        flow = (self._factors.flows(injection) + self._factors.loop_flows())[: len(lines)]
        return np.where(self._is_live[lines.from_bus], flow, 0.0) + self._link_flow

    def worst_load(self, line: int) -> Floats:
        """The load of each bus, within its interval, at which the line carries most."""
        lower = self._problem.load_lower
        upper = self._problem.load_upper
        if np.array_equal(lower, upper):
            return upper
        chosen = np.zeros(self._factors.rows)
        chosen[line] = 1.0 if self.flows((lower + upper) / 2)[line] >= 0 else -1.0
        ptdf = self._factors.ptdf(chosen)
        ptdf -= self._by_island(self._share * ptdf)
        return np.where(ptdf > 0, lower, upper)

    def loadings(self, lines: Sequence[int] | Ints) -> list[float]:
        """Of each of these lines, at its own worst load."""
        rating = ratings(self._problem.network)
        return [float(abs(self.flows(self.worst_load(line))[line]) / rating[line]) for line in lines]

    def _by_island(self, by_bus: Floats) -> Floats:
        """For each bus, the sum over its island."""
        return np.bincount(self._island, by_bus).astype(float)[self._island]
