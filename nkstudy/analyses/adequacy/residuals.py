"""The tasks that solve states. Each has an LP of its own, so that no figure depends on its worker."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nkstudy.analyses.adequacy.effects import Effects
from nkstudy.analyses.adequacy.estimate import Tally
from nkstudy.analyses.adequacy.generation import Generation
from nkstudy.analyses.adequacy.measures import EENS, JUDGED, MEASURES, measures_of
from nkstudy.analyses.adequacy.sheds import HourlySheds
from nkstudy.analyses.adequacy.states import States
from nkstudy.analyses.adequacy.year import Year
from nkstudy.network.network import Floats, Ints
from nkstudy.network.problem import Outage
from nkstudy.operation.context import Context

EVERY_HOUR = slice(None)


class Residuals:
    """The measures of states, less those of the simple shortfall of generation."""

    def __init__(self, context: Context, year: Year, generation: Generation) -> None:
        self._year = year
        self._generation = generation
        self._sheds = HourlySheds(year, context)

    def over_load(self, state: Outage) -> Floats:
        """Over the year. It is exact unless some units vary."""
        return self._residual(state, self._sheds.over_load(state), EVERY_HOUR, self._year.counts)

    def exactly(self, state: Outage) -> Floats:
        if not len(self._year.varying_units):
            return self.over_load(state)
        hours = np.arange(len(self._year.counts))
        return self._residual(state, self._sheds.in_hours(state, hours), hours, self._year.counts)

    def in_hour(self, state: Outage, hour: int) -> Floats:
        """As if every hour of the year were this one."""
        hours = np.array([hour])
        return self._residual(
            state, self._sheds.in_hours(state, hours), hours, np.array([self._year.hours], float)
        )

    def _residual(self, state: Outage, sheds: Floats, hours: Ints | slice, counts: Floats) -> Floats:
        shortfalls = self._generation.shortfalls(state, hours)
        simple = self._generation.simple_shortfalls(state, hours)
        return measures_of(sheds, shortfalls, counts) - measures_of(simple, simple, counts)


@dataclass(frozen=True)
class Design:
    """All that the tasks of one estimate share."""

    year: Year
    generation: Generation
    states: States
    effects: Effects


def solve_small_outages(
    context: Context, year: Year, generation: Generation, certain: Outage, outages: Sequence[Outage]
) -> dict[Outage, Floats]:
    """The residual of each outage, on top of the events that are always out."""
    residuals = Residuals(context, year, generation)
    return {outage: residuals.over_load((*certain, *outage)) for outage in outages}


def sum_states(context: Context, design: Design, states: Sequence[tuple[Outage, float]]) -> Tally:
    """The tally of these states, each with its probability."""
    residuals = Residuals(context, design.year, design.generation)
    return _tally(design, states, [residuals.exactly(state) for state, _ in states])


def sample_states(context: Context, design: Design, seed: int, batch: int, count: int) -> Tally:
    """The tally of one batch of samples. Where units vary, each sample is of one hour too."""
    year = design.year
    random = np.random.default_rng([seed, batch])
    states = list(design.states.draw(count, random))
    residuals = Residuals(context, year, design.generation)
    if len(year.varying_units):
        hours = random.choice(len(year.counts), count, p=year.counts / year.hours).tolist()
        found = [residuals.in_hour(state, hour) for (state, _), hour in zip(states, hours, strict=True)]
    else:
        by_state = {state: residuals.over_load(state) for state in sorted({state for state, _ in states})}
        found = [by_state[state] for state, _ in states]
    return _tally(design, states, found)


def _tally(design: Design, states: Sequence[tuple[Outage, float]], residuals: Sequence[Floats]) -> Tally:
    unavailability = design.year.unavailability
    weighted = np.zeros((len(states), MEASURES))
    energy_while_out = np.zeros(len(unavailability))
    for place, (state, weight) in enumerate(states):
        weighted[place] = weight * (residuals[place] - design.effects.of(state))
        energy_while_out[list(state)] += weighted[place, EENS]
    measures = weighted.sum(axis=0)
    # With S the loss and U the unavailability, an event adds (E[S; out] − U·E[S]) / (1 − U).
    covariance = energy_while_out - unavailability * measures[EENS]
    by_event = np.divide(
        covariance, 1 - unavailability, out=np.zeros(len(covariance)), where=design.states.is_uncertain
    )
    judged = weighted[:, JUDGED]
    return Tally(measures, by_event, len(states), (judged**2).sum(axis=0), np.abs(judged).max(axis=0))
