"""The three buses of docs/method.md, whose tables must show what the kernel does."""

from fractions import Fraction

import numpy as np
import pytest

from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.factors import factorise
from nkstudy.passes.covering.base_dispatch import Dispatch
from nkstudy.passes.covering.kernel import codes
from nkstudy.passes.covering.walker import Walker
from tests.networks import ROOT, problem_of, write_case


def table(heading):
    """The cells of the page's table that begins with this heading."""
    page = (ROOT / "docs" / "method.md").read_text()
    rows = page[page.index(heading) :].split("\n\n")[0].splitlines()[2:]
    return [[cell.strip(" *") for cell in row.split("|")[1:-1]] for row in rows]


def numbers(cells):
    return [float(Fraction(cell.replace("−", "-") or "-1")) for cell in cells]


@pytest.fixture
def problem(tmp_path):
    lines = [(0, 1, 0.1, 50, 0), (0, 2, 0.1, 100, 0), (1, 2, 0.1, 80, 0)]
    path = write_case(tmp_path / "three.m", [0, 0, 120], [(0, 200), (1, 40)], lines)
    return problem_of({"network": {"source": str(path)}, "contingencies": {"k": 1, "classes": ["lines"]}})


def lodfs(problem):
    """Lines by lost lines."""
    factors = factorise(problem.network, np.ones(3, bool))
    across = factors.flows(problem.network.incidence().T.toarray())[:3]
    return np.where(np.eye(3), -1.0, across / (1 - across.diagonal()))


def test_the_factors(problem):
    shown = np.array([numbers(row[1:]) for row in table("| line | rating |")])
    to_bus_3 = np.array([[1.0, 0.0], [0.0, 1.0], [-1.0, -1.0]])
    ptdfs = factorise(problem.network, np.ones(3, bool)).flows(to_bus_3)[:3]
    assert shown == pytest.approx(np.column_stack([problem.network.lines.rating, ptdfs, lodfs(problem)]))


def test_the_walk(problem):
    intact, *unmoved, relieved = (numbers(row[2:8]) for row in table("| outage | dispatch |"))
    flow = np.array(intact[3:])
    for line, shown in enumerate(unmoved):
        assert shown == pytest.approx([*intact[:3], *(flow + lodfs(problem)[:, line] * flow[line])])

    walker = Walker(problem, 1)
    assert walker.adopt(Dispatch(flow, np.array([*intact[:2], 0.0]), np.zeros(3)))
    walker.set_base(walker.base())
    walker.set_order(np.arange(3))

    def held():
        dispatch = walker.dispatch
        return pytest.approx([*dispatch.generation[:2], dispatch.shed.sum(), *dispatch.flow], abs=1e-5)

    assert intact == held()
    assert walker.run(codes.DESCEND, 1) == codes.PAUSED
    assert unmoved[0] == held()
    assert walker.run(codes.RESUME, 1) == codes.STUCK
    assert [Evaluator(problem).shed([line]) for line in range(3)] == [0, 40, 20]
    walker.path.threshold[:] = 40
    assert walker.run(codes.RESUME, 1) == codes.PAUSED
    assert relieved == held()
    assert walker.run(codes.RESUME, 1) == codes.DONE
