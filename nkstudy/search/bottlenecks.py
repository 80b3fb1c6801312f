"""Outages that force flow through one line, whatever the dispatch.

Where ratings are generous, nearly every outage sheds nothing, so the shed gives a search no slope to climb.
The least flow that any dispatch can put on a line does: it rises with each loss, long before the line binds.
With all other ratings left aside, that flow takes a merit order by PTDF, and no LP.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nkstudy.network.network import Floats
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context
from nkstudy.operation.factors import SingularNetwork, factorise
from nkstudy.operation.tolerances import TIE

STEPS = 4000
"""Events that are added in one round, over all its lines."""
MOST_EVENTS = 8
"""Against one line. Larger outages are put together from several."""
TRIED = 4
"""Of the events with the greatest estimated effect, so many are worked out exactly."""
DERATING = 0.85
"""Outages are compared at this share of the line's rating, since other ratings hinder its relief."""
SAMPLES = 32
"""Random phase shifts, whose flows give all lines' pivots to about 25 %. Exact ones take a solve each."""
BRIDGE = 1e-7
"""Per unit. A line whose pivot is smaller is taken to split the network."""
SHED_SHARES = np.concatenate([[0.0], np.geomspace(1e-4, 1, 60)])
"""Of the demand: the sheds at which the relief of a line is worked out."""


def bottleneck_outages(context: Context, problem: Problem, k: int, number: int = 0) -> dict[Outage, float]:
    """Outages of up to k events, each with a rough shed. It returns those that it has when time is up.

    Round `number` aims at lines that no earlier round has.
    """
    try:
        grid = _Grid(problem)
    except SingularNetwork:
        return {}
    depth = min(max(k, 1), MOST_EVENTS)
    count = STEPS // depth
    found: dict[Outage, float] = {}
    for line, direction in grid.targets()[number * count : (number + 1) * count]:
        if context.remaining() <= 0:
            break
        for outage, shed in _Target(grid, line, direction).outages(min(k, depth)):
            if shed > found.get(outage, 0.0):
                found[outage] = shed
    return found


class _Grid:
    """The intact network's factors G, in which the buses follow the lines."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.lines = problem.network.lines
        self.factors = factorise(problem.network, np.ones(len(self.lines), bool))
        self.buses = slice(self.factors.rows, None)
        self.size = self.factors.rows + len(problem.upper)
        self.supply = problem.supply()
        self.column = lru_cache(maxsize=256)(self._column)
        # G X G = −G among the lines, so with these shifts a line's mean square flow is its pivot, negated.
        shifts = np.zeros((SAMPLES, self.size))
        noise = np.random.default_rng(0).normal(size=(SAMPLES, len(self.lines)))
        shifts[:, : len(self.lines)] = noise * np.sqrt(np.abs(self.lines.reactance) / SAMPLES)
        self.samples = np.array([self.factors.solve(shift)[: len(self.lines)] for shift in shifts])

    def _column(self, line: int) -> Floats:
        """The flows that a shift on this line drives, and then the line's PTDFs."""
        shift = np.zeros(self.size)
        shift[line] = 1.0
        return self.factors.solve(shift)

    def targets(self) -> list[tuple[int, float]]:
        """The rated lines, each with a direction: first that of their usual flow, and the greatest first.

        Of equal circuits only the last is taken.
        """
        lines = self.lines
        demand = self.problem.upper
        even_supply = self.supply * demand.sum() / max(self.supply.sum(), TIE)
        flow = self.factors.flows(even_supply - demand)
        rated = np.flatnonzero(np.isfinite(lines.rating) & ~lines.is_link).tolist()
        traits = np.column_stack([lines.from_bus, lines.to_bus, lines.reactance, lines.rating]).tolist()
        distinct = {tuple(traits[line]): line for line in rated}.values()
        both_ways = [(line, direction) for line in distinct for direction in (1.0, -1.0)]

        def order(target: tuple[int, float]) -> tuple[bool, float]:
            line, direction = target
            return direction * flow[line] < 0, -abs(flow[line])

        return sorted(both_ways, key=order)


class _Damage(NamedTuple):
    """The network after some losses, as the target sees it."""

    outage: Outage
    row: Floats
    """The target's row of G, in its direction."""
    lost: dict[int, Floats]
    """Each lost line's column of G, as it was when the line was lost."""
    supply: Floats


