"""Places for the buses of a diagram. The same graph always gets the same places.

The source's coordinates, or else stress majorisation, give the overall shape. Snapping it to a grid keeps the
buses apart, and moving one bus at a time then removes crossings and lines that run through a bus.
"""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from nkstudy.network.network import Floats, Ints

_STRESS_ROUNDS = 150
_SWEEPS = 40
_REACH = 2
"""Cells that a bus may move in one step."""
_CLEARANCE = 0.5
"""Cells between a line and a bus that is not on it."""

# What an ugly feature costs, in cells of line length.
_CROSSING_COST = 7.0
_GRAZING_COST = 40.0
_CROWDING_COST = 4.0
"""Over the square of the distance between two buses in neighbouring cells."""
_SLANT_COST = 0.5
"""For a line that is neither level, upright nor diagonal."""
_STRETCH_COST = 0.15
"""For the square of a line's length."""
_DRIFT_COST = 2.0
"""For the square of the distance from where the coordinates put a bus."""

Points = tuple[tuple[float, float], ...]


@lru_cache(maxsize=8)
def grid_layout(
    count: int, edges: tuple[tuple[int, int], ...], columns: int, rows: int, coordinates: Points = ()
) -> Floats:
    """The column and row of each of `count` buses."""
    pairs = np.array(edges, dtype=np.int64).reshape(-1, 2)
    cells = np.indices((columns, rows)).reshape(2, -1).T.astype(float)
    if coordinates:
        points = np.array(coordinates)
    else:
        points = _stress_layout(_distances(count, pairs))
        if rows > columns:
            points = points[:, ::-1]
    shape = _spread(points) * [columns - 1, rows - 1]
    _, cell_of_bus = linear_sum_assignment(cdist(shape, cells, "sqeuclidean"))
    places = cells[cell_of_bus]
    _untangle(places, pairs, cells, anchors=shape if coordinates else None)
    return places - places.min(axis=0)


def _distances(count: int, edges: Ints) -> Floats:
    """The number of lines between each two buses. Separate islands get a distance that keeps them in view."""
    graph = sparse.coo_array((np.ones(len(edges)), edges.T), shape=(count, count))
    hops = shortest_path(graph.tocsr(), directed=False, unweighted=True)
    apart = np.isinf(hops)
    return np.where(apart, hops[~apart].max() * 0.75 + 2, hops)


def _stress_layout(distances: Floats) -> Floats:
    """Points in the plane that have about these distances, by stress majorisation."""
    points = _classical_scaling(distances)
    # A little noise parts the buses that have the same distances to all others.
    points += np.random.default_rng(0).normal(scale=0.01, size=points.shape)
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(_STRESS_ROUNDS):
        pull = weights * distances / np.maximum(cdist(points, points), 1e-9)
        points = inverse @ (np.diag(pull.sum(axis=1)) - pull) @ points
    return points


def _classical_scaling(distances: Floats) -> Floats:
    """First points for these distances, with the longer axis across the page."""
    count = len(distances)
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ distances**2 @ centring / 2)
    longest_first = (vectors * np.sqrt(np.abs(values)))[:, ::-1]
    points = np.zeros((count, 2))
    points[:, :count] = longest_first[:, :2]  # a single bus has only one axis
    points *= np.where(points[0] > 0, -1, 1)  # an eigenvector's sign is arbitrary
    return points


def _spread(points: Floats) -> Floats:
    """The points between 0 and 1, halfway to evenly spaced, so that spurs do not squeeze the meshed core."""
    scaled = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-9)
    even = points.argsort(axis=0).argsort(axis=0) / max(len(points) - 1, 1)
    return ((scaled + even) / 2).round(6)


def _untangle(places: Floats, edges: Ints, cells: Floats, anchors: Floats | None) -> None:
    """Improve `places` by simulated annealing, moving each bus in turn to a free cell nearby."""
    random = np.random.default_rng(0)
    for temperature in np.linspace(1.5, -0.15, _SWEEPS).clip(0):
        for bus in range(len(places)):
            near = cells[np.abs(cells - places[bus]).max(axis=1) <= _REACH]
            others = np.delete(places, bus, axis=0)
            free = near[cdist(near, others).min(axis=1, initial=1) > 0]
            costs = _costs(bus, free, places, edges) - temperature * random.gumbel(size=len(free))
            if anchors is not None:
                costs += _DRIFT_COST * ((free - anchors[bus]) ** 2).sum(axis=1)
            places[bus] = free[costs.argmin()]


def _costs(bus: int, spots: Floats, places: Floats, edges: Ints) -> Floats:
    """The cost of putting the bus at each of these spots.

    Points are complex numbers here. The three axes are the spots, the bus's own lines, and the other lines
    or buses.
    """
    points = places @ [1, 1j]
    spot = (spots @ [1, 1j])[:, None, None]
    is_own = (edges == bus).any(axis=1)
    neighbours = edges[is_own].sum(axis=1) - bus
    far_end = points[neighbours][None, :, None]
    start, end = points[edges[~is_own].T]
    others = np.delete(points, bus)

    line = far_end - spot
    length = abs(line)
    is_slanted = (line.real * line.imag != 0) & (abs(line.real) != abs(line.imag))
    crosses = _separates(spot, far_end, start, end) & _separates(start, end, spot, far_end)
    distance = abs(others - spot)
    in_next_cell = distance < 1.5
    terms = [
        length + _STRETCH_COST * length**2 + np.where(is_slanted, _SLANT_COST, 0.0),
        np.where(crosses, _CROSSING_COST, 0.0),
        np.where(_grazes(spot, far_end, others), _GRAZING_COST, 0.0),
        np.where(_grazes(start, end, spot), _GRAZING_COST, 0.0),
        np.where(in_next_cell, _CROWDING_COST / distance**2, 0.0),
    ]
    return np.sum([term.sum(axis=(1, 2)) for term in terms], axis=0)


def _separates(start: np.ndarray, end: np.ndarray, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Whether the two points lie on opposite sides of the line through start and end."""
    direction = np.conj(end - start)
    return ((one - start) * direction).imag * ((other - start) * direction).imag < 0


def _grazes(start: np.ndarray, end: np.ndarray, point: np.ndarray) -> np.ndarray:
    """Whether the segment passes close by the point, between its ends."""
    length = abs(end - start)
    relative = (point - start) * np.conj(end - start) / length  # along the segment, and across it
    is_between_ends = (relative.real > 0.01) & (relative.real < length - 0.01)
    return is_between_ends & (abs(relative.imag) < _CLEARANCE)
