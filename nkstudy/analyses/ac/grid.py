"""One island of one state, per unit."""

from dataclasses import dataclass

import numpy as np

from nkstudy.network.ac_data import ac_tables
from nkstudy.network.network import BASE_MVA, Bools, Complexes, Floats, Ints
from nkstudy.network.problem import Problem

LEAST_IMPEDANCE = 1e-6
"""Per unit. A line with less is a switch: its flow is a variable, and its ends have one voltage."""


@dataclass(frozen=True)
class Island:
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
    shunts: tuple[Floats, Floats]
    band: tuple[Floats, Floats]
    lines: Ints
    """Those with an impedance. Their ends follow: all the from ends, and then all the to ends."""
    here: Ints
    there: Ints
    own: Complexes
    mutual: Complexes
    """The current into an end is `own * voltage[here] + mutual * voltage[there]`."""
    rating: Floats
    shift: Floats
    """By line."""
    ties: Ints
    """Links and switches."""
    tie_ends: Ints
    tie_limits: tuple[Floats, Floats]
    tie_ratio: Complexes
    is_link: Bools
    references: Ints
    """One bus of each part that links join."""


def island_of(
    problem: Problem, inside: Bools, line_out: Bools, unit_out: Bools, demand: Floats, base: float
) -> Island:
    buses, lines, units = ac_tables(problem.network)
    place, scale = np.cumsum(inside) - 1, base / BASE_MVA
    impedance = (lines.resistance + 1j * lines.reactance / lines.tap_in_reactance) * scale
    in_service = ~line_out & inside[lines.from_bus]
    is_tie = lines.is_link | (np.abs(impedance) < LEAST_IMPEDANCE)
    kept, ties = np.flatnonzero(in_service & ~is_tie), np.flatnonzero(in_service & is_tie)
    series, ratio = 1 / impedance[kept], lines.tap * np.exp(1j * lines.shift)
    near = (lines.from_conductance + 1j * lines.from_susceptance)[kept] / scale
    far = (lines.to_conductance + 1j * lines.to_susceptance)[kept] / scale

    def by_bus(by_unit: Floats, more: Floats | float = 0.0) -> Floats:
        return (problem.generation(np.where(unit_out, 0.0, by_unit)) + more)[inside] / base

    def both(active: Floats, reactive: Floats) -> Complexes:
        power = active.astype(complex)
        power.imag = reactive  # A product with an infinite limit would be NaN.
        return power

    net = demand - problem.injection
    part = problem.network.islands(in_service & ~lines.is_link)[inside]
    most_supply = by_bus(units.capacity)
    by_supply = np.argsort(-most_supply, kind="stable")
    ends = place[np.array([lines.from_bus, lines.to_bus])]
    return Island(
        buses=np.flatnonzero(inside),
        base=base,
        demand=demand[inside] / base,
        load=both(net * (1 - buses.conductance_share), net * buses.reactive_share + buses.reactive_alone)[
            inside
        ]
        / base,
        conductance=(net * buses.conductance_share)[inside] / base,
        least_supply=both(np.zeros(len(part)), by_bus(units.least_reactive, buses.least_support)),
        most_supply=both(most_supply, by_bus(units.most_reactive, buses.most_support)),
        shunts=(buses.reactors[inside] / base, buses.capacitors[inside] / base),
        band=(buses.least_voltage[inside], buses.most_voltage[inside]),
        lines=kept,
        here=ends[:, kept].ravel(),
        there=ends[::-1, kept].ravel(),
        own=np.concatenate([(series + near) / lines.tap[kept] ** 2, series + far]),
        mutual=np.concatenate([-series / ratio[kept].conj(), -series / ratio[kept]]),
        rating=np.tile(lines.rating[kept], 2) / base,
        shift=lines.shift[kept],
        ties=ties,
        tie_ends=ends[:, ties],
        tie_limits=(-lines.reverse_rating[ties] / base, lines.rating[ties] / base),
        tie_ratio=ratio[ties],
        is_link=lines.is_link[ties],
        references=by_supply[np.unique(part[by_supply], return_index=True)[1]],
    )
