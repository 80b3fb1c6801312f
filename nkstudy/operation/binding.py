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
LEAST_PRICE = 1e-6
LOADINGS, PENALTIES = np.array([0.9, 0.998]), np.array([1.0, 1000.0])
"""Shares of a rating, and what flow beyond each costs."""
MOST_ROUNDS = 30


class Bottlenecks(Evaluator):
    def line_prices(self, outage: Outage, demand: Floats) -> tuple[Floats, Bools]:
        """What more rating saves on each line alone, and the lines that save shed alone or with others.

        Where limits tie, an LP's dual is one of many. With the ratings raised a little it is the least.
        """
        lines = self.problem.network.lines
        price, binds = np.zeros(len(lines)), np.zeros(len(lines), bool)
        if (shed := self.shed(outage, demand)) in (0.0, np.inf):
            return price + (np.nan if shed else 0.0), binds
        in_service = np.flatnonzero(~self.problem.masks(outage)[0])
        together = self._prices_if_raised(in_service, STEP)
        waiting = np.flatnonzero(together).tolist()
        binds[waiting] = True
        for line in waiting:
            price[line] = self._prices_if_raised(np.array([line]), STEP)[line]
            if price[line] < together[line] - LEAST_PRICE or not together[line]:
                # Some other limit takes over from this one.
                steps = np.where(in_service == line, STEP, STEP / 20)
                heirs = (self._prices_if_raised(in_service, steps) > 0) & ~binds
                binds |= heirs
                waiting += np.flatnonzero(heirs).tolist()
        return price, binds

    def calm_operation(self, outage: Outage, demand: Floats) -> Operation:
        """Of the dispatches that shed least, one that keeps lines off their limits. It spoils this LP."""
        operation = self.operation(outage, demand)
        if operation.shed == np.inf:
            return operation
        # The optimal dispatches are those that leave every column with a reduced cost where it is.
        held = np.flatnonzero(np.abs(self._lp.reduced_costs()[: self._angle]) > 1e-9)
        self._lp.bound_columns(held, *[self._lp.values()[held]] * 2)
        lines = self.problem.network.lines
        is_free = ~np.isin(np.arange(len(lines)), held)
        with suppress(SolverError):
            for turn in range(MOST_ROUNDS):
                loading = self._loading(operation.flow)
                if not (is_free & (loading > LOADINGS[1 if turn else 0] + 1e-9)).any():
                    break
                loaded = np.flatnonzero(is_free & (loading > LOADINGS[0]))
                is_free[loaded] = False
                self._penalise(loaded)
                if self._lp.solve(self.context) == np.inf:
                    break
                operation = self._operation(outage, operation.shed)
        return operation

    def _prices_if_raised(self, rows: Ints, step: Floats | float) -> Floats:
        lines = self.problem.network.lines
        forward, reverse = lines.rating[rows], lines.reverse_rating[rows]
        # A link that carries power one way only stays that way.
        raised = [limit + step * ((limit > 0) | ~lines.is_link[rows]) for limit in (reverse, forward)]
        self._lp.bound_columns(rows, -raised[0], raised[1])
        self._lp.solve(self.context)
        cost, price = self._lp.reduced_costs()[rows], np.zeros(len(lines))
        price[rows] = np.abs(cost) * (np.where(cost > 0, *raised) > 0)
        self._lp.bound_columns(rows, -reverse, forward)
        return np.where(price > LEAST_PRICE, price.round(9), 0.0)

    def _loading(self, flow: Floats) -> Floats:
        lines = self.problem.network.lines
        limit = np.where(flow > 0, lines.rating, lines.reverse_rating)
        return np.divide(np.abs(flow), limit, out=np.zeros(len(flow)), where=limit > 0)

    def _penalise(self, rows: Ints) -> None:
        """For each loading and direction, a column takes the flow beyond it."""
        lines = self.problem.network.lines
        for sign, limits in ((1, lines.rating), (-1, lines.reverse_rating)):
            rated = rows[np.isfinite(limits[rows]) & (limits[rows] > 0)]
            first = self._lp.add_columns(np.outer(PENALTIES, 100 / limits[rated]).ravel())
            flow = sign * sparse.eye_array(len(lines), first, format="csr")[np.tile(rated, len(LOADINGS))]
            beyond = sparse.eye_array(flow.shape[0])
            self._lp.add_rows(sparse.hstack([flow, -beyond]), np.outer(LOADINGS, limits[rated]).ravel())
