"""The damaged copies of the master problem, with the limits that docs/method.md derives for them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from nkstudy.analyses.expansion.expansion import Breach, Expansion
from nkstudy.analyses.expansion.model import Copies, Share
from nkstudy.milp.best import MOST_ANGLE
from nkstudy.milp.limits import flow_limit
from nkstudy.model.program import HUGE
from nkstudy.network.network import BASE_MVA, Bools, Floats, Ints, Lines, Network
from nkstudy.network.problem import Problem
from nkstudy.operation.tolerances import tolerated


class _Circuits(NamedTuple):
    """The lines of the master problem. Versions of a line that differ only in rating are one circuit."""

    rows: Ints
    """Among the lines of the whole network."""
    lines: Lines
    """Each with the greatest rating that it could have."""
    exists: Share
    rating: Share


def damaged_copies(expansion: Expansion, breaches: Sequence[Breach]) -> Copies:
    """One network that has an island for each breach."""
    whole = expansion.whole
    buses = len(whole.network.buses)
    circuits = _circuits(expansion)
    is_optional = np.diff(circuits.exists.by_item.indptr) > 0
    masks = [whole.masks(breach.outage) for breach in breaches]
    lines_left = [np.flatnonzero(~line_out[circuits.rows]) for line_out, _ in masks]
    units_left = [np.flatnonzero(~unit_out) for _, unit_out in masks]
    limits = np.concatenate(
        [_angle_limits(circuits.lines.take(left), is_optional[left], buses) for left in lines_left]
    )
    # Without a limit on its angle, a line goes without its voltage law, which can only lower the bound.
    is_free = ~(limits <= MOST_ANGLE)

    line_rows, line_offset = _stacked(lines_left, buses)
    lines = circuits.lines.take(line_rows)
    lines = replace(
        lines,
        from_bus=lines.from_bus + line_offset,
        to_bus=lines.to_bus + line_offset,
        kind=np.where(is_free, "link", lines.kind),
    )
    unit_rows, unit_offset = _stacked(units_left, buses)
    units = whole.network.units.take(unit_rows)
    units = replace(units, bus=units.bus + unit_offset, capacity=whole.capacity[unit_rows])
    network = Network(whole.network.buses.take(np.tile(np.arange(buses), len(breaches))), lines, units)

    load = np.concatenate([breach.demand(whole) - whole.injection for breach in breaches])
    exists = Share(expansion.is_today.astype(float), expansion.effects)
    return Copies(
        problem=Problem(network, (), load, load, ignores_isolated=whole.ignores_isolated),
        line_exists=circuits.exists.take(line_rows),
        line_rating=circuits.rating.take(line_rows),
        unit_exists=exists.take(len(whole.network.lines) + unit_rows),
        angle_limit=np.where(is_free, 0.0, limits),
        shed_limit=np.array([tolerated(breach.limit) for breach in breaches]),
    )


def _stacked(rows_by_copy: list[Ints], buses: int) -> tuple[Ints, Ints]:
    """The rows of all copies, and for each the position of its copy's first bus."""
    copy = np.repeat(np.arange(len(rows_by_copy)), list(map(len, rows_by_copy)))
    return np.concatenate(rows_by_copy), buses * copy


def _circuits(expansion: Expansion) -> _Circuits:
    lines = expansion.whole.network.lines
    count = len(lines)
    first_version = np.arange(count)
    for item in expansion.items:
        for new, old in zip(item.rows, item.replaced, strict=False):
            if new < count and lines.reactance[new] == lines.reactance[old] and not lines.is_link[new]:
                first_version[new] = old
    rows, circuit = np.unique(first_version, return_inverse=True)

    def summed(weights: Floats) -> Share:
        """For each circuit, the weight of whichever version exists."""
        versions = sparse.csr_array((weights, (circuit, np.arange(count))), (len(rows), count))
        by_item = sparse.csr_array(versions @ expansion.effects[:count])
        by_item.eliminate_zeros()
        return Share(versions @ expansion.is_today[:count].astype(float), by_item)

    rating = flow_limit(expansion.whole)
    rating = np.where(rating <= HUGE, rating, np.inf)
    most = np.zeros(len(rows))
    np.maximum.at(most, circuit, rating)
    has_share = np.isfinite(most[circuit]) & (most[circuit] > 0)
    share = np.divide(rating, most[circuit], out=np.ones(count), where=has_share)
    lines = lines.take(rows)
    lines = replace(
        lines,
        rating=np.where(lines.is_link, np.minimum(lines.rating, most), most),
        reverse_rating=np.where(lines.is_link, np.minimum(lines.reverse_rating, most), most),
    )
    return _Circuits(rows, lines, exists=summed(np.ones(count)), rating=summed(share))


def _angle_limits(lines: Lines, is_optional: Bools, buses: int) -> Floats:
    """The greatest angle across each optional line: that of the shortest path over the other lines."""
    limits = np.zeros(len(lines))
    optional = np.flatnonzero(is_optional & ~lines.is_link)
    certain = np.flatnonzero(~is_optional & ~lines.is_link)
    if not len(optional):
        return limits
    rating = np.where(lines.reactance != 0, lines.rating, 0)
    angle_at_rating = np.abs(lines.shift) + np.abs(lines.reactance) * rating / BASE_MVA
    ends, place = np.unique([lines.from_bus[optional], lines.to_bus[optional]], return_inverse=True)
    graph = _graph(lines, certain, angle_at_rating, buses)
    distance = dijkstra(graph, directed=False, indices=ends)[:, ends]
    shortest = distance[tuple(place.reshape(2, -1))]

    # A path between two parts crosses each part at most once, and one new line from each to the next.
    part = np.isfinite(distance).argmax(axis=1)
    widths = [distance[np.ix_(part == each, part == each)].max() for each in np.unique(part)]
    longest = sum(widths) + np.sort(angle_at_rating[optional])[::-1][: len(widths) - 1].sum()
    if np.isinf(angle_at_rating[certain]).any():
        longest = np.inf
    limits[optional] = np.where(np.isfinite(shortest), shortest, longest) + np.abs(lines.shift[optional])
    return limits


def _graph(lines: Lines, rows: Ints, length: Floats, buses: int) -> sparse.csr_array:
    """Buses by buses: the length of the shortest of these lines between them."""
    rows = rows[np.isfinite(length[rows])]
    rows = rows[np.argsort(length[rows], kind="stable")]
    pairs = np.sort([lines.from_bus[rows], lines.to_bus[rows]], axis=0)
    pairs, shortest = np.unique(pairs, axis=1, return_index=True)
    lengths = length[rows[shortest]] + 1e-12  # A length of 0 would read as no line.
    return sparse.csr_array((lengths, pairs.astype(np.int32)), shape=(buses, buses))
