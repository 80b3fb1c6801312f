"""The damaged copies of the master problem, with the limits that docs/method.md derives for them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from nkstudy.milp.best import MOST_ANGLE
from nkstudy.milp.limits import flow_limit
from nkstudy.model.building import Copies, Share
from nkstudy.model.program import HUGE
from nkstudy.network.expansion import Breach, Expansion
from nkstudy.network.network import BASE_MVA, Bools, Floats, Ints, Lines, Network
from nkstudy.network.problem import Problem
from nkstudy.operation.state import State
from nkstudy.operation.tolerances import tolerated


def damaged_copies(expansion: Expansion, breaches: Sequence[Breach]) -> Copies:
    whole, buses = expansion.whole, len(expansion.whole.upper)
    rows, lines, line_exists, line_rating = _circuits(expansion)
    is_optional = np.diff(line_exists.by_item.indptr) > 0
    masks = [whole.masks(breach.outage) for breach in breaches]
    kept_lines = [np.flatnonzero(~line_out[rows]) for line_out, _ in masks]
    kept_units = [np.flatnonzero(~unit_out) for _, unit_out in masks]
    limits = np.concatenate(
        [_angle_limits(lines.take(kept), is_optional[kept], buses) for kept in kept_lines]
    )

    def stacked(kept: list[Ints]) -> tuple[Ints, Ints]:
        return np.concatenate(kept), buses * np.repeat(np.arange(len(kept)), list(map(len, kept)))

    (line, line_offset), (unit, unit_offset) = stacked(kept_lines), stacked(kept_units)
    # Without a limit on its angle, a line goes without its voltage law, which can only lower the bound.
    lines, is_free = lines.take(line), ~(limits <= MOST_ANGLE)
    network = Network(
        whole.network.buses.take(np.tile(np.arange(buses), len(breaches))),
        replace(
            lines,
            from_bus=lines.from_bus + line_offset,
            to_bus=lines.to_bus + line_offset,
            kind=np.where(is_free, "link", lines.kind),
        ),
        replace(
            whole.network.units.take(unit),
            bus=whole.network.units.bus[unit] + unit_offset,
            capacity=whole.capacity[unit],
        ),
    )
    load = np.concatenate(
        [State((), 0.0, each.off_peak).demand(whole) - whole.injection for each in breaches]
    )
    exists = Share(expansion.is_today.astype(float), expansion.effects)
    return Copies(
        Problem(network, (), load, load, ignores_isolated=whole.ignores_isolated),
        line_exists.take(line),
        line_rating.take(line),
        exists.take(len(whole.network.lines) + unit),
        np.where(is_free, 0.0, limits),
        np.array([tolerated(breach.limit) for breach in breaches]),
    )


def _circuits(expansion: Expansion) -> tuple[Ints, Lines, Share, Share]:
    """The versions of a line that differ only in rating are one line, whose rating the plan decides."""
    lines = expansion.whole.network.lines
    count = len(lines)
    first = np.arange(count)
    for item in expansion.items:
        for new, old in zip(item.rows, item.replaced, strict=False):
            if new < count and lines.reactance[new] == lines.reactance[old] and not lines.is_link[new]:
                first[new] = old
    rows, circuit = np.unique(first, return_inverse=True)
    today, effects = expansion.is_today[:count].astype(float), expansion.effects[:count]

    def summed(weights: Floats) -> Share:
        matrix = sparse.csr_array((weights, (circuit, np.arange(count))), (len(rows), count))
        by_item = sparse.csr_array(matrix @ effects)
        by_item.eliminate_zeros()
        return Share(matrix @ today, by_item)

    reach = flow_limit(expansion.whole)
    reach = np.where(reach <= HUGE, reach, np.inf)
    most = np.zeros(len(rows))
    np.maximum.at(most, circuit, reach)
    has_share = np.isfinite(most[circuit]) & (most[circuit] > 0)
    share = np.divide(reach, most[circuit], out=np.ones(count), where=has_share)
    limits: dict[str, Any] = {
        name: np.where(lines.is_link[rows], np.minimum(getattr(lines, name)[rows], most), most)
        for name in ("rating", "reverse_rating")
    }
    return rows, replace(lines.take(rows), **limits), summed(np.ones(count)), summed(share)


def _angle_limits(lines: Lines, is_optional: Bools, buses: int) -> Floats:
    """Across each line that may be missing: the shortest path over the lines that are always there."""
    limits, has_law = np.zeros(len(lines)), ~lines.is_link
    optional, certain = np.flatnonzero(is_optional & has_law), np.flatnonzero(~is_optional & has_law)
    if not len(optional):
        return limits
    drop = (
        np.abs(lines.shift)
        + np.abs(lines.reactance) * np.where(lines.reactance != 0, lines.rating, 0) / BASE_MVA
    )
    ends, place = np.unique([lines.from_bus[optional], lines.to_bus[optional]], return_inverse=True)
    distance = dijkstra(_graph(lines, certain, drop, buses), directed=False, indices=ends)[:, ends]
    shortest = distance[tuple(place.reshape(2, -1))]

    # A path between two parts crosses each part at most once, and one new line from each to the next.
    part = np.isfinite(distance).argmax(axis=1)
    widths = [distance[np.ix_(part == each, part == each)].max() for each in np.unique(part)]
    longest = sum(widths) + np.sort(drop[optional])[::-1][: len(widths) - 1].sum()
    if np.isinf(drop[certain]).any():
        longest = np.inf
    limits[optional] = np.where(np.isfinite(shortest), shortest, longest) + np.abs(lines.shift[optional])
    return limits


def _graph(lines: Lines, rows: Ints, length: Floats, buses: int) -> sparse.csr_array:
    rows = rows[np.isfinite(length[rows])]
    rows = rows[np.argsort(length[rows], kind="stable")]
    ends, shortest = np.unique(
        np.sort([lines.from_bus[rows], lines.to_bus[rows]], axis=0), axis=1, return_index=True
    )
    return sparse.csr_array((length[rows[shortest]] + 1e-12, ends.astype(np.int32)), shape=(buses, buses))
