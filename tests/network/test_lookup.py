import pytest

from nkstudy.network.builtin import builtin_network
from tests.study.samples import faults_of, find_elements, odd_network, problem_of

RTS, ODD = builtin_network("rts24"), odd_network()


def found(network, name):
    lines, units = find_elements(network, [name])
    return [*network.lines.name[list(lines)], *network.units.name[list(units)]]


@pytest.mark.parametrize(
    ("network", "typed", "names"),
    [
        *((RTS, typed, ["16-19"]) for typed in ["19-16", "16–19", " 16 - 19 ", "16-19#1", "016-019"]),
        (RTS, "23-20 #2", ["20-23#2"]),
        (RTS, "g 18", ["G18"]),
        (RTS, "G18#1", ["G18"]),
        (RTS, "g13#2", ["G13#2"]),
        (ODD, "north", ["North"]),
        (ODD, "1-3", ["1-3"]),
        (ODD, "oak hill-3", ["1-3"]),
        (ODD, "3-1", ["Cable"]),
        (ODD, "St-Ives-2", ["Coupler"]),
        (ODD, "GAsh", ["G1"]),
        *((ODD, typed, ["T/1", "T/2", "T/3"]) for typed in ["T", "T/2", "3-St-Ives-1"]),
    ],
)
def test_names_as_users_type_them(network, typed, names):
    assert found(network, typed) == names


@pytest.mark.parametrize(
    ("network", "typed", "words"),
    [
        (RTS, "20-23", "20-23#1, 20-23#2"),
        (RTS, "G13", "G13#1, G13#2, G13#3"),
        (RTS, "20-23#3", "20-23#1, 20-23#2"),
        (RTS, "16-19#2", "there: 16-19"),
        (RTS, "16-18", "16-19"),
        (RTS, "18", "G18"),
        (RTS, "16-19, G18", "as a list"),
        (ODD, "1-2", "North, South"),
        (ODD, "1-2#1", "North, South"),
        (ODD, "Elm-2", "1-3, Coupler"),
    ],
)
def test_unknown_and_ambiguous_names(network, typed, words):
    (fault,) = faults_of(find_elements, network, [typed])
    assert words in str(fault)


def test_a_circuit_that_is_out_never_stands_for_its_neighbour():
    network = problem_of("network: {edits: [{remove: 20-23#1}]}").network
    assert found(network, "20-23") == ["20-23#2"]
    assert faults_of(find_elements, network, ["20-23#1"])


def test_every_bad_name_is_reported():
    assert len(faults_of(find_elements, RTS, ["x", "16-19", "y"])) == 2
