"""Maximal load delivery in polar form (after Coffrin and others, arXiv 1710.07861), with its derivatives.

Variables by bus: angle, voltage, its sag below the band, the share of load served, active and reactive
supply, and shunt susceptance. By tie: active and reactive flow. The solver drops those whose bounds meet.
Rows: the active and reactive balance, the band, each tie's angle and voltage, and the limits.
"""

from collections.abc import Iterator
from functools import cached_property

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

_FIRST, _SECOND = np.tril_indices(4)
"""The lower triangle over an end's own angle, the other angle, its own voltage and the other voltage."""
Entries = Iterator[tuple[Ints, Ints, Floats | float]]


class LoadDelivery:
    """Its methods are those that Ipopt's interfaces call."""

    def __init__(self, island: Island) -> None:
        self.island = island
        count, ties = len(island.buses), len(island.ties)
        by_bus = np.arange(7 * count).reshape(7, count)
        self.angle, self.voltage, self.sag, self.served, self.active, self.reactive, self.shunt = by_bus
        self.tie_active, self.tie_reactive = 7 * count + np.arange(2 * ties).reshape(2, ties)
        here, there = island.here, island.there
        self._around = np.array(
            [self.angle[here], self.angle[there], self.voltage[here], self.voltage[there]]
        )
        self._rated, self._switches = np.flatnonzero(island.rating < 1e6), np.flatnonzero(~island.is_link)
        self._rated_ties = np.flatnonzero(~island.is_link & (island.tie_limits[1] < 1e6))
        self._weight = np.maximum(island.rating[self._rated], LEAST_RATING) ** -2.0
        self._tie_weight = np.maximum(island.tie_limits[1][self._rated_ties], LEAST_RATING) ** -2.0
        sizes = [count, count, count, *[len(self._switches)] * 2, len(self._rated), len(self._rated_ties)]
        self._rows = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
        self._cost = np.zeros(7 * count + 2 * ties)
        self._cost[self.served] = -np.where(island.demand > 0, island.demand, IDLE_COST * np.abs(island.load))
        self._cost[self.sag] = SAG_COST

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        island, none = self.island, np.zeros(len(self.angle))
        angle = np.where(np.isin(np.arange(len(none)), island.references), 0.0, np.inf)
        reactive, is_idle = (
            np.where(island.is_link, 0.0, np.inf),
            (island.load == 0) & (island.conductance == 0),
        )
        least, most, flow = island.least_supply, island.most_supply, island.tie_limits
        lower = [-angle, none, none, is_idle, least.real, least.imag, island.shunts[0]]
        upper = [angle, island.band[1], none + np.inf, none + 1, most.real, most.imag, island.shunts[1]]
        return (
            np.concatenate([*lower, np.where(island.is_link, flow[0], -np.inf), -reactive]),
            np.concatenate([*upper, np.where(island.is_link, flow[1], np.inf), reactive]),
        )

    @cached_property
    def row_bounds(self) -> tuple[Floats, Floats]:
        _, _, band, angles, _, limits, tie_limits = self._rows
        lower, upper = np.zeros((2, sum(map(len, self._rows))))
        lower[band], upper[band] = self.island.band[0], np.inf
        lower[angles] = upper[angles] = np.angle(self.island.tie_ratio[self._switches])
        lower[[*limits, *tie_limits]], upper[[*limits, *tie_limits]] = -np.inf, 1.0
        return lower, upper

    def start(self, served: float) -> Floats:
        """Flat but for the phase shifts, which can be 150 degrees across a transformer."""
        island, point = self.island, np.zeros(len(self._cost))
        point[self.voltage], point[self.served] = np.clip(1.0, *island.band), served
        supply = np.minimum(island.most_supply.real, island.demand.sum())
        point[self.active] = supply * min(served * island.demand.sum() / max(supply.sum(), 1e-9), 1)
        count, lines = len(self.angle), len(island.lines)
        ends = np.hstack([[island.here[:lines], island.there[:lines]], island.tie_ends[:, self._switches]])
        shift = np.concatenate([island.shift, np.angle(island.tie_ratio[self._switches])])
        if np.abs(shift).max(initial=0) > 1e-9:
            weight = np.concatenate([np.abs(island.mutual[:lines]), np.full(len(self._switches), 1e4)])
            each = sparse.eye_array(count, format="csr")
            incidence, ground = each[ends[0]] - each[ends[1]], each[island.references]
            laplacian = incidence.T * weight @ incidence + ground.T @ ground
            point[self.angle] = spsolve(sparse.csc_array(laplacian), incidence.T @ (weight * shift))
        return np.clip(point, *self.bounds)

    def objective(self, point: Floats) -> float:
        return float(self._cost @ point + self.island.demand.sum())

    def gradient(self, point: Floats) -> Floats:
        return self._cost

    def constraints(self, point: Floats) -> Floats:
        island, voltage, (power, _, _) = self.island, point[self.voltage], self._ends(point)
        tie = point[self.tie_active] + 1j * point[self.tie_reactive]
        surplus = point[self.active] + 1j * (point[self.reactive] + point[self.shunt] * voltage**2)
        surplus -= point[self.served] * (island.load + island.conductance * voltage**2)
        np.subtract.at(
            surplus, np.concatenate([island.here, *island.tie_ends]), np.concatenate([power, tie, -tie])
        )
        (start, end), ratio = island.tie_ends[:, self._switches], np.abs(island.tie_ratio[self._switches])
        drop = TIE_IMPEDANCE * tie[self._switches]
        return np.concatenate(
            [
                surplus.real,
                surplus.imag,
                voltage + point[self.sag],
                point[self.angle[start]] - point[self.angle[end]] - drop.real,
                voltage[start] / ratio - voltage[end] - drop.imag,
                np.abs(power[self._rated]) ** 2 * self._weight,
                np.abs(tie[self._rated_ties]) ** 2 * self._tie_weight,
            ]
        )

    def jacobianstructure(self) -> tuple[Ints, ...]:
        return tuple(self._jacobian_pattern[0])

    def jacobian(self, point: Floats) -> Floats:
        return _summed(self._first_derivatives(point), self._jacobian_pattern[1])

    def hessianstructure(self) -> tuple[Ints, ...]:
        return tuple(self._hessian_pattern[0])

    def hessian(self, point: Floats, multipliers: Floats, objective_factor: float) -> Floats:
        return _summed(self._second_derivatives(point, multipliers), self._hessian_pattern[1])

    @cached_property
    def _jacobian_pattern(self) -> tuple[Ints, Ints]:
        return _pattern(self._first_derivatives(np.ones(len(self._cost))))

    @cached_property
    def _hessian_pattern(self) -> tuple[Ints, Ints]:
        entries = self._second_derivatives(np.ones(len(self._cost)), np.ones(len(self.row_bounds[1])))
        return _pattern(
            (np.maximum(one, other), np.minimum(one, other), value) for one, other, value in entries
        )

    def _ends(self, point: Floats) -> tuple[Complexes, Complexes, Complexes]:
        """The power into each end, its gradient, and the phasor that both are made of."""
        angle, other_angle, voltage, other_voltage = point[self._around]
        phasor, own = self.island.mutual.conj() * np.exp(1j * (angle - other_angle)), self.island.own.conj()
        across = voltage * other_voltage * phasor
        gradient = [1j * across, -1j * across, 2 * own * voltage + other_voltage * phasor, voltage * phasor]
        return own * voltage**2 + across, np.array(gradient), phasor

    def _first_derivatives(self, point: Floats) -> Entries:
        island, voltage, (power, gradient, _) = self.island, point[self.voltage], self._ends(point)
        active, reactive, band, angles, voltages, limits, tie_limits = self._rows
        yield active[island.here], self._around, -gradient.real
        yield reactive[island.here], self._around, -gradient.imag
        yield active, self.active, 1.0
        yield active, self.served, -island.load.real - island.conductance * voltage**2
        yield active, self.voltage, -2 * point[self.served] * island.conductance * voltage
        yield reactive, self.reactive, 1.0
        yield reactive, self.served, -island.load.imag
        yield reactive, self.shunt, voltage**2
        yield reactive, self.voltage, 2 * point[self.shunt] * voltage
        yield band, np.array([self.voltage, self.sag]), 1.0
        yield (
            limits,
            self._around[:, self._rated],
            2 * self._weight * (power.conj() * gradient)[:, self._rated].real,
        )
        signs, switches = np.array([[1.0], [-1.0]]), self._switches
        ends = island.tie_ends[:, switches]
        yield angles, self.angle[ends], signs
        yield voltages, self.voltage[ends[0]], 1 / np.abs(island.tie_ratio[switches])
        yield voltages, self.voltage[ends[1]], -1.0
        for balance, law, flow in (
            (active, angles, self.tie_active),
            (reactive, voltages, self.tie_reactive),
        ):
            yield balance[island.tie_ends], flow, -signs
            yield law, flow[switches], -TIE_IMPEDANCE
            yield tie_limits, flow[self._rated_ties], 2 * self._tie_weight * point[flow[self._rated_ties]]

    def _second_derivatives(self, point: Floats, multipliers: Floats) -> Entries:
        island, voltage, (power, gradient, phasor) = self.island, point[self.voltage], self._ends(point)
        active, reactive, _, _, _, limits, tie_limits = (multipliers[rows] for rows in self._rows)
        of_limit = np.zeros(len(power))
        of_limit[self._rated] = 2 * self._weight * limits
        weight = (of_limit * power - (active + 1j * reactive)[island.here]).conj()
        own, other = voltage[island.here], voltage[island.there]
        across, by_own, by_other = own * other * phasor, 1j * other * phasor, 1j * own * phasor
        curvature = [
            -across,
            across,
            -across,
            by_own,
            -by_own,
            2 * island.own.conj(),
            by_other,
            -by_other,
            phasor,
            0 * phasor,
        ]
        values = (weight * curvature).real + of_limit * (gradient[_FIRST] * gradient[_SECOND].conj()).real
        yield self._around[_FIRST], self._around[_SECOND], values
        yield (
            self.voltage,
            self.voltage,
            2 * (reactive * point[self.shunt] - active * point[self.served] * island.conductance),
        )
        yield self.served, self.voltage, -2 * active * island.conductance * voltage
        yield self.shunt, self.voltage, 2 * reactive * voltage
        for flow in (self.tie_active[self._rated_ties], self.tie_reactive[self._rated_ties]):
            yield flow, flow, 2 * self._tie_weight * tie_limits


def _pattern(entries: Entries) -> tuple[Ints, Ints]:
    """The distinct rows and columns, and which of them each entry adds to."""
    places = [np.broadcast_arrays(rows, columns) for rows, columns, _ in entries]
    keys = np.concatenate([((rows << 32) + columns).ravel() for rows, columns in places])
    distinct, inverse = np.unique(keys, return_inverse=True)
    return np.array([distinct >> 32, distinct & (2**32 - 1)]), inverse


def _summed(entries: Entries, places: Ints) -> Floats:
    values = [np.broadcast_arrays(*entry)[2].ravel() for entry in entries]
    return np.bincount(places, np.concatenate(values)).astype(float)
