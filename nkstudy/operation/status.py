"""What a shed and its bound allow us to claim."""

from collections.abc import Iterable
from math import inf, isnan
from typing import Literal

from nkstudy.operation.tolerances import meets, tolerated

Status = Literal["proven", "conditional", "unproven", "infeasible"]

GRAVEST_FIRST = ("insecure", "undecided", "secure")
"""The verdicts."""


def status_of(bound: float, shed: float) -> Status:
    """Whether the shed is proven. A proven state without any dispatch is `infeasible`."""
    if not meets(bound, shed):
        return "unproven"
    if shed == inf:
        return "infeasible"
    return "proven"


def verdict_of(shed: float, bound: float, max_shed: float, mw_scale: float = 1.0) -> str:
    """The verdict on one network at one k. Every DC verdict comes from here.

    `shed` is that of the worst state found, or NaN if there is none yet.
    """
    limit = tolerated(max_shed, mw_scale)
    if shed > limit:
        return "insecure"
    if bound <= limit and not isnan(shed):
        return "secure"
    return "undecided"


def gravest(verdicts: Iterable[str]) -> str:
    """The gravest of these verdicts, or an empty text if there is none."""
    given = set(verdicts)
    return next((verdict for verdict in GRAVEST_FIRST if verdict in given), "")
