"""A full table, or an effort that runs out, costs the kernel a visit or an LP and never hides an outage.

Each limit is made small. The kernel then runs as plain Python, where a spy shows that the limit is met and
no index can pass the end of its table.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest

from nkstudy.passes.covering.kernel.codes import HEAD, TRANSFERRED, WATCHED
from tests.networks import every_shed, ladder_study, problem_of
from tests.passes.claims import Claims
from tests.passes.test_covering import Witness, sweep


class Table(NamedTuple):
    sizes: dict
    function: str
    is_full: Callable
    """Of that function's result and arguments."""


TABLES = {
    "working lines": Table(
        {"kernel.arrays.work.WORKING_LINES": 1}, "relief._gather_short_lines", lambda short, *_: short > 1
    ),
    "working islands": Table(
        {"kernel.arrays.work.WORKING_ISLANDS": 1},
        "relief._place_in",
        lambda place, values, *_: place == len(values) == 1,
    ),
    "watched lines": Table(
        {"kernel.arrays.work.WATCHED_LINES": 1},
        "leaves.watch_lines",
        lambda _, grid, events, work, steps: work.counter[WATCHED] > 1,
    ),
    "cached PTDFs": Table(
        {"kernel.arrays.work.CACHED_PTDFS": 0},
        "relief.line_ptdf",
        lambda _, grid, work, steps, line, target: line >= len(work.flows.cached_line) == 1,
    ),
    "transfers": Table(
        {"kernel.arrays.work.MOST_TRANSFERS": 0},
        "recording._has_space",
        lambda has_space, responses, work: not has_space and work.counter[TRANSFERRED] > 0,
    ),
    "moves": Table(
        {"kernel.arrays.responses.MOST_MOVES": 2}, "recording._record_moves", lambda fit, *_: not fit
    ),
    "strained rows": Table(
        {"kernel.arrays.responses.MOST_STRAINED": 1},
        "recording._record_strain",
        lambda _, grid, events, responses, work, event, element: responses.unstrained_use[event] > 0.2,
    ),
    "response entries": Table(
        {"pass_setup.ENTRIES_AN_EVENT": 1},
        "recording._has_space",
        lambda has_space, responses, work: not has_space and work.counter[TRANSFERRED] < 10,
    ),
    "pairs": Table(
        {"kernel.arrays.path.PAIRS_A_BUS": 0, "kernel.arrays.path.EXTRA_PAIRS": 5},
        "following._pair_up",
        lambda _, grid, path, work, depth, load, power: (
            path.pair_count[depth] == 5
            and path.served[depth, load] - path.followed[depth, load] > grid.lower[load] + 1e-6
        ),
    ),
}


@pytest.fixture(scope="module")
def ladder(tmp_path_factory):
    """A congested network with spurs and interval load, and the worst shed of each outage of up to two."""
    problem = problem_of(
        ladder_study(tmp_path_factory.mktemp("ladder"), 1, 6, intervals=3, units=3, tightness=2.2)
    )
    return problem, every_shed(problem, 2)


def threshold_at(sheds, share):
    """Just below a shed that occurs, so that the least slip would hide its outage."""
    return np.quantile([shed for shed in sheds.values() if shed > 1], share, method="lower") - 0.002


def assert_nothing_is_hidden(problem, sheds, threshold):
    worse = {outage for outage, shed in sheds.items() if shed > threshold}
    shown = sweep(problem, Witness(threshold), 2).shown
    assert worse and worse <= shown
    assert len(shown) < len(sheds)


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_a_full_table(table, ladder, python_kernel, monkeypatch):
    problem, sheds = ladder
    for name, size in table.sizes.items():
        monkeypatch.setattr(f"nkstudy.passes.covering.{name}", size)
    was_full = python_kernel.spy(table.function, table.is_full)
    assert_nothing_is_hidden(problem, sheds, threshold_at(sheds, 0.5))
    assert any(was_full)

    python_kernel.end()
    for share in (0.1, 0.5, 0.9):
        assert_nothing_is_hidden(problem, sheds, threshold_at(sheds, share))
    claims = Claims(problem, threshold_at(sheds, 0.5), 2)
    assert sum(claims.check_children((event,), most=2) for event in range(len(problem.events))) > 0


def test_the_rounds_of_relief_run_out(ladder, python_kernel):
    problem, sheds = ladder
    python_kernel.set("relief.ROUNDS", 1)
    last_checks = python_kernel.spy("relief.is_cover", lambda is_cover, *_: bool(is_cover))
    assert_nothing_is_hidden(problem, sheds, threshold_at(sheds, 0.5))
    assert set(last_checks) == {False, True}


def test_the_pivots_run_out(ladder, python_kernel):
    problem, sheds = ladder
    python_kernel.set("simplex.SPARE_PIVOTS", -(10**6))
    solved = python_kernel.spy("relief.minimise", lambda is_solved, *_: is_solved)
    assert_nothing_is_hidden(problem, sheds, threshold_at(sheds, 0.5))
    assert set(solved) == {False}


def test_the_search_for_heirs_runs_out(ladder, python_kernel):
    problem, sheds = ladder
    python_kernel.set("following.MOST_HEIRS", 1)
    searched = python_kernel.spy("relief.unburden", lambda _, grid, path, work, depth: work.counter[HEAD])
    assert_nothing_is_hidden(problem, sheds, threshold_at(sheds, 0.5))
    assert 1 in searched
