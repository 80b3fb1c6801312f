"""Screening pairs of events on top of a base case, of which nearly all are cleared by a bound.

Losing lines a and b adds LODF[l, a] y[a] + LODF[l, b] y[b] to the flow of line l, where y is what a lost line
would carry if only the other were lost, over the pair's determinant. To use up the margin of l, one of the
two terms must use half of it. Each pair is met twice, so from a it is enough to look at the term of a.
"""

import numpy as np

from nkstudy.analyses.overloads.base_case import BaseCase, batches
from nkstudy.analyses.overloads.compensation import screen_outage
from nkstudy.analyses.overloads.lodfs import LEAST_PIVOT, lodfs_of
from nkstudy.analyses.overloads.singles import COMPOUND, line_of_each, screen_singles
from nkstudy.analyses.overloads.worst import TIE, Suspects, WorstLoadings
from nkstudy.network.network import Bools, Floats, Ints
from nkstudy.operation.context import Context


def screen_pairs(context: Context, base: BaseCase, events: Ints, part: range, worst: WorstLoadings) -> None:
    """Meet each event at these places with all others. A pair is covered once both have had their turn."""
    problem = base.grid.problem
    line_of = line_of_each(base, events)
    line_of[(line_of >= 0) & (lodfs_of(base).inverse_pivots[line_of] == 0)] = COMPOUND
    is_plain = line_of >= 0
    places = np.arange(len(events))

    def are_credible(firsts: Ints) -> Bools:
        """All events by these."""
        if problem.unavailability is None or not problem.min_probability:
            return np.ones((len(events), len(firsts)), bool)
        chance = problem.unavailability[events]
        return problem.probability(base.outage) * np.outer(chance, chance[firsts]) >= problem.least_credible

    for batch in batches(places[part][is_plain[part]]):
        context.check()
        is_partner = are_credible(batch) & is_plain[:, None] & (places[:, None] != batch)
        # The smaller of two is the first, so that each pair comes once.
        pairs = _Pairs(base, events, line_of.clip(0), batch, is_partner)
        pairs.screen(worst)
        for second, column in zip(*np.nonzero(pairs.is_singular & (places[:, None] < batch)), strict=True):
            context.check()
            screen_outage(base, (int(events[second]), int(events[batch[column]])), worst)

    for place in places[part][line_of[part] == COMPOUND]:
        is_partner = are_credible(np.array([place]))[:, 0]
        is_partner &= is_plain | ((line_of == COMPOUND) & (places < place))
        if is_partner.any():
            after = BaseCase(base.grid, (*base.outage, int(events[place])))
            screen_singles(context, after, events[is_partner], worst)


