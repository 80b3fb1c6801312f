"""Solving a small network in smaller units, so that tolerances meant for hundreds of MW suit it too."""

from dataclasses import replace
from math import ceil, log10

from nkstudy.network.expansion import Expansion
from nkstudy.network.problem import Problem
from nkstudy.operation.explain import Explanation
from nkstudy.operation.row import Row
from nkstudy.operation.state import BoundedState, Operation, State
from nkstudy.operation.tolerances import mw_scale_for


def in_own_scale(problem: Problem) -> Problem:
    """Angles stay as they are."""
    mw_scale, network = mw_scale_for(float(problem.upper.sum())), problem.network
    if mw_scale == 1:
        return problem
    lines = network.lines
    network = replace(
        network,
        buses=replace(network.buses, load=network.buses.load / mw_scale),
        lines=replace(
            lines,
            reactance=lines.reactance * mw_scale,
            rating=lines.rating / mw_scale,
            reverse_rating=lines.reverse_rating / mw_scale,
        ),
        units=replace(network.units, capacity=network.units.capacity / mw_scale),
    )
    lower, upper = problem.load_lower / mw_scale, problem.load_upper / mw_scale
    expansion = problem.expansion and Expansion(
        in_own_scale(problem.expansion.whole), problem.expansion.items
    )
    return replace(
        problem, network=network, load_lower=lower, load_upper=upper, mw_scale=mw_scale, expansion=expansion
    )


def scaled_row(row: Row, factor: float) -> Row:
    def scaled(state: State) -> State:
        off_peak = tuple((bus, demand * factor) for bus, demand in state.off_peak)
        return State(state.outage, _scaled_shed(state.shed, factor), off_peak)

    plan = row.plan
    if plan:
        today = plan.today and BoundedState(scaled(plan.today.state), _scaled_shed(plan.today.bound, factor))
        plan = replace(plan, today=today, needs=tuple(need and scaled(need) for need in plan.needs))
    return replace(
        row,
        plan=plan,
        state=row.state and scaled(row.state),
        bound=_scaled_shed(row.bound, factor),
        ranking=tuple(map(scaled, row.ranking)),
        protections=tuple(
            replace(choice, state=scaled(choice.state), bound=_scaled_shed(choice.bound, factor))
            for choice in row.protections
        ),
        warnings=list(row.warnings),
    )


def scaled_explanation(explanation: Explanation, factor: float) -> Explanation:
    shed, *arrays = vars(explanation.operation).values()
    operation = Operation(_scaled_shed(shed, factor), *(values * factor for values in arrays))
    adds = tuple(_scaled_shed(added, factor) for added in explanation.adds)
    return replace(explanation, operation=operation, adds=adds)


def _scaled_shed(shed: float, factor: float) -> float:
    """In MW, without the digits that are the solver's noise."""
    return round(shed * factor, 6 + ceil(-log10(factor))) if factor < 1 else shed * factor
