"""Which outages to try under AC, where not all fit: those that DC shows to be most stressed."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context, OutOfTime
from nkstudy.operation.evaluator import Evaluator

ACTIVE_SHARE = 0.85
"""Of a rating. Reactive power and low voltage are taken to use the rest."""


def derated(problem: Problem) -> Problem:
    """At upper demand."""
    lines = problem.network.lines
    share = np.where(lines.is_link, 1.0, ACTIVE_SHARE)
    lines = replace(lines, rating=share * lines.rating, reverse_rating=share * lines.reverse_rating)
    return replace(problem, network=replace(problem.network, lines=lines), load_lower=problem.load_upper)


def stressed_additions(context: Context, problem: Problem, outage: Outage, seconds: float) -> list[Outage]:
    """This outage with each further event. Three orders take turns: by shed, by reactive loss, and by output.

    The shed is that of derated lines, and is worked out for about these seconds.
    """
    events = np.setdiff1d(np.flatnonzero(problem.can_strike), outage)
    evaluator = Evaluator(derated(problem), context)
    operation = evaluator.operation(outage)
    flow, output = np.nan_to_num(operation.flow), np.nan_to_num(operation.dispatch)
    loss = problem.event_lines @ (np.abs(problem.network.lines.reactance) * flow**2)
    power = problem.event_lines @ np.abs(flow) + problem.event_units @ output
    shed = np.zeros(len(power))
    evaluator.context = Context.lasting(min(seconds, context.remaining()), cancelled=context.cancelled)
    with suppress(OutOfTime):
        for event in events[np.argsort(-power[events], kind="stable")].tolist():
            shed[event] = min(evaluator.shed((*outage, event)), 1e18) - min(operation.shed, 1e18)
    places = [
        np.where(merit[events] > 1e-6, np.argsort(np.argsort(-merit[events], kind="stable")) / weight, np.inf)
        for merit, weight in ((shed, 3), (loss, 2), (problem.event_units @ output, 1))
    ]
    order = events[np.argsort(np.min(places, axis=0), kind="stable")]
    return [tuple(sorted((*outage, event))) for event in order.tolist()]
