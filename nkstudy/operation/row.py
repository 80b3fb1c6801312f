"""One row of the result, as it passes from the solver to the file and the terminal."""

from dataclasses import dataclass, field
from math import inf, nan
from typing import ClassVar, Self, TypeVar, cast

from nkstudy.network.problem import Problem
from nkstudy.operation.state import State
from nkstudy.operation.status import Status


class Findings:
    """What one analysis has found for a row. Subclasses are frozen dataclasses."""

    is_follow_up: ClassVar[bool] = False
    """They are made once the row is finished, and lapse if work on it goes on."""
    is_of_todays_network: ClassVar[bool] = False
    """They hold whatever another analysis makes of the row's network."""

    @property
    def is_final(self) -> bool:
        """Whether more time could not improve them."""
        return True

    @property
    def is_in_progress(self) -> bool:
        """Whether work on them goes on, although the row is finished."""
        return False

    def scaled(self, factor: float) -> Self:
        """With every power times this factor. Those of a follow-up are always in MW."""
        return self

    def changed(self, problem: Problem) -> Problem:
        """The problem that the row's states belong to, if these findings change the network."""
        return problem


_Findings = TypeVar("_Findings", bound=Findings)


@dataclass(frozen=True)
class Outlook:
    """How far an unproven row is from a proof."""

    proven_k: int = 0
    """The greatest smaller k that was proven on the way, or 0 if none was."""
    proven_shed: float = nan
    proof_seconds: float = nan
    """Roughly the time that a pass through all of the row's outages would take."""


@dataclass
class Row:
    """The answer so far for one scenario and one k."""

    scenario: str
    k: int
    state: State | None = None
    """A state of `row.changed(problem)`."""
    bound: float = inf
    status: Status = "unproven"
    finished: bool = False
    """False while work on the row goes on, and after it was interrupted or failed."""
    seconds: float = 0.0
    proof: str = ""
    """What proved the bound: `covering`, `valid bounds`, `enumeration`, `local supply`, or nothing."""
    outlook: Outlook = Outlook()
    findings: dict[type[Findings], Findings] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    error: str = ""

    def get(self, kind: type[_Findings]) -> _Findings | None:
        return cast(_Findings | None, self.findings.get(kind))

    def put(self, findings: Findings) -> None:
        self.findings[type(findings)] = findings

    def forget_network(self) -> None:
        """Drop what was found for the row's network, since it is about to have another."""
        self.findings = {kind: each for kind, each in self.findings.items() if each.is_of_todays_network}

    def changed(self, problem: Problem) -> Problem:
        """The scenario's problem, with whatever the row's findings change in it."""
        for findings in self.findings.values():
            problem = findings.changed(problem)
        return problem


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
