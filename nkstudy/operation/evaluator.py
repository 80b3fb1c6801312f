"""The plain LP of one state, equations (14)-(19). Every reported shed comes from here."""

import threading
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy import sparse

from nkstudy.network.network import BASE_MVA, Floats, Ints
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context
from nkstudy.operation.highs import LinearProgram
from nkstudy.operation.state import Operation, State

_NO_BUSES = np.zeros(0, np.int64)


class Evaluator:
    """One warm LP, in which a state changes only bounds.

    A bus's supply is a reference value, raised or lowered. The simplex method can then start from a balanced
    dispatch, and needs a pivot for each overload where it would need one for each bus.

    Columns: flow by line; then by bus raised, lowered, shed, and angle (times `BASE_MVA`).
    Rows: the voltage law of each line, then the balance of each bus.
    """

    def __init__(self, problem: Problem, context: Context | None = None) -> None:
        self.problem = problem
        self.context = context or Context()
        network, supply = problem.network, problem.supply()
        lines, buses = network.lines, len(network.buses)
        self._raised, self._lowered, self._shed, self._angle = len(lines) + buses * np.arange(4)
        self._balance = len(lines)
        island = network.islands(~lines.is_link)
        self._reference = _even_supply(problem, island)

        scale = lines.law_scale
        shift = -BASE_MVA * lines.shift * scale
        self._law = (np.where(lines.is_link, -np.inf, shift), np.where(lines.is_link, np.inf, shift))
        incidence, each_bus = network.incidence(), sparse.eye_array(buses)
        reactance, difference = sparse.diags_array(lines.reactance * scale), incidence * scale[:, None]
        matrix = sparse.block_array(
            [[reactance, None, None, None, -difference], [-incidence.T, each_bus, -each_bus, each_bus, None]]
        )
        is_slack = np.isin(np.arange(buses), np.unique(island, return_index=True)[1])
        angle_limit = np.where(is_slack, 0.0, np.inf)
        lower = np.concatenate([-lines.reverse_rating, np.zeros(3 * buses), -angle_limit])
        room = (supply - self._reference, self._reference)
        upper = np.concatenate([lines.rating, *room, problem.upper, angle_limit])
        cost = np.zeros(len(lower))
        cost[self._shed : self._angle] = 1.0
        unmet = problem.upper - self._reference
        rows = (np.concatenate([self._law[0], unmet]), np.concatenate([self._law[1], unmet]))
        self._lp = LinearProgram(cost, (lower, upper), matrix, rows)
        self._lp.start_from(
            np.concatenate([~lines.is_link, np.zeros(3 * buses, bool), ~is_slack]),
            np.concatenate([lines.is_link, is_slack]),
        )
        self._lines_out: frozenset[int] = frozenset()
        self._units_out: frozenset[int] = frozenset()
        self._demand, self._supply = problem.upper, supply
        self._ignored = self._ignored_buses()

    def shed(self, outage: Iterable[int], demand: Floats | None = None) -> float:
        """The least shed, at upper demand unless another is given; infinite if no dispatch exists."""
        return self._shed_without(*self.problem.lost(outage), demand)

    def _shed_without(self, lines: frozenset[int], units: frozenset[int], demand: Floats | None) -> float:
        self._take_out(lines, units)
        self._set_demand(self.problem.upper if demand is None else demand)
        counted = self._lp.solve(self.context) - self.ignored()
        # Rounded, so that a warm solve and a cold one agree to the last digit.
        return round(max(counted, 0.0), 7) + 0.0

    def ignored(self) -> float:
        """The isolated demand that the last shed left out."""
        return float(self._demand[self._ignored].sum()) if len(self._ignored) else 0.0

    def state(self, outage: Iterable[int], demand: Floats | None = None) -> State:
        outage = tuple(sorted(map(int, outage)))
        if demand is None:
            return State(outage, self.shed(outage))
        below = np.flatnonzero(demand < self.problem.upper)
        return State(
            outage, self.shed(outage, demand), tuple(zip(below.tolist(), demand[below].tolist(), strict=True))
        )

    def operation(self, outage: Iterable[int], demand: Floats | None = None) -> Operation:
        outage = tuple(outage)
        return self._operation(outage, self.shed(outage, demand))

    def _operation(self, outage: Outage, shed: float) -> Operation:
        problem = self.problem
        flow, supplied, bus_shed = (part + (0.0 if shed < np.inf else np.nan) for part in self.solution())
        # Negative loads are curtailed last, and the units at a bus run at the same share of their capacity.
        injection, bus = np.minimum(supplied, problem.injection), problem.network.units.bus
        capacity = np.where(problem.masks(outage)[1], 0.0, problem.capacity)
        share = capacity / np.maximum(problem.generation(capacity), 1e-300)[bus]
        dispatch = (supplied - injection)[bus] * share
        return Operation(shed, self._demand.copy(), bus_shed, flow, dispatch, injection)

    def solution(self) -> tuple[Floats, Floats, Floats]:
        """Flow by line, and supply and shed by bus."""
        ends = [self._raised, self._lowered, self._shed, self._angle]
        flow, raised, lowered, shed, _ = np.split(self._lp.values(), ends)
        return flow, np.clip(self._reference + raised - lowered, 0.0, self._supply), shed

    @cached_property
    def twin(self) -> "Evaluator":
        """For states at lower demand, which would cost this LP its warm start."""
        return Evaluator(self.problem)

    def prices(self) -> Floats:
        """The shed that one more MW of firm demand at each bus would add to the state solved last."""
        return self._lp.duals()[self._balance : self._balance + len(self._demand)]

    def mildest_demand(self, outage: Iterable[int]) -> Floats:
        """The demand within the intervals that sheds least after this outage."""
        problem, buses = self.problem, self.problem.uncertain
        if not len(buses):
            return problem.upper
        self._take_out(*problem.lost(outage))
        self._set_demand(problem.lower)
        least, most = ((bound - self._reference)[buses] for bound in (problem.lower, problem.upper))
        self._lp.bound_rows(self._balance + buses, least, most)
        feasible = self._lp.solve(self.context) < np.inf
        flow, supplied, shed = self.solution()
        self._lp.bound_rows(self._balance + buses, least, least)
        if not feasible:
            return problem.upper
        met = supplied + shed - problem.network.incidence().T @ flow
        return np.clip(met, problem.lower, problem.upper)

    def _take_out(self, lines_out: frozenset[int], units_out: frozenset[int]) -> None:
        lines, lp = self.problem.network.lines, self._lp
        if back := sorted(self._lines_out - lines_out):
            lp.bound_columns(back, -lines.reverse_rating[back], lines.rating[back])
            lp.bound_rows(back, self._law[0][back], self._law[1][back])
        if lost := sorted(lines_out - self._lines_out):
            lp.bound_columns(lost, 0.0, 0.0)
            lp.bound_rows(lost, -np.inf, np.inf)
        if self._units_out != units_out:
            unit_out = np.zeros(len(self.problem.capacity), bool)
            unit_out[list(units_out)] = True
            self._set_supply(self.problem.supply(unit_out))
        if (self._lines_out, self._units_out) != (lines_out, units_out):
            self._lines_out, self._units_out = lines_out, units_out
            self._ignored = self._ignored_buses()

    def _ignored_buses(self) -> Ints:
        if not self.problem.ignores_isolated:
            return _NO_BUSES
        line_out, unit_out = self.problem.masks(())
        line_out[list(self._lines_out)] = unit_out[list(self._units_out)] = True
        return np.flatnonzero(self.problem.without_supply(line_out, unit_out))

    def _set_supply(self, supply: Floats) -> None:
        buses = np.flatnonzero(supply != self._supply)
        spare = supply[buses] - self._reference[buses]
        self._lp.bound_columns(self._raised + buses, 0.0, np.maximum(spare, 0.0))
        self._lp.bound_columns(self._lowered + buses, np.maximum(-spare, 0.0), self._reference[buses])
        self._supply = supply

    def _set_demand(self, demand: Floats) -> None:
        if demand is self._demand:
            return
        changed = np.flatnonzero(demand != self._demand)
        if len(changed):
            unmet = demand[changed] - self._reference[changed]
            self._lp.bound_rows(self._balance + changed, unmet, unmet)
            self._lp.bound_columns(self._shed + changed, 0.0, demand[changed])
        self._demand = demand if demand is self.problem.upper else demand.copy()


def _even_supply(problem: Problem, island: Ints) -> Floats:
    """By bus: every source of an island at the same share of its capacity, meeting the demand if they can."""
    supply = problem.supply()
    share = np.bincount(island, problem.upper) / np.maximum(np.bincount(island, supply), 1e-9)
    return supply * np.minimum(share, 1.0)[island]


_warm = threading.local()


def warm_evaluator(problem: Problem, context: Context) -> Evaluator:
    """The one that this thread used last, if it fits. Which of tied optima it finds depends on its past."""
    if not hasattr(_warm, "evaluator") or _warm.evaluator.problem != problem:
        _warm.evaluator = Evaluator(problem)
    _warm.evaluator.context = context
    return _warm.evaluator
