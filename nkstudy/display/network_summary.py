"""What `nkstudy validate` says of a study's networks."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from nkstudy.analysis import Analysis
from nkstudy.display.parts import Fact
from nkstudy.network.dispatch import why_no_dispatch
from nkstudy.network.lookup import listed
from nkstudy.network.network import Network
from nkstudy.network.problem import Problem
from nkstudy.operation.evaluator import Evaluator
from nkstudy.study.schema import Study
from nkstudy.wording.phrases import counted, printable, series


def render_summary(study: Study, problems: Mapping[str, Problem], analyses: Sequence[Analysis]) -> str:
    """For each scenario: what was read, what can fail, and what was assumed."""
    lines: list[str] = []
    for scenario, variant in study.variants().items():
        problem = problems[scenario]
        facts = [*_network_facts(problem), *_event_facts(variant, problem)]
        for analysis in analyses:
            facts += analysis.presentation.facts(problem)
        facts.append(("shed with nothing out", _intact_shed(problem)))
        if len(problems) > 1:
            lines.append(f"scenario {scenario}")
        lines += [f"  {label:<22}{value}" for label, value in facts]
        lines += [f"  assumed: {note}" for note in problem.network.notes]
        lines += [f"  warning: {warning}" for warning in problem.network.warnings]
    return "\n".join(map(printable, lines))


def _network_facts(problem: Problem) -> Iterator[Fact]:
    network = problem.network
    load = network.buses.load.clip(0)
    yield "buses", len(network.buses)
    yield "lines", _lines_by_kind(network)
    yield "units", len(network.units)
    yield "load", f"{load.sum():.2f} MW"
    if not np.array_equal(problem.lower, load) or len(problem.uncertain):
        yield "load in the study", f"{problem.lower.sum():.2f} to {problem.upper.sum():.2f} MW"
    if problem.injection.any():
        yield "negative load", f"{problem.injection.sum():.2f} MW"
    yield "capacity", _capacity(network)
    yield "dispatch", _dispatch(network)
    yield "islands", network.islands().max() + 1


def _event_facts(study: Study, problem: Problem) -> Iterator[Fact]:
    contingencies = study.contingencies
    sources: list[str] = list(contingencies.classes)
    if contingencies.groups:
        sources.append(counted(len(contingencies.groups), "group"))
    if contingencies.list:
        sources.append(f"the list {contingencies.list}")
    yield "events that can fail", f"{problem.can_strike.sum()}, from {series(sources)}"
    if left_out := problem.network.left_out:
        yield "left out of the list", listed(left_out)


def _lines_by_kind(network: Network) -> str:
    kinds = Counter(network.lines.kind.tolist())
    if len(kinds) <= 1:
        return str(len(network.lines))
    by_kind = ", ".join(f"{kind}: {count}" for kind, count in sorted(kinds.items()))
    return f"{len(network.lines)} ({by_kind})"


def _capacity(network: Network) -> str:
    capacity = network.units.capacity
    total = f"{capacity[np.isfinite(capacity)].sum():.2f} MW"
    if unlimited := np.isinf(capacity).sum():
        return f"{total}, and {unlimited} unlimited"
    return total


def _dispatch(network: Network) -> str:
    """The total output against the load."""
    if reason := why_no_dispatch(network):
        return f"none: {reason}"
    output = network.units.output.sum() + network.buses.other_output.sum()
    return f"{output:.2f} MW, against a net load of {network.buses.load.sum():.2f} MW"


def _intact_shed(problem: Problem) -> str:
    shed = Evaluator(problem).shed(())
    if shed == np.inf:
        return "no feasible dispatch"
    return f"{shed:.2f} MW at upper demand" if len(problem.uncertain) else f"{shed:.2f} MW"
