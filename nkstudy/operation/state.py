"""The values that pass between the search, its workers and the result."""

from dataclasses import dataclass, field
from math import floor, log2
from typing import Literal

from nkstudy.network.expansion import Plan
from nkstudy.network.network import Floats, Texts
from nkstudy.network.problem import Outage, Problem

PROVEN_WITHIN = 0.01
"""MW. A row is proven when its bound is this close to its shed."""

TIE = 1e-4
"""MW. Sheds closer than this are equal."""


CLEARANCE = 0.004
"""MW above a shed at which the proofs stop that cannot be exact to `TIE`."""

COST_TOLERANCE = 1e-5
"""A plan is proven when no other is cheaper by more than this share."""

AC_WITHIN = 0.01
"""MW. An AC shed breaks a limit if it is more than this above it."""

MOST_RANKED = 10_000
"""Outages that `rank: all` lists for one row."""

FULL_SIZE = 100.0
"""MW of demand. A smaller network is solved in smaller units, and all these tolerances shrink with them."""


def mw_scale_for(demand: float) -> float:
    """A power of two, so that converting loses no digit."""
    return 2.0 ** max(floor(log2(demand / FULL_SIZE)), -40) if 0 < demand < FULL_SIZE else 1.0


def tolerated(max_shed: float, mw_scale: float = 1.0) -> float:
    """The limit with the solver's noise. It serves both verdicts, so that methods cannot disagree."""
    return max_shed + 1.5 * TIE * mw_scale


def verdict_of(shed: float, bound: float, max_shed: float, mw_scale: float = 1.0) -> str:
    limit = tolerated(max_shed, mw_scale)
    return "insecure" if shed > limit else "secure" if bound <= limit else "undecided"


def meets(bound: float, shed: float) -> bool:
    return bound == shed or abs(bound - shed) <= PROVEN_WITHIN


Status = Literal["proven", "conditional", "unproven", "infeasible"]


def status_of(bound: float, shed: float) -> Status:
    if not meets(bound, shed):
        return "unproven"
    return "infeasible" if shed == float("inf") else "proven"


@dataclass(frozen=True)
class State:
    """An outage, a demand, and the least shed that an LP found for them: infinite if no dispatch exists."""

    outage: Outage
    shed: float
    off_peak: tuple[tuple[int, float], ...] = ()
    """The buses whose demand is below its upper bound, each with that demand."""

    def demand(self, problem: Problem) -> Floats:
        demand = problem.upper.copy()
        for bus, value in self.off_peak:
            demand[bus] = value
        return demand


@dataclass(frozen=True)
class BoundedState:
    """What is known of one outage over all its demands: the worst state found, and a bound on the others."""

    state: State
    bound: float


@dataclass(frozen=True)
class MilpResult:
    """What a MILP leaves: a state, and a limit that no state goes beyond."""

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


@dataclass(frozen=True)
class Protection:
    """The best choice found for one budget."""

    elements: tuple[str, ...]
    state: State
    """The worst that remains, as events of `problem.protecting(elements)`."""
    bound: float
    proven: bool
    """No state is worse under this choice, and no choice within the budget is better."""


@dataclass(frozen=True)
class Reinforcement:
    """What is known of the cheapest plan."""

    built: Plan = ()
    """The best secure plan. Without one: nothing, or everything if it is proven that no plan is secure."""
    cost: float = float("nan")
    """NaN until a plan is proven secure."""
    bound: float = 0.0
    """No secure plan costs less. Infinite if there is none."""
    needs: tuple[State | None, ...] = ()
    """For each item, a state that breaks the criterion without it."""
    today: BoundedState | None = None
    """The worst state with nothing built, and a bound on the others."""
    today_verdict: str = "undecided"

    @property
    def is_proven(self) -> bool:
        return self.bound >= self.cost * (1 - COST_TOLERANCE)


@dataclass(frozen=True, eq=False)
class AcState:
    """A local optimum under AC power flow."""

    dc: State
    shed: float
    bus_shed: Floats
    voltage: Floats
    """Per unit, and NaN where the bus is dark or switched off."""
    voltage_limit: Texts
    """By bus: at its `lower` or `upper` limit, `below` its band, or empty."""
    flow: Floats
    """MVA, at the fuller end."""


@dataclass(frozen=True)
class AcFindings:
    worst: AcState | None = None
    own: float = float("nan")
    """The AC shed of the row's own state."""
    ranked: tuple[float, ...] = ()
    """The same for its ranking."""
    checked: int = 0
    unsolved: tuple[Outage, ...] = ()
    sagging: int = 0
    """Of the states checked, those in which no shed holds every voltage within its band."""
    is_exhaustive: bool = False
    finished: bool = False


@dataclass
class Row:
    """The answer so far for one scenario and one k."""

    scenario: str
    k: int
    state: State | None = None
    """With protection, its events are those of `problem.protecting(row.protected)`."""
    bound: float = float("inf")
    status: Status = "unproven"
    """`infeasible`: the state has no dispatch at all, and its shed is infinite."""
    finished: bool = False
    """False while work on the row goes on, and after it was interrupted or failed."""
    seconds: float = 0.0
    proof: str = ""
    """What proved the bound: `covering`, `valid bounds`, `enumeration`, `local supply`, or nothing."""
    ranking: tuple[State, ...] = ()
    ranking_complete: bool = False
    protections: tuple[Protection, ...] = ()
    """By budget, from 0. The last one is the row's answer."""
    plan: Reinforcement | None = None
    """The row's states are those of the network that it builds."""
    ac: AcFindings | None = None
    """Always in MW."""
    warnings: list[str] = field(default_factory=list)
    error: str = ""

    @property
    def protected(self) -> tuple[str, ...]:
        return self.protections[-1].elements if self.protections else ()

    def changed(self, problem: Problem) -> Problem:
        """With the row's protection or plan."""
        if self.plan and self.plan.built and problem.expansion:
            return problem.expansion.built(self.plan.built)
        return problem.protecting(self.protected)


@dataclass(frozen=True)
class RowActivity:
    """What a row is doing just now."""

    scenario: str
    k: int
    stage: str
    is_running: bool
    seconds: float
    done: float | None
    """The share of the stage's outages that is behind it."""
