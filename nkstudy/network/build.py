"""From a study to the problem of each of its scenarios."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from nkstudy.analysis import Analysis, asked
from nkstudy.errors import Fault, InputError
from nkstudy.network.ac_data import with_assumptions
from nkstudy.network.edits import Editor
from nkstudy.network.events import make_events
from nkstudy.network.faults import FaultLog, refuse
from nkstudy.network.load_bounds import load_bounds
from nkstudy.network.lookup import listed
from nkstudy.network.problem import Problem
from nkstudy.network.sources import SOURCE_KEY, Sources
from nkstudy.network.unavailability import unavailabilities
from nkstudy.study.scenarios import BASE
from nkstudy.study.schema import Study


def build_problems(
    study: Study, network: object | None = None, analyses: Iterable[Analysis] = ()
) -> dict[str, Problem]:
    """The problems by scenario, or an `InputError` with the faults of them all.

    `network`, an object of a library, stands in for `network.source` unless a scenario names its own.
    Those of the `analyses` that the study asks for add their input.
    """
    sources = Sources()
    analyses = asked(analyses, dict(study))
    problems = {}
    scenarios_by_fault: dict[Fault, list[str]] = defaultdict(list)
    for name, variant in study.variants().items():
        has_own_source = "source" in study.scenarios.get(name, {}).get("network", {})
        try:
            problems[name] = _build_problem(variant, sources, None if has_own_source else network, analyses)
        except InputError as error:
            for fault in error.faults:
                scenarios_by_fault[fault].append(name)
    if scenarios_by_fault:
        raise InputError(*(_naming_scenarios(*entry) for entry in scenarios_by_fault.items()))
    return problems


def _build_problem(
    study: Study, sources: Sources, in_memory: object | None, analyses: Iterable[Analysis]
) -> Problem:
    log = FaultLog(study)
    with log.at(*SOURCE_KEY):
        editor = Editor(sources.network(study, in_memory))
    log.raise_any()

    editor.apply_all(study.network.edits, log)
    completions = [analysis.load_work().prepare(study, editor, log) for analysis in analyses]
    events = make_events(study, editor, log)
    # After a fault the count of events means nothing.
    if not log.faults:
        with log.at("contingencies", "k"):
            _check_k(study.contingencies.k[-1], len(events))
    lower, upper = load_bounds(study, editor, log)
    log.raise_any()

    problem = Problem(
        editor.network,
        events,
        lower,
        upper,
        seeks_best=study.state == "best",
        ignores_isolated=study.isolated_load == "ignore",
    )
    if study.unavailability:
        chances = unavailabilities(study, editor, problem, log)
        least = study.contingencies.min_probability or 0.0
        # The network again, with any warnings about the table.
        problem = replace(problem, network=editor.network, unavailability=chances, min_probability=least)
    if study.ac_check:
        problem = replace(problem, network=with_assumptions(problem.network, study.ac_check.voltage))
    for complete in completions:
        problem = complete(problem)
    return problem


def _check_k(k: int, events: int) -> None:
    if k > events:
        cause = f"k = {k} is more than the number of events that can fail, {events}"
        raise refuse(cause, f"Keep k to {events} or less, or let more elements fail.")


def _naming_scenarios(fault: Fault, scenarios: list[str]) -> Fault:
    if BASE in scenarios:
        return fault
    return replace(fault, cause=f"in scenario {listed(scenarios)}: {fault.cause}")
