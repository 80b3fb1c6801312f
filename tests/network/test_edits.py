import numpy as np
import pytest

from nkstudy.operation.evaluator import Evaluator
from tests.study.samples import event_names, faults_of, find_elements, problem_of


def edited(edits, network=None):
    return problem_of(f"network: {{edits: [{edits}]}}", network).network


def row(table, name):
    return {key: values[list(table.name).index(name)] for key, values in table.columns().items()}


def test_change():
    network = edited(
        "{change: 19-16, rating: 600, reactance: 0.02}, {change: 7-8, rating: 0}, {change: G18, capacity: 1}"
    )
    line = row(network.lines, "16-19")
    assert (line["rating"], line["reverse_rating"], line["reactance"]) == (600, 600, 0.02)
    assert row(network.lines, "7-8")["rating"] == np.inf
    assert network.units.capacity.sum() == 3405 - 399
    assert network.notes[-3:] == (
        "An edit gives 16-19 a rating of 600 MW and a reactance of 0.02 p.u.",
        "An edit gives 7-8 no limit on its flow.",
        "An edit sets the capacity of G18 to 1 MW.",
    )


def test_change_a_winding_and_a_link(odd):
    lines = edited("{change: [T/2, Cable], rating: 50}", odd).lines
    assert list(lines.rating) == [100, 100, 100, 100, 50, 100, 100, 50]
    assert lines.reverse_rating[-1] == 0
    assert "3 windings" in faults_of(edited, "{change: T, rating: 50}", odd)[0].cause
    assert "no reactance" in faults_of(edited, "{change: Cable, reactance: 0.1}", odd)[0].cause


@pytest.mark.parametrize(("scope", "total"), [("", 3135), (", buses: [1, 2]", 2870.5), (", area: 1", 2920.5)])
def test_scale_load(scope, total):
    assert edited(f"{{scale_load: 110%{scope}}}").buses.load.sum() == pytest.approx(total)


def test_added_elements_leave_other_names_alone():
    network = edited(
        "{remove: [20-23#2, G18]}, {add_unit: 18, capacity: 5}, {add_unit: 6, capacity: 5}, "
        "{add_unit: 6, capacity: 5, name: A long name for a unit}, "
        + ", ".join(
            f"{{add_line: {ends}, reactance: 0.1, rating: 9}}" for ends in ([19, 16], [20, 23], [1, 24])
        )
    )
    kept = [name for name in edited("").lines.name if name != "20-23#2"]
    assert list(network.lines.name) == [*kept, "19-16#2", "20-23#3", "1-24"]
    assert list(network.units.name[-3:]) == ["G18#2", "G6", "A long name for a unit"]
    for typed, name in {"19-16": "16-19", "16-19#1": "16-19", "16-19#2": "19-16#2"}.items():
        assert list(network.lines.name[list(find_elements(network, [typed])[0])]) == [name]


def test_an_added_line_carries_power():
    problem = problem_of("network: {edits: [{add_line: [14, 15], reactance: 0.05, rating: 150}]}")
    outage = [event_names(problem).index(name) for name in ("11-14", "14-16")]
    assert Evaluator(problem).shed(outage) == pytest.approx(194 - 150)


def test_merge():
    network = edited(
        "{merge: [G13#1, G13#2, G13#3], name: G13}, {change: 20-23#2, reactance: 0.0432}, "
        "{merge: [20-23#1, 20-23#2]}"
    )
    assert (len(network.units), row(network.units, "G13")["capacity"]) == (26, 591)
    line = row(network.lines, "20-23#1")
    # The first circuit takes two thirds of the flow, so it is full at 750 MW.
    assert (len(network.lines), line["reactance"], line["rating"]) == pytest.approx((37, 0.0144, 750))


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ("{change: G18, rating: 5}", "is a unit"),
        ("{change: 7-8, capacity: 5}", "is a line"),
        ("{remove: [7-8, 8-7]}", "named 2 times"),
        ("{remove: 7-8}, {remove: 7-8}", "no line or unit '7-8'"),
        ("{scale_load: 1.1, area: 9}", "The areas are 1, 2, 3, 4."),
        ("{scale_load: 1.1, buses: 11}", "nothing to scale"),
        ("{add_line: [3, 3], reactance: 0.1, rating: 1}", "both ends"),
        ("{add_unit: 99, capacity: 1}", "no bus '99'"),
        ("{add_unit: 3, capacity: 1, name: g18}", "already taken"),
        ("{merge: [G18, G21]}", "cannot be merged"),
        ("{merge: [1-2, 1-3]}", "cannot be merged"),
    ],
)
def test_an_edit_that_is_refused(edit, words):
    (fault,) = faults_of(edited, edit)
    assert words in str(fault)


@pytest.mark.parametrize(
    ("edit", "words"), [("{scale_load: 5%}", "write 105%"), ("{change: 7-8, reactance: 12}", "not as ohms")]
)
def test_a_likely_slip_is_warned_of(edit, words):
    (warning,) = edited(edit).warnings
    assert words in warning
