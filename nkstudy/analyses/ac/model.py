"""Maximal load delivery in polar form (after Coffrin and others, arXiv 1710.07861), with its derivatives.

Variables by bus: angle, voltage, its sag below the band, the share of load served, active and reactive
supply, and shunt susceptance. By tie: active and reactive flow. The solver drops those whose bounds meet.
Rows: the active and reactive balance, the band, each tie's angle and voltage, the limits of the flows,
and the edges of the capability curves.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from nkstudy.analyses.ac.grid import Island
from nkstudy.network.network import Complexes, Floats, Ints

SAG_COST = 1e3
"""Per unit of shed for each of voltage below the band: far above what shedding load could gain."""
IDLE_COST = 1e-3
"""For dropping reactive load where that sheds nothing."""
TIE_IMPEDANCE = 1e-7
"""It shares the flow out among switches that form a loop."""
LEAST_RATING = 1e-5
UNRATED = 1e6
"""Per unit. A rating of this much or more gets no row."""
SWITCH_ADMITTANCE = 1e4
"""Per unit, for the starting angles only."""
_BUS_VARIABLES = 7
_TIE_VARIABLES = 2

_FIRST, _SECOND = np.tril_indices(4)
"""The lower triangle over an end's own angle, the other angle, its own voltage and the other voltage."""
Entries = Iterator[tuple[Ints, Ints, Floats | float]]
"""Blocks of a sparse matrix: rows, columns and values that broadcast together. Overlaps add up."""


class _Rows(NamedTuple):
    """The positions of each kind of constraint."""

    active: Ints
    reactive: Ints
    band: Ints
    switch_angle: Ints
    switch_voltage: Ints
    limit: Ints
    """The square of a line end's apparent power over that of its rating is at most 1."""
    switch_limit: Ints
    curve: Ints


class _Ends(NamedTuple):
    """The line ends at one point."""

    power: Complexes
    """What enters each."""
    gradient: Complexes
    """Of the power, by the end's own angle, the other angle, its own voltage and the other voltage."""
    phasor: Complexes
    """The mutual term of the power, at voltages of 1."""


class _Pattern(NamedTuple):
    """The places of a sparse matrix that may be other than zero."""

    rows: Ints
    columns: Ints
    place_of_entry: Ints


