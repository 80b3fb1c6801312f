"""The right answers for a tiny grid, by trying everything. It shares no code with nkstudy."""

from dataclasses import dataclass, field, replace
from functools import cache
from itertools import combinations, compress, product
from math import prod
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog


class Line(NamedTuple):
    name: str
    start: int
    end: int
    reactance: float
    rating: float
    shift: float = 0.0
    """In radians times the base power. Only `loadings` knows of it, and of links."""


class Link(NamedTuple):
    name: str
    start: int
    end: int
    set_point: float


class Unit(NamedTuple):
    name: str
    bus: int
    capacity: float
    output: float = 0.0


@dataclass(frozen=True)
class Grid:
    lines: tuple
    units: tuple
    loads: tuple
    """The least and the most load of each bus."""
    units_fail: bool
    ignores_isolated: bool
    groups: dict = field(default_factory=dict)
    protected: frozenset = frozenset()
    unavailability: dict = field(default_factory=dict)
    min_probability: float = 0.0
    ramp: tuple = ()
    """A share of the capacity, and a power."""
    links: tuple = ()

    def events(self):
        """The elements that each event takes out."""
        failing = [*self.lines, *self.units] if self.units_fail else self.lines
        events = {each.name: {each.name} for each in failing} | self.groups
        return {name: frozenset(members) - self.protected for name, members in events.items()}

    def lost_by(self, outage):
        events = self.events()
        return frozenset().union(*(events[name] for name in outage))

    def outages(self, k):
        every = [outage for size in range(k + 1) for outage in combinations(self.events(), size)]
        if not self.min_probability:
            return every
        return [outage for outage in every if self.probability(outage) >= self.min_probability * (1 - 1e-12)]

    def probability(self, outage):
        return prod(self.unavailability[name] for name in outage)

    def adequacy(self, hours, without_event=None):
        """LOLE and EENS at the greatest loads. An hour is a factor on load, and shares by unit."""
        chances = {name: 0 if name == without_event else self.unavailability[name] for name in self.events()}
        may_fail = [name for name, chance in chances.items() if chance]
        totals = np.zeros(2)
        for is_out in product([False, True], repeat=len(may_fail)):
            chance = prod(
                chances[name] if out else 1 - chances[name]
                for name, out in zip(may_fail, is_out, strict=True)
            )
            lost = self.lost_by(compress(may_fail, is_out))
            for factor, shares in hours:
                units = tuple(
                    unit._replace(capacity=min(unit.capacity * shares.get(unit.name, 1), ramped.capacity))
                    for unit, ramped in zip(self.units, self.ramped_units(), strict=True)
                )
                loads = tuple((factor * most, factor * most) for _, most in self.loads)
                shed = replace(self, units=units, loads=loads, ramp=()).shed(lost)
                totals += chance * np.array([shed > 1e-4, shed])
        return totals

    def losses(self, k):
        """Every set of elements that at most k events take out."""
        return set(map(self.lost_by, self.outages(k)))

    def without(self, lost):
        lines = tuple(line for line in self.lines if line.name not in lost)
        units = tuple(unit for unit in self.units if unit.name not in lost)
        links = tuple(link for link in self.links if link.name not in lost)
        return replace(self, lines=lines, units=units, links=links)

    def ramped_units(self):
        """Each with the capacity that it can reach."""
        if not self.ramp:
            return self.units
        share, power = self.ramp
        return tuple(
            unit._replace(capacity=min(unit.capacity, max(unit.output + share * unit.capacity + power, 0)))
            for unit in self.units
        )

    def fed_buses(self):
        fed = {unit.bus for unit in self.units} | {
            bus for bus, (least, _) in enumerate(self.loads) if least < 0
        }
        for _ in self.loads:
            fed |= {
                bus for line in self.lines if {line.start, line.end} & fed for bus in (line.start, line.end)
            }
        return fed

    def demands(self):
        """The corners of the intervals, and the points at which a load changes its sign."""
        return product(*({least, most, min(max(least, 0), most)} for least, most in self.loads))

    def shed(self, lost):
        """At the worst demand."""
        left = self.without(lost)
        counted = frozenset(left.fed_buses() if self.ignores_isolated else range(len(self.loads)))
        units = left.ramped_units()
        return max(least_shed(left.lines, units, demand, counted) for demand in self.demands())

    def loadings(self, lost):
        """In percent, by line that is left: its greatest over the corners of the loads."""
        left = self.without(lost)
        flows = power_flows(left, np.array(list(product(*map(set, self.loads)))).T)
        most = np.abs(flows).max(axis=1, initial=0)
        return {line.name: 100 * flow / line.rating for line, flow in zip(left.lines, most, strict=True)}

    def worst_loadings(self, losses):
        """By line: its greatest loading after any of these."""
        every = list(map(self.loadings, losses))
        return {line.name: max(each.get(line.name, 0) for each in every) for line in self.lines}

    def worst(self, k):
        return max(map(self.shed, self.losses(k)))

    def ranking(self, k):
        """The sheds of the losses that are worse than every part of themselves, the worst first."""
        sheds = {lost: self.shed(lost) for lost in self.losses(k)}
        tie = 1e-6 * sum(max(most, 0) for _, most in self.loads)
        entries = [
            shed
            for lost, shed in sheds.items()
            if lost and all(shed > sheds[part] + tie for part in sheds if part < lost)
        ]
        return sorted(entries, reverse=True)

    def most_isolated(self, k):
        def isolated(lost):
            fed = self.without(lost).fed_buses()
            return sum(max(most, 0) for bus, (_, most) in enumerate(self.loads) if bus not in fed)

        return max(map(isolated, self.losses(k)))

    def least_worst(self, k, budget):
        """The worst shed that remains under the best protection."""
        elements = sorted(frozenset().union(*self.events().values()))
        choices = [choice for size in range(budget + 1) for choice in combinations(elements, size)]
        return min(replace(self, protected=frozenset(choice)).worst(k) for choice in choices)

    def built(self, items):
        """With these lines and units, each in place of any of its name."""
        lines = {each.name: each for each in (*self.lines, *items) if isinstance(each, Line)}
        units = {each.name: each for each in (*self.units, *items) if isinstance(each, Unit)}
        return replace(self, lines=tuple(lines.values()), units=tuple(units.values()))


