"""Capability curves, and the linear limits that they put on the power supplied at a bus."""

import json
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nkstudy.network.network import Floats

UNLIMITED_OUTPUT = 1e6
"""MW. It stands for an infinite capacity, so that every corner of a curve is a number."""
NEGLIGIBLE_DENT = 0.01
"""As a share of a curve's greatest limit."""


class CapabilityCurve(NamedTuple):
    """A unit's reactive limits at some outputs, in ascending order of output, and straight between them."""

    output: Floats
    least: Floats
    most: Floats

    def limits_at(self, output: float) -> tuple[float, float]:
        """The least and the most reactive power at this output, or at the curve's nearer end."""
        least = np.interp(output, self.output, self.least)
        most = np.interp(output, self.output, self.most)
        return float(least), float(most)

    def varies(self) -> bool:
        return bool(np.ptp(self.least) > 0 or np.ptp(self.most) > 0)

    def as_text(self) -> str:
        """The curve as a cell of a table, which holds only numbers and text."""
        return json.dumps(np.array(self).tolist())

    def has_dent(self, capacity: float) -> bool:
        """Whether its convex hull, which is what limits a unit, allows noticeably more than it does."""
        negligible = NEGLIGIBLE_DENT * np.abs([self.least, self.most]).max()
        for direction in (1, -1):
            points = _points(self, capacity, direction)
            hull = _upper_hull(points)
            if (np.interp(points.output, hull.output, hull.reactive) - points.reactive).max() > negligible:
                return True
        return False


class Capability(NamedTuple):
    """What one unit can supply."""

    capacity: float
    least_reactive: float
    most_reactive: float
    curve: str
    """As text. If it is empty, the two limits hold at every output."""


class Edge(NamedTuple):
    """The limit `direction * reactive - slope * active <= intercept`, in MW and Mvar."""

    direction: int
    """1 for a limit on supplying reactive power, and -1 for one on absorbing it."""
    slope: float
    intercept: float


class _Outline(NamedTuple):
    """The most reactive power in one direction, at ascending outputs from 0 to the capacity."""

    output: Floats
    reactive: Floats


def edges(units: Sequence[Capability]) -> Iterator[Edge]:
    """The edges of the region that these units cover together, however they share their output.

    It is the sum of convex regions, so it has an edge for each of theirs, with the sum of their intercepts.
    A level edge is left out where the sum of the fixed limits says the same.
    """
    for direction in (1, -1):
        hulls = [_hull(unit, direction) for unit in units]
        fixed_limit = sum(_fixed_limit(unit, direction) for unit in units)
        if not np.isfinite(fixed_limit):
            continue
        slopes = np.concatenate([np.diff(hull.reactive) / np.diff(hull.output) for hull in hulls])
        for slope in np.unique([0.0, *slopes]).tolist():
            intercept = sum(float((hull.reactive - slope * hull.output).max()) for hull in hulls)
            if slope != 0 or intercept < fixed_limit:
                yield Edge(direction, slope, intercept)


def joint_curve(units: Sequence[Capability]) -> CapabilityCurve | None:
    """The curve of these units as one, or None if they have no curve or an infinite limit."""
    limits = [(unit.least_reactive, unit.most_reactive) for unit in units]
    if not any(unit.curve for unit in units) or not np.isfinite(limits).all():
        return None
    absorbing = _joint_outline([_hull(unit, -1) for unit in units])
    supplying = _joint_outline([_hull(unit, 1) for unit in units])
    output = np.union1d(absorbing.output, supplying.output)
    return CapabilityCurve(output, -np.interp(output, *absorbing), np.interp(output, *supplying))


def _joint_outline(hulls: list[_Outline]) -> _Outline:
    """The outline of the units' sum, in which each further MW goes where it costs the fewest Mvar."""
    widths = np.concatenate([np.diff(hull.output) for hull in hulls])
    rises = np.concatenate([np.diff(hull.reactive) for hull in hulls])
    order = np.argsort(-rises / widths)
    at_no_output = sum(hull.reactive[0] for hull in hulls)
    return _Outline(np.cumsum([0.0, *widths[order]]), np.cumsum([at_no_output, *rises[order]]))


def _fixed_limit(unit: Capability, direction: int) -> float:
    return unit.most_reactive if direction > 0 else -unit.least_reactive


@lru_cache(maxsize=2**14)
def _hull(unit: Capability, direction: int) -> _Outline:
    """The concave outline of one unit. Every state that is solved asks for it again."""
    if not unit.curve:
        output = np.array([0.0, min(unit.capacity, UNLIMITED_OUTPUT)])
        return _Outline(output, np.full(2, _fixed_limit(unit, direction)))
    curve = CapabilityCurve(*np.array(json.loads(unit.curve)))
    return _upper_hull(_points(curve, unit.capacity, direction))


def _points(curve: CapabilityCurve, capacity: float, direction: int) -> _Outline:
    """One side of the curve from no output to the capacity, widened to include zero.

    A limit that is falling at the curve's last point goes on falling beyond it.
    """
    capacity = min(capacity, UNLIMITED_OUTPUT)
    stated, first = np.unique(curve.output, return_index=True)
    limit = curve.most if direction > 0 else -curve.least
    limit = np.maximum(limit[first], 0.0)
    output = np.unique([0.0, *stated.clip(0.0, capacity), capacity])
    reactive = np.interp(output, stated, limit)
    if len(stated) > 1 and capacity > stated[-1]:
        last_slope = (limit[-1] - limit[-2]) / (stated[-1] - stated[-2])
        reactive[-1] += min(last_slope, 0.0) * (capacity - max(stated[-1], 0.0))
    return _Outline(output, reactive)


def _upper_hull(points: _Outline) -> _Outline:
    """The points without those that lie on or below the line between two others."""

    def slope(start: int, end: int) -> float:
        return (points.reactive[end] - points.reactive[start]) / (points.output[end] - points.output[start])

    kept: list[int] = []
    for point in range(len(points.output)):
        while len(kept) >= 2 and slope(kept[-2], kept[-1]) <= slope(kept[-1], point):
            kept.pop()
        kept.append(point)
    return _Outline(points.output[kept], points.reactive[kept])
