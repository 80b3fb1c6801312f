"""The rows of a stored result, as they were when it was written."""

from collections.abc import Mapping
from dataclasses import replace
from typing import cast

import xarray as xr

from nkstudy.network.problem import Problem
from nkstudy.operation.binding import Bottlenecks
from nkstudy.operation.explain import Explanation
from nkstudy.operation.row import AcFindings, AcState, Protection, Reinforcement, Row
from nkstudy.operation.scaling import in_own_scale
from nkstudy.operation.state import BoundedState, Operation, State
from nkstudy.operation.status import Status
from nkstudy.results.plain_values import Answer, BriefState, Result, StoredPlan


def restore_rows(dataset: xr.Dataset, problems: Mapping[str, Problem]) -> list[Row]:
    """The inverse of `build_dataset`, for problems in which `differences` finds none."""
    result = Result(dataset)
    positions = {scenario: _Positions(problems[scenario]) for scenario in result.scenarios}
    return [_row(answer, positions[answer.scenario]) for answer in result.answers]


class _Positions:
    """Turns names back into positions, which may have moved if the source was reordered."""

    def __init__(self, problem: Problem) -> None:
        self._events = {event.name: position for position, event in enumerate(problem.events)}
        self._buses = {name: position for position, name in enumerate(problem.network.buses.name.tolist())}
        items = problem.expansion.items if problem.expansion else ()
        self.items = {item.name: position for position, item in enumerate(items)}

    def state(self, stored: BriefState) -> State:
        return State(
            outage=tuple(sorted(self._events[name] for name in stored.outage)),
            shed=stored.shed,
            off_peak=tuple(sorted((self._buses[name], demand) for name, demand in stored.off_peak)),
        )


def _row(answer: Answer, positions: _Positions) -> Row:
    state = BriefState(answer.outage, answer.shed, list(answer.off_peak.items()))
    return Row(
        scenario=answer.scenario,
        k=answer.k,
        state=positions.state(state) if answer.has_state else None,
        bound=answer.bound,
        status=cast(Status, answer.status),
        finished=answer.finished,
        seconds=answer.seconds,
        proof=answer.proof,
        ranking=tuple(map(positions.state, answer.ranking)),
        ranking_complete=answer.ranking_complete,
        protections=tuple(
            Protection(tuple(choice.elements), positions.state(choice.worst), choice.bound, choice.proven)
            for choice in answer.choices
        ),
        plan=_plan(answer.plan, positions) if answer.plan and answer.has_state else None,
        warnings=answer.warnings,
        error=answer.error,
    )


def _plan(stored: StoredPlan, positions: _Positions) -> Reinforcement:
    built = sorted(stored.built, key=lambda item: positions.items[item.name])
    return Reinforcement(
        built=tuple(positions.items[item.name] for item in built),
        cost=stored.cost,
        bound=stored.bound,
        needs=tuple(positions.state(item.need) if item.need else None for item in built),
        today=BoundedState(positions.state(stored.today), stored.today_bound),
        today_verdict=stored.today_verdict,
    )


def restore_explanation(dataset: xr.Dataset, row: Row, problem: Problem) -> Explanation:
    """Of a finished row, whose own problem this is."""
    assert row.state
    network, events = problem.network, [problem.events[event].name for event in row.state.outage]
    labels = {"bus": network.buses.name, "line": network.lines.name, "unit": network.units.name}
    stored = dataset.sel(scenario=row.scenario, k=row.k).sel(labels)
    quantities = ("demand", "bus_shed", "flow", "dispatch", "injection")
    if "line_price" in stored:
        price, binds = stored["line_price"].to_numpy(), stored["line_binds"].to_numpy()
    else:
        scaled = in_own_scale(problem)
        price, binds = Bottlenecks(scaled).line_prices(
            row.state.outage, row.state.demand(problem) / scaled.mw_scale
        )
    return Explanation(
        Operation(row.state.shed, *(stored[name].to_numpy() for name in quantities)),
        island=stored["bus_island"].to_numpy().astype(int),
        at_limit=stored["line_at_limit"].to_numpy(),
        adds=tuple(stored["event_adds"].sel(event=event).item() for event in events),
        price=price,
        binds=binds,
    )


def restore_ac(dataset: xr.Dataset, row: Row, problem: Problem) -> AcFindings:
    """Of a finished row, whose own problem this is."""
    labels = {"bus": problem.network.buses.name, "line": problem.network.lines.name}
    answer, positions = Result(dataset.sel(labels)).answer(row.scenario, row.k), _Positions(problem)
    stored, worst = answer.ac, None
    assert stored
    if stored.worst.shed >= 0:
        dc = replace(positions.state(stored.worst), shed=stored.dc_shed)
        arrays = (answer[f"ac_{name}"] for name in ("bus_shed", "voltage", "voltage_limit", "flow"))
        worst = AcState(dc, stored.worst.shed, *arrays)
    return AcFindings(
        worst,
        stored.own_shed,
        tuple(answer["ranking_ac_shed"][: len(row.ranking)].tolist()) if row.ranking else (),
        stored.checked,
        tuple(positions.state(BriefState(names, 0.0, [])).outage for names in stored.unsolved),
        stored.sagging,
        stored.exhaustive,
        stored.finished,
    )
