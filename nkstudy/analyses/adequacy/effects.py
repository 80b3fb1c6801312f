"""What single events, and pairs that split the network, each add to the loss.

A state's loss is close to the sum of the effects of its parts, and the mean of that sum is exact. So only
the difference is left to sampling. Any choice of parts and effects leaves the estimate unbiased.
"""

from collections.abc import Iterator, Mapping
from itertools import chain, combinations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from nkstudy.analyses.adequacy.measures import EENS, GENERATION_EENS, MEASURES
from nkstudy.analyses.adequacy.year import Year
from nkstudy.network.network import Bools, Floats, Network
from nkstudy.network.problem import Outage, Problem


class Effects:
    """The effects of small outages on the measures. `residuals` has each outage and all its parts."""

    def __init__(self, residuals: Mapping[Outage, Floats], year: Year) -> None:
        self._year = year
        self._of_nothing = residuals[()]
        effects: dict[Outage, Floats] = {}
        for outage in sorted(filter(None, residuals), key=len):
            of_parts = sum(effects.get((event,), 0.0) for event in outage) if len(outage) > 1 else 0.0
            effect = residuals[outage] - self._of_nothing - of_parts
            if np.abs(effect).max() > 1e-6:
                effects[outage] = effect

        # Hours do not add up where several outages cost the same hour, so their effects count for less.
        hours = sum(
            year.problem.probability(outage) * effect for outage, effect in effects.items()
        ) + np.zeros(MEASURES)
        damping = np.exp(-hours.clip(0) / year.hours)
        damping[[EENS, GENERATION_EENS]] = 1.0
        self._by_first_event: dict[int, list[tuple[Outage, Floats]]] = {}
        for outage, effect in effects.items():
            self._by_first_event.setdefault(outage[0], []).append((outage, damping * effect))

    def of(self, state: Outage) -> Floats:
        """The sum of the effects of the state's parts."""
        total = self._of_nothing.copy()
        for event in state:
            for outage, effect in self._by_first_event.get(event, ()):
                if outage[-1] in state:
                    total += effect
        return total

    def means(self) -> tuple[Floats, Floats]:
        """The mean of that sum, and for each event the MWh that it adds to it."""
        mean = self._of_nothing.copy()
        added = np.zeros(len(self._year.unavailability))
        for outage, effect in chain.from_iterable(self._by_first_event.values()):
            probability = self._year.problem.probability(outage)
            mean += probability * effect
            added[list(outage)] += probability * effect[EENS]
        return mean, added


def small_outages(year: Year, is_uncertain: Bools, most: int) -> list[Outage]:
    """Nothing, single events and pairs that split the network: at most so many, the likeliest first."""
    events = np.flatnonzero(is_uncertain)
    events = events[np.argsort(-year.unavailability[events], kind="stable")][:most].tolist()
    pairs = sorted(_cutting_pairs(year.problem, events), key=year.problem.probability, reverse=True)
    return [(), *((event,) for event in sorted(events)), *sorted(pairs[: most - len(events)])]


def _cutting_pairs(problem: Problem, events: list[int]) -> Iterator[Outage]:
    """The pairs of these events that are lines which together, and not alone, split the network.

    Such lines are those that carry the same flow in a random circulation.
    """
    circulation = np.abs(_random_circulation(problem.network))
    by_flow: dict[float, list[int]] = {}
    for event in sorted(events):
        lines = problem.events[event].lines
        if len(lines) == 1 and circulation[lines[0]] > 1e-7:
            by_flow.setdefault(round(circulation[lines[0]], 8), []).append(event)
    for in_series in by_flow.values():
        yield from combinations(in_series, 2)


def _random_circulation(network: Network) -> Floats:
    """Random flows on the lines, less what it takes to balance every bus."""
    flows = np.random.default_rng(0).normal(size=len(network.lines))
    _, slack_buses = np.unique(network.islands(), return_index=True)
    incidence = network.incidence()[:, np.setdiff1d(np.arange(len(network.buses)), slack_buses)]
    if not incidence.shape[1]:
        return flows
    potential = spsolve(sparse.csc_array(incidence.T @ incidence), incidence.T @ flows)
    return np.asarray(flows - incidence @ np.atleast_1d(potential))
