"""Which lines cost shed in one state, and a dispatch that loads no other line without need."""

from contextlib import suppress

import numpy as np
from scipy import sparse

from nkstudy.errors import SolverError
from nkstudy.network.network import Bools, Floats, Ints
from nkstudy.network.problem import Outage
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.state import Operation

STEP = 2e-3
"""MW. A price is that of so small a rise in the rating."""
SMALL_STEP = STEP / 20
"""MW. The rise of the other lines, while one is raised far enough to stop binding."""
LEAST_PRICE = 1e-6
LOADINGS = np.array([0.9, 0.998])
"""The shares of a rating beyond which flow is penalised: a high loading, and one at the limit."""
PENALTIES = np.array([1.0, 1000.0])
"""The cost of each percent of the rating beyond each of `LOADINGS`."""
MOST_ROUNDS = 30
"""Of penalising the lines that are loaded and solving again."""
NOISE = 1e-9


class Bottlenecks(Evaluator):
    """An evaluator that also finds which lines hold back the dispatch."""

    def line_prices(self, outage: Outage, demand: Floats) -> tuple[Floats, Bools]:
        """What more rating saves on each line alone, and the lines that save shed alone or with others.

        Where limits tie, an LP's dual is one of many. With the ratings raised a little it is the least.
        """
        count = len(self.problem.network.lines)
        price = np.zeros(count)
        binds = np.zeros(count, bool)
        shed = self.shed(outage, demand)
        if shed == 0.0:
            return price, binds
        if shed == np.inf:
            return np.full(count, np.nan), binds
        line_out, _ = self.problem.masks(outage)
        in_service = np.flatnonzero(~line_out)
        together = self._prices_if_raised(in_service, STEP)
        waiting = np.flatnonzero(together).tolist()
        binds[waiting] = True
        for line in waiting:  # The list grows on the way.
            price[line] = self._prices_if_raised(np.array([line]), STEP)[line]
            if price[line] < together[line] - LEAST_PRICE or not together[line]:
                # Some other limit takes over from this one.
                steps = np.where(in_service == line, STEP, SMALL_STEP)
                takes_over = (self._prices_if_raised(in_service, steps) > 0) & ~binds
                binds |= takes_over
                waiting += np.flatnonzero(takes_over).tolist()
        return price, binds

    def calm_operation(self, outage: Outage, demand: Floats) -> Operation:
        """Of the dispatches that shed least, one that keeps lines off their limits.

        It changes the LP for good, so the evaluator is of no use afterwards.
        """
        operation = self.operation(outage, demand)
        if operation.shed == np.inf:
            return operation
        # The optimal dispatches are those that leave every column with a reduced cost where it is.
        held = np.flatnonzero(np.abs(self._lp.reduced_costs()[: self._angle]) > NOISE)
        values = self._lp.values()[held]
        self._lp.bound_columns(held, values, values)
        is_free = ~np.isin(np.arange(len(self.problem.network.lines)), held)
        high, at_limit = LOADINGS
        with suppress(SolverError):
            for turn in range(MOST_ROUNDS):
                loading = self._loading(operation.flow)
                # After the first round, only a line at its limit is worth another.
                tolerated = high if turn == 0 else at_limit
                if not (is_free & (loading > tolerated + NOISE)).any():
                    break
                loaded = np.flatnonzero(is_free & (loading > high))
                is_free[loaded] = False
                self._penalise(loaded)
                if self._lp.solve(self.context) == np.inf:
                    break
                operation = self._operation(outage, operation.shed)
        return operation

    def _prices_if_raised(self, raised: Ints, step: Floats | float) -> Floats:
        """The price of each `raised` line while their ratings are higher by `step`, and 0 for the others."""
        lines = self.problem.network.lines
        forward = lines.rating[raised]
        reverse = lines.reverse_rating[raised]
        # A link that carries power one way only stays that way.
        is_link = lines.is_link[raised]
        more_forward = np.where((forward > 0) | ~is_link, forward + step, forward)
        more_reverse = np.where((reverse > 0) | ~is_link, reverse + step, reverse)
        self._lp.bound_columns(raised, -more_reverse, more_forward)
        self._lp.solve(self.context)
        cost = self._lp.reduced_costs()[raised]
        self._lp.bound_columns(raised, -reverse, forward)
        binding_limit = np.where(cost > 0, more_reverse, more_forward)
        price = np.zeros(len(lines))
        price[raised] = np.where(binding_limit > 0, np.abs(cost), 0.0)
        return np.where(price > LEAST_PRICE, price.round(9), 0.0)

    def _loading(self, flow: Floats) -> Floats:
        """Each line's flow as a share of its rating in that direction."""
        lines = self.problem.network.lines
        limit = np.where(flow > 0, lines.rating, lines.reverse_rating)
        return np.divide(np.abs(flow), limit, out=np.zeros(len(flow)), where=limit > 0)

    def _penalise(self, loaded: Ints) -> None:
        """Put a cost on these lines: for each direction and loading, a column takes the flow beyond it."""
        lines = self.problem.network.lines
        for sign, limits in ((1, lines.rating), (-1, lines.reverse_rating)):
            rated = loaded[np.isfinite(limits[loaded]) & (limits[loaded] > 0)]
            costs = np.outer(PENALTIES, 100 / limits[rated]).ravel()
            first = self._lp.add_columns(costs)
            flow_columns = sparse.eye_array(len(lines), first, format="csr")
            flow = sign * flow_columns[np.tile(rated, len(LOADINGS))]
            beyond = sparse.eye_array(flow.shape[0])
            free_flow = np.outer(LOADINGS, limits[rated]).ravel()
            self._lp.add_rows(sparse.hstack([flow, -beyond]), free_flow)
