"""Rows and their explanations, gathered into the result dataset."""

import json
import platform
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import metadata
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr

from nkstudy.network.problem import Problem
from nkstudy.operation.explain import Explanation
from nkstudy.operation.row import AcFindings, Reinforcement, Row
from nkstudy.operation.state import State
from nkstudy.operation.status import verdict_of
from nkstudy.operation.tolerances import mw_scale_for
from nkstudy.results import variables
from nkstudy.results.labelled_arrays import LabelledArrays
from nkstudy.results.networks import network_tables
from nkstudy.study.schema import Study
from nkstudy.wording.lists import NOTHING_OUT, join_demands, join_names

_LIBRARIES = (
    "nkstudy",
    "highspy",
    "linopy",
    "numba",
    "numpy",
    "scipy",
    "xarray",
    "pandapower",
    "pypsa",
    "pounce-solver",
)
_ISOLATED: WeakKeyDictionary[Problem, dict[State, float]] = WeakKeyDictionary()
"""Kept, since every checkpoint asks again for each entry of a long ranking."""


def build_dataset(
    study: Study,
    problems: Mapping[str, Problem],
    rows: Sequence[Row],
    explanations: Mapping[tuple[str, int], Explanation],
) -> xr.Dataset:
    """Solves nothing, so that it is cheap enough for every checkpoint."""
    networks = network_tables(problems)
    islands = max((explanation.island.max() for explanation in explanations.values()), default=0)
    labels = {str(dim): networks[dim].to_numpy() for dim in networks.dims} | {
        "k": np.unique(np.array([row.k for row in rows], dtype=int)),
        "island": np.arange(1, islands + 1),
        "rank": np.arange(1, max((len(row.ranking) for row in rows), default=0) + 1),
        "budget": np.arange(study.protect.budget + 1 if study.protect else 0),
    }
    arrays = LabelledArrays(
        variables.ANSWER
        | (variables.CRITERION if study.criterion else {})
        | (variables.RANKING if study.rank else {})
        | (variables.PROTECTION if study.protect else {})
        | (variables.PLAN if study.expand else {})
        | (variables.AC if study.ac_check else {})
        | (variables.AC_RANKING if study.ac_check and study.rank else {}),
        labels,
    )
    for row in rows:
        problem = problems[row.scenario]
        _put_progress(arrays, row)
        if row.state:
            explanation = explanations.get((row.scenario, row.k))
            _put_state(arrays, row, row.state, row.changed(problem), explanation)
        if study.criterion:
            verdict = verdict_of_row(row, study.limit(row.k), problem)
            arrays.put({"verdict": verdict}, scenario=row.scenario, k=row.k)
        if study.rank:
            _put_ranking(arrays, row, problem)
        if study.protect:
            _put_protections(arrays, row, problem)
        if row.plan:
            _put_plan(arrays, row, row.plan, problem)
        if row.ac:
            _put_ac(arrays, row, row.ac, row.changed(problem))
    return arrays.to_dataset().assign(networks.data_vars).assign_attrs(_provenance(study, problems))


def verdict_of_row(row: Row, max_shed: float, problem: Problem) -> str:
    if row.plan and not row.plan.cost < np.inf:
        # The limits for smaller k count too, and may be what the row's network breaks.
        return "insecure" if row.plan.today_verdict == "insecure" else "undecided"
    unit = mw_scale_for(float(problem.upper.sum()))
    return verdict_of(row.state.shed, row.bound, max_shed, unit) if row.state else "undecided"


def _put_progress(arrays: LabelledArrays, row: Row) -> None:
    values = {
        "bound": row.bound,
        "status": row.status,
        "finished": row.finished,
        "proof": row.proof,
        "seconds": row.seconds,
        "warnings": join_names(row.warnings),
        "error": row.error,
    }
    arrays.put(values, scenario=row.scenario, k=row.k)


def _put_state(
    arrays: LabelledArrays, row: Row, state: State, problem: Problem, explanation: Explanation | None
) -> None:
    network, events = problem.network, _event_names(state, problem)
    line_out, unit_out = problem.masks(state.outage)
    values = {
        "shed": state.shed,
        "outage": join_names(events),
        "line_out": line_out,
        "unit_out": unit_out,
        "demand": state.demand(problem),
        "isolated": _isolated(problem, state),
    }
    arrays.put(
        values | (_explained(explanation, state, problem) if explanation else {}),
        scenario=row.scenario,
        k=row.k,
        bus=network.buses.name,
        line=network.lines.name,
        unit=network.units.name,
        event=events,
        island=np.unique(explanation.island) if explanation else [],
    )


def _explained(explanation: Explanation, state: State, problem: Problem) -> dict[str, Any]:
    operation, units = explanation.operation, problem.network.units
    capacity_left = np.where(problem.masks(state.outage)[1], 0.0, units.capacity)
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


