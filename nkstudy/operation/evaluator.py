"""The plain LP of one state, equations (14)-(19). Every reported shed comes from here."""

import threading
from collections.abc import Iterable

import numpy as np
from scipy import sparse

from nkstudy.network.network import BASE_MVA, Floats
from nkstudy.network.problem import Problem
from nkstudy.operation.context import Context
from nkstudy.operation.highs import LinearProgram
from nkstudy.operation.state import Operation, State


class Evaluator:
    """One warm LP, in which a state changes only bounds.

    Columns: flow, dispatch, shed, injection, angle (times `BASE_MVA`).
    Rows: the voltage law of each line, then the balance of each bus.
    """

    def __init__(self, problem: Problem, context: Context | None = None) -> None:
        self.problem = problem
        self.context = context or Context()
        network = problem.network
        lines, buses, units = network.lines, len(network.buses), len(network.units)
        self._dispatch, self._shed, self._injection, self._angle = np.cumsum(
            [len(lines), units, buses, buses]
        )
        self._balance = len(lines)

        scale = lines.law_scale
        shift = -BASE_MVA * lines.shift * scale
        self._law = (np.where(lines.is_link, -np.inf, shift), np.where(lines.is_link, np.inf, shift))
        incidence, each_bus = network.incidence(), sparse.eye_array(buses)
        unit_bus = network.unit_incidence().T
        reactance, difference = sparse.diags_array(lines.reactance * scale), incidence * scale[:, None]
        matrix = sparse.block_array(
            [[reactance, None, None, None, -difference], [-incidence.T, unit_bus, each_bus, each_bus, None]]
        )
        angle_limit = np.full(buses, np.inf)
        angle_limit[np.unique(network.islands(~lines.is_link), return_index=True)[1]] = 0.0
        lower = np.concatenate([-lines.reverse_rating, np.zeros(units + 2 * buses), -angle_limit])
        upper = np.concatenate(
            [lines.rating, problem.capacity, problem.upper, problem.injection, angle_limit]
        )
        cost = np.zeros(len(lower))
        cost[self._shed : self._injection] = 1.0
        rows = (np.concatenate([self._law[0], problem.upper]), np.concatenate([self._law[1], problem.upper]))
        self._lp = LinearProgram(cost, (lower, upper), matrix, rows)
        self._lines_out: frozenset[int] = frozenset()
        self._units_out: frozenset[int] = frozenset()
        self._demand = problem.upper

    def shed(self, outage: Iterable[int], demand: Floats | None = None) -> float:
        """The least shed, at upper demand unless another is given; infinite if no dispatch exists."""
        self._take_out(*self.problem.lost(outage))
        self._set_demand(self.problem.upper if demand is None else demand)
        # Rounded, so that a warm solve and a cold one agree to the last digit.
        return round(max(self._lp.solve(self.context), 0.0), 7) + 0.0

    def state(self, outage: Iterable[int], demand: Floats | None = None) -> State:
        outage = tuple(sorted(map(int, outage)))
        if demand is None:
            return State(outage, self.shed(outage))
        below = np.flatnonzero(demand < self.problem.upper)
        return State(
            outage, self.shed(outage, demand), tuple(zip(below.tolist(), demand[below].tolist(), strict=True))
        )

    def operation(self, outage: Iterable[int], demand: Floats | None = None) -> Operation:
        shed = self.shed(outage, demand)
        values = self._lp.values()
        if shed == np.inf:
            values = np.full(self._angle + len(self._demand), np.nan)
        flow, dispatch, bus_shed, injection, _ = np.split(
            values + 0.0, [self._dispatch, self._shed, self._injection, self._angle]
        )
        return Operation(shed, self._demand.copy(), bus_shed, flow, dispatch, injection)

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
        self._lp.bound_rows(self._balance + buses, problem.lower[buses], problem.upper[buses])
        feasible = self._lp.solve(self.context) < np.inf
        values = self._lp.values()
        self._lp.bound_rows(self._balance + buses, problem.lower[buses], problem.lower[buses])
        if not feasible:
            return problem.upper
        flow, dispatch, shed, injection, _ = np.split(
            values, [self._dispatch, self._shed, self._injection, self._angle]
        )
        met = problem.generation(dispatch) + injection + shed - problem.network.incidence().T @ flow
        return np.clip(met, problem.lower, problem.upper)

    def _take_out(self, lines_out: frozenset[int], units_out: frozenset[int]) -> None:
        lines, lp = self.problem.network.lines, self._lp
        if back := sorted(self._lines_out - lines_out):
            lp.bound_columns(back, -lines.reverse_rating[back], lines.rating[back])
            lp.bound_rows(back, self._law[0][back], self._law[1][back])
        if lost := sorted(lines_out - self._lines_out):
            lp.bound_columns(lost, 0.0, 0.0)
            lp.bound_rows(lost, -np.inf, np.inf)
        if changed := sorted(self._units_out ^ units_out):
            capacity = [0.0 if unit in units_out else self.problem.capacity[unit] for unit in changed]
            lp.bound_columns(self._dispatch + np.array(changed), 0.0, capacity)
        self._lines_out, self._units_out = lines_out, units_out

    def _set_demand(self, demand: Floats) -> None:
        if demand is self._demand:
            return
        changed = np.flatnonzero(demand != self._demand)
        if len(changed):
            self._lp.bound_rows(self._balance + changed, demand[changed], demand[changed])
            self._lp.bound_columns(self._shed + changed, 0.0, demand[changed])
        self._demand = demand if demand is self.problem.upper else demand.copy()


_warm = threading.local()


def warm_evaluator(problem: Problem, context: Context) -> Evaluator:
    """The one that this thread used last, if it fits. Which of tied optima it finds depends on its past."""
    if not hasattr(_warm, "evaluator") or _warm.evaluator.problem != problem:
        _warm.evaluator = Evaluator(problem)
    _warm.evaluator.context = context
    return _warm.evaluator
