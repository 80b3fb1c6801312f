"""The plain LP of one state, equations (14)-(19). Every reported shed comes from here."""

import threading
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy import sparse

from nkstudy.network.network import BASE_MVA, Bools, Floats, Ints, Network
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
        network = problem.network
        lines = network.lines
        buses = len(network.buses)
        # Where each block of columns starts, and where the balance rows do.
        self._raised = len(lines)
        self._lowered = self._raised + buses
        self._shed = self._lowered + buses
        self._angle = self._shed + buses
        self._balance = len(lines)

        # The state that the LP's bounds stand for.
        self._lines_out: frozenset[int] = frozenset()
        self._units_out: frozenset[int] = frozenset()
        self._demand = problem.upper
        self._supply = problem.supply()
        self._ignored = self._ignored_buses()

        # The bounds on the voltage law of a line in service. A link has no such law.
        shift = -BASE_MVA * lines.shift * lines.law_scale
        self._law_lower = np.where(lines.is_link, -np.inf, shift)
        self._law_upper = np.where(lines.is_link, np.inf, shift)

        island = network.islands(~lines.is_link)
        self._reference = _even_supply(problem, island)
        _, slack_buses = np.unique(island, return_index=True)
        self._lp = self._intact_lp(is_slack=np.isin(np.arange(buses), slack_buses))

    def _intact_lp(self, is_slack: Bools) -> LinearProgram:
        """The LP with nothing out and at upper demand. It starts from the reference supply's power flow."""
        problem = self.problem
        lines = problem.network.lines
        buses = len(is_slack)
        angle_limit = np.where(is_slack, 0.0, np.inf)
        headroom = self._supply - self._reference
        lower = np.concatenate([-lines.reverse_rating, np.zeros(3 * buses), -angle_limit])
        upper = np.concatenate([lines.rating, headroom, self._reference, problem.upper, angle_limit])
        cost = np.zeros(len(lower))
        cost[self._shed : self._angle] = 1.0
        unmet = problem.upper - self._reference
        row_lower = np.concatenate([self._law_lower, unmet])
        row_upper = np.concatenate([self._law_upper, unmet])
        lp = LinearProgram(cost, (lower, upper), _constraint_matrix(problem.network), (row_lower, row_upper))
        lp.start_from(
            basic_columns=np.concatenate([~lines.is_link, np.zeros(3 * buses, bool), ~is_slack]),
            basic_rows=np.concatenate([lines.is_link, is_slack]),
        )
        return lp

    def shed(self, outage: Iterable[int], demand: Floats | None = None) -> float:
        """The least shed, at upper demand unless another is given; infinite if no dispatch exists."""
        return self._shed_without(*self.problem.lost(outage), demand)

    def _shed_without(self, lines: frozenset[int], units: frozenset[int], demand: Floats | None) -> float:
        """The least shed with these lines and units out."""
        self._take_out(lines, units)
        self._set_demand(self.problem.upper if demand is None else demand)
        counted = self._lp.solve(self.context) - self.ignored()
        # Rounded, so that a warm solve and a cold one agree to the last digit. Adding 0.0 avoids -0.0.
        return round(max(counted, 0.0), 7) + 0.0

    def ignored(self) -> float:
        """The isolated demand that the last shed left out."""
        return float(self._demand[self._ignored].sum()) if len(self._ignored) else 0.0

    def state(self, outage: Iterable[int], demand: Floats | None = None) -> State:
        """The state of this outage, at upper demand unless another is given."""
        outage = tuple(sorted(map(int, outage)))
        if demand is None:
            return State(outage, self.shed(outage))
        below = np.flatnonzero(demand < self.problem.upper)
        off_peak = tuple(zip(below.tolist(), demand[below].tolist(), strict=True))
        return State(outage, self.shed(outage, demand), off_peak)

    def operation(self, outage: Iterable[int], demand: Floats | None = None) -> Operation:
        """The flows, dispatch and shed after this outage, at upper demand unless another is given."""
        outage = tuple(outage)
        return self._operation(outage, self.shed(outage, demand))

    def _operation(self, outage: Outage, shed: float) -> Operation:
        """The LP's last solution, with each bus's supply shared out among its units."""
        problem = self.problem
        if shed < np.inf:
            flow, supplied, bus_shed = (part + 0.0 for part in self.solution())  # without -0.0
        else:
            flow, supplied, bus_shed = (np.full(len(part), np.nan) for part in self.solution())
        # Negative loads are curtailed last, and the units at a bus run at the same share of their capacity.
        injection = np.minimum(supplied, problem.injection)
        bus = problem.network.units.bus
        _, unit_out = problem.masks(outage)
        capacity = np.where(unit_out, 0.0, problem.capacity)
        share = capacity / np.maximum(problem.generation(capacity), 1e-300)[bus]
        dispatch = (supplied - injection)[bus] * share
        return Operation(shed, self._demand.copy(), bus_shed, flow, dispatch, injection)

    def solution(self) -> tuple[Floats, Floats, Floats]:
        """The last solution: flow by line, and supply and shed by bus."""
        ends = [self._raised, self._lowered, self._shed, self._angle]
        flow, raised, lowered, shed, _ = np.split(self._lp.values(), ends)
        return flow, np.clip(self._reference + raised - lowered, 0.0, self._supply), shed

    @cached_property
    def twin(self) -> "Evaluator":
        """A second evaluator for states at lower demand, which would cost this LP its warm start."""
        return Evaluator(self.problem)

    def prices(self) -> Floats:
        """The shed that one more MW of firm demand at each bus would add to the state solved last."""
        return self._lp.duals()[self._balance : self._balance + len(self._demand)]

    def mildest_demand(self, outage: Iterable[int]) -> Floats:
        """The demand within the intervals that sheds least after this outage."""
        problem = self.problem
        buses = problem.uncertain
        if not len(buses):
            return problem.upper
        self._take_out(*problem.lost(outage))
        self._set_demand(problem.lower)
        # For one solve, each uncertain bus may balance at any demand in its interval.
        least = (problem.lower - self._reference)[buses]
        most = (problem.upper - self._reference)[buses]
        self._lp.bound_rows(self._balance + buses, least, most)
        feasible = self._lp.solve(self.context) < np.inf
        flow, supplied, shed = self.solution()
        self._lp.bound_rows(self._balance + buses, least, least)
        if not feasible:
            return problem.upper
        met = supplied + shed - problem.network.incidence().T @ flow
        return np.clip(met, problem.lower, problem.upper)

    def _take_out(self, lines_out: frozenset[int], units_out: frozenset[int]) -> None:
        """Change the bounds so that exactly these lines and units are out."""
        lines = self.problem.network.lines
        lp = self._lp
        if back := sorted(self._lines_out - lines_out):
            lp.bound_columns(back, -lines.reverse_rating[back], lines.rating[back])
            lp.bound_rows(back, self._law_lower[back], self._law_upper[back])
        if lost := sorted(lines_out - self._lines_out):
            lp.bound_columns(lost, 0.0, 0.0)
            lp.bound_rows(lost, -np.inf, np.inf)
        if self._units_out != units_out:
            unit_out = np.zeros(len(self.problem.capacity), bool)
            unit_out[list(units_out)] = True
            self._set_supply(self.problem.supply(unit_out))
        if self._lines_out != lines_out or self._units_out != units_out:
            self._lines_out = lines_out
            self._units_out = units_out
            self._ignored = self._ignored_buses()

    def _ignored_buses(self) -> Ints:
        """The buses whose demand does not count as shed in the present state."""
        if not self.problem.ignores_isolated:
            return _NO_BUSES
        line_out, unit_out = self.problem.masks(())
        line_out[list(self._lines_out)] = True
        unit_out[list(self._units_out)] = True
        return np.flatnonzero(self.problem.without_supply(line_out, unit_out))

    def _set_supply(self, supply: Floats) -> None:
        """Limit each bus to this supply. One with less than its reference is lowered by the difference."""
        buses = np.flatnonzero(supply != self._supply)
        spare = supply[buses] - self._reference[buses]
        self._lp.bound_columns(self._raised + buses, 0.0, np.maximum(spare, 0.0))
        self._lp.bound_columns(self._lowered + buses, np.maximum(-spare, 0.0), self._reference[buses])
        self._supply = supply

    def _set_demand(self, demand: Floats) -> None:
        """Change the balance, and the most that can be shed, at the buses whose demand differs."""
        if demand is self._demand:
            return
        changed = np.flatnonzero(demand != self._demand)
        if len(changed):
            unmet = demand[changed] - self._reference[changed]
            self._lp.bound_rows(self._balance + changed, unmet, unmet)
            self._lp.bound_columns(self._shed + changed, 0.0, demand[changed])
        self._demand = demand if demand is self.problem.upper else demand.copy()


