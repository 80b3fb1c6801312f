"""The rows of a stored result, as they were when it was written."""

from collections.abc import Iterable
from math import inf
from typing import cast

import numpy as np

from nkstudy.milp.limits import local_supply_bound
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.binding import Bottlenecks
from nkstudy.operation.explain import Explanation
from nkstudy.operation.row import Outlook, Row
from nkstudy.operation.scaling import in_own_scale
from nkstudy.operation.state import Operation, State
from nkstudy.operation.status import Status
from nkstudy.results.plain_values import Answer, BriefState
from nkstudy.results.storage import OutdatedProof
from nkstudy.study.schema import Study


class Positions:
    """Turns names back into positions, which may have moved if the source was reordered."""

    def __init__(self, problem: Problem) -> None:
        self._events = {event.name: position for position, event in enumerate(problem.events)}
        self.buses = {name: position for position, name in enumerate(problem.network.buses.name.tolist())}

    def outage(self, names: Iterable[str]) -> Outage:
        return tuple(sorted(self._events[name] for name in names))

    def state(self, stored: BriefState) -> State:
        off_peak = sorted((self.buses[name], demand) for name, demand in stored.off_peak)
        return State(self.outage(stored.outage), stored.shed, tuple(off_peak))


def restore_row(answer: Answer, study: Study, problem: Problem) -> Row:
    """The inverse of `build_dataset`, for a study in which `differences` finds none.

    A row whose stored bound does not hold starts afresh.
    """
    if _has_false_bound(answer, problem):
        return blank_row(study, answer.scenario, answer.k)
    state = BriefState(answer.outage, answer.shed, list(answer.off_peak.items()))
    row = Row(
        scenario=answer.scenario,
        k=answer.k,
        state=Positions(problem).state(state) if answer.has_state else None,
        bound=answer.bound,
        status=cast(Status, answer.status),
        finished=answer.finished,
        seconds=answer.seconds,
        proof=answer.proof,
        outlook=answer.outlook if answer.outlook.proven_k else Outlook(),
        warnings=answer.warnings,
        error=answer.error,
    )
    try:
        for analysis in answer.result.analyses:
            analysis.storage.restore(answer, study, problem, row)
    except OutdatedProof:
        return blank_row(study, answer.scenario, answer.k)
    return row


def blank_row(study: Study, scenario: str, k: int) -> Row:
    """A row of which nothing is known."""
    return Row(scenario, k, bound=0.0 if study.state == "best" else inf)


def restore_explanation(answer: Answer, row: Row, problem: Problem) -> Explanation:
    """The explanation of a finished row, whose own problem this is."""
    assert row.state
    buses = problem.network.buses.name
    lines = problem.network.lines.name
    price = answer.in_order("line_price", lines)
    binds = answer.in_order("line_binds", lines)
    if np.isnan(price).all():  # The file has no prices, and they take only a few LPs.
        scaled = in_own_scale(problem)
        demand = row.state.demand(problem) / scaled.mw_scale
        price, binds = Bottlenecks(scaled).line_prices(row.state.outage, demand)
    operation = Operation(
        shed=row.state.shed,
        demand=answer.in_order("demand", buses),
        bus_shed=answer.in_order("bus_shed", buses),
        flow=answer.in_order("flow", lines),
        dispatch=answer.in_order("dispatch", problem.network.units.name),
        injection=answer.in_order("injection", buses),
    )
    return Explanation(
        operation,
        island=answer.in_order("bus_island", buses).astype(int),
        at_limit=answer.in_order("line_at_limit", lines),
        adds=tuple(answer.in_order("event_adds", problem.names(row.state.outage)).tolist()),
        price=price,
        binds=binds,
    )


def _has_false_bound(answer: Answer, problem: Problem) -> bool:
    """Whether the row rests on a proof that has been corrected since, for a network like this one."""
    is_todays_network = not (answer.change and answer.change.values)
    if answer.proof == "local supply" and is_todays_network and local_supply_bound(problem, answer.k) == inf:
        return True
    # Before revision 2, a load that may or may not be negative did not count as a supply.
    may_inject_nothing = problem.may_inject & (problem.injection == 0)
    return answer.result.proof_revision < 2 and problem.ignores_isolated and bool(may_inject_nothing.any())