def _put_ranking(arrays: LabelledArrays, row: Row, problem: Problem) -> None:
    arrays.put({"ranking_complete": row.ranking_complete}, scenario=row.scenario, k=row.k)
    struck = row.changed(problem)
    for rank, state in enumerate(row.ranking, start=1):
        values = _in_brief("ranking", state, problem) | {"ranking_isolated": _isolated(struck, state)}
        arrays.put(values, scenario=row.scenario, k=row.k, rank=rank)


def _isolated(problem: Problem, state: State) -> float:
    known = _ISOLATED.setdefault(problem, {})
    if state not in known:
        known[state] = float(state.demand(problem)[problem.isolated(state.outage)].sum())
    return known[state]


def _put_protections(arrays: LabelledArrays, row: Row, problem: Problem) -> None:
    for budget, protection in enumerate(row.protections):
        values = _in_brief("protection", protection.state, problem) | {
            "protection_elements": join_names(protection.elements),
            "protection_bound": protection.bound,
            "protection_proven": protection.proven,
        }
        arrays.put(values, scenario=row.scenario, k=row.k, budget=budget)


def _put_plan(arrays: LabelledArrays, row: Row, plan: Reinforcement, problem: Problem) -> None:
    assert problem.expansion
    items, place = (
        [problem.expansion.items[item] for item in plan.built],
        {"scenario": row.scenario, "k": row.k},
    )
    names, whole = [item.name for item in items], problem.expansion.whole.network
    rows = np.array([each for item in items for each in item.rows], int)
    lines, units = rows[rows < len(whole.lines)], rows[rows >= len(whole.lines)] - len(whole.lines)
    values = {
        "plan": join_names(names if plan.cost < np.inf else ()),
        "plan_cost": plan.cost,
        "plan_bound": plan.bound,
        "plan_proven": plan.is_proven,
        "today_verdict": plan.today_verdict,
        "candidate_built": True,
        "line_built": True,
        "unit_built": True,
        "built_rating": whole.lines.rating[lines],
        "built_capacity": whole.units.capacity[units],
    }
    if plan.today:
        values |= _in_brief("today", plan.today.state, problem) | {"today_bound": plan.today.bound}
    arrays.put(values, **place, candidate=names, line=whole.lines.name[lines], unit=whole.units.name[units])
    for name, need in zip(names, plan.needs, strict=False):
        if need:
            arrays.put(_in_brief("need", need, problem), **place, candidate=name)


def _put_ac(arrays: LabelledArrays, row: Row, found: AcFindings, problem: Problem) -> None:
    unsolved = (join_names(problem.events[event].name for event in outage) for outage in found.unsolved)
    values = {
        "ac_own_shed": found.own,
        "ac_checked": found.checked,
        "ac_unsolved": join_names(names or NOTHING_OUT for names in unsolved),
        "ac_sagging": found.sagging,
        "ac_exhaustive": found.is_exhaustive,
        "ac_finished": found.finished,
    }
    if worst := found.worst:
        values |= _in_brief("ac", worst.dc, problem) | {"ac_shed": worst.shed, "ac_dc_shed": worst.dc.shed}
        values |= {
            f"ac_{name}": getattr(worst, name) for name in ("bus_shed", "voltage", "voltage_limit", "flow")
        }
    if found.ranked:
        values["ranking_ac_shed"] = found.ranked
    labels = {"bus": problem.network.buses.name, "line": problem.network.lines.name}
    ranks = {"rank": np.arange(1, len(found.ranked) + 1)} if found.ranked else {}
    arrays.put(values, scenario=row.scenario, k=row.k, **labels, **ranks)


def _in_brief(prefix: str, state: State, problem: Problem) -> dict[str, Any]:
    """A state without an array over the buses, of which a long ranking would need hundreds."""
    buses = problem.network.buses.name
    return {
        f"{prefix}_shed": state.shed,
        f"{prefix}_outage": join_names(_event_names(state, problem)),
        f"{prefix}_off_peak": join_demands((buses[bus], demand) for bus, demand in state.off_peak),
    }


def _event_names(state: State, problem: Problem) -> list[str]:
    return [problem.events[position].name for position in state.outage]


def _provenance(study: Study, problems: Mapping[str, Problem]) -> dict[str, Any]:
    networks = {scenario: problem.network for scenario, problem in problems.items()}
    return {
        "format_version": variables.FORMAT_VERSION,
        "study": study.model_dump_json(by_alias=True),
        "input_sha256": json.dumps({scenario: network.sha256 for scenario, network in networks.items()}),
        "network_notes": json.dumps({scenario: network.notes for scenario, network in networks.items()}),
        "network_warnings": json.dumps(
            {scenario: network.warnings for scenario, network in networks.items()}
        ),
        "versions": json.dumps(_versions()),
    }


@cache
def _versions() -> dict[str, str]:
    installed = {name: found.version for name in _LIBRARIES for found in metadata.distributions(name=name)}
    return installed | {"python": platform.python_version()}
