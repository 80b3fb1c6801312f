"""The linear map from injections and phase shifts to flows, factorised."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.sparse.linalg import SuperLU, splu

from nkstudy.errors import SolverError
from nkstudy.network.network import BASE_MVA, Bools, Floats, Ints, Network


class SingularNetwork(SolverError):
    """Flows do not follow reliably from injections, as when a negative reactance cancels a loop."""


@dataclass(frozen=True)
class Factors:
    """The LU factors of [[−X, A], [Aᵀ, 0]], which maps flows and angles to shifts and injections.

    Its rows are the lines, and then a tie to ground for each island that carries the island's imbalance.
    Links and lines out of service carry nothing. Neither does a line that closes a loop without impedance.
    """

    lu: SuperLU
    shift: Floats
    """By row, as it enters the right-hand side."""
    island: Ints
    """By bus, through lines other than links."""
    in_bare_loop: Bools
    """By line: it belongs to a cluster of lines without impedance that holds a loop."""

    @property
    def rows(self) -> int:
        return len(self.shift)

    def flows(self, injections: Floats) -> Floats:
        """By row, for each column of injections by bus, without the effect of phase shifts."""
        return self.lu.solve(np.vstack([np.zeros((self.rows, injections.shape[1])), injections]))[: self.rows]

    def loop_flows(self) -> Floats:
        return self.lu.solve(np.concatenate([self.shift, np.zeros(len(self.island))]))[: self.rows]

    def columns(self, indices: Ints) -> Floats:
        """These columns of the inverse, which is symmetric, one in each row."""
        unit_vectors = np.zeros((self.lu.shape[0], len(indices)), order="F")
        unit_vectors[indices, np.arange(len(indices))] = 1.0
        return self.lu.solve(unit_vectors).T


def factorise(network: Network, in_service: Bools) -> Factors:
    lines = network.lines
    conducts = in_service & ~lines.is_link
    island = network.islands(conducts)
    closes_loop, in_bare_loop = _bare_loops(network, conducts & (lines.reactance == 0))
    if lines.shift[in_bare_loop].any():
        raise SingularNetwork
    conducts &= ~closes_loop
    ground = sparse.eye_array(len(island), format="csr")[np.unique(island, return_index=True)[1]]
    incidence = sparse.vstack([network.incidence() * conducts[:, None], ground])
    reactance = np.concatenate([np.where(conducts, lines.reactance, 1.0), np.zeros(ground.shape[0])])
    matrix = sparse.block_array(
        [[sparse.diags_array(-reactance), incidence], [incidence.T, None]], format="csc"
    )
    matrix.eliminate_zeros()
    try:
        lu = splu(matrix, relax=1)
    except RuntimeError as error:
        raise SingularNetwork from error
    known = np.random.default_rng(0).uniform(-1, 1, matrix.shape[0])
    if not np.abs(lu.solve(matrix @ known) - known).max() < 1e-8:
        raise SingularNetwork
    shift = np.concatenate([BASE_MVA * lines.shift * conducts, np.zeros(ground.shape[0])])
    return Factors(lu, shift, island, in_bare_loop)


def _bare_loops(network: Network, bare: Bools) -> tuple[Bools, Bools]:
    """Of the lines without impedance: those beyond a spanning forest, and those in a cluster with one."""
    lines, size = network.lines, len(network.buses)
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
