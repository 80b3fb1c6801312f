"""The dispatch that the kernel claims for an outage without a visit, held against a fresh power flow."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from nkstudy.operation.context import Context
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.factors import factorise
from nkstudy.passes.covering.kernel import codes
from nkstudy.passes.covering.pass_setup import make_setup
from nkstudy.passes.covering.sweep import Sweeper

TOLERANCE = 1e-5


class Claim(NamedTuple):
    """A dispatch at upper demand, by bus, and the MW by which each source follows each load."""

    generation: np.ndarray
    served: np.ndarray
    pairs: sparse.csr_array


def claim_at(walker, depth):
    path = walker.path
    used = slice(path.pair_count[depth])
    places = (path.pair_load[depth, used], path.pair_source[depth, used])
    pairs = sparse.csr_array((path.pair_power[depth, used], places), shape=(len(walker.grid.upper),) * 2)
    return Claim(path.generation[depth].copy(), path.served[depth].copy(), pairs)


class Claims:
    """The set-up of a pass on a network without DC links, and the check of what it claims."""

    def __init__(self, problem, threshold, k):
        self.problem = problem
        self.threshold = threshold
        self.setup = make_setup(Context(), problem, threshold, k)
        self._single = self.walker(1)
        self._base = claim_at(self._single, 0)

    def walker(self, k, start=()):
        walker = Sweeper(Evaluator(self.problem), self.setup).walker(k, start)
        walker.path.threshold[:] = self.threshold
        return walker

    def check_children(self, start, most):
        """Check up to `most` of the children that responses clear below this parent. Counts them all."""
        depth = len(start)
        walker = self.walker(depth + 1, start)
        walker.grid = walker.grid._replace(is_passive=False)  # so that no child is closed for being small
        for _ in start:
            walker.run(codes.DESCEND, 1)
        walker.run(codes.DESCEND, 0)
        not_cleared = {*walker.path.children[depth, : walker.path.opened[depth]].tolist(), *start}
        # The events that strain the lines most are the likeliest to show a slip.
        by_strain = np.argsort(-self.setup.responses.peak_use).tolist()
        cleared = [event for event in by_strain if event not in not_cleared]
        parent = claim_at(walker, depth)
        for event in cleared[:most]:
            self.assert_cover((*start, event), self._with_response(parent, event))
        return len(cleared)

    def check_sum(self, outage):
        """Check the base dispatch with the responses of all these events."""
        claim = self._base
        for event in outage:
            claim = self._with_response(claim, event)
        self.assert_cover(outage, claim)

    def _with_response(self, claim, event):
        """The response is found again by a visit, so nothing here rests on what was recorded of it."""
        self._single.run(codes.RECORD, event)
        alone = claim_at(self._single, 1)
        parts = zip(claim, alone, self._base, strict=True)
        return Claim._make(own + after - before for own, after, before in parts)

    def assert_cover(self, outage, claim):
        """The claim keeps every limit at every demand, and sheds no more than the threshold."""
        problem = self.problem
        line_out, unit_out = problem.masks(outage)
        pairs = claim.pairs.tocoo()
        least_served = claim.served - pairs.sum(axis=1)
        assert pairs.data.min(initial=0) >= -TOLERANCE
        assert (claim.generation <= problem.supply(unit_out) + TOLERANCE).all()
        assert (claim.generation - pairs.sum(axis=0) >= -TOLERANCE).all()
        assert (claim.served <= problem.upper + TOLERANCE).all()
        assert (least_served >= -TOLERANCE).all() and (least_served <= problem.lower + TOLERANCE).all()
        assert (problem.upper - claim.served).sum() <= self.threshold + TOLERANCE

        # The factors have a row for each island's imbalance, so a pair across a split is caught there.
        factors = factorise(problem.network, ~line_out)
        falls = np.zeros((len(problem.upper), pairs.nnz))
        falls[pairs.row, np.arange(pairs.nnz)] += pairs.data
        falls[pairs.col, np.arange(pairs.nnz)] -= pairs.data
        flows = factors.flows(np.column_stack([claim.generation - claim.served, falls]))
        at_upper = flows[:, 0] + factors.loop_flows()
        limit = np.concatenate([problem.network.lines.rating, np.zeros(len(factors.slack_bus))]) + TOLERANCE
        assert (at_upper + flows[:, 1:].clip(min=0).sum(axis=1) <= limit).all()
        assert (at_upper + flows[:, 1:].clip(max=0).sum(axis=1) >= -limit).all()
