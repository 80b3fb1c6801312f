"""The linear map from injections and phase shifts to flows, factorised: where PTDFs and LODFs come from."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.sparse.linalg import SuperLU, splu

from nkstudy.errors import SolverError
from nkstudy.network.network import BASE_MVA, Bools, Floats, Ints, Network


class SingularNetwork(SolverError):
    """Flows do not follow reliably from injections, as when a negative reactance cancels a loop."""


STIFF = (1e-5, 1e-3, np.inf)
"""Per unit. Below this a line's flow stays an unknown, since its angle difference would not tell it.
The next is tried where the factors are not accurate enough."""
ACCURACY = 1e-8
"""The factors must give back a random solution, of about 1 in size, to within this."""


@dataclass(frozen=True)
class Factors:
    """G, the symmetric inverse of [[−X, A], [Aᵀ, 0]], which maps shifts and injections to flows and angles.

    Its *rows* are the lines, and then a tie to ground at each island's slack bus, which carries the island's
    imbalance. Its buses follow the rows. G[row, bus] is a PTDF, and −G[row, line] / G[line, line] an LODF.
    Links and lines out of service carry nothing. Neither does a line that closes a loop without impedance.

    Most flows follow from the angles, so only a matrix M of about one row a bus is factorised:
    G = Rᵀ M⁻¹ R − diag(susceptance).
    """

    lu: SuperLU
    """M."""
    reduction: sparse.csc_array
    """R."""
    susceptance: Floats
    """By index of G: 1 / x for a row whose flow follows from the angles, and else 0."""
    shift: Floats
    """By row, as it enters the right-hand side."""
    island: Ints
    """By bus, through lines other than links."""
    slack_bus: Ints
    """By island."""
    in_bare_loop: Bools
    """By line: it belongs to a cluster of lines without impedance that holds a loop."""

    @property
    def rows(self) -> int:
        return len(self.shift)

    def solve(self, drive: Floats) -> Floats:
        """G times a vector."""
        return self.reduction.T @ self.lu.solve(self.reduction @ drive) - self.susceptance * drive

    def flows(self, injections: Floats) -> Floats:
        """The flows by row for injections by bus, or for each column of them, without phase shifts."""
        drive = np.zeros((self.lu.shape[0], *injections.shape[1:]), order="F")
        drive[: len(self.island)] = injections
        return self._to_flows @ self.lu.solve(drive)

    def loop_flows(self) -> Floats:
        """The flows by row that the phase shifts drive with no injections."""
        return self.solve(np.concatenate([self.shift, np.zeros(len(self.island))]))[: self.rows]

    def ptdf(self, weights: Floats) -> Floats:
        """The PTDFs by bus of a weighted sum of the rows' flows, for each column of weights by row."""
        return self.lu.solve(self._to_flows.T @ weights)[: len(self.island)]

    @cached_property
    def _to_flows(self) -> sparse.csr_array:
        return self.reduction[:, : self.rows].T


def factorise(network: Network, in_service: Bools) -> Factors:
    """The factors of the network with these lines. Raises SingularNetwork if none are accurate."""
    for least_reactance in STIFF[:-1]:
        with suppress(SingularNetwork):
            return _factorise(network, in_service, least_reactance)
    return _factorise(network, in_service, STIFF[-1])


def _factorise(network: Network, in_service: Bools, least_reactance: float) -> Factors:
    lines = network.lines
    buses = len(network.buses)
    conducts = in_service & ~lines.is_link
    island = network.islands(conducts)
    closes_loop, in_bare_loop = bare_loops(network, conducts & (lines.reactance == 0))
    if lines.shift[in_bare_loop].any():
        raise SingularNetwork
    conducts &= ~closes_loop

    # A line that does not conduct keeps its row, joined to no bus. A tie has no reactance and no shift.
    slack_bus = _slack_buses(network, island)
    ties = sparse.eye_array(buses, format="csr")[slack_bus]
    incidence = sparse.vstack([network.incidence() * conducts[:, None], ties], format="csr")
    reactance = np.concatenate([np.where(conducts, lines.reactance, 1.0), np.zeros(len(slack_bus))])
    shift = np.concatenate([np.where(conducts, BASE_MVA * lines.shift, 0.0), np.zeros(len(slack_bus))])

    lu, reduction, susceptance = _reduce(incidence, reactance, is_stiff=np.abs(reactance) < least_reactance)
    susceptance = np.concatenate([susceptance, np.zeros(buses)])
    factors = Factors(lu, reduction, susceptance, shift, island, slack_bus, in_bare_loop)
    if not _error(factors, incidence, reactance) < ACCURACY:
        raise SingularNetwork
    return factors


def _reduce(
    incidence: sparse.csr_array, reactance: Floats, is_stiff: Bools
) -> tuple[SuperLU, sparse.csc_array, Floats]:
    """M factorised, R, and the rows' susceptances. M's unknowns are the angles and the stiff rows' flows."""
    rows, buses = incidence.shape
    susceptance = np.divide(1, reactance, out=np.zeros(rows), where=~is_stiff)
    weighted = incidence.T * susceptance
    matrix = sparse.block_array(
        [
            [weighted @ incidence, incidence[is_stiff].T],
            [incidence[is_stiff], sparse.diags_array(-reactance[is_stiff])],
        ],
        format="csc",
    )
    stiff_rows = sparse.eye_array(rows, format="csr")[is_stiff]
    reduction = sparse.block_array([[weighted, sparse.eye_array(buses)], [stiff_rows, None]], format="csc")
    matrix.eliminate_zeros()
    reduction.eliminate_zeros()
    try:
        lu = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, relax=1, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise SingularNetwork from error
    return lu, reduction, susceptance


def _error(factors: Factors, incidence: sparse.csr_array, reactance: Floats) -> float:
    """The greatest error in solving for random flows and angles, from the shifts and injections they need."""
    rows, buses = incidence.shape
    solution = np.random.default_rng(0).uniform(-1, 1, rows + buses)
    flow, angle = np.split(solution, [rows])
    drive = np.concatenate([incidence @ angle - reactance * flow, incidence.T @ flow])
    return float(np.abs(factors.solve(drive) - solution).max())


def _slack_buses(network: Network, island: Ints) -> Ints:
    """For each island, its bus with the most lines."""
    ends = np.concatenate([network.lines.from_bus, network.lines.to_bus])
    most_lines_first = np.argsort(-np.bincount(ends, minlength=len(island)), kind="stable")
    _, first_of_island = np.unique(island[most_lines_first], return_index=True)
    return most_lines_first[first_of_island]


def bare_loops(network: Network, bare: Bools) -> tuple[Bools, Bools]:
    """Of the lines without impedance: those beyond a spanning forest, and those in a cluster with one."""
    lines = network.lines
    size = len(network.buses)
    if not bare.any():
        return bare, bare
    ends = np.sort([lines.from_bus[bare], lines.to_bus[bare]], axis=0)
    ends, first = np.unique(ends, axis=1, return_index=True)
    # Each edge's weight is its line's number, so the forest tells which lines it kept.
    graph = sparse.csr_array((np.flatnonzero(bare)[first] + 1.0, ends.astype(np.int32)), shape=(size, size))
    closes_loop = bare.copy()
    closes_loop[minimum_spanning_tree(graph).data.astype(int) - 1] = False
    cluster = network.islands(bare)[lines.from_bus]
    return closes_loop, bare & np.isin(cluster, cluster[closes_loop])
