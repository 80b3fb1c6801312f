"""The shortfall of generation alone, whose mean is exact by convolution."""

from math import gcd

import numpy as np

from nkstudy.analyses.adequacy.measures import EENS, GENERATION_EENS, MEASURES, SIZES
from nkstudy.analyses.adequacy.year import Year
from nkstudy.network.network import Floats, Ints
from nkstudy.network.problem import Outage, Problem

MOST_ENTRIES = 5e6
"""Of the table of lost capacity: its levels, times the events that lose any."""


class Generation:
    """Each hour's net load against the capacity that is left, as if all stood at one bus.

    The *simple* shortfall is the one whose mean is exact. In it a unit is lost only with its likeliest event,
    a varying unit never is, and each event loses a whole number of steps.
    """

    def __init__(self, year: Year) -> None:
        problem = year.problem
        self._year = year
        self._firm_capacity = problem.capacity.copy()
        self._firm_capacity[year.varying_units] = 0.0
        net_load = year.factors * problem.load_upper.sum() - year.varying_capacity.sum(axis=1)
        self._margin = self._firm_capacity.sum() - net_load
        """By hour: the MW that can be lost without a shortfall."""

        lost_capacity = _lost_by_likeliest_event(problem, self._firm_capacity, year.unavailability)
        self._step = _step_for(lost_capacity[lost_capacity > 0])
        self._steps = np.round(lost_capacity / self._step).astype(np.int64)
        """By event."""
        events_of_unit = problem.event_units.T @ (year.unavailability > 0).astype(float)
        self.is_simple = bool(
            np.allclose(self._steps * self._step, lost_capacity, rtol=1e-12, atol=0)
            and events_of_unit.max(initial=0) <= 1
            and not events_of_unit[year.varying_units].any()
        )
        """The simple shortfall is the true one."""

    def shortfalls(self, outage: Outage, hours: Ints | slice) -> Floats:
        """The true shortfall in these hours."""
        _, units = self._year.problem.lost(outage)
        lost = self._firm_capacity[list(units)].sum()
        if len(self._year.varying_units):
            lost += self._year.varying_capacity[hours] @ np.isin(self._year.varying_units, list(units))
        return np.maximum(lost - self._margin[hours], 0.0)

    def simple_shortfalls(self, outage: Outage, hours: Ints | slice) -> Floats:
        return np.maximum(self._steps[list(outage)].sum() * self._step - self._margin[hours], 0.0)

    def means(self) -> tuple[Floats, Floats]:
        """The mean measures of the simple shortfall, and for each event the MWh that it adds to them."""
        unavailability = self._year.unavailability
        events = np.flatnonzero(self._steps).tolist()
        levels = self._step * np.arange(self._steps.sum() + 1)
        # The chance of each level of lost capacity: before each event is added, and after the last.
        chances = [np.where(levels == 0, 1.0, 0.0)]
        for event in events:
            with_it = np.roll(chances[-1], self._steps[event])
            chances.append(chances[-1] + unavailability[event] * (with_it - chances[-1]))

        by_level = self._measures_by_level(levels)
        # Backwards, the mean MWh at each level once the later events have been added to it.
        energy = by_level[EENS]
        added = np.zeros(len(unavailability))
        for event, before in zip(reversed(events), reversed(chances[:-1]), strict=True):
            rise = unavailability[event] * (np.roll(energy, -self._steps[event]) - energy)
            added[event] = before @ rise
            energy = energy + rise
        return by_level @ chances[-1], added

    def _measures_by_level(self, levels: Floats) -> Floats:
        """Measures by levels of lost capacity."""
        order = np.argsort(self._margin, kind="stable")
        margin = self._margin[order]
        counts = self._year.counts[order]
        hours_below = np.concatenate([[0.0], np.cumsum(counts)])
        margin_below = np.concatenate([[0.0], np.cumsum(counts * margin)])
        measures = np.zeros((MEASURES, len(levels)))
        measures[:EENS] = hours_below[np.searchsorted(margin, levels - SIZES[:, None])]
        short = np.searchsorted(margin, levels)
        measures[EENS] = levels * hours_below[short] - margin_below[short]
        measures[GENERATION_EENS] = measures[EENS]
        return measures


def _lost_by_likeliest_event(problem: Problem, capacity: Floats, unavailability: Floats) -> Floats:
    """For each event, the capacity of the units that no likelier event takes out."""
    unclaimed = capacity.copy()
    lost = np.zeros(len(unavailability))
    for event in np.argsort(-unavailability, kind="stable").tolist():
        units = list(problem.events[event].units)
        if units and unavailability[event] > 0:
            lost[event] = unclaimed[units].sum()
            unclaimed[units] = 0.0
    return lost


def _step_for(capacities: Floats) -> float:
    """The greatest MW of which all are multiples, or a coarser step if the table would be too large."""
    if not len(capacities):
        return 1.0
    coarse = capacities.sum() * len(capacities) / MOST_ENTRIES
    common = gcd(*np.round(capacities * 1e6).astype(np.int64).tolist()) / 1e6
    return float(max(common, coarse))
