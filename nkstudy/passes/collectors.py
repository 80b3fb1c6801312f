"""What a pass over outages keeps, such as the worst state.

A pass is cut into blocks. Each gets a `fresh` copy of the collector, and the copies are merged. An outage
whose worst demand is not plain is set aside as unsettled, so that it never holds up the pass.
"""

from dataclasses import dataclass, field, replace
from typing import Protocol, Self, TypeVar

import numpy as np

from nkstudy.network.problem import Outage
from nkstudy.operation.demand.worst import first_look
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.state import BoundedState, State
from nkstudy.operation.tolerances import CLEARANCE, TIE


class Mergeable(Protocol):
    """What each block of a pass gets an empty copy of, and gives back filled."""

    def fresh(self) -> Self:
        """A copy for one block, which knows what is known so far."""

    def merge(self, other: Self) -> None:
        """Take in what a block's copy has found."""


class Collector(Mergeable, Protocol):
    """What a pass shows every outage to that may shed more than its threshold."""

    unsettled: dict[Outage, BoundedState]
    """The outages whose worst demand is still to be found."""

    @property
    def threshold(self) -> float:
        """An outage that sheds no more than this is of no interest."""

    def examine(self, evaluator: Evaluator, outage: Outage) -> float:
        """Solve the outage. Returns a shed up to which the outages that contain it are of no interest."""

    def take(self, evaluator: Evaluator, state: State) -> None:
        """Consider a state that is already solved."""

    def tolerated(self, bounded: BoundedState) -> float:
        """The bound at which an unsettled outage may be left."""

    def learn(self, bounded: BoundedState) -> None:
        """Take in better knowledge of an unsettled outage."""


AnyCollector = TypeVar("AnyCollector", bound=Collector)


@dataclass
class Incumbent:
    """The collector that keeps the worst state."""

    state: State
    gap: float = 0.0
    """States that are worse by no more than this share are of no interest."""
    floor: float = 0.0
    """A shed that is of no interest even if `state` is milder."""
    max_shed: float = np.inf
    """The criterion's limit. While `state` meets it, no gap or tolerance may hide a state that does not."""
    unsettled: dict[Outage, BoundedState] = field(default_factory=dict)

    @property
    def threshold(self) -> float:
        return self._short_of_limit(max(self.state.shed * (1 + self.gap), self.floor)) + TIE

    @property
    def spare(self) -> float:
        """The share of the threshold that lies above the worst shed."""
        return 1 - self.state.shed / self.floor if self.floor > self.state.shed else 0.0

    @property
    def cutoff(self) -> float:
        """The threshold for proofs that cannot be as exact."""
        return self._short_of_limit(self.threshold - TIE + CLEARANCE) + TIE

    @property
    def bound(self) -> float:
        """The bound on every outage, once a pass has ended."""
        return max([self.threshold, *(bounded.bound for bounded in self.unsettled.values())])

    def tolerated(self, bounded: BoundedState) -> float:
        return self._short_of_limit(self.threshold + 2 * CLEARANCE) + TIE

    def examine(self, evaluator: Evaluator, outage: Outage) -> float:
        if not evaluator.problem.is_credible(outage):
            return np.inf
        bounded = first_look(evaluator, outage)
        if bounded.state.off_peak and bounded.state.shed > self.state.shed + TIE:
            # Among tied corners a warm LP picks by its history, which depends on the number of workers.
            bounded = first_look(Evaluator(evaluator.problem, evaluator.context), outage)
        self.take(evaluator, bounded.state)
        if bounded.bound > self.threshold:
            self.unsettled[outage] = bounded
        return 0.0

    def take(self, evaluator: Evaluator, state: State | None) -> None:
        if state is None or not evaluator.problem.is_credible(state.outage):
            return
        if state.shed > self.state.shed + TIE:
            self.state = state
            evaluator.context.report(state)

    def learn(self, bounded: BoundedState) -> None:
        self.unsettled[bounded.state.outage] = bounded
        if bounded.state.shed > self.state.shed + TIE:
            self.state = bounded.state

    def merge(self, other: Self) -> None:
        self.unsettled |= other.unsettled
        if other.state.shed > self.state.shed + TIE:
            self.state = other.state
        elif other.threshold > self.threshold + TIE / 100:
            # Its state only ties, but its block was covered at the higher threshold.
            self.floor = other.threshold - TIE

    def fresh(self) -> Self:
        return replace(self, unsettled={})

    def _short_of_limit(self, shed: float) -> float:
        """This shed, cut down to the criterion's limit for as long as that may still hold."""
        if max(self.state.shed, self.floor) > self.max_shed + TIE:
            return shed
        return max(min(shed, self.max_shed), self.state.shed, self.floor)


@dataclass
class MildestIncumbent:
    """Keeps the state that sheds least."""

    state: State

    def take(self, evaluator: Evaluator, state: State) -> None:
        if state.shed < self.state.shed - TIE:
            self.state = state
            evaluator.context.report(state)

    def merge(self, other: Self) -> None:
        if other.state.shed < self.state.shed - TIE:
            self.state = other.state

    def fresh(self) -> Self:
        return replace(self)
