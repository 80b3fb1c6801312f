"""A row's ranking."""

from dataclasses import dataclass, replace
from typing import Self

from nkstudy.operation.row import Findings, Row
from nkstudy.operation.scaling import scaled_state
from nkstudy.operation.state import State

MOST_RANKED = 10_000
"""Outages that `rank: all` lists for one row."""


@dataclass(frozen=True)
class RankingFindings(Findings):
    states: tuple[State, ...] = ()
    """The worst first."""
    is_complete: bool = False
    """It is proven that no outage is missing."""
    is_capped: bool = False
    """`rank: all` has found more than it lists."""

    @property
    def is_final(self) -> bool:
        return self.is_complete

    def scaled(self, factor: float) -> Self:
        return replace(self, states=tuple(scaled_state(state, factor) for state in self.states))


def ranked_states(row: Row) -> tuple[State, ...]:
    """The row's ranking, which is empty if it has none."""
    findings = row.get(RankingFindings)
    return findings.states if findings else ()
