"""Work that a method cannot do, refused before any of it starts."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from nkstudy.errors import Fault, InputError
from nkstudy.network.lookup import listed
from nkstudy.network.problem import Problem
from nkstudy.passes.effort import lp_seconds
from nkstudy.passes.enumeration import count_outages, count_states
from nkstudy.study.schema import Study


def check_methods(study: Study, problems: Mapping[str, Problem], workers: int) -> None:
    """Raise an InputError if some scenario's method cannot do its work with this many workers."""
    faults = [
        fault
        for name, variant in study.variants().items()
        for fault in _faults(variant, problems[name], workers)
    ]
    if faults:
        raise InputError(*dict.fromkeys(faults))


def _faults(study: Study, problem: Problem, workers: int) -> Iterator[Fault]:
    if study.method.name == "paper" and study.state == "worst":
        yield from _beyond_the_paper(study, problem)
    if study.method.name == "enumerate":
        yield from _too_many_to_enumerate(study, problem, workers)


def _beyond_the_paper(study: Study, problem: Problem) -> Iterator[Fault]:
    lines = problem.network.lines
    if names := lines.name[lines.reactance == 0].tolist():
        cause = f"method paper cannot model DC links or lines without impedance: {listed(names)}"
        yield study.fault(("method", "name"), cause, "Use method auto.")


def _too_many_to_enumerate(study: Study, problem: Problem, workers: int) -> Iterator[Fault]:
    """A fault for the first k whose LPs cannot fit in the time limit."""
    is_best = study.state == "best"
    possible = study.solver.time_limit * workers / lp_seconds(problem)
    for k in study.contingencies.k:
        outages = count_outages(problem, k, is_best)
        states = count_states(problem, k, is_best)
        if states <= possible:
            continue
        cause = f"method enumerate would solve {_count(states)} LPs for k = {k}"
        if states > outages:
            cause += f" ({_count(outages)} outages at {_count(states // outages)} load corners)"
        cause += f", and at most about {possible:,.0f} fit in the time limit"
        advice = "Use method auto, a smaller k, or a longer solver.time_limit."
        yield study.fault(("contingencies", "k"), cause, advice)
        return


def _count(number: int) -> str:
    return f"{number:,}" if number < 10**18 else f"{Decimal(number):.2e}"
