"""Work that a method cannot do, refused before any of it starts."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from nkstudy.analyses.ac.solver import check_is_installed
from nkstudy.errors import Fault, InputError
from nkstudy.network.lookup import listed
from nkstudy.network.problem import Problem
from nkstudy.passes.effort import lp_seconds
from nkstudy.passes.enumeration import count_outages, count_states
from nkstudy.study.schema import Study


def check_methods(study: Study, problems: Mapping[str, Problem], workers: int) -> None:
    check_is_installed(study)
    faults = [
        fault
        for name, variant in study.variants().items()
        for fault in _faults(variant, problems[name], workers)
    ]
    if faults:
        raise InputError(*dict.fromkeys(faults))


def _faults(study: Study, problem: Problem, workers: int) -> Iterator[Fault]:
    lines, best = problem.network.lines, study.state == "best"
    if study.method.name == "paper" and not best and (lines.reactance == 0).any():
        names = listed(lines.name[lines.reactance == 0].tolist())
        cause = f"method paper cannot model DC links or lines without impedance: {names}"
        yield study.fault(("method", "name"), cause, "Use method auto.")
    if study.method.name != "enumerate":
        return
    for k in study.contingencies.k:
        outages, states = count_outages(problem, k, best), count_states(problem, k, best)
        if states > (possible := study.solver.time_limit * workers / lp_seconds(problem)):
            corners = f" ({_count(outages)} outages at {_count(states // outages)} load corners)" * (
                states > outages
            )
            cause = (
                f"method enumerate would solve {_count(states)} LPs for k = {k}{corners}, "
                f"and at most about {possible:,.0f} fit in the time limit"
            )
            yield study.fault(
                ("contingencies", "k"), cause, "Use method auto, a smaller k, or a longer solver.time_limit."
            )
            return


def _count(number: int) -> str:
    return f"{number:,}" if number < 10**18 else f"{Decimal(number):.2e}"
