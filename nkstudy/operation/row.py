"""One row of the result."""

from dataclasses import dataclass, field

from nkstudy.network.expansion import Plan
from nkstudy.network.network import Floats, Texts
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.state import BoundedState, State
from nkstudy.operation.status import Status

COST_TOLERANCE = 1e-5
AC_WITHIN = 0.01
MOST_RANKED = 10_000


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