class LoadDelivery:
    """The nonlinear program of one island, with the methods that Ipopt's interfaces call.

    `angle`, `voltage` and the like hold the positions of those variables in a point.
    """

    def __init__(self, island: Island) -> None:
        self.island = island
        count = len(island.buses)
        ties = len(island.ties)
        by_bus = np.arange(_BUS_VARIABLES * count).reshape(_BUS_VARIABLES, count)
        by_tie = by_bus.size + np.arange(_TIE_VARIABLES * ties).reshape(_TIE_VARIABLES, ties)
        self.angle, self.voltage, self.sag, self.served, self.active, self.reactive, self.shunt = by_bus
        self.tie_active, self.tie_reactive = by_tie
        self._size = by_bus.size + by_tie.size
        here = island.here
        there = island.there
        self._of_ends = np.array(
            [self.angle[here], self.angle[there], self.voltage[here], self.voltage[there]]
        )
        """The four variables that the power into each line end depends on."""

        self._switches = np.flatnonzero(~island.is_link)
        self._rated = np.flatnonzero(island.rating < UNRATED)
        self._rated_ties = np.flatnonzero(~island.is_link & (island.tie_limits.most < UNRATED))
        self._weight = np.maximum(island.rating[self._rated], LEAST_RATING) ** -2.0
        self._tie_weight = np.maximum(island.tie_limits.most[self._rated_ties], LEAST_RATING) ** -2.0

        switches = len(self._switches)
        limits = [len(self._rated), len(self._rated_ties), len(island.curves.bus)]
        sizes = [count, count, count, switches, switches, *limits]
        self._row_count = sum(sizes)
        self._rows = _Rows(*np.split(np.arange(self._row_count), np.cumsum(sizes)[:-1]))

        self._cost = np.zeros(self._size)
        self._cost[self.served] = -np.where(island.demand > 0, island.demand, IDLE_COST * np.abs(island.load))
        self._cost[self.sag] = SAG_COST

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lower and the upper bound of each variable."""
        island = self.island
        lower = np.empty(self._size)
        upper = np.empty(self._size)

        def bound(variables: Ints, least: Floats | float, most: Floats | float) -> None:
            lower[variables] = least
            upper[variables] = most

        angle_limit = np.full(len(self.angle), np.inf)
        angle_limit[island.references] = 0.0
        has_no_load = (island.load == 0) & (island.conductance == 0)
        bound(self.angle, -angle_limit, angle_limit)
        bound(self.voltage, 0.0, island.band.most)
        bound(self.sag, 0.0, np.inf)
        bound(self.served, np.where(has_no_load, 1.0, 0.0), 1.0)
        bound(self.active, island.least_supply.real, island.most_supply.real)
        bound(self.reactive, island.least_supply.imag, island.most_supply.imag)
        bound(self.shunt, island.shunts.least, island.shunts.most)

        # A link carries only active power, within bounds. A switch's rating is a row.
        least_flow = np.where(island.is_link, island.tie_limits.least, -np.inf)
        most_flow = np.where(island.is_link, island.tie_limits.most, np.inf)
        reactive_limit = np.where(island.is_link, 0.0, np.inf)
        bound(self.tie_active, least_flow, most_flow)
        bound(self.tie_reactive, -reactive_limit, reactive_limit)
        return lower, upper

    @cached_property
    def row_bounds(self) -> tuple[Floats, Floats]:
        """The lower and the upper bound of each row. Those that are not set here are equalities with 0."""
        rows = self._rows
        lower = np.zeros(self._row_count)
        upper = np.zeros(self._row_count)
        lower[rows.band] = self.island.band.least
        upper[rows.band] = np.inf
        shift = np.angle(self.island.tie_ratio[self._switches])
        lower[rows.switch_angle] = shift
        upper[rows.switch_angle] = shift
        limits = np.concatenate([rows.limit, rows.switch_limit])
        lower[limits] = -np.inf
        upper[limits] = 1.0
        lower[rows.curve] = -np.inf
        upper[rows.curve] = self.island.curves.most
        return lower, upper

    def start(self, served: float) -> Floats:
        """A flat start that serves this share of the load, with all supply at one share of its capacity."""
        island = self.island
        demand = island.demand.sum()
        capacity = np.minimum(island.most_supply.real, demand)
        point = np.zeros(self._size)
        point[self.angle] = self._starting_angles()
        point[self.voltage] = np.clip(1.0, island.band.least, island.band.most)
        point[self.served] = served
        point[self.active] = capacity * min(served * demand / max(capacity.sum(), 1e-9), 1)
        return np.clip(point, *self.bounds)

    def _starting_angles(self) -> Floats:
        """The angles that the phase shifts alone give, which can be 150 degrees across a transformer."""
        island = self.island
        count = len(self.angle)
        shift = np.concatenate([island.shift, np.angle(island.tie_ratio[self._switches])])
        if np.abs(shift).max(initial=0) <= 1e-9:
            return np.zeros(count)
        lines = len(island.lines)
        from_bus = np.concatenate([island.here[:lines], island.tie_ends[0, self._switches]])
        to_bus = np.concatenate([island.there[:lines], island.tie_ends[1, self._switches]])
        of_switches = np.full(len(self._switches), SWITCH_ADMITTANCE)
        admittance = np.concatenate([np.abs(island.mutual[:lines]), of_switches])
        each_bus = sparse.eye_array(count, format="csr")
        incidence = each_bus[from_bus] - each_bus[to_bus]
        ground = each_bus[island.references]
        laplacian = incidence.T * admittance @ incidence + ground.T @ ground
        return spsolve(sparse.csc_array(laplacian), incidence.T @ (admittance * shift))

    def objective(self, point: Floats) -> float:
        """The shed, plus the penalties."""
        return float(self._cost @ point + self.island.demand.sum())

    def gradient(self, point: Floats) -> Floats:
        return self._cost

    def constraints(self, point: Floats) -> Floats:
        """The value of each row, in the order of `_Rows`."""
        island = self.island
        voltage = point[self.voltage]
        power = self._ends(point).power
        tie_power = point[self.tie_active] + 1j * point[self.tie_reactive]

        surplus = point[self.active] + 1j * (point[self.reactive] + point[self.shunt] * voltage**2)
        surplus -= point[self.served] * (island.load + island.conductance * voltage**2)
        exporting_buses = np.concatenate([island.here, *island.tie_ends])
        np.subtract.at(surplus, exporting_buses, np.concatenate([power, tie_power, -tie_power]))

        start, end = island.tie_ends[:, self._switches]
        ratio = np.abs(island.tie_ratio[self._switches])
        drop = TIE_IMPEDANCE * tie_power[self._switches]
        return np.concatenate(
            [
                surplus.real,
                surplus.imag,
                voltage + point[self.sag],
                point[self.angle[start]] - point[self.angle[end]] - drop.real,
                voltage[start] / ratio - voltage[end] - drop.imag,
                np.abs(power[self._rated]) ** 2 * self._weight,
                np.abs(tie_power[self._rated_ties]) ** 2 * self._tie_weight,
                island.curves.weighed(point[self.active], point[self.reactive]),
            ]
        )

    def jacobianstructure(self) -> tuple[Ints, Ints]:
        return self._jacobian_pattern.rows, self._jacobian_pattern.columns

    def jacobian(self, point: Floats) -> Floats:
        return _summed(self._first_derivatives(point), self._jacobian_pattern)

    def hessianstructure(self) -> tuple[Ints, Ints]:
        return self._hessian_pattern.rows, self._hessian_pattern.columns

    def hessian(self, point: Floats, multipliers: Floats, objective_factor: float) -> Floats:
        """The Hessian of the Lagrangian. The objective is linear, and adds nothing to it."""
        return _summed(self._second_derivatives(point, multipliers), self._hessian_pattern)

    @cached_property
    def _jacobian_pattern(self) -> _Pattern:
        return _pattern(self._first_derivatives(np.ones(self._size)))

    @cached_property
    def _hessian_pattern(self) -> _Pattern:
        """The pattern of the Hessian, with every entry moved to the lower triangle."""
        entries = self._second_derivatives(np.ones(self._size), np.ones(self._row_count))
        return _pattern(
            (np.maximum(one, other), np.minimum(one, other), value) for one, other, value in entries
        )

    def _ends(self, point: Floats) -> _Ends:
        angle, other_angle, voltage, other_voltage = point[self._of_ends]
        own = self.island.own.conj()
        phasor = self.island.mutual.conj() * np.exp(1j * (angle - other_angle))
        across = voltage * other_voltage * phasor
        gradient = [1j * across, -1j * across, 2 * own * voltage + other_voltage * phasor, voltage * phasor]
        return _Ends(own * voltage**2 + across, np.array(gradient), phasor)

    def _first_derivatives(self, point: Floats) -> Entries:
        """The entries of the Jacobian: rows, the variables that they depend on, and the derivatives."""
        island = self.island
        rows = self._rows
        voltage = point[self.voltage]
        ends = self._ends(point)
        yield rows.active[island.here], self._of_ends, -ends.gradient.real
        yield rows.reactive[island.here], self._of_ends, -ends.gradient.imag
        yield rows.active, self.active, 1.0
        yield rows.active, self.served, -island.load.real - island.conductance * voltage**2
        yield rows.active, self.voltage, -2 * point[self.served] * island.conductance * voltage
        yield rows.reactive, self.reactive, 1.0
        yield rows.reactive, self.served, -island.load.imag
        yield rows.reactive, self.shunt, voltage**2
        yield rows.reactive, self.voltage, 2 * point[self.shunt] * voltage
        yield rows.curve, self.active[island.curves.bus], island.curves.by_active
        yield rows.curve, self.reactive[island.curves.bus], island.curves.by_reactive
        yield rows.band, np.array([self.voltage, self.sag]), 1.0
        # The gradient of |S|² is 2 Re(conj(S) dS).
        half_gradient = (ends.power.conj() * ends.gradient)[:, self._rated].real
        yield rows.limit, self._of_ends[:, self._rated], 2 * self._weight * half_gradient
        yield from self._first_derivatives_of_ties(point)

    def _first_derivatives_of_ties(self, point: Floats) -> Entries:
        island = self.island
        rows = self._rows
        switches = self._switches
        signs = np.array([[1.0], [-1.0]])  # for the from bus and the to bus
        switch_ends = island.tie_ends[:, switches]
        yield rows.switch_angle, self.angle[switch_ends], signs
        yield rows.switch_voltage, self.voltage[switch_ends[0]], 1 / np.abs(island.tie_ratio[switches])
        yield rows.switch_voltage, self.voltage[switch_ends[1]], -1.0
        for balance, law, flow in (
            (rows.active, rows.switch_angle, self.tie_active),
            (rows.reactive, rows.switch_voltage, self.tie_reactive),
        ):
            rated_flow = flow[self._rated_ties]
            yield balance[island.tie_ends], flow, -signs
            yield law, flow[switches], -TIE_IMPEDANCE
            yield rows.switch_limit, rated_flow, 2 * self._tie_weight * point[rated_flow]

    def _second_derivatives(self, point: Floats, multipliers: Floats) -> Entries:
        """The entries of the Hessian: two variables, and the Lagrangian's derivative by both."""
        yield (
            self._of_ends[_FIRST],
            self._of_ends[_SECOND],
            self._second_derivatives_of_ends(point, multipliers),
        )

        conductance = self.island.conductance
        voltage = point[self.voltage]
        active = multipliers[self._rows.active]
        reactive = multipliers[self._rows.reactive]
        by_voltage_twice = 2 * (reactive * point[self.shunt] - active * point[self.served] * conductance)
        yield self.voltage, self.voltage, by_voltage_twice
        yield self.served, self.voltage, -2 * active * conductance * voltage
        yield self.shunt, self.voltage, 2 * reactive * voltage
        for flow in (self.tie_active[self._rated_ties], self.tie_reactive[self._rated_ties]):
            yield flow, flow, 2 * self._tie_weight * multipliers[self._rows.switch_limit]

    def _second_derivatives_of_ends(self, point: Floats, multipliers: Floats) -> Floats:
        """What each line end adds to the Hessian through its bus's balance and its limit, for each pair."""
        island = self.island
        power, gradient, phasor = self._ends(point)
        of_balance = multipliers[self._rows.active] + 1j * multipliers[self._rows.reactive]
        of_limit = np.zeros(len(power))
        of_limit[self._rated] = 2 * self._weight * multipliers[self._rows.limit]
        weight = (of_limit * power - of_balance[island.here]).conj()

        _, _, voltage, other_voltage = point[self._of_ends]
        across = voltage * other_voltage * phasor
        by_voltage = 1j * other_voltage * phasor
        by_other_voltage = 1j * voltage * phasor
        power_hessian = [
            -across,  # own angle, twice
            across,  # other angle, own angle
            -across,  # other angle, twice
            by_voltage,  # own voltage, own angle
            -by_voltage,  # own voltage, other angle
            2 * island.own.conj(),  # own voltage, twice
            by_other_voltage,  # other voltage, own angle
            -by_other_voltage,  # other voltage, other angle
            phasor,  # other voltage, own voltage
            np.zeros_like(phasor),  # other voltage, twice
        ]
        return (weight * power_hessian).real + of_limit * (gradient[_FIRST] * gradient[_SECOND].conj()).real


def _pattern(entries: Entries) -> _Pattern:
    """The distinct places of these entries, and which of them each entry adds to."""
    places = [np.broadcast_arrays(rows, columns) for rows, columns, _ in entries]
    # Row and column in one integer, which `unique` sorts far faster than pairs.
    width = 2**32
    keys = np.concatenate([(rows * width + columns).ravel() for rows, columns in places])
    distinct, place_of_entry = np.unique(keys, return_inverse=True)
    return _Pattern(distinct // width, distinct % width, place_of_entry)


def _summed(entries: Entries, pattern: _Pattern) -> Floats:
    """The value at each place of the pattern that was made of such entries."""
    values = []
    for entry in entries:
        _, _, block = np.broadcast_arrays(*entry)
        values.append(block.ravel())
    return np.bincount(pattern.place_of_entry, np.concatenate(values)).astype(float)
