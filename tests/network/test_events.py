import pickle

import pytest

from nkstudy.analyses.protection.targets import protecting
from nkstudy.network.events import named_events
from nkstudy.network.problem import Event
from tests.study.samples import event_names, faults_of, problem_of


def candidates(contingencies, network=None):
    return event_names(problem_of(f"contingencies: {{{contingencies}}}", network))


def test_events_are_lines_then_units_then_groups(odd):
    problem = problem_of("contingencies: {classes: [generators, lines], groups: {all: [G1, T, North]}}", odd)
    assert event_names(problem) == ["North", "South", "1-3", "T", "Cable", "G1", "all"]
    assert problem.events[3] == Event("T", lines=(3, 4, 5))
    assert problem.events[-1] == Event("all", (0, 3, 4, 5), (0,), is_group=True)


@pytest.mark.parametrize(
    ("selectors", "names"),
    [
        ("only: [South, North]", ["North", "South"]),
        ("only: {kv: 132}", ["1-3", "T", "Cable"]),
        ("only: [North, {area: west, kv: 132}], exclude: T", ["North", "1-3", "Cable"]),
        ("exclude: {kv: 400}", ["1-3", "T", "Cable"]),
        ("only: North, exclude: G1", ["North"]),
        ("classes: generators, exclude: {kv: [400, 132]}, groups: {a: [T]}", ["a"]),
        ("classes: [], groups: {a: [North, G1], b: [North, South]}", ["a", "b"]),
    ],
)
def test_selectors(odd, selectors, names):
    assert candidates(selectors, odd) == names


def test_exclude_leaves_a_group_whole():
    problem = problem_of("contingencies: {exclude: [20-23#1, 20-23#2], groups: {tower: [20-23#1, 20-23#2]}}")
    assert len(problem.events) == 37
    assert problem.elements([36]) == {"20-23#1", "20-23#2"}


@pytest.mark.parametrize(
    ("contingencies", "words"),
    [
        ("only: {kv: [400, 220]}", "no bus is at 220 kV"),
        ("only: {kv: 400, area: West}", "matches no line or unit"),
        ("only: G1", "Add generators"),
        ("only: Coupler", "never fails"),
        ("exclude: Nort", "Did you mean North?"),
        ("groups: {a: [Coupler]}", "never fails"),
        ("groups: {a: [North, north]}", "named 2 times"),
        ("groups: {North: [South]}", "name of an element"),
        ("k: [1, 6]", "Keep k to 5 or less"),
    ],
)
def test_contingencies_that_are_refused(odd, contingencies, words):
    (fault,) = faults_of(candidates, contingencies, odd)
    assert words in str(fault)


def test_a_class_that_selectors_empty_is_warned_of():
    (warning,) = problem_of("contingencies: {classes: [lines, generators], only: 7-8}").network.warnings
    assert "generators" in warning


def test_named_events():
    problem = problem_of("contingencies: {only: 7-8, groups: {tower: [20-23#1, 20-23#2]}}")
    events = named_events(problem, ["Tower", "19–16", "G18", "16-19"])
    assert [event.name for event in events] == ["tower", "16-19", "G18"]
    assert faults_of(named_events, problem, ["towr"])[0].suggestion == "Did you mean tower?"


def test_a_problem_survives_pickling_and_its_events_are_unpickled_once():
    problem = problem_of("contingencies: {groups: {tower: ['20-23#1', bus 3]}}")
    first, second = (pickle.loads(pickle.dumps(problem)) for _ in range(2))
    assert first.events == problem.events
    assert first.events is second.events
    assert pickle.loads(pickle.dumps(first)) == problem
    protected = protecting(problem, ["16-19"])
    assert pickle.loads(pickle.dumps(protected)).events == protected.events != problem.events
