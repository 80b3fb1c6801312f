"""Small results whose every figure can be checked by hand.

G1 (300) - [1] ==== two circuits of 100 ==== [2] ---- 100 ---- [3]
                                      load 120, G2 (30)      load 50
"""

from dataclasses import replace

import numpy as np

from nkstudy.analyses import ANALYSES
from nkstudy.analyses.protection.findings import Protection, ProtectionFindings
from nkstudy.analyses.protection.targets import protecting
from nkstudy.analyses.ranking.findings import RankingFindings
from nkstudy.analysis import asked
from nkstudy.network.naming import line_names, unit_names
from nkstudy.network.network import Buses, Lines, Network, Units
from nkstudy.network.problem import Event, Problem
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.explain import explain
from nkstudy.operation.row import Row
from nkstudy.results.dataset import build_dataset
from nkstudy.study.schema import Study

HOSTILE_BUSES = ("<script>alert(1)</script>", "=1+1", 'Zürich, "北" $x^$ [red]\x1b[2J')


def problem_of(buses, loads, lines, units, groups=None, shift=0.0):
    """Lines are (from, to, rating) and units (bus, capacity), by position. Load may fall by a third."""
    names = np.array(buses)
    starts, ends, ratings = ([line[column] for line in lines] for column in range(3))
    unit_buses, capacities = ([unit[column] for unit in units] for column in range(2))
    labels = line_names(names[starts], names[ends])
    network = Network(
        Buses(names, "", loads, 230.0, ""),
        Lines(labels, labels, "line", starts, ends, 0.1, shift, ratings, ratings),
        Units(unit_names(names[unit_buses]), unit_buses, capacities),
        notes=("Rating A is used.",),
        sha256="ab" * 32,
    )
    events = [Event(name, lines=(position,)) for position, name in enumerate(labels)]
    events += [Event(str(name), units=(position,)) for position, name in enumerate(network.units.name)]
    events += [Event(name, lines=members, is_group=True) for name, members in (groups or {}).items()]
    return Problem(network, tuple(events), network.buses.load * 2 / 3, network.buses.load)


def feeder(buses=("1", "2", "3"), rating=100.0, loads=(0, 120, 50), **options):
    lines = [(0, 1, rating), (0, 1, rating), (1, 2, 100)]
    return problem_of(buses, loads, lines, [(0, 300), (1, 30)], **options)


def extended_feeder():
    """With a bus 4 of 10 MW, and a second way to bus 3 through it."""
    lines = [(0, 1, 100), (0, 1, 100), (1, 2, 100), (0, 3, 200), (3, 2, 200)]
    return problem_of(("1", "2", "3", "4"), (0, 120, 50, 10), lines, [(0, 300), (1, 30), (3, 200)])


def study_of(k=(1, 2), **keys):
    content = {"name": "feeder", "network": {"source": "feeder.m"}, "contingencies": {"k": list(k)}}
    return Study.model_validate(content | keys)


def state_of(problem, *events, demand=None):
    names = [event.name for event in problem.events]
    return Evaluator(problem).state(map(names.index, events), None if demand is None else np.array(demand))


def proven(problem, k, *events, scenario="base", demand=None, **changes):
    state = state_of(problem, *events, demand=demand)
    return replace(Row(scenario, k, state, state.shed, "proven", True, 1.25, "enumeration"), **changes)


def result_of(study, problems, rows):
    """Only finished rows are explained, as in a run."""
    problems = problems if isinstance(problems, dict) else {"base": problems}
    explanations = {
        (row.scenario, row.k): explain(row.changed(problems[row.scenario]), row.state)
        for row in rows
        if row.state and row.finished
    }
    return build_dataset(study, problems, rows, explanations, asked(ANALYSES, dict(study)))


def plain_result(**keys):
    problem = feeder()
    rows = [proven(problem, 1, "2-3"), proven(problem, 2, "1-2#1", "G2")]
    return result_of(study_of(**keys), problem, rows)


def rich_parts(buses=HOSTILE_BUSES):
    """A study, problems and rows that use every feature, and every way for a row to be open."""
    problem = feeder(buses, groups={"tower, north": (0, 1)})
    first, _, spur, big, small, tower = (event.name for event in problem.events)
    off_peak = state_of(problem, first, small, demand=[0, 120, 100 / 3])
    protections = (
        Protection((), state_of(problem, tower), 140.0, True),
        Protection(
            (first,), state_of(protecting(problem, [first]), tower, demand=[0, 120, 49.1]), 140.0, False
        ),
    )
    rows = [
        Row("base", 1, protections[1].state, 140.0, "unproven", True, 2.5),
        proven(problem, 2, big, small),
        Row("base", 3, state_of(problem, spur), warnings=["a big-M was reached, twice", "two\nlines"]),
        Row("base", 4, error="the worker died"),
    ]
    for row in rows:
        row.put(ProtectionFindings())
        row.put(RankingFindings())
    rows[0].put(ProtectionFindings(protections))
    rows[1].put(RankingFindings((state_of(problem, big, small), off_peak), is_complete=True))
    study = study_of(
        range(1, 5), rank=2, protect={"budget": 1}, criterion={"max_shed": 60}, description=buses[0]
    )
    return study, {"base": problem}, rows


def scenario_parts():
    problems = {"base": feeder(), "new_bus": extended_feeder()}
    rows = [proven(problems["base"], 1, "G1"), proven(problems["new_bus"], 1, "G1", scenario="new_bus")]
    return study_of([1], scenarios={"new_bus": {}}, criterion={"max_shed": 100}), problems, rows


def infeasible_result():
    """The shifter drives 250 MW round a loop of lines rated 100 MW."""
    problem = feeder(shift=[0.5, 0, 0])
    row = proven(problem, 1, "2-3", status="infeasible")
    return result_of(study_of([1], criterion={"max_shed": 0}), problem, [row])


def lone_bus_result():
    problem = problem_of(["only"], [10], [], [])
    return result_of(study_of([0]), problem, [proven(problem, 0)])
