"""What the AC check has found for a row. Everything is in MW."""

from collections.abc import Collection
from dataclasses import dataclass
from math import inf, isnan, nan
from typing import ClassVar, NamedTuple

import numpy as np

from nkstudy.network.network import Floats, Texts
from nkstudy.network.problem import Outage
from nkstudy.operation.row import Findings
from nkstudy.operation.state import OffPeak, State

AC_WITHIN = 0.01
"""MW. AC sheds closer than this are equal, since an interior point is less exact than an LP."""


class StateKey(NamedTuple):
    """An outage and its demand."""

    outage: Outage
    off_peak: OffPeak = ()


@dataclass(frozen=True)
class Sag:
    """The lowest of the voltages that no shed lifts into their band."""

    bus: int
    voltage: float
    """Per unit."""


@dataclass(frozen=True)
class Outcome:
    """What AC makes of one state, in brief."""

    key: StateKey
    shed: float
    """NaN if it did not converge."""
    sag: Sag | None = None

    @property
    def is_solved(self) -> bool:
        return not isnan(self.shed)


@dataclass(frozen=True)
class DeadEnd:
    """Empty buses at the end of a line, whose voltage limits are what a state suffers from."""

    buses: tuple[int, ...]
    shed: float
    """With them switched off."""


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
    dead_end: DeadEnd | None = None

    @property
    def sag(self) -> Sag | None:
        below = np.flatnonzero(self.voltage_limit == "below")
        if not len(below):
            return None
        bus = int(below[self.voltage[below].argmin()])
        return Sag(bus, float(self.voltage[bus]))

    @property
    def outcome(self) -> Outcome:
        return Outcome(key_of(self.dc), self.shed, self.sag)


@dataclass(frozen=True)
class AcFindings(Findings):
    is_follow_up: ClassVar[bool] = True

    worst: AcState | None = None
    """The state that sheds most."""
    lowest: AcState | None = None
    """The state with the lowest voltage below its band, if any has one."""
    violations: tuple[Outcome, ...] = ()
    """In the order of `violations_among`."""
    own: float = nan
    """The AC shed of the row's own state."""
    ranked: tuple[float, ...] = ()
    """The same for its ranking."""
    checked: int = 0
    """The states that were solved."""
    is_exhaustive: bool = False
    finished: bool = False

    @property
    def is_final(self) -> bool:
        return self.is_exhaustive

    @property
    def is_in_progress(self) -> bool:
        return not self.finished


def key_of(state: State) -> StateKey:
    return StateKey(state.outage, state.off_peak)


def violations_among(outcomes: Collection[Outcome], max_shed: float, mw_scale: float) -> tuple[Outcome, ...]:
    """The states that are not secure under AC, the gravest first.

    Those with a voltage below its band come before those that shed too much, and the unsolved come last.
    """
    sagging = [outcome for outcome in outcomes if outcome.sag]
    sagging.sort(key=lambda outcome: outcome.sag.voltage if outcome.sag else inf)
    most = max_shed + AC_WITHIN * mw_scale
    shedding = [outcome for outcome in outcomes if outcome.shed > most and not outcome.sag]
    shedding.sort(key=lambda outcome: -round(outcome.shed / mw_scale, 3))
    unsolved = [outcome for outcome in outcomes if not outcome.is_solved]
    return (*sagging, *shedding, *unsolved)
