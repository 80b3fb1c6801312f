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
from nkstudy.operation.demand.controls import Controls
from nkstudy.operation.demand.flow_ranges import FlowRanges, Limit
from nkstudy.operation.demand.responses import WORTHWHILE, Costs, Responses, cheapest, paired
from nkstudy.operation.evaluator import Evaluator

LIMITS_A_ROUND = 30
BUSES_A_ROUND = 150

STALLED = 0.02
QUICK = 0.5
"""A round has stalled, or was quick, by its gain as a share of the gap that is left to the target."""
SHRINKAGE = 4
"""All lines are checked each time that the gap has shrunk by this factor, and at the end."""

NOISE = 1e-6
"""MW within which a line is at its rating, or a source at rest."""
SHED_PRICE = 0.8
"""Shed takes part in responses where the price is above this, so that it is nearly worth its cost anyway."""
TIE_BREAK = 1e-9
"""Of buses that add nothing to the bound, the one with the widest interval comes first."""


class Policy(Evaluator):
    """The plain LP of one outage, extended so that its value bounds the shed at every demand.

    The added columns are MW of an interval's width:

    - by uncertain bus, those that are met by shedding less at that bus itself;
    - by response, those that it meets.

    The added rows say:

    - by control, that with every response that raises it, it stays below its greatest value;
    - by control, that with every response that lowers it, it stays above its least value;
    - by bus, that the whole width of its interval is met;
    - by limit, that with every response that presses on it, the flow stays within it.

    Raises SingularNetwork if the network has no PTDFs after the outage.
    """

    def __init__(self, problem: Problem, context: Context, outage: Outage) -> None:
        super().__init__(problem, context)
        self._controls = Controls(problem, outage)
        self.shed(outage)
        buses = self._controls.buses
        self._lines = problem.network.lines
        self._capacity = self._supply
        """By bus: the supply that the outage leaves. `assume` may lift `_supply` above it."""
        self._signs = np.zeros(buses, np.int64)
        self._responses = Responses(np.zeros(0, np.int64), sparse.csc_array((self._controls.count, 0)))
        self._limits: list[Limit] = []
        self._ptdf = np.zeros((0, buses))
        """Limits by buses: the flow towards each that 1 MW adds."""
        self._ranges = FlowRanges(self._lines, self._controls.factors)
        self._pairs_suffice = True
        """While responses of one source gain quickly, the dearer search for others waits."""

        self._first_row = self._add_control_and_width_rows()
        self._first_response = self._add_own_shed_columns()
        self._lp.expect_columns()
        flow, supplied, _ = self.solution()
        self._add_limits(self._binding_limits(flow))
        self._add_responses(self._nearest_running_sources(supplied))
        self.assume(self._signs)

    def assume(self, signs: Ints) -> None:
        """Bound only the demands whose price has these signs by bus, where 0 is either.

        A price that is not negative makes upper demand the worst, and allows power to be dumped at its bus.
        One that is not positive makes lower demand the worst, and allows any supply there.
        """
        problem = self.problem
        controls = self._controls
        buses = np.arange(controls.buses)
        self._signs = signs
        self._least_demand = np.where(signs > 0, problem.upper, problem.lower)
        self._set_demand(np.where(signs < 0, problem.lower, problem.upper))
        self._set_supply(np.where(signs < 0, np.inf, self._capacity))

        # The LP counts each supply from its reference value.
        most_raised = self._supply - self._reference
        most_lowered = np.where(signs > 0, np.inf, self._reference)
        self._lp.bound_columns(self._lowered + buses, np.maximum(-most_raised, 0.0), most_lowered)
        above = [most_raised, self._least_demand, self._lines.rating[controls.links]]
        below = [most_lowered, np.zeros(controls.buses), self._lines.reverse_rating[controls.links]]
        control_rows = self._first_row + np.arange(2 * controls.count)
        self._lp.bound_rows(control_rows, -np.inf, np.concatenate(above + below))
        self._lp.bound_rows(self._first_row + len(control_rows) + buses, self._width, self._width)

    def bounds(self, target: float) -> Iterator[float]:
        """Ever lower bounds, until one meets the target or no linear rule seems to.

        The LP's value is a bound only once a check of all lines has found none exceeded.
        """
        previous = np.inf
        last_bound = np.inf
        stalls = 0
        most_stalls = 1 + len(self.problem.uncertain) // (2 * BUSES_A_ROUND)
        while True:
            value = self._lp.solve(self.context)
            if value == np.inf:
                return
            gain = previous - value
            gap = value - target
            if previous < np.inf:
                has_stalled = gain <= STALLED * gap and not self._pairs_suffice
                stalls = stalls + 1 if has_stalled else 0
            if not gain > QUICK * gap:
                self._pairs_suffice = False

            is_last = gap <= 0 or stalls >= most_stalls
            if is_last or SHRINKAGE * gap < last_bound - target:
                exceeded = self._exceeded_limits()
                if self._add_limits(exceeded):
                    previous = np.inf  # New limits raise the value, so the next round's gain says nothing.
                    continue
                if not exceeded:
                    last_bound = value
                    yield value
                if is_last:
                    return
            previous = value
            self._add_paying_responses()

    def branching_bus(self) -> int:
        """The open bus whose interval adds most to the bound beyond what its price accounts for."""
        return int(np.where(self._width > 0, self._excess(self._costs()), -np.inf).argmax())

    @property
    def _width(self) -> Floats:
        """By bus: the width of its interval, or 0 where the sign of its price is assumed."""
        return self._demand - self._least_demand

    # The first LP

    def _add_control_and_width_rows(self) -> int:
        """Add the rows, which `assume` bounds. Returns the place of the first."""
        buses = self._controls.buses
        columns = self._angle + buses
        column = sparse.eye_array(columns, format="csr")
        supply = column[self._raised : self._lowered] - column[self._lowered : self._shed]
        control = sparse.vstack([supply, column[self._shed : self._angle], column[self._controls.links]])
        rows = sparse.vstack([control, -control, sparse.csr_array((buses, columns))])
        return self._lp.add_rows(rows, np.full(rows.shape[0], np.inf))

    def _add_own_shed_columns(self) -> int:
        """Let the shed at each uncertain bus fall with its demand. Returns the place of the next column."""
        buses = self._controls.buses
        uncertain = self.problem.uncertain
        shed = sparse.eye_array(self._controls.count, format="csc")[:, buses + uncertain]
        entries = sparse.vstack([-shed, shed, self._unit_columns(uncertain)])
        return self._add_columns(np.zeros(len(uncertain)), entries) + len(uncertain)

    def _binding_limits(self, flow: Floats) -> list[Limit]:
        is_binding = (np.abs(flow) >= self._lines.rating - NOISE) & ~self._lines.is_link
        return [Limit(line, 1 if flow[line] > 0 else -1) for line in np.flatnonzero(is_binding).tolist()]

    def _nearest_running_sources(self, supplied: Floats) -> Responses:
        """First responses, from costs under which nothing can move but a running source, downwards."""
        controls = self._controls
        down = np.full(controls.count, np.inf)
        down[np.flatnonzero(supplied > NOISE)] = 0.0
        costs = Costs(
            up=np.full(controls.count, np.inf),
            down=down,
            limits=np.zeros(0),
            ptdf=np.zeros((0, controls.buses)),
            worth=np.ones(controls.buses),
        )
        return paired(controls, costs, self.problem.uncertain)

    # Adding responses

    def _add_paying_responses(self) -> None:
        """Add responses that would lower the value, at the prices of the last solution."""
        costs = self._costs()
        buses = np.flatnonzero((costs.worth > WORTHWHILE) & (self._width > 0))
        self._add_responses(paired(self._controls, costs, buses))
        if not self._pairs_suffice:
            worst_first = buses[np.argsort(-self._excess(costs)[buses], kind="stable")]
            self._add_responses(cheapest(self.context, self._controls, costs, worst_first[:BUSES_A_ROUND]))

    def _costs(self) -> Costs:
        """What a new response would pay, from the duals of the last solution."""
        controls = self._controls
        buses = controls.buses
        duals = self._lp.duals()
        price = duals[self._balance : self._balance + buses]
        row_ends = np.cumsum([controls.count, controls.count, buses])
        up, down, width_cost, limits = np.split(-duals[self._first_row :], row_ends)

        # A supply's price can rest on its column's bound in place of its row.
        on_bound = up[:buses] - down[:buses] - price
        up[:buses] += (-on_bound).clip(0)
        down[:buses] += on_bound.clip(0)

        can_shed = (self._least_demand > 0) & (price > SHED_PRICE)
        every_link = np.ones(len(controls.links), bool)
        can_rise = np.concatenate([self._supply > 0, can_shed, every_link])
        can_fall = np.concatenate([(self._capacity > 0) | (self._signs != 0), can_shed, every_link])
        return Costs(
            up=np.where(can_rise, up.clip(0), np.inf),
            down=np.where(can_fall, down.clip(0), np.inf),
            limits=limits.clip(0),
            ptdf=self._ptdf,
            worth=-width_cost,
        )

    def _excess(self, costs: Costs) -> Floats:
        """By bus: the MW that its interval adds to the bound, beyond what its price accounts for."""
        price = self.prices()
        for_each_mw = costs.worth - np.maximum(-price, 0) + np.maximum(price - 1, 0)
        return self._width * (np.nan_to_num(for_each_mw) + TIE_BREAK)

    def _add_responses(self, new: Responses) -> None:
        """Add a column for each, which costs the shed that it adds."""
        raised = new.moves.maximum(0)
        lowered = (-new.moves).maximum(0)
        pressure = sparse.csc_array((self._ptdf @ self._injections(new)).clip(0))
        added_shed = (self._controls.sheds @ new.moves).clip(0)
        self._add_columns(
            added_shed, sparse.vstack([raised, lowered, self._unit_columns(new.buses), pressure])
        )
        old = self._responses
        self._responses = Responses(
            np.concatenate([old.buses, new.buses]), sparse.hstack([old.moves, new.moves], format="csc")
        )

    def _add_columns(self, cost: Floats, entries: sparse.sparray) -> int:
        """Add columns with these entries in the added rows. Returns the place of the first."""
        in_plain_rows = sparse.csc_array((self._first_row, len(cost)))
        return self._lp.add_columns(cost, sparse.vstack([in_plain_rows, entries]))

    def _injections(self, responses: Responses) -> sparse.csc_array:
        """Buses by responses: the change in injection as the response's demand falls by 1 MW."""
        return self._unit_columns(responses.buses) + self._controls.injects @ responses.moves

    def _unit_columns(self, buses: Ints) -> sparse.csc_array:
        """For each of these buses, a column over all buses with a 1 at its own."""
        return sparse.eye_array(self._controls.buses, format="csc")[:, buses]

    # Adding limits

    def _exceeded_limits(self) -> list[Limit]:
        """The limits that some demand breaks under the last solution, the worst first."""
        values = self._lp.values()
        amounts = values[self._first_response :]
        used = np.flatnonzero(amounts > 0)
        shape = (len(amounts), self._controls.buses)
        amounts_by_bus = sparse.csc_array((amounts[used], (used, self._responses.buses[used])), shape)
        self._ranges.update(
            self.context, sparse.csc_array(self._injections(self._responses) @ amounts_by_bus)
        )
        return self._ranges.exceeded(values[: len(self._lines)], self._limits)

    def _add_limits(self, limits: list[Limit]) -> bool:
        """Add a row for each of the first few that are new. Returns whether there was any."""
        new = [limit for limit in limits if limit not in self._limits][:LIMITS_A_ROUND]
        if not new:
            return False
        lines, directions = np.array(new).T
        places = np.arange(len(new))
        weights = np.zeros((self._controls.factors.rows, len(new)))
        weights[lines, places] = directions
        ptdf = self._controls.factors.ptdf(weights).T
        flow = sparse.csr_array((directions, (places, lines)), (len(new), self._first_response))
        pressure = sparse.csr_array((ptdf @ self._injections(self._responses)).clip(0))
        self._lp.add_rows(sparse.hstack([flow, pressure]), self._lines.rating[lines])
        self._limits += new
        self._ptdf = np.vstack([self._ptdf, ptdf])
        return True
