"""Candidates as the rows and edits that they become."""

import json

import pytest

from nkstudy.network.lookup import Lookup
from tests.networks import CASES, problem_of


def expansion_of(candidates, source="builtin:rts24", **keys):
    study = {
        "network": {"source": source},
        "contingencies": {"k": 1},
        "criterion": {"max_shed": 0},
        "expand": {"candidates": candidates},
    }
    return problem_of(study | keys).expansion


def line(ends, **keys):
    return {"add_line": ends, "reactance": 0.1, "rating": 50, "cost": 1, **keys}


def test_resistance_and_charging_reach_the_ac_network_and_the_printed_edit():
    source = str(CASES / "hash_row" / "net.m")
    candidates = [line([1, 2], name="Full", resistance=0.02, charging=0.3), line([1, 2], name="Bare")]
    expansion = expansion_of(candidates, source, ac_check=True)
    edits = [json.loads(item.edit) for item in expansion.items]
    edited = problem_of(
        {"network": {"source": source, "edits": edits}, "contingencies": {"k": 1}, "ac_check": True}
    )
    for network in (expansion.built((0, 1)).network, edited.network):
        assert network.lines.resistance[2:].tolist() == [0.02, 0]
        assert network.lines.from_susceptance[2:].tolist() == [0.15, 0]
        assert network.lines.to_susceptance[2:].tolist() == [0.15, 0]
        assert "Under AC, new lines have no resistance or charging: Bare." in network.warnings


def test_candidates_are_numbered_after_each_other_and_after_the_network():
    candidates = [
        line([19, 16], count=2),
        {"change": ["20-23#2", "16-19"], "rating": 500, "reactance": 0.0231, "cost": 1},
        line([1, 24], name="1-24#2"),
        line([1, 24]),
        {"add_unit": 18, "capacity": 5, "cost": 1},
        {"change": "G18", "capacity": 450, "cost": 1},
    ]
    expansion = expansion_of(candidates)
    assert [item.name for item in expansion.items] == [
        "19-16#2",
        "19-16#3",
        "20-23#2 to 500 MW and 0.0231 p.u.",
        "1-24#2",
        "1-24#3",
        "G18#2",
        "G18 to 450 MW",
    ]
    built = expansion.built((5, 6)).network.units
    assert built.capacity[-2:].tolist() == [5, 450]


@pytest.mark.parametrize("count", [3, 60])
def test_the_lookup_is_not_built_anew_for_each_candidate(monkeypatch, count):
    built = []
    original = Lookup.__init__
    monkeypatch.setattr(Lookup, "__init__", lambda self, network: built.append(original(self, network)))
    expansion_of([line([1, 24]), {"change": "16-19", "rating": 600, "cost": 1}] * count)
    assert len(built) == 2
