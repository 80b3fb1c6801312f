"""A solution held against the network's own tables, with none of the solver's arithmetic."""

from dataclasses import dataclass

import numpy as np

from nkstudy.analyses.ac.curves import curve_limits
from nkstudy.analyses.ac.grid import LEAST_IMPEDANCE
from nkstudy.network.ac_data import ac_tables, voltage_band
from nkstudy.network.network import BASE_MVA, Bools, Complexes, Floats
from nkstudy.network.problem import Outage, Problem

TOLERANCE = 1e-5
"""Per unit."""


@dataclass(frozen=True)
class Solution:
    """An AC operating point by bus, in MW and Mvar. A bus that is switched off has a voltage of 0."""

    voltage: Complexes
    served: Floats
    """The share of the load, with its reactive power and its conductance."""
    supply: Complexes
    shunt: Floats
    """What the shunts in service supply at 1 per unit."""
    tie_power: Complexes
    """By line, for links and switches."""


def line_powers(
    problem: Problem, outage: Outage, solution: Solution, base: float
) -> tuple[Complexes, Complexes]:
    """What enters each line at its from bus, and at its to bus."""
    _, lines, _ = ac_tables(problem.network)
    impedance = lines.resistance + 1j * lines.reactance / lines.tap_in_reactance
    is_tie = lines.is_link | (np.abs(impedance) * base / BASE_MVA < LEAST_IMPEDANCE)
    # A pi section, behind an ideal transformer at the from end.
    from_voltage = solution.voltage[lines.from_bus] / lines.tap * np.exp(-1j * lines.shift)
    to_voltage = solution.voltage[lines.to_bus]
    from_shunt = lines.from_conductance + 1j * lines.from_susceptance
    to_shunt = lines.to_conductance + 1j * lines.to_susceptance
    current = (from_voltage - to_voltage) / np.where(is_tie, 1.0, impedance)
    from_power = from_voltage * (current + from_voltage * from_shunt).conj()
    to_power = to_voltage * (to_voltage * to_shunt - current).conj()
    line_out, _ = problem.masks(outage)
    return (
        np.select([line_out, is_tie], [0j, solution.tie_power], default=BASE_MVA * from_power),
        np.select([line_out, is_tie], [0j, -solution.tie_power], default=BASE_MVA * to_power),
    )


def holds(problem: Problem, outage: Outage, demand: Floats, solution: Solution, base: float) -> bool:
    """Whether power balances at every bus, within the limits of the lines, the supply and the voltage."""
    buses, lines, units = ac_tables(problem.network)
    _, unit_out = problem.masks(outage)
    from_power, to_power = line_powers(problem, outage, solution, base)
    margin = TOLERANCE * base

    def running(by_unit: Floats) -> Floats:
        """The sum at each bus over its units in service."""
        return problem.generation(np.where(unit_out, 0.0, by_unit))

    mismatch = _net_injection(problem, demand, solution)
    np.subtract.at(mismatch, lines.from_bus, from_power)
    np.subtract.at(mismatch, lines.to_bus, to_power)
    apparent_power = np.maximum(np.abs(from_power), np.abs(to_power))
    rating = np.where(from_power.real < 0, lines.reverse_rating, lines.rating)
    least_reactive = running(units.least_reactive) + buses.least_support
    most_reactive = running(units.most_reactive) + buses.most_support
    curves = curve_limits(problem.network, ~unit_out)
    _, most_voltage = voltage_band(problem.network, unit_out)
    conditions = [
        np.abs(mismatch) <= margin,
        apparent_power <= rating * (1 + TOLERANCE) + 2 * margin,
        _is_between(solution.supply.real, 0.0, running(problem.network.available), margin),
        _is_between(solution.supply.imag, least_reactive, most_reactive, margin),
        curves.weighed(solution.supply.real, solution.supply.imag) <= curves.most + margin,
        _is_between(solution.shunt, buses.reactors, buses.capacitors, margin),
        np.abs(solution.voltage) <= most_voltage + TOLERANCE,
    ]
    return all(condition.all() for condition in conditions)


def _net_injection(problem: Problem, demand: Floats, solution: Solution) -> Complexes:
    """What each bus gives to its lines: its supply and its shunts, less the load that it serves."""
    buses, _, _ = ac_tables(problem.network)
    voltage_squared = np.abs(solution.voltage) ** 2
    net_demand = demand - problem.injection
    active_load = net_demand * (1 + buses.conductance_share * (voltage_squared - 1))
    reactive_load = net_demand * buses.reactive_share + buses.reactive_alone
    supply = solution.supply + 1j * solution.shunt * voltage_squared
    return supply - solution.served * (active_load + 1j * reactive_load)


def _is_between(value: Floats, least: Floats | float, most: Floats, margin: float) -> Bools:
    return (least - margin <= value) & (value <= most + margin)
