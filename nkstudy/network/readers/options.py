"""The choices that a study makes about how its network is read."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class ReadOptions:
    rating: Literal["A", "B", "C"] = "A"
    susceptance: Literal["1/(x*tap)", "1/x"] = "1/(x*tap)"
    phase_shifters: Literal["fixed", "ignore"] = "fixed"
    snapshot: str | int | None = None
    """PyPSA only: a snapshot's label or position. By default, that of peak load."""
