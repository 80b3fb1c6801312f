"""Rows and their explanations, gathered into the result dataset."""

from collections.abc import Mapping, Sequence
from math import nan
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr

from nkstudy.analysis import Analysis
from nkstudy.network.network import Bools
from nkstudy.network.problem import Problem
from nkstudy.operation.explain import Explanation
from nkstudy.operation.row import Row
from nkstudy.operation.scaling import mw_scale_of
from nkstudy.operation.state import State
from nkstudy.operation.status import verdict_of
from nkstudy.results.attributes import attributes
from nkstudy.results.labelled_arrays import LabelledArrays
from nkstudy.results.networks import network_tables
from nkstudy.results.variables import ANSWER, CRITERION
from nkstudy.study.schema import Study
from nkstudy.wording.lists import join_demands, join_names

_ISOLATED: WeakKeyDictionary[Problem, dict[State, float]] = WeakKeyDictionary()
"""Kept, since every checkpoint asks again for each of what may be thousands of states."""


def build_dataset(
    study: Study,
    problems: Mapping[str, Problem],
    rows: Sequence[Row],
    explanations: Mapping[tuple[str, int], Explanation],
    analyses: Sequence[Analysis],
) -> xr.Dataset:
    """The result, with the variables of these analyses, which the study has asked for.

    It solves nothing, so that it is cheap enough for every checkpoint.
    """
    storages = [analysis.storage for analysis in analyses]
    networks = network_tables(problems, storages)
    islands = max((explanation.island.max() for explanation in explanations.values()), default=0)
    labels = {str(dim): networks[dim].to_numpy() for dim in networks.dims}
    labels["k"] = np.unique(np.array([row.k for row in rows], dtype=int))
    labels["island"] = np.arange(1, islands + 1)
    variables = dict(ANSWER)
    if study.criterion:
        variables |= CRITERION
    for storage in storages:
        variables |= storage.variables(dict(study))
        labels |= storage.labels(study, problems, rows)

    arrays = LabelledArrays(variables, labels)
    for row in rows:
        problem = problems[row.scenario]
        _put_progress(arrays, row)
        if row.state:
            explanation = explanations.get((row.scenario, row.k))
            _put_state(arrays, row, row.state, row.changed(problem), explanation)
        if study.criterion:
            arrays.put({"verdict": verdict_of_row(row, study, problem)}, scenario=row.scenario, k=row.k)
        for storage in storages:
            storage.store(arrays, study, problem, row)
    return arrays.to_dataset().assign(networks.data_vars).assign_attrs(attributes(study, problems))


def verdict_of_row(row: Row, study: Study, problem: Problem) -> str:
    """The verdict on the row's own network. The row and the problem are in MW."""
    shed = row.state.shed if row.state else nan
    return verdict_of(shed, row.bound, study.limit(row.k), mw_scale_of(problem))


def in_brief(prefix: str, state: State, problem: Problem) -> dict[str, Any]:
    """The values of a state for the variables of `brief_state`."""
    buses = problem.network.buses.name
    return {
        f"{prefix}_shed": state.shed,
        f"{prefix}_outage": join_names(problem.names(state.outage)),
        f"{prefix}_off_peak": join_demands((buses[bus], demand) for bus, demand in state.off_peak),
    }


def isolated_demand(problem: Problem, state: State) -> float:
    """The state's demand in islands that have no supply."""
    known = _ISOLATED.setdefault(problem, {})
    if state not in known:
        known[state] = float(state.demand(problem)[problem.isolated(state.outage)].sum())
    return known[state]


def _put_progress(arrays: LabelledArrays, row: Row) -> None:
    values = {
        "bound": row.bound,
        "status": row.status,
        "finished": row.finished,
        "proof": row.proof,
        "seconds": row.seconds,
        "warnings": join_names(row.warnings),
        "error": row.error,
        **vars(row.outlook),
    }
    arrays.put(values, scenario=row.scenario, k=row.k)


def _put_state(
    arrays: LabelledArrays, row: Row, state: State, problem: Problem, explanation: Explanation | None
) -> None:
    network = problem.network
    events = problem.names(state.outage)
    line_out, unit_out = problem.masks(state.outage)
    values = {
        "shed": state.shed,
        "outage": join_names(events),
        "line_out": line_out,
        "unit_out": unit_out,
        "demand": state.demand(problem),
        "isolated": isolated_demand(problem, state),
    }
    if explanation:
        values |= _explained(explanation, unit_out, problem)
    arrays.put(
        values,
        scenario=row.scenario,
        k=row.k,
        bus=network.buses.name,
        line=network.lines.name,
        unit=network.units.name,
        event=events,
        island=np.unique(explanation.island) if explanation else [],
    )


def _explained(explanation: Explanation, unit_out: Bools, problem: Problem) -> dict[str, Any]:
    operation = explanation.operation
    capacity_left = np.where(unit_out, 0.0, problem.network.available)
    bus_capacity = problem.injection + problem.generation(capacity_left)
    return {
        "bus_shed": operation.bus_shed,
        "injection": operation.injection,
        "flow": operation.flow,
        "dispatch": operation.dispatch,
        "line_at_limit": explanation.at_limit,
        "line_price": explanation.price,
        "line_binds": explanation.binds,
        "event_adds": explanation.adds,
        "bus_island": explanation.island,
        "island_demand": np.bincount(explanation.island - 1, operation.demand),
        "island_capacity": np.bincount(explanation.island - 1, bus_capacity),
        "island_shed": np.bincount(explanation.island - 1, operation.bus_shed),
    }
