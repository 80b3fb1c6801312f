"""One named outage in, a dataset out."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import filterfalse
from math import inf, isnan, nan

import xarray as xr

from nkstudy.analyses.ac.solver import ac_state, check_is_installed
from nkstudy.network.build import build_problems
from nkstudy.network.events import EventNames, named_events
from nkstudy.network.problem import Problem
from nkstudy.operation.context import Context, OutOfTime
from nkstudy.operation.demand.worst import first_look, settle
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.explain import Explanation, explain
from nkstudy.operation.row import AcFindings, Row
from nkstudy.operation.scaling import in_own_scale, scaled_explanation, scaled_row
from nkstudy.operation.state import BoundedState
from nkstudy.operation.status import status_of
from nkstudy.operation.tolerances import CLEARANCE, TIE
from nkstudy.operation.trim import raise_demand
from nkstudy.results.dataset import build_dataset
from nkstudy.study.loading import StudyLike, as_study
from nkstudy.study.schema import Study
from nkstudy.wording.lists import split_names


def evaluate(study: StudyLike, out: str | Iterable[str] = (), *, network: object | None = None) -> xr.Dataset:
    """The least shed with these events out, at the study's worst (or best) demand.

    `out` is a list of names, or one text with commas between them. The dataset is like that of `run`, with
    one row for each scenario.
    """
    study = as_study(study, has_network=network is not None).model_copy(update={"expand": None})
    names = split_names(out) if isinstance(out, str) else list(map(str, out))
    check_is_installed(study)
    problems = build_problems(study, network)
    absent = _absent(problems, names)
    problems = {
        name: replace(problem, events=named_events(problem, [n for n in names if n not in absent[name]]))
        for name, problem in problems.items()
    }
    k, variants = max(len(problem.events) for problem in problems.values()), study.variants()
    rows, explanations = [], {}
    for name, problem in problems.items():
        warnings = [f"This scenario has no {element}." for element in absent[name]]
        row, explanations[name, k] = _solve(
            variants[name], problem, Row(name, k, finished=True, warnings=warnings)
        )
        rows.append(replace(row, ac=_under_ac(variants[name], problem, row)) if study.ac_check else row)
    left_out: dict[str, None] = {"rank": None, "protect": None}
    if isnan(study.limit(k)):
        left_out["criterion"] = None
        for row in rows:
            row.warnings.append(f"The criterion has no limit for k = {k}, so there is no verdict.")
    dataset = build_dataset(study.model_copy(update=left_out), problems, rows, explanations)
    return dataset.assign_attrs(command="evaluate")


def _absent(problems: Mapping[str, Problem], names: list[str]) -> dict[str, list[str]]:
    """The names that each scenario lacks and another has. One that none has is a fault."""
    lacking = {}
    for scenario, problem in problems.items():
        lacking[scenario] = list(filterfalse(EventNames(problem).has, names))
    nowhere = set(names).intersection(*lacking.values())
    return {scenario: [name for name in own if name not in nowhere] for scenario, own in lacking.items()}


def _solve(study: Study, problem: Problem, row: Row) -> tuple[Row, Explanation]:
    started, outage, best = time.monotonic(), tuple(range(len(problem.events))), study.state == "best"
    problem = in_own_scale(problem)
    evaluator = Evaluator(problem)
    if best:
        state = evaluator.state(outage, evaluator.mildest_demand(outage))
        steps = [BoundedState(state, state.shed)]
    else:
        steps = [first_look(evaluator, outage)]
    try:
        context = Context.lasting(study.solver.time_limit, report=steps.append)
        shed, limit = steps[0].state.shed, study.limit(row.k) / problem.mw_scale
        settle(context, problem, steps[0], -inf, min(shed + CLEARANCE, limit + TIE if limit >= shed else inf))
    except OutOfTime:
        row.warnings.append("Time ran out before every corner of the load intervals was settled.")
    state = raise_demand(evaluator, steps[-1].state, steps[-1].state.shed, best)
    explanation = explain(problem, state)
    row.state = replace(state, shed=explanation.operation.shed)
    row.bound = steps[-1].bound if steps[-1].bound > row.state.shed + 2 * TIE else row.state.shed
    row.status, row.seconds = status_of(row.bound, row.state.shed), time.monotonic() - started
    return scaled_row(row, problem.mw_scale), scaled_explanation(explanation, problem.mw_scale)


def _under_ac(study: Study, problem: Problem, row: Row) -> AcFindings:
    """At the row's demand, and at the upper one if that is another."""
    assert row.state
    outage, context, found = row.state.outage, Context.lasting(study.solver.time_limit), []
    for state in [row.state, *([Evaluator(problem).state(outage)] if row.state.off_peak else [])]:
        try:
            found.append(ac_state(context, problem, state))
        except OutOfTime:
            found.append(None)
    solved = [state for state in found if state]
    return AcFindings(
        worst=max(solved, key=lambda state: state.shed, default=None),
        own=found[0].shed if found[0] else nan,
        checked=len(solved),
        unsolved=(outage,) * (len(solved) < len(found)),
        sagging=sum("below" in state.voltage_limit for state in solved),
        finished=True,
    )
