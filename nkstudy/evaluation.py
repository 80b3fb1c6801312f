"""One named outage in, a dataset out."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import replace

import xarray as xr

from nkstudy.network.build import build_problems
from nkstudy.network.candidates import named_events
from nkstudy.network.lookup import Lookup, folded
from nkstudy.network.problem import Problem
from nkstudy.operation.context import Context, OutOfTime
from nkstudy.operation.demand.worst import worst_demand
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.explain import explain
from nkstudy.operation.state import TIE, Row, status_of
from nkstudy.operation.trim import raise_demand
from nkstudy.results.dataset import build_dataset
from nkstudy.study.loading import StudyLike, as_study
from nkstudy.study.schema import Study
from nkstudy.wording.lists import split_names


def evaluate(study: StudyLike, out: str | Iterable[str] = (), *, network: object | None = None) -> xr.Dataset:
    """The least shed with these lines, units or groups out, at the study's worst (or best) demand.

    `out` is a list of names, or one text with commas between them. The dataset is like that of `run`, with
    one row for each scenario.
    """
    study = as_study(study, has_network=network is not None)
    names = split_names(out) if isinstance(out, str) else list(map(str, out))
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
        row = _row(variants[name], problem, Row(name, k, finished=True, warnings=warnings))
        assert row.state
        explanations[name, k] = explanation = explain(problem, row.state)
        rows.append(replace(row, state=replace(row.state, shed=explanation.operation.shed)))
    return build_dataset(
        study.model_copy(update={"rank": None, "protect": None}), problems, rows, explanations
    )


def _absent(problems: Mapping[str, Problem], names: list[str]) -> dict[str, list[str]]:
    """The names that each scenario lacks and another has. One that none has is a fault."""
    lacking = {}
    for scenario, problem in problems.items():
        lookup, events = Lookup(problem.network), {folded(event.name) for event in problem.events}
        lacking[scenario] = [
            name for name in names if folded(name) not in events and not lookup.matches(name)
        ]
    nowhere = set(names).intersection(*lacking.values())
    return {scenario: [name for name in own if name not in nowhere] for scenario, own in lacking.items()}


def _row(study: Study, problem: Problem, row: Row) -> Row:
    started, outage, best = time.monotonic(), tuple(range(len(problem.events))), study.state == "best"
    evaluator = Evaluator(problem)
    found = [evaluator.state(outage, evaluator.mildest_demand(outage) if best else None)]
    try:
        if not best and len(problem.uncertain):
            context = Context.lasting(study.solver.time_limit, report=found.append)
            worst_demand(Evaluator(problem, context), outage, found[0].shed + TIE)
        row.bound = found[-1].shed
    except OutOfTime:
        row.warnings.append("Time ran out before every corner of the load intervals was settled.")
    row.state = raise_demand(evaluator, found[-1], found[-1].shed, best)
    row.status, row.seconds = status_of(row.bound, row.state.shed), time.monotonic() - started
    return row
