"""The linear map from injections and phase shifts to flows, factorised."""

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


@dataclass(frozen=True)
class Factors:
    """G, the symmetric inverse of [[−X, A], [Aᵀ, 0]], which maps shifts and injections to flows and angles.

    Its rows are the lines, and then a tie to ground for each island that carries the island's imbalance.
    Links and lines out of service carry nothing. Neither does a line that closes a loop without impedance.

    Most flows follow from the angles, so only a matrix M of about one row a bus is factorised:
    G = Rᵀ M⁻¹ R − diag(own).
    """

    lu: SuperLU
    reduction: sparse.csc_array
    """R."""
    own: Floats
    shift: Floats
    """By row, as it enters the right-hand side."""
    island: Ints
    """By bus, through lines other than links."""
    tie_bus: Ints
    in_bare_loop: Bools
    """By line: it belongs to a cluster of lines without impedance that holds a loop."""

    @property
    def rows(self) -> int:
        return len(self.shift)

    def solve(self, drive: Floats) -> Floats:
        """G times a vector."""
        return self.reduction.T @ self.lu.solve(self.reduction @ drive) - self.own * drive

    def flows(self, injections: Floats) -> Floats:
        """By row, for injections by bus or each column of them, without the effect of phase shifts."""
        drive = np.zeros((self.lu.shape[0], *injections.shape[1:]), order="F")
        drive[: len(self.island)] = injections
        return self._to_flows @ self.lu.solve(drive)

    def loop_flows(self) -> Floats:
        return self.solve(np.concatenate([self.shift, np.zeros(len(self.island))]))[: self.rows]

    def transfers(self, weights: Floats) -> Floats:
        """By bus: what one MW adds to the rows' flows, summed with each column of these weights."""
        return self.lu.solve(self._to_flows.T @ weights)[: len(self.island)]

    @cached_property
    def _to_flows(self) -> sparse.csr_array:
        return self.reduction[:, : self.rows].T


def factorise(network: Network, in_service: Bools) -> Factors:
    for least_reactance in STIFF[:-1]:
        with suppress(SingularNetwork):
            return _factorise(network, in_service, least_reactance)
    return _factorise(network, in_service, STIFF[-1])


def _factorise(network: Network, in_service: Bools, least_reactance: float) -> Factors:
    lines, buses = network.lines, len(network.buses)
    conducts = in_service & ~lines.is_link
    island = network.islands(conducts)
    closes_loop, in_bare_loop = _bare_loops(network, conducts & (lines.reactance == 0))
    if lines.shift[in_bare_loop].any():
        raise SingularNetwork
    conducts &= ~closes_loop
    hubs = _hubs(network, island)
    ground = sparse.eye_array(buses, format="csr")[hubs]
    incidence = sparse.vstack([network.incidence() * conducts[:, None], ground], format="csr")
    reactance = np.concatenate([np.where(conducts, lines.reactance, 1.0), np.zeros(ground.shape[0])])
    stiff = np.abs(reactance) < least_reactance
    own = np.divide(1, reactance, out=np.zeros(len(stiff)), where=~stiff)
    weighted, kept = incidence.T * own, sparse.eye_array(len(stiff), format="csr")[stiff]
    matrix = sparse.block_array(
        [
            [weighted @ incidence, incidence[stiff].T],
            [incidence[stiff], sparse.diags_array(-reactance[stiff])],
        ],
        format="csc",
    )
    reduction = sparse.block_array([[weighted, sparse.eye_array(buses)], [kept, None]], format="csc")
    for part in (matrix, reduction):
        part.eliminate_zeros()
    try:
        lu = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, relax=1, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise SingularNetwork from error
    shift = np.concatenate([BASE_MVA * lines.shift * conducts, np.zeros(ground.shape[0])])
    factors = Factors(
        lu, reduction, np.concatenate([own, np.zeros(buses)]), shift, island, hubs, in_bare_loop
    )
    flow, angle = np.split(np.random.default_rng(0).uniform(-1, 1, len(stiff) + buses), [len(stiff)])
    drive = np.concatenate([incidence @ angle - reactance * flow, incidence.T @ flow])
    if not np.abs(factors.solve(drive) - np.concatenate([flow, angle])).max() < 1e-8:
        raise SingularNetwork
    return factors


def _hubs(network: Network, island: Ints) -> Ints:
    """For each island, its bus with the most lines."""
    ends = np.concatenate([network.lines.from_bus, network.lines.to_bus])
    order = np.argsort(-np.bincount(ends, minlength=len(island)), kind="stable")
    return order[np.unique(island[order], return_index=True)[1]]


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
