"""One named outage in, a dataset out."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import filterfalse
from math import inf, isnan

import xarray as xr

from nkstudy.analyses import ANALYSES
from nkstudy.analysis import asked
from nkstudy.network.build import build_problems
from nkstudy.network.events import EventNames, named_events
from nkstudy.network.problem import Problem
from nkstudy.operation.context import Context, OutOfTime
from nkstudy.operation.demand.worst import first_look, settle
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.explain import Explanation, explain
from nkstudy.operation.row import Row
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
    study = _without_chances(as_study(study, has_network=network is not None))
    analyses = asked(ANALYSES, dict(study), is_evaluation=True)
    names = split_names(out) if isinstance(out, str) else list(map(str, out))
    problems = build_problems(study, network, analyses)
    absent = _absent(problems, names)
    for scenario, problem in problems.items():
        own = [name for name in names if name not in absent[scenario]]
        problems[scenario] = replace(problem, events=named_events(problem, own))
    k = max(len(problem.events) for problem in problems.values())

    rows = []
    explanations = {}
    for scenario, variant in study.variants().items():
        warnings = [f"This scenario has no {name}." for name in absent[scenario]]
        row = Row(scenario, k, finished=True, warnings=warnings)
        row, explanations[scenario, k] = _solve(variant, problems[scenario], row)
        for analysis in analyses:
            analysis.load_work().evaluate(variant, problems[scenario], row)
        rows.append(row)

    # The stored study has only the keys that were used.
    unused: dict[str, None] = {"rank": None, "protect": None, "expand": None}
    if isnan(study.limit(k)):
        unused["criterion"] = None
        for row in rows:
            row.warnings.append(f"The criterion has no limit for k = {k}, so there is no verdict.")
    dataset = build_dataset(study.model_copy(update=unused), problems, rows, explanations, analyses)
    return dataset.assign_attrs(command="evaluate")


def _without_chances(study: Study) -> Study:
    """The study without the keys on probability, since a named outage counts however unlikely it is."""
    contingencies = study.contingencies.model_copy(update={"min_probability": None})
    scenarios = {}
    for name, changes in study.scenarios.items():
        scenarios[name] = {key: value for key, value in changes.items() if key != "unavailability"}
        if "min_probability" in changes.get("contingencies", {}):
            scenarios[name]["contingencies"] = changes["contingencies"] | {"min_probability": None}
    unset: dict[str, object] = {"unavailability": None, "adequacy": None}
    return study.model_copy(update=unset | {"contingencies": contingencies, "scenarios": scenarios})


def _absent(problems: Mapping[str, Problem], names: list[str]) -> dict[str, list[str]]:
    """The names that each scenario lacks and another has. One that none has is a fault."""
    lacking = {}
    for scenario, problem in problems.items():
        lacking[scenario] = list(filterfalse(EventNames(problem).has, names))
    nowhere = set(names).intersection(*lacking.values())
    return {scenario: [name for name in own if name not in nowhere] for scenario, own in lacking.items()}


def _solve(study: Study, problem: Problem, row: Row) -> tuple[Row, Explanation]:
    """The row for the outage of all the problem's events, and its explanation, both in MW."""
    started = time.monotonic()
    is_best = study.state == "best"
    problem = in_own_scale(problem)
    outage = tuple(range(len(problem.events)))
    evaluator = Evaluator(problem)
    if is_best:
        state = evaluator.state(outage, evaluator.mildest_demand(outage))
        found = BoundedState(state, state.shed)
    else:
        found = _worst_demand(study, problem, first_look(evaluator, outage), row)
    state = raise_demand(evaluator, found.state, found.state.shed, is_best)
    explanation = explain(problem, state)
    shed = explanation.operation.shed
    row.state = replace(state, shed=shed)
    row.bound = found.bound if found.bound > shed + 2 * TIE else shed
    row.status = status_of(row.bound, shed)
    row.seconds = time.monotonic() - started
    return scaled_row(row, problem.mw_scale), scaled_explanation(explanation, problem.mw_scale)


def _worst_demand(study: Study, problem: Problem, first: BoundedState, row: Row) -> BoundedState:
    """The best that is known of the outage's worst demand within the time limit."""
    enough = first.state.shed + CLEARANCE
    max_shed = study.limit(row.k) / problem.mw_scale
    if first.state.shed <= max_shed:
        enough = min(enough, max_shed + TIE)  # The verdict may depend on the last digits.
    steps = [first]
    try:
        settle(Context.lasting(study.solver.time_limit, report=steps.append), problem, first, -inf, enough)
    except OutOfTime:
        row.warnings.append("Time ran out before every corner of the load intervals was settled.")
    return steps[-1]
