"""One island of one state, per unit."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nkstudy.analyses.ac.curves import CurveLimits, curve_limits
from nkstudy.network.ac_data import ac_tables, voltage_band
from nkstudy.network.network import BASE_MVA, Bools, Complexes, Floats, Ints
from nkstudy.network.problem import Problem

LEAST_IMPEDANCE = 1e-6
"""Per unit. A line with less is a switch: its flow is a variable, and its ends have one voltage."""


class Limits(NamedTuple):
    least: Floats
    most: Floats


@dataclass(frozen=True)
class Island:
    """The buses, lines and ties of one island. `buses`, `lines` and `ties` are positions in the network."""

    buses: Ints
    base: float
    """MVA."""
    demand: Floats
    """What is shed if all load goes."""
    load: Complexes
    conductance: Floats
    """At 1 per unit. It is shed together with the load."""
    least_supply: Complexes
    most_supply: Complexes
    curves: CurveLimits
    shunts: Limits
    """On each bus's susceptance: with all its reactors in service, and with all its capacitors."""
    band: Limits
    """On each bus's voltage."""
    lines: Ints
    """Those with an impedance. Their ends follow: all the from ends, and then all the to ends."""
    here: Ints
    there: Ints
    """For each end, its own bus and the bus at the line's other end."""
    own: Complexes
    mutual: Complexes
    """The current into an end is `own * voltage[here] + mutual * voltage[there]`."""
    rating: Floats
    shift: Floats
    """By line."""
    ties: Ints
    """Links and switches."""
    tie_ends: Ints
    """The from buses in one row, and the to buses in another."""
    tie_limits: Limits
    tie_ratio: Complexes
    is_link: Bools
    references: Ints
    """The slack bus of each synchronous area, which is the one with the most capacity."""


def island_of(
    problem: Problem, inside: Bools, line_out: Bools, unit_out: Bools, demand: Floats, base: float
) -> Island:
    """The island of the buses that are `inside`, per unit on `base` MVA."""
    buses, lines, units = ac_tables(problem.network)
    place = np.cumsum(inside) - 1  # of each bus within the island
    ends = place[np.array([lines.from_bus, lines.to_bus])]

    scale = base / BASE_MVA
    impedance = (lines.resistance + 1j * lines.reactance / lines.tap_in_reactance) * scale
    in_service = ~line_out & inside[lines.from_bus]
    is_tie = lines.is_link | (np.abs(impedance) < LEAST_IMPEDANCE)
    kept = np.flatnonzero(in_service & ~is_tie)
    ties = np.flatnonzero(in_service & is_tie)

    # The admittances of a pi section, behind an ideal transformer at the from end.
    series = 1 / impedance[kept]
    ratio = lines.tap * np.exp(1j * lines.shift)
    from_shunt = (lines.from_conductance + 1j * lines.from_susceptance)[kept] / scale
    to_shunt = (lines.to_conductance + 1j * lines.to_susceptance)[kept] / scale

    def by_bus(by_unit: Floats, support: Floats | float = 0.0) -> Floats:
        """The sum at each of the island's buses over its units in service and its other support."""
        return (problem.generation(np.where(unit_out, 0.0, by_unit)) + support)[inside] / base

    capacity = by_bus(problem.network.available)
    net_demand = demand - problem.injection
    active_load = net_demand * (1 - buses.conductance_share)
    reactive_load = net_demand * buses.reactive_share + buses.reactive_alone
    area = problem.network.islands(in_service & ~lines.is_link)[inside]
    curves = curve_limits(problem.network, inside[units.bus] & ~unit_out)
    least_voltage, most_voltage = voltage_band(problem.network, unit_out)
    return Island(
        buses=np.flatnonzero(inside),
        base=base,
        demand=demand[inside] / base,
        load=_complex(active_load, reactive_load)[inside] / base,
        conductance=(net_demand * buses.conductance_share)[inside] / base,
        least_supply=_complex(np.zeros(len(capacity)), by_bus(units.least_reactive, buses.least_support)),
        most_supply=_complex(capacity, by_bus(units.most_reactive, buses.most_support)),
        curves=curves._replace(bus=place[curves.bus], most=curves.most / base),
        shunts=Limits(buses.reactors[inside] / base, buses.capacitors[inside] / base),
        band=Limits(least_voltage[inside], most_voltage[inside]),
        lines=kept,
        here=ends[:, kept].ravel(),
        there=ends[::-1, kept].ravel(),
        own=np.concatenate([(series + from_shunt) / lines.tap[kept] ** 2, series + to_shunt]),
        mutual=np.concatenate([-series / ratio[kept].conj(), -series / ratio[kept]]),
        rating=np.tile(lines.rating[kept], 2) / base,
        shift=lines.shift[kept],
        ties=ties,
        tie_ends=ends[:, ties],
        tie_limits=Limits(-lines.reverse_rating[ties] / base, lines.rating[ties] / base),
        tie_ratio=ratio[ties],
        is_link=lines.is_link[ties],
        references=_slack_buses(area, capacity),
    )


def _complex(active: Floats, reactive: Floats) -> Complexes:
    """`active + 1j * reactive`, without the NaN that the product gives for an infinite limit."""
    power = active.astype(complex)
    power.imag = reactive
    return power


def _slack_buses(area: Ints, capacity: Floats) -> Ints:
    """The bus with the most capacity in each area."""
    largest_first = np.argsort(-capacity, kind="stable")
    _, first_of_each = np.unique(area[largest_first], return_index=True)
    return largest_first[first_of_each]
