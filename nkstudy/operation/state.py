"""A state of the network, and what an LP or a MILP has found out about it."""

from dataclasses import dataclass

from nkstudy.network.network import Floats
from nkstudy.network.problem import Outage, Problem

OffPeak = tuple[tuple[int, float], ...]
"""The buses whose demand is below its upper bound, each with that demand."""


@dataclass(frozen=True)
class State:
    """An outage, a demand, and the least shed that an LP found for them: infinite if no dispatch exists."""

    outage: Outage
    shed: float
    off_peak: OffPeak = ()

    def demand(self, problem: Problem) -> Floats:
        """The demand at each bus."""
        demand = problem.upper.copy()
        for bus, value in self.off_peak:
            demand[bus] = value
        return demand


@dataclass(frozen=True)
class BoundedState:
    """The worst state found among some states, such as those of one outage, and a bound on them all."""

    state: State
    bound: float


@dataclass(frozen=True)
class MilpResult:
    """What a MILP leaves: a state, and a bound that no state goes beyond."""

    state: State
    bound: float
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Operation:
    """The solution of the plain LP of one state. The arrays are NaN if no dispatch exists."""

    shed: float
    demand: Floats
    bus_shed: Floats
    flow: Floats
    dispatch: Floats
    injection: Floats
    """What negative loads supply, by bus."""
