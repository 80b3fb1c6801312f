"""Going through the outages of one size: the pieces that this falls into, and the tasks of a worker."""

import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import comb
from typing import NamedTuple

import numpy as np

from nkstudy.analyses.overloads.base_case import base_case
from nkstudy.analyses.overloads.findings import LineLoading
from nkstudy.analyses.overloads.grid import grid_of
from nkstudy.analyses.overloads.pairs import screen_pairs
from nkstudy.analyses.overloads.power_flow import PowerFlow
from nkstudy.analyses.overloads.singles import screen_singles
from nkstudy.analyses.overloads.worst import WorstLoadings
from nkstudy.errors import SolverError
from nkstudy.network.network import Floats, Ints
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context

EVENTS_A_PIECE = 128
_AGREEMENT = 1e-5
"""Between a screened loading and the fresh one, as a share of the greater of it and the rating."""


class Piece(NamedTuple):
    """Outages that have up to two events on top of a base case."""

    base: Outage
    added: int
    """How many events are added."""
    events: Ints
    """Those that can be."""
    part: range
    """The places among them that have their turn."""
    outages: int
    """How many this piece covers, once those before it are done."""


def pieces(problem: Problem, size: int) -> Iterator[Piece]:
    """The credible outages of exactly this many events."""
    events = np.flatnonzero(problem.can_strike)
    if size == 0:
        yield Piece((), 0, events, range(0), 1)
        return
    if problem.unavailability is not None:
        events = events[np.argsort(-problem.unavailability[events], kind="stable")]
    added = min(size, 2)
    for base, later in _bases(problem, (), events, size, size - added):
        for start in range(0, len(later), EVENTS_A_PIECE):
            part = range(start, min(start + EVENTS_A_PIECE, len(later)))
            yield Piece(base, added, later, part, _count(problem, base, added, later, part))


def _bases(
    problem: Problem, chosen: Outage, later: Ints, size: int, base_size: int
) -> Iterator[tuple[Outage, Ints]]:
    """Each base case that begins with the chosen events, and those that can follow, the likeliest first."""
    missing = size - len(chosen)
    if problem.unavailability is not None:
        likeliest = problem.probability([*chosen, *later[: missing - 1]])
        later = later[likeliest * problem.unavailability[later] >= problem.least_credible]
    if len(later) < missing:
        return
    if len(chosen) == base_size:
        yield chosen, later
        return
    for place, event in enumerate(later.tolist()):
        yield from _bases(problem, (*chosen, event), later[place + 1 :], size, base_size)


def _count(problem: Problem, base: Outage, added: int, events: Ints, part: range) -> int:
    """The credible outages whose last event is in this part."""
    if added == 1 or problem.unavailability is None or not problem.min_probability:
        return comb(part.stop, added) - comb(part.start, added)
    chance = problem.unavailability[events]
    least_of_other = problem.least_credible / problem.probability(base) / chance[part]
    return int(np.minimum(np.searchsorted(-chance, -least_of_other, side="right"), part).sum())


def nothing_known(problem: Problem, limit: float) -> WorstLoadings:
    """Loadings that any state of a rated line beats."""
    return WorstLoadings(limit, np.full(len(grid_of(problem).rating), -1.0), {})


def screen(context: Context, problem: Problem, task: Sequence[Piece], worst: WorstLoadings) -> WorstLoadings:
    """The loadings, raised by what these pieces do."""
    for piece in task:
        base = base_case(problem, piece.base)
        if piece.added == 0:
            loading = (np.abs(base.flow) + base.radius) / base.grid.rating
            for line in np.flatnonzero(np.isfinite(base.grid.rating)).tolist():
                worst.record(line, loading[line], base.outage)
        elif piece.added == 1:
            screen_singles(context, base, piece.events[piece.part], worst)
        else:
            screen_pairs(context, base, piece.events, piece.part, worst)
    return worst


def by_outage(worst: WorstLoadings) -> dict[Outage, dict[int, float]]:
    """The loading of each line that is reported, by its outage."""
    found: dict[Outage, dict[int, float]] = defaultdict(dict)
    for line in worst.reported().tolist():
        found[worst.outages[line]][line] = float(worst.loading[line])
    return found


def recompute(
    context: Context, problem: Problem, screened: Mapping[Outage, Mapping[int, float]]
) -> list[LineLoading]:
    """These loadings again, each by a fresh power flow."""
    intact = PowerFlow(problem, ())
    found = []
    for outage, loadings in screened.items():
        context.check()
        fresh = (PowerFlow(problem, outage) if outage else intact).loadings(list(loadings))
        for line, loading, before in zip(loadings, fresh, intact.loadings(list(loadings)), strict=True):
            if abs(loading - loadings[line]) > _AGREEMENT * max(loading, 1.0):
                name = problem.network.lines.name[line]
                raise SolverError(f"a fresh power flow loads {name} to {loading:%}, not {loadings[line]:%}")
            found.append(LineLoading(line, loading, outage, before))
    return found


def flows_at_worst(context: Context, problem: Problem, worst: LineLoading) -> tuple[Floats, float]:
    """The flows in the state of this loading, and the seconds that its fresh power flow takes."""
    started = time.monotonic()
    power_flow = PowerFlow(problem, worst.outage)
    return power_flow.flows(power_flow.worst_load(worst.line)), time.monotonic() - started
