"""The task that solves states under AC."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf, nan
from typing import NamedTuple

from nkstudy.analyses.ac.dead_ends import find_dead_end
from nkstudy.analyses.ac.findings import (
    AC_WITHIN,
    AcFindings,
    AcState,
    Outcome,
    StateKey,
    key_of,
    violations_among,
)
from nkstudy.analyses.ac.solver import ac_state
from nkstudy.analyses.ranking.findings import ranked_states
from nkstudy.network.problem import Problem
from nkstudy.operation.context import Context, OutOfTime
from nkstudy.operation.evaluator import warm_evaluator
from nkstudy.operation.row import Row
from nkstudy.operation.scaling import mw_scale_of
from nkstudy.operation.state import State


class Records(NamedTuple):
    """What a state must go beyond to be kept in full."""

    shed: float = -1.0
    voltage: float = inf
    """Below the band."""

    def is_worst(self, outcome: Outcome) -> bool:
        return outcome.shed > self.shed

    def is_lowest(self, outcome: Outcome) -> bool:
        return outcome.sag is not None and outcome.sag.voltage < self.voltage

    def after(self, outcome: Outcome) -> "Records":
        shed = outcome.shed if self.is_worst(outcome) else self.shed
        voltage = min(self.voltage, outcome.sag.voltage) if outcome.sag else self.voltage
        return Records(shed, voltage)


@dataclass(frozen=True)
class Checked:
    """One state that has been tried."""

    outcome: Outcome
    seconds: float
    state: AcState | None = None
    """Only where it sets a record."""


def check_states(
    context: Context, problem: Problem, keys: Sequence[StateKey], records: Records
) -> list[Checked]:
    """Try each state, and report it at once. Raises OutOfTime."""
    tried = []
    for key in keys:
        started = time.monotonic()
        state = ac_state(context, problem, State(key.outage, nan, key.off_peak))
        outcome = state.outcome if state else Outcome(key, nan)
        checked = Checked(outcome, time.monotonic() - started)
        if state and (records.is_worst(outcome) or records.is_lowest(outcome)):
            checked = replace(checked, state=_explained(context, problem, state))
            records = records.after(outcome)
        context.report(checked)
        tried.append(checked)
    return tried


def _explained(context: Context, problem: Problem, state: AcState) -> AcState:
    """The state with its DC shed, and with any dead end that causes it if there is time to find out."""
    evaluator = warm_evaluator(problem, replace(context, deadline=inf))
    dc_shed = evaluator.shed(state.dc.outage, state.dc.demand(problem))
    state = replace(state, dc=replace(state.dc, shed=dc_shed))
    with suppress(OutOfTime):
        state = replace(state, dead_end=find_dead_end(context, problem, state))
    return state


class Knowledge:
    """All that is known of one network's states under AC."""

    def __init__(self, problem: Problem) -> None:
        self._mw_scale = mw_scale_of(problem)
        self.outcomes: dict[StateKey, Outcome] = {}
        self.worst: AcState | None = None
        self.lowest: AcState | None = None

    @property
    def records(self) -> Records:
        """They lie a little beyond the states known, so that of states that tie the first stays."""
        records = Records()
        if self.worst:
            records = records._replace(shed=self.worst.shed + AC_WITHIN / 10 * self._mw_scale)
        if self.lowest and self.lowest.sag:
            records = records._replace(voltage=self.lowest.sag.voltage)
        return records

    def learn(self, outcome: Outcome, state: AcState | None = None) -> None:
        self.outcomes[outcome.key] = outcome
        records = self.records
        if state and records.is_worst(outcome):
            self.worst = state
        if state and records.is_lowest(outcome):
            self.lowest = state

    def recall(self, earlier: AcFindings) -> None:
        """Take in what a stored result has kept."""
        for outcome in earlier.violations:
            self.learn(outcome)
        for state in filter(None, (earlier.worst, earlier.lowest)):
            self.learn(state.outcome, state)

    def findings(self, row: Row, max_shed: float) -> AcFindings:
        """The findings for a row, all of whose outages these are."""
        assert row.state
        return AcFindings(
            worst=self.worst,
            lowest=self.lowest,
            violations=violations_among(self.outcomes.values(), max_shed, self._mw_scale),
            own=self._shed_of(row.state),
            ranked=tuple(map(self._shed_of, ranked_states(row))),
            checked=sum(outcome.is_solved for outcome in self.outcomes.values()),
        )

    def _shed_of(self, state: State) -> float:
        outcome = self.outcomes.get(key_of(state))
        return outcome.shed if outcome else nan
