"""The limits that the units' capability curves put on the supply at each bus, in one state."""

from typing import NamedTuple

import numpy as np

from nkstudy.network.ac_data import ac_tables
from nkstudy.network.capability import edges
from nkstudy.network.network import Bools, Floats, Ints, Network


class CurveLimits(NamedTuple):
    """Rows of `by_active * active + by_reactive * reactive <= most`, each on the supply at one bus."""

    bus: Ints
    by_active: Floats
    by_reactive: Floats
    most: Floats

    def weighed(self, active: Floats, reactive: Floats) -> Floats:
        """The left side of each row, for this supply by bus."""
        return self.by_active * active[self.bus] + self.by_reactive * reactive[self.bus]


def curve_limits(network: Network, running: Bools) -> CurveLimits:
    """The limits in MW and Mvar at each bus where a running unit has a curve."""
    buses, _, units = ac_tables(network)
    rows = []
    for bus in np.unique(units.bus[running & (units.curve != "")]).tolist():
        support = {1: buses.most_support[bus], -1: -buses.least_support[bus]}
        for edge in edges(units.capabilities(np.flatnonzero(running & (units.bus == bus)).tolist())):
            most = edge.intercept + support[edge.direction]
            if np.isfinite(most):
                length = np.hypot(edge.slope, 1.0)  # So that a steep edge has the same tolerance as any other
                rows.append((bus, -edge.slope / length, edge.direction / length, most / length))
    bus, by_active, by_reactive, most = np.reshape(rows, (-1, 4)).T
    return CurveLimits(bus.astype(np.int64), by_active, by_reactive, most)