class _Pairs:
    """Some first events, each with every second one. Arrays are seconds by firsts, unless noted."""

    def __init__(self, base: BaseCase, events: Ints, line_of: Ints, firsts: Ints, is_partner: Bools) -> None:
        self._base = base
        self._lodfs = lodfs_of(base)
        self._events = events
        self._firsts = firsts
        self._second = line_of
        self._first = line_of[firsts]
        self._of_first = self._lodfs.of_losing(self._first)
        """Lines by firsts."""
        self._onto_second = self._of_first[self._second]
        self._onto_first = self._lodfs.onto(self._first)[self._second]
        determinant = 1 - self._onto_second * self._onto_first
        self.is_singular = is_partner & (np.abs(determinant) < LEAST_PIVOT)
        """The two make an island that neither makes alone, or nearly so."""
        is_regular = is_partner & ~self.is_singular
        self._inverse = np.divide(1, determinant, out=np.zeros(determinant.shape), where=is_regular)
        """It is 0 for the pairs that are not screened here."""

    def screen(self, worst: WorstLoadings) -> None:
        """Record what the regular pairs do, as far as the first event's term can take half of a margin."""
        base = self._base
        most_flow = np.abs(base.flow) + base.radius
        allowed = worst.thresholds() * base.grid.rating
        margin = np.maximum(allowed - most_flow, TIE * allowed)
        strain = np.abs(self._of_first) / (margin[:, None] / 2)
        strain[self._first, np.arange(len(self._first))] = 0.0
        size = most_flow[self._first] + np.abs(self._onto_first) * most_flow[self._second, None]
        size *= np.abs(self._inverse)

        hot_lines = []
        hot_seconds = []
        for column in np.flatnonzero(strain.max(axis=0) * size.max(axis=0) > 1).tolist():
            lines, seconds = _fewest_to_compute(strain[:, column], size[:, column])
            hot_lines += [(line, column) for line in lines.tolist()]
            hot_seconds += [(second, column) for second in seconds.tolist()]
        for batch in batches(np.array(sorted(hot_lines))):
            self._screen_lines(batch[:, 0], batch[:, 1], worst)
        for batch in batches(np.array(hot_seconds)):
            self._screen_seconds(batch[:, 0], batch[:, 1], worst)

    def _screen_lines(self, lines: Ints, columns: Ints, worst: WorstLoadings) -> None:
        """Each of these lines, after its first event and every second one."""
        base = self._base
        first = self._first[columns]
        of_first = self._of_first[lines, columns]
        onto_second = self._onto_second[:, columns]
        # In the network without the first: the second's LODF, its flow, and the line's own flow and radius.
        of_second = self._lodfs.onto(lines)[self._second] + of_first * self._onto_first[:, columns]
        of_second *= self._inverse[:, columns]
        second_flow = base.flow[self._second, None] + onto_second * base.flow[first]
        flow = base.flow[lines] + of_first * base.flow[first] + of_second * second_flow
        most_radius = np.broadcast_to(0.0, flow.shape)
        if len(base.uncertain):
            radius = np.abs(base.spreads(lines) + of_first * base.spreads(first)).sum(axis=0)
            second_radius = base.radius[self._second, None] + np.abs(onto_second) * base.radius[first]
            most_radius = radius + np.abs(of_second) * second_radius

        allowed = (worst.thresholds() * base.grid.rating)[lines]
        found = np.nonzero(np.abs(flow) + most_radius > allowed)
        seconds, entries = found
        self._examine(lines[entries], seconds, columns[entries], of_second[found], most_radius[found], worst)

    def _screen_seconds(self, seconds: Ints, columns: Ints, worst: WorstLoadings) -> None:
        """Every line, after each of these pairs."""
        base = self._base
        first = self._first[columns]
        second = self._second[seconds]
        of_first = self._of_first[:, columns]
        of_second = self._lodfs.of_losing(second) + of_first * self._onto_first[seconds, columns]
        of_second *= self._inverse[seconds, columns]
        of_first = of_first + of_second * self._onto_second[seconds, columns]
        flow = base.flow[:, None] + of_first * base.flow[first] + of_second * base.flow[second]
        most_radius = base.radius[:, None] + np.abs(of_first) * base.radius[first]
        most_radius += np.abs(of_second) * base.radius[second]

        allowed = worst.thresholds() * base.grid.rating
        found = np.nonzero(np.abs(flow) + most_radius > allowed[:, None])
        lines, entries = found
        self._examine(lines, seconds[entries], columns[entries], of_second[found], most_radius[found], worst)

    def _examine(
        self,
        lines: Ints,
        seconds: Ints,
        columns: Ints,
        of_second: Floats,
        most_radius: Floats,
        worst: WorstLoadings,
    ) -> None:
        """Hand on these suspects, each a line and a pair. `of_second` is the LODF with the first lost too."""
        lost = np.column_stack([self._first[columns], self._second[seconds]])
        of_first = self._of_first[lines, columns] + of_second * self._onto_second[seconds, columns]
        lodf = np.column_stack([of_first, of_second])
        suspects = Suspects(
            lines,
            events=np.column_stack([self._events[self._firsts[columns]], self._events[seconds]]),
            lost=lost,
            lodf=lodf,
            flow=self._base.flow[lines] + (lodf * self._base.flow[lost]).sum(axis=1),
            most_radius=most_radius,
        )
        is_left = (self._inverse[seconds, columns] != 0) & (lost != lines[:, None]).all(axis=1)
        worst.examine(self._base, Suspects(*(each[is_left] for each in suspects)))


def _fewest_to_compute(strain: Floats, size: Floats) -> tuple[Ints, Ints]:
    """The fewest lines and second events, so that for any other two, strain times size is at most 1."""
    seconds = np.flatnonzero(size * strain.max() > 1)
    seconds = seconds[np.argsort(-size[seconds])]
    lines = np.flatnonzero(strain * size[seconds[0]] > 1)
    lines = lines[np.argsort(-strain[lines])]
    # With the first n seconds computed, the lines that the next one can still strain must be too.
    lines_needed = np.append(np.searchsorted(-strain[lines], -1 / size[seconds], side="right"), 0)
    best = np.argmin(np.arange(len(seconds) + 1) + lines_needed)
    return lines[: lines_needed[best]], seconds[:best]