@cache
def least_shed(lines, units, demand, counted):
    """The DC power flow in angles. The variables are the angles, the outputs, and by bus the load not met."""
    buses = len(demand)
    scale = sum(map(abs, demand)) or 1.0
    flow = np.zeros((len(lines), 2 * buses + len(units)))
    balance = np.zeros((buses, flow.shape[1]))
    for row, line in enumerate(lines):
        flow[row, [line.start, line.end]] = 1 / line.reactance, -1 / line.reactance
        balance[line.start] -= flow[row]
        balance[line.end] += flow[row]
    for column, unit in enumerate(units, buses):
        balance[unit.bus, column] = 1
    balance[:, buses + len(units) :] = np.eye(buses)
    bounds = [(None, None)] * buses
    bounds += [(0, unit.capacity / scale) for unit in units]
    bounds += [sorted((0, load / scale)) for load in demand]  # A negative load can be curtailed.
    cost = [0] * (buses + len(units)) + [load > 0 and bus in counted for bus, load in enumerate(demand)]
    ratings = [line.rating / scale for line in lines]
    found = linprog(cost, np.vstack([flow, -flow]), ratings * 2, balance, np.array(demand) / scale, bounds)
    return found.fun * scale


def power_flows(grid, loads):
    """Lines by the columns of loads, where the running units of each island balance it by capacity."""
    buses = len(loads)
    incidence = np.zeros((len(grid.lines), buses))
    for row, line in enumerate(grid.lines):
        incidence[row, line.start] += 1
        incidence[row, line.end] -= 1
    joined = np.linalg.matrix_power(np.eye(buses) + np.abs(incidence.T @ incidence), buses) > 0
    injection = -loads.astype(float)
    weight = np.zeros(buses)
    for unit in grid.units:
        injection[unit.bus] += unit.output
        weight[unit.bus] += unit.capacity if unit.output > 0 else 0
    is_live = joined @ weight > 0
    for link in grid.links:
        if is_live[link.start] and is_live[link.end]:
            injection[link.start] -= link.set_point
            injection[link.end] += link.set_point
    injection[~is_live] = 0
    injection -= (weight / np.where(is_live, joined @ weight, 1))[:, None] * (joined @ injection)

    # Each flow times its reactance is its angle, and each bus balances. Adding `joined` fixes the angles.
    reactance = np.diag([line.reactance for line in grid.lines])
    equations = np.block([[reactance, -incidence], [incidence.T, joined]])
    shifts = [[-line.shift if is_live[line.start] else 0] * loads.shape[1] for line in grid.lines]
    right = np.vstack([np.reshape(shifts, (-1, loads.shape[1])), injection])
    return np.linalg.solve(equations, right)[: len(grid.lines)]
