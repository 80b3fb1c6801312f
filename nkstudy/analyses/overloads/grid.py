"""The network in the form that is screened, where losing a unit is losing a line.

Each unit stands on a bus of its own, behind a radial line. These follow the network's own buses and lines.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from nkstudy.analyses.overloads.power_flow import participation, ratings
from nkstudy.network.network import Bools, Buses, Floats, Ints, Lines, Network
from nkstudy.network.problem import Outage, Problem


@dataclass(frozen=True, eq=False)
class Grid:
    problem: Problem
    network: Network
    """It has no units."""
    rating: Floats
    weight: Floats
    """By bus: its part in the sharing of an imbalance."""
    injection: Floats
    """By bus, with each load at the centre of its interval, and without the links."""
    half_width: Floats
    """By bus, of its load's interval."""
    event_lines: sparse.csr_array
    """Events by lines: 1 where the event takes the line out."""

    def lost(self, outage: Outage) -> Bools:
        """By line: whether these events take it out."""
        starts = self.event_lines.indptr
        is_lost = np.zeros(len(self.rating), bool)
        for event in outage:
            is_lost[self.event_lines.indices[starts[event] : starts[event + 1]]] = True
        return is_lost


@lru_cache(maxsize=1)
def grid_of(problem: Problem) -> Grid:
    """The problem's grid. A unit that neither gives nor takes is left out, since its loss changes nothing."""
    network = problem.network
    weight = participation(network)
    units = np.flatnonzero((network.units.output != 0) | (weight > 0))
    no_buses = np.zeros(len(network.buses))
    centre = (problem.load_lower + problem.load_upper) / 2
    return Grid(
        problem,
        _with_unit_buses(network, network.units.bus[units]),
        rating=np.concatenate([ratings(network), np.full(len(units), np.inf)]),
        weight=np.concatenate([no_buses, weight[units]]),
        injection=np.concatenate([network.buses.other_output - centre, network.units.output[units]]),
        half_width=np.concatenate([problem.load_upper - centre, np.zeros(len(units))]),
        event_lines=sparse.hstack([problem.event_lines, problem.event_units[:, units]], format="csr"),
    )


def _with_unit_buses(network: Network, at_buses: Ints) -> Network:
    """The bare graph of the network, with one more bus and line for each of these buses."""
    lines = network.lines
    added = len(at_buses)
    blank = np.array("")
    zero = np.array(0.0)
    buses = Buses(np.full(len(network.buses) + added, ""), title=blank, load=zero, kv=zero, area=blank)
    all_lines = Lines(
        np.full(len(lines) + added, ""),
        element=blank,
        kind=np.concatenate([lines.kind, np.full(added, "line")]),
        from_bus=np.concatenate([lines.from_bus, len(network.buses) + np.arange(added)]),
        to_bus=np.concatenate([lines.to_bus, at_buses]),
        reactance=np.concatenate([lines.reactance, np.ones(added)]),
        shift=np.concatenate([lines.shift, np.zeros(added)]),
        rating=zero,
        reverse_rating=zero,
        set_point=np.concatenate([lines.set_point, np.zeros(added)]),
    )
    return Network(buses, all_lines, network.units.take(np.array([], np.int64)))
