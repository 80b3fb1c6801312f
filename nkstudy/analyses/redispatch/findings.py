"""What the limit on redispatch costs in a row's state."""

from dataclasses import dataclass
from typing import ClassVar

from nkstudy.operation.row import Findings


@dataclass(frozen=True)
class RampFindings(Findings):
    is_follow_up: ClassVar[bool] = True

    shed_without_ramp: float
    """MW, in the same state, if every unit could go to its capacity."""