class _Target:
    """One line in one direction, against which events are added one at a time."""

    def __init__(self, grid: _Grid, line: int, direction: float) -> None:
        self._grid = grid
        self._problem = grid.problem
        self._line = line
        island = grid.factors.island
        is_inside = island == island[grid.lines.from_bus[line]]
        self._demand = grid.problem.upper * is_inside
        self._loads = np.flatnonzero(self._demand)
        self._sources = np.flatnonzero(grid.supply * is_inside)
        self._intact = _Damage((), direction * grid.column(line), {}, grid.supply)

    def outages(self, most: int) -> Iterator[tuple[Outage, float]]:
        """Outages of one event, two and so on, each with the shed that relieves the derated line."""
        if not len(self._loads) or not len(self._sources):
            return
        damage = self._intact
        samples = self._grid.samples
        for _ in range(most):
            tried = [self._with(damage, event) for event in self._promising(damage, samples)]
            worse = max(filter(None, tried), key=self._least_flow, default=None)
            if worse is None:
                return
            for line, column in worse.lost.items():
                if line not in damage.lost:
                    samples = samples - np.outer(samples[:, line] / column[line], column[: samples.shape[1]])
            damage = worse
            yield damage.outage, self._shed(damage)

    def _generation(self, damage: _Damage) -> Floats:
        """The dispatch by bus that puts the least flow on the line: a merit order by PTDF."""
        merit_order = self._sources[np.argsort(damage.row[self._grid.buses][self._sources])]
        capacity = damage.supply[merit_order]
        unmet = self._demand.sum() - (np.cumsum(capacity) - capacity)
        generation = np.zeros(len(self._demand))
        generation[merit_order] = np.minimum(np.maximum(unmet, 0.0), capacity)
        return generation

    def _least_flow(self, damage: _Damage) -> float:
        return float(damage.row[self._grid.buses] @ (self._generation(damage) - self._demand))

    def _promising(self, damage: _Damage, samples: Floats) -> list[int]:
        """The events that add most to the line's flow, as long as the dispatch stays the same."""
        grid = self._grid
        problem = self._problem
        lines = len(grid.lines)
        generation = self._generation(damage)
        drive = np.zeros(grid.size)
        drive[grid.buses] = generation - self._demand
        flow = grid.factors.solve(drive)
        for line, column in damage.lost.items():
            flow -= column * (column @ drive / column[line])

        negated_pivot = np.einsum("ij,ij->j", samples, samples)
        is_meshed = negated_pivot > BRIDGE
        is_meshed[self._line] = False
        lodf = np.divide(damage.row[:lines], negated_pivot, out=np.zeros(lines), where=is_meshed)
        # The last source of the merit order takes over from a lost unit.
        ptdf = damage.row[grid.buses]
        marginal = ptdf[generation > 0].max(initial=-1.0)
        by_unit = problem.capacity * np.maximum(marginal - ptdf[problem.network.units.bus], 0.0)

        added = problem.event_lines @ (lodf * flow[:lines]) + problem.event_units @ by_unit
        added[list(damage.outage)] = 0.0
        harmful = np.flatnonzero(added > TIE)
        if len(harmful) > TRIED:
            harmful = harmful[np.argpartition(-added[harmful], TRIED)[:TRIED]]
        return sorted(harmful.tolist())

    def _with(self, damage: _Damage, event: int) -> _Damage | None:
        """The damage with one event more, or None if that takes out the line itself. Bridges stay in."""
        struck = self._problem.events[event]
        if self._line in struck.lines:
            return None
        outage = tuple(sorted((*damage.outage, event)))
        row = damage.row
        lost = dict(damage.lost)
        for line in struck.lines:
            column = self._grid.column(line)
            for other, its_column in lost.items():
                column = column - its_column * (its_column[line] / its_column[other])
            if abs(column[line]) > BRIDGE and self._grid.lines.kind[line] != "link":
                row = row - column * (row[line] / column[line])
                lost[line] = column
        supply = damage.supply
        if struck.units:
            supply = self._problem.supply(self._problem.masks(outage)[1])
        return _Damage(outage, row, lost, supply)

    def _shed(self, damage: _Damage) -> float:
        """The shed that brings the line down to its derated limit, taken where it relieves most."""
        excess = self._least_flow(damage) - DERATING * self._grid.lines.rating[self._line]
        if excess <= 0:
            return 0.0
        ptdf = damage.row[self._grid.buses]
        sheds = SHED_SHARES * self._demand.sum()

        def relief(power: Floats, effect: Floats) -> Floats:
            order = np.argsort(-effect)
            return np.interp(sheds, _sums(power[order]), _sums((power * effect)[order]))

        by_sources = relief(self._generation(damage)[self._sources], ptdf[self._sources])
        by_loads = relief(self._demand[self._loads], -ptdf[self._loads])
        return float(np.interp(excess, np.maximum.accumulate(by_sources + by_loads), sheds))


def _sums(values: Floats) -> Floats:
    """The sums of none, the first, the first two, and so on."""
    return np.concatenate([[0.0], np.cumsum(values)])
