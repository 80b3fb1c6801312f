"""Outages in order of how hard they stress the network, for when there is no time to try them all."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from nkstudy.network.network import Floats
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context, OutOfTime
from nkstudy.operation.evaluator import Evaluator

ACTIVE_SHARE = 0.85
"""The share of a rating that is left for active power. Reactive power and low voltage use the rest."""
NO_DISPATCH = 1e18
"""Stands for an infinite shed, so that two of them differ by 0 and not by NaN."""
LEAST_STRESS = 1e-6


def derated(problem: Problem) -> Problem:
    """The problem at upper demand, in which lines other than links have `ACTIVE_SHARE` of their ratings."""
    lines = problem.network.lines
    share = np.where(lines.is_link, 1.0, ACTIVE_SHARE)
    lines = replace(lines, rating=share * lines.rating, reverse_rating=share * lines.reverse_rating)
    return replace(problem, network=replace(problem.network, lines=lines), load_lower=problem.load_upper)


def stressed_additions(context: Context, problem: Problem, outage: Outage, seconds: float) -> list[Outage]:
    """This outage with each further event, the most stressful first.

    Three orders take turns: of every six events, three are the next by added shed, two by the reactive loss
    of their lines, and one by the output of its units. The shed is that of derated lines, and is worked out
    for about these seconds, starting with the events that carry the most power.
    """
    events = np.setdiff1d(np.flatnonzero(problem.can_strike), outage)
    evaluator = Evaluator(derated(problem), context)
    operation = evaluator.operation(outage)
    flow = np.nan_to_num(operation.flow)
    reactive_loss = problem.event_lines @ (np.abs(problem.network.lines.reactance) * flow**2)
    output = problem.event_units @ np.nan_to_num(operation.dispatch)
    power = problem.event_lines @ np.abs(flow) + output

    added_shed = np.zeros(len(power))
    shed_before = min(operation.shed, NO_DISPATCH)
    evaluator.context = Context.lasting(min(seconds, context.remaining()), cancelled=context.cancelled)
    with suppress(OutOfTime):
        for event in events[np.argsort(-power[events], kind="stable")].tolist():
            added_shed[event] = min(evaluator.shed((*outage, event)), NO_DISPATCH) - shed_before

    turns = [_places(added_shed[events]) / 3, _places(reactive_loss[events]) / 2, _places(output[events])]
    order = events[np.argsort(np.min(turns, axis=0), kind="stable")]
    return [tuple(sorted((*outage, event))) for event in order.tolist()]


def _places(stress: Floats) -> Floats:
    """The place of each value, counted from 0 for the largest; infinite for one that is negligible."""
    largest_first = np.argsort(-stress, kind="stable")
    return np.where(stress > LEAST_STRESS, np.argsort(largest_first), np.inf)
