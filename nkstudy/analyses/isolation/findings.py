"""The outage that cuts off the most load."""

from dataclasses import dataclass
from typing import ClassVar

from nkstudy.network.problem import Outage
from nkstudy.operation.row import Findings


@dataclass(frozen=True)
class IsolationFindings(Findings):
    is_follow_up: ClassVar[bool] = True

    outage: Outage
    isolated: float
    """MW, at upper demand."""
    bound: float
    """No outage cuts off more."""
    proven: bool

    @property
    def is_final(self) -> bool:
        return self.proven
