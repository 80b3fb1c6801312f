"""One outage's shed in every hour, from a few LPs.

The shed is convex and piecewise linear in a common factor on the load. So where the tangents at two factors
meet the chord between them, every hour in between is known.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from nkstudy.analyses.adequacy.year import Year
from nkstudy.network.network import Floats, Ints
from nkstudy.network.problem import Outage
from nkstudy.operation.context import Context
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.scaling import in_own_scale

LINEAR_WITHIN = 1e-6
"""Of shed, on the problem's own scale."""


class _Point(NamedTuple):
    factor: float
    shed: float
    slope: float


class HourlySheds(Evaluator):
    """The plain LP, with a factor on the load and with varying capacities. Its answers are in MW.

    A state without any dispatch counts as a blackout.
    """

    def __init__(self, year: Year, context: Context) -> None:
        super().__init__(in_own_scale(year.problem), context)
        self._year = year
        self._mw_scale = self.problem.mw_scale
        self._mean_capacity = np.average(year.varying_capacity, axis=0, weights=year.counts)
        lines = self.problem.network.lines
        self._has_loop_flows = bool(lines.shift[~lines.is_link].any())
        self._generation = np.zeros(len(self.problem.upper))
        """By bus, in the state that is set."""

    def in_hours(self, outage: Outage, hours: Ints) -> Floats:
        """The shed in each of these hours, by an LP for each."""
        sheds = []
        for hour in hours.tolist():
            self._set_state(outage, self._year.varying_capacity[hour])
            sheds.append(self._shed_at(self._year.factors[hour]))
        return self._in_megawatts(np.array(sheds), self._year.factors[hours])

    def over_load(self, outage: Outage) -> Floats:
        """The shed in every hour, with the varying units at their mean capacity."""
        factors = self._year.factors
        self._set_state(outage, self._mean_capacity)
        highest = self._point(factors[-1])
        sheds = np.where(factors == highest.factor, highest.shed, 0.0)
        if self._has_loop_flows:
            lowest = self._point(factors[0])
            sheds[factors == lowest.factor] = lowest.shed
            self._fill(sheds, lowest, highest)
        elif highest.shed > 0:
            self._fill(sheds, _Point(0.0, 0.0, 0.0), highest)  # Without load, nothing flows or is shed.
        return self._in_megawatts(sheds, factors)

    def _fill(self, sheds: Floats, lower: _Point, upper: _Point) -> None:
        """Fill in the hours whose factors lie between those of the two points."""
        factors = self._year.factors
        start = np.searchsorted(factors, lower.factor, "right")
        stop = np.searchsorted(factors, upper.factor, "left")
        between = factors[start:stop]
        if not len(between):
            return
        if upper.shed == inf:  # Less load leaves no more dispatches.
            sheds[start:stop] = inf
            return
        kink = between[len(between) // 2] if lower.shed == inf else _possible_kink(lower, upper)
        if kink is None:
            sheds[start:stop] = np.interp(between, [lower.factor, upper.factor], [lower.shed, upper.shed])
            return
        middle = self._point(min(max(kink, between[0]), between[-1]))
        sheds[start:stop][between == middle.factor] = middle.shed
        self._fill(sheds, lower, middle)
        self._fill(sheds, middle, upper)

    def _set_state(self, outage: Outage, varying_capacity: Floats) -> None:
        lines, units = self.problem.lost(outage)
        self._take_out(lines, units)
        capacity = self.problem.capacity.copy()
        capacity[self._year.varying_units] = varying_capacity / self._mw_scale
        capacity[list(units)] = 0.0
        self._generation = self.problem.generation(capacity)

    def _shed_at(self, factor: float) -> float:
        self._set_supply(self._generation + factor * self.problem.injection)
        return self._shed_without(self._lines_out, self._units_out, factor * self.problem.upper)

    def _point(self, factor: float) -> _Point:
        shed = self._shed_at(factor)
        if shed in (0, inf):
            return _Point(factor, shed, 0.0)
        # More demand costs its price, or at most itself. More injection saves its price, if that is positive.
        price = self.prices()
        demand = self.problem.upper
        slope = price.clip(max=1) @ demand - price.clip(min=0) @ self.problem.injection
        return _Point(factor, shed, float(slope - demand[self._ignored].sum()))

    def _in_megawatts(self, sheds: Floats, factors: Floats) -> Floats:
        return np.where(sheds == inf, factors * self.problem.upper.sum(), sheds) * self._mw_scale


def _possible_kink(lower: _Point, upper: _Point) -> float | None:
    """The factor at which the two tangents meet, or None if the shed is linear between the points."""
    width = upper.factor - lower.factor
    chord = (upper.shed - lower.shed) / width
    if not lower.slope < chord < upper.slope:
        return None
    offset = width * (upper.slope - chord) / (upper.slope - lower.slope)
    below_chord = offset * (chord - lower.slope)
    return lower.factor + offset if below_chord > LINEAR_WITHIN else None
