"""An upper bound on one outage's shed over a box of demands: the best dispatch that follows demand linearly.

The plain LP gives the dispatch at upper demand. The width of each interval is shared out among responses,
and each limit must hold with every response that presses on it. Responses and lines are added as they turn
out to matter. No big-M enters, and the bound holds for any network.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from nkstudy.network.network import Floats, Ints
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context
from nkstudy.operation.demand.responses import Controls, Costs, Responses, cheapest, paired
from nkstudy.operation.evaluator import Evaluator

OVERLOAD = 1e-6
LIMITS_A_ROUND = 30
BUSES_A_ROUND = 150
STALLED = 0.02
"""A round has stalled if it closes no more than this share of the distance to the target."""


class Policy(Evaluator):
    """Raises SingularNetwork.

    Added columns: by uncertain bus, the shed there that falls with its demand; then the responses.
    Added rows: each control's greatest and least value, each interval's width, and then the limits.
    """

    def __init__(self, problem: Problem, context: Context, outage: Outage) -> None:
        super().__init__(problem, context)
        self._controls = controls = Controls(problem, outage)
        self.shed(outage)
        self._capacity, buses, lines = self._supply, controls.buses, problem.network.lines
        self._signs = np.zeros(buses, np.int64)
        self._reverse, self._rating = lines.reverse_rating, lines.rating
        each = sparse.eye_array(self._angle + buses, format="csr")
        supplied = each[self._raised : self._lowered] - each[self._lowered : self._shed]
        value = sparse.vstack([supplied, each[self._shed : self._angle], each[controls.links]])
        self._size = size = value.shape[0]
        rows = sparse.vstack([value, -value, sparse.csr_array((buses, value.shape[1]))])
        self._first_row = self._lp.add_rows(rows, np.full(rows.shape[0], np.inf))
        own = sparse.eye_array(buses, format="csc")[:, problem.uncertain]
        own_shed = sparse.eye_array(size, format="csc")[:, buses + problem.uncertain]
        self._add_columns(np.zeros(own.shape[1]), sparse.vstack([-own_shed, own_shed, own]))
        self._first_response = each.shape[0] + own.shape[1]
        self._responses = Responses(np.zeros(0, np.int64), sparse.csc_array((size, 0)))
        self._limits: list[tuple[int, int]] = []
        self._transfers = np.zeros((0, buses))
        self._swings, self._pressure = sparse.csc_array((buses, buses)), np.zeros((2, len(lines)))
        self._pairs_suffice = True
        """While they gain quickly, the dearer search for other responses waits."""
        self._lp.expect_columns()
        self._begin()

    def _begin(self) -> None:
        """With the lines that bind at upper demand, and for each load the nearest sources that run."""
        flow, supplied, _ = self.solution()
        binding = np.flatnonzero((np.abs(flow) >= self._rating - 1e-6) & ~self.problem.network.lines.is_link)
        self._add_limits([(line, 1 if flow[line] > 0 else -1) for line in binding.tolist()])
        never = np.full(self._size, np.inf)
        running = np.concatenate([np.where(supplied > 1e-6, 0.0, np.inf), never[len(supplied) :]])
        costs = Costs(never, running, np.zeros(0), self._transfers[:0], np.ones(len(supplied)))
        self._add_responses(paired(self._controls, costs, self.problem.uncertain))
        self.assume(self._signs)

    def assume(self, signs: Ints) -> None:
        """Bound only the demands whose price has these signs by bus, where 0 is either.

        A price that is not negative makes upper demand the worst, and allows power to be dumped at its bus.
        One that is not positive makes lower demand the worst, and allows any supply there.
        """
        problem, buses, links = self.problem, np.arange(len(signs)), self._controls.links
        self._signs, self._lower = signs, np.where(signs > 0, problem.upper, problem.lower)
        self._set_demand(np.where(signs < 0, problem.lower, problem.upper))
        self._set_supply(np.where(signs < 0, np.inf, self._capacity))
        depth = np.where(signs > 0, np.inf, self._reference)
        self._lp.bound_columns(self._lowered + buses, np.maximum(self._reference - self._supply, 0.0), depth)
        most = [self._supply - self._reference, self._lower, self._rating[links]]
        least = [depth, np.zeros(len(signs)), self._reverse[links]]
        self._lp.bound_rows(
            self._first_row + np.arange(2 * self._size), -np.inf, np.concatenate(most + least)
        )
        width = self._demand - self._lower
        self._lp.bound_rows(self._first_row + 2 * self._size + buses, width, width)

    def bounds(self, target: float) -> Iterator[float]:
        """Ever lower bounds, until one meets the target or no linear rule seems to."""
        last, checked, stalls = np.inf, np.inf, 0
        patience = 1 + len(self.problem.uncertain) // (2 * BUSES_A_ROUND)
        while (value := self._lp.solve(self.context)) < np.inf:
            gain, gap = last - value, value - target
            if last < np.inf:
                stalls = stalls + 1 if gain <= STALLED * gap and not self._pairs_suffice else 0
            is_last = gap <= 0 or stalls >= patience
            self._pairs_suffice &= gain > 0.5 * gap
            if is_last or 4 * gap < checked - target:
                exceeded = self._exceeded()
                if self._add_limits(exceeded):
                    last = np.inf
                    continue
                if not exceeded:
                    yield (checked := value)
                if is_last:
                    return
            last, costs, width = value, self._costs(), self._demand - self._lower
            buses = np.flatnonzero((costs.worth > 1e-7) & (width > 0))
            self._add_responses(paired(self._controls, costs, buses))
            if self._pairs_suffice:
                continue
            chosen = buses[np.argsort(-self._excess(costs)[buses], kind="stable")[:BUSES_A_ROUND]]
            self._add_responses(cheapest(self.context, self._controls, costs, chosen))

    def branching_bus(self) -> int:
        """The open bus whose interval adds most to the bound beyond what its price accounts for."""
        return int(np.where(self._demand > self._lower, self._excess(self._costs()), -np.inf).argmax())

    def _excess(self, costs: Costs) -> Floats:
        price = self.prices()
        excess = costs.worth - np.maximum(-price, 0) + np.maximum(price - 1, 0)
        return (self._demand - self._lower) * (np.nan_to_num(excess) + 1e-9)

    def _costs(self) -> Costs:
        size, buses, duals = self._size, self._controls.buses, self._lp.duals()
        up, down, worth, limits = np.split(-duals[self._first_row :], np.cumsum([size, size, buses]))
        price, has_supply = duals[self._balance : self._balance + buses], self._supply > 0
        # Shed can take part where it is nearly worth its price anyway.
        sheds, links = (self._lower > 0) & (price > 0.8), np.ones(len(self._controls.links), bool)
        can_rise = np.concatenate([has_supply, sheds, links])
        can_fall = np.concatenate([(self._capacity > 0) | (self._signs != 0), sheds, links])
        # A supply's price can rest on its column's bound in place of its row.
        rest = up[:buses] - down[:buses] - price
        up[:buses], down[:buses] = up[:buses] + (-rest).clip(0), down[:buses] + rest.clip(0)
        up, down = np.where(can_rise, up.clip(0), np.inf), np.where(can_fall, down.clip(0), np.inf)
        return Costs(up, down, limits.clip(0), self._transfers, -worth)

    def _injections(self, responses: Responses) -> sparse.csc_array:
        fall = sparse.eye_array(self._controls.buses, format="csc")[:, responses.buses]
        return fall + self._controls.injects @ responses.moves

    def _add_columns(self, cost: Floats, entries: sparse.sparray) -> None:
        self._lp.add_columns(cost, sparse.vstack([sparse.csc_array((self._first_row, len(cost))), entries]))

    def _add_responses(self, new: Responses) -> None:
        old, width = self._responses, sparse.eye_array(self._controls.buses, format="csc")[:, new.buses]
        pressure = sparse.csc_array((self._transfers @ self._injections(new)).clip(0))
        entries = sparse.vstack([new.moves.maximum(0), (-new.moves).maximum(0), width, pressure])
        self._add_columns((self._controls.sheds @ new.moves).clip(0), entries)
        self._responses = Responses(
            np.concatenate([old.buses, new.buses]), sparse.hstack([old.moves, new.moves], format="csc")
        )

    def _add_limits(self, limits: list[tuple[int, int]]) -> bool:
        """Each is a line and a direction. Returns whether any was new."""
        limits = [limit for limit in limits if limit not in self._limits][:LIMITS_A_ROUND]
        if not limits:
            return False
        lines, signs = np.array(limits).T
        picked = np.zeros((self._controls.factors.rows, len(limits)))
        picked[lines, np.arange(len(limits))] = signs
        transfers = self._controls.factors.transfers(picked).T
        flow = sparse.csr_array((signs, (np.arange(len(limits)), lines)), (len(limits), self._first_response))
        pressure = sparse.csr_array((transfers @ self._injections(self._responses)).clip(0))
        self._lp.add_rows(sparse.hstack([flow, pressure]), self._rating[lines])
        self._limits, self._transfers = self._limits + limits, np.vstack([self._transfers, transfers])
        return True

    def _exceeded(self) -> list[tuple[int, int]]:
        """The limits that some demand breaks under the present solution, the worst first."""
        values, responses, count = self._lp.values(), self._responses, len(self._rating)
        amounts = values[self._first_response :]
        used = np.flatnonzero(amounts > 0)
        by_bus = sparse.csc_array(
            (amounts[used], (used, responses.buses[used])), (len(amounts), len(self._lower))
        )
        swings = sparse.csc_array(self._injections(responses) @ by_bus)
        changed = np.flatnonzero(abs(swings - self._swings).sum(axis=0) > 1e-11)
        self._pressure += self._pressure_of(swings[:, changed]) - self._pressure_of(self._swings[:, changed])
        self._swings = swings
        excess = (self._pressure + np.outer([1, -1], values[:count]) - self._rating).ravel()
        excess[np.tile(self.problem.network.lines.is_link, 2)] = 0.0
        for line, sign in self._limits:
            excess[line + count * (sign < 0)] -= 10 * OVERLOAD  # the LP holds these to its own tolerance
        worst_first = np.argsort(-excess, kind="stable")[: np.count_nonzero(~(excess <= OVERLOAD))].tolist()
        return [(place % count, 1 if place < count else -1) for place in worst_first]

    def _pressure_of(self, swings: sparse.csc_array) -> Floats:
        """How far these injections, each made or not, can raise each flow and lower it."""
        swings, pressure = swings[:, np.flatnonzero(np.diff(swings.indptr))], np.zeros_like(self._pressure)
        for first in range(0, swings.shape[1], 64):
            self.context.check()
            flows = self._controls.factors.flows(swings[:, first : first + 64].toarray())[: len(self._rating)]
            pressure += (np.abs(flows).sum(axis=1) + np.outer([1, -1], flows.sum(axis=1))) / 2
        return pressure
