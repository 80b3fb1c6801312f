"""What `nkstudy validate` says of a study's networks."""

from collections.abc import Iterator, Mapping

import numpy as np

from nkstudy.network.problem import Problem
from nkstudy.operation.evaluator import Evaluator
from nkstudy.wording.phrases import money, printable


def render_summary(problems: Mapping[str, Problem]) -> str:
    lines: list[str] = []
    for scenario, problem in problems.items():
        if len(problems) > 1:
            lines.append(f"scenario {scenario}")
        lines += [f"  {label:<22}{value}" for label, value in _facts(problem)]
        lines += [f"  assumed: {note}" for note in problem.network.notes]
        lines += [f"  warning: {warning}" for warning in problem.network.warnings]
    return "\n".join(map(printable, lines))


def _facts(problem: Problem) -> Iterator[tuple[str, object]]:
    network = problem.network
    kinds = dict(zip(*np.unique(network.lines.kind, return_counts=True), strict=True))
    by_kind = ", ".join(f"{kind}: {count}" for kind, count in kinds.items())
    capacity, shed = network.units.capacity, Evaluator(problem).shed(())
    unlimited = np.isinf(capacity).sum()
    yield "buses", len(network.buses)
    yield "lines", f"{len(network.lines)} ({by_kind})" if len(kinds) > 1 else len(network.lines)
    yield "units", len(network.units)
    yield "load", f"{network.buses.load.clip(0).sum():.2f} MW"
    if not np.array_equal(problem.lower, network.buses.load.clip(0)) or len(problem.uncertain):
        yield "load in the study", f"{problem.lower.sum():.2f} to {problem.upper.sum():.2f} MW"
    if problem.injection.any():
        yield "negative load", f"{problem.injection.sum():.2f} MW"
    yield (
        "capacity",
        f"{capacity[np.isfinite(capacity)].sum():.2f} MW"
        + f", and {unlimited} unlimited" * unlimited.clip(0, 1),
    )
    yield "islands", network.islands().max() + 1
    yield "candidates", int(problem.can_strike.sum())
    if problem.expansion:
        yield (
            "may be built",
            f"{len(problem.expansion.items)}, at {money(problem.expansion.costs.sum())} in all",
        )
    at_upper = " at upper demand" * bool(len(problem.uncertain))
    yield "shed with nothing out", f"{shed:.2f} MW{at_upper}" if shed < np.inf else "no feasible dispatch"
