"""The loadings that a row reports. Each is a share of the line's rating, from a fresh power flow."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from nkstudy.network.network import Floats
from nkstudy.network.problem import Outage
from nkstudy.operation.row import Findings

USUAL_LIMIT = 1.0
"""Where the study states none."""


def is_above(loading: float, limit: float) -> bool:
    """Whether a loading passes the limit. One that an optimal dispatch has put on it does not."""
    return loading > limit * (1 + 1e-6)


class LineLoading(NamedTuple):
    line: int
    loading: float
    outage: Outage
    intact: float
    """Its loading with nothing out."""


@dataclass(frozen=True, eq=False)
class OverloadFindings(Findings):
    is_follow_up: ClassVar[bool] = True

    limit: float
    lines: tuple[LineLoading, ...] = ()
    """Those above the limit, the worst first. If none is, the one that comes closest."""
    flow: Floats | None = None
    """By line, in the state of the first."""
    complete_k: int = -1
    """Every outage of up to this many events is covered."""
    covered: float = 0.0
    """At least this share of the row's outages is."""
    is_running: bool = False

    @property
    def is_final(self) -> bool:
        return self.covered == 1

    @property
    def is_in_progress(self) -> bool:
        return self.is_running
