"""A solution held against the network's own tables, with none of the solver's arithmetic."""

from dataclasses import dataclass

import numpy as np

from nkstudy.analyses.ac.grid import LEAST_IMPEDANCE
from nkstudy.network.ac_data import ac_tables
from nkstudy.network.network import BASE_MVA, Complexes, Floats
from nkstudy.network.problem import Outage, Problem

TOLERANCE = 1e-5
"""Per unit."""


@dataclass(frozen=True)
class Solution:
    """By bus, in MW and Mvar. A bus that is switched off has a voltage of 0."""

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
    near = solution.voltage[lines.from_bus] / lines.tap * np.exp(-1j * lines.shift)
    far = solution.voltage[lines.to_bus]
    current = (near - far) / np.where(is_tie, 1.0, impedance)
    into_near = near * (current + near * (lines.from_conductance + 1j * lines.from_susceptance)).conj()
    into_far = far * (far * (lines.to_conductance + 1j * lines.to_susceptance) - current).conj()
    cases = [problem.masks(outage)[0], is_tie]
    return (
        np.select(cases, [0j, solution.tie_power], BASE_MVA * into_near),
        np.select(cases, [0j, -solution.tie_power], BASE_MVA * into_far),
    )


def holds(problem: Problem, outage: Outage, demand: Floats, solution: Solution, base: float) -> bool:
    """Whether power balances at every bus, within the limits of the lines, the supply and the voltage."""
    buses, lines, units = ac_tables(problem.network)
    near, far = line_powers(problem, outage, solution, base)
    square, net, room = np.abs(solution.voltage) ** 2, demand - problem.injection, TOLERANCE * base
    active = net * (1 + buses.conductance_share * (square - 1))
    mismatch = solution.supply + 1j * solution.shunt * square
    mismatch -= solution.served * (active + 1j * (net * buses.reactive_share + buses.reactive_alone))
    np.subtract.at(mismatch, np.concatenate([lines.from_bus, lines.to_bus]), np.concatenate([near, far]))
    capacity, least, most = (
        problem.generation(np.where(problem.masks(outage)[1], 0.0, limit))
        for limit in (units.capacity, units.least_reactive, units.most_reactive)
    )
    rating = np.where(near.real < 0, lines.reverse_rating, lines.rating)
    within = [
        np.abs(mismatch) <= room,
        np.maximum(np.abs(near), np.abs(far)) <= rating * (1 + TOLERANCE) + 2 * room,
        (-room <= solution.supply.real) & (solution.supply.real <= capacity + room),
        least + buses.least_support - room <= solution.supply.imag,
        solution.supply.imag <= most + buses.most_support + room,
        (buses.reactors - room <= solution.shunt) & (solution.shunt <= buses.capacitors + room),
        np.abs(solution.voltage) <= buses.most_voltage + TOLERANCE,
    ]
    return all(each.all() for each in within)