def _constraint_matrix(network: Network) -> sparse.sparray:
    """The rows and columns that `Evaluator` describes."""
    scale = network.lines.law_scale
    incidence = network.incidence()
    each_bus = sparse.eye_array(len(network.buses))
    reactance = sparse.diags_array(network.lines.reactance * scale)
    angle_difference = incidence * scale[:, None]
    voltage_law = [reactance, None, None, None, -angle_difference]
    balance = [-incidence.T, each_bus, -each_bus, each_bus, None]
    return sparse.block_array([voltage_law, balance])


def _even_supply(problem: Problem, island: Ints) -> Floats:
    """The supply by bus if an island's sources all run at one share of their capacity to meet its demand."""
    supply = problem.supply()
    share = np.bincount(island, problem.upper) / np.maximum(np.bincount(island, supply), 1e-9)
    return supply * np.minimum(share, 1.0)[island]


_warm = threading.local()


def warm_evaluator(problem: Problem, context: Context) -> Evaluator:
    """The evaluator that this thread used last if it has the same problem, and otherwise a new one.

    Which of tied optima it finds depends on what it has solved before.
    """
    if not hasattr(_warm, "evaluator") or _warm.evaluator.problem != problem:
        _warm.evaluator = Evaluator(problem)
    _warm.evaluator.context = context
    return _warm.evaluator
