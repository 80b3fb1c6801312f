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
_SLANT_COST = 0.5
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
    points = np.array(coordinates) if coordinates else _stress_layout(_distances(count, pairs))
    if not coordinates and rows > columns:
        points = points[:, ::-1]
    shape = _spread(points) * [columns - 1, rows - 1]
    places = cells[linear_sum_assignment(cdist(shape, cells, "sqeuclidean"))[1]]
    _untangle(places, pairs, cells, shape if coordinates else None)
    return places - places.min(axis=0)


def _distances(count: int, edges: Ints) -> Floats:
    graph = sparse.coo_array((np.ones(len(edges)), edges.T), shape=(count, count))
    hops = shortest_path(graph.tocsr(), directed=False, unweighted=True)
    apart = np.isinf(hops)
    return np.where(apart, hops[~apart].max() * 0.75 + 2, hops)


def _stress_layout(distances: Floats) -> Floats:
    """From classical scaling, which also lays the longer axis across the page."""
    count = len(distances)
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ distances**2 @ centring / 2)
    points = np.zeros((count, 2))
    points[:, :count] = (vectors * np.sqrt(np.abs(values)))[:, ::-1][:, :2]
    points *= np.where(points[0] > 0, -1, 1)  # an eigenvector's sign is arbitrary
    points += np.random.default_rng(0).normal(scale=0.01, size=points.shape)  # parts twins
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(_STRESS_ROUNDS):
        pull = weights * distances / np.maximum(cdist(points, points), 1e-9)
        points = inverse @ (np.diag(pull.sum(axis=1)) - pull) @ points
    return points


def _spread(points: Floats) -> Floats:
    """Into the unit square, halfway to evenly spaced, so that long spurs do not squeeze the meshed core."""
    scaled = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-9)
    even = points.argsort(axis=0).argsort(axis=0) / max(len(points) - 1, 1)
    return ((scaled + even) / 2).round(6)


def _untangle(places: Floats, edges: Ints, cells: Floats, anchors: Floats | None) -> None:
    """Simulated annealing, in place."""
    random = np.random.default_rng(0)
    for temperature in np.linspace(1.5, -0.15, _SWEEPS).clip(0):
        for bus in range(len(places)):
            near = cells[np.abs(cells - places[bus]).max(axis=1) <= _REACH]
            free = near[cdist(near, np.delete(places, bus, axis=0)).min(axis=1, initial=1) > 0]
            costs = _costs(bus, free, places, edges) - temperature * random.gumbel(size=len(free))
            if anchors is not None:
                costs += _DRIFT_COST * ((free - anchors[bus]) ** 2).sum(axis=1)
            places[bus] = free[costs.argmin()]


def _costs(bus: int, spots: Floats, places: Floats, edges: Ints) -> Floats:
    """Of putting the bus at each of these spots. Points are complex numbers here."""
    points, spot = places @ [1, 1j], (spots @ [1, 1j])[:, None, None]
    own = (edges == bus).any(axis=1)
    far_end = points[edges[own].sum(axis=1) - bus][None, :, None]
    start, end = points[edges[~own].T]
    others = np.delete(points, bus)
    line = far_end - spot
    is_slanted = (line.real * line.imag != 0) & (abs(line.real) != abs(line.imag))
    terms = [
        abs(line) + 0.15 * abs(line) ** 2 + _SLANT_COST * is_slanted,
        _CROSSING_COST * (_separates(spot, far_end, start, end) & _separates(start, end, spot, far_end)),
        _GRAZING_COST * _grazes(spot, far_end, others),
        _GRAZING_COST * _grazes(start, end, spot),
        _CROWDING_COST * (abs(others - spot) < 1.5) / abs(others - spot) ** 2,
    ]
    return np.sum([term.sum(axis=(1, 2)) for term in terms], axis=0)


def _separates(start: np.ndarray, end: np.ndarray, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Whether the two points lie on opposite sides of the line through start and end."""
    direction = np.conj(end - start)
    return ((one - start) * direction).imag * ((other - start) * direction).imag < 0


def _grazes(start: np.ndarray, end: np.ndarray, point: np.ndarray) -> np.ndarray:
    """Whether the segment passes close by the point, between its ends."""
    length = abs(end - start)
    relative = (point - start) * np.conj(end - start) / length
    return (abs(relative.imag) < _CLEARANCE) & (relative.real > 0.01) & (relative.real < length - 0.01)
