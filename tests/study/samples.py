"""Small studies and networks for the tests of the study layer."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import yaml

from nkstudy.analyses import ANALYSES
from nkstudy.errors import Fault, InputError
from nkstudy.network.build import build_problems
from nkstudy.network.faults import each
from nkstudy.network.lookup import Lookup
from nkstudy.network.network import Buses, Lines, Network, Units
from nkstudy.network.problem import Problem, members
from nkstudy.study.merging import merged
from nkstudy.study.schema import Study

ROOT = Path(__file__).parents[2]
MINIMAL = "network:\n  source: builtin:rts24\ncontingencies:\n  k: 1\n"
"""Four lines, which end inside `contingencies`."""


def over_minimal(fragment: str) -> dict[str, Any]:
    return merged(yaml.safe_load(MINIMAL), yaml.safe_load(fragment) or {})


def problems_of(fragment: str = "", network: object | None = None) -> dict[str, Problem]:
    return build_problems(Study.model_validate(over_minimal(fragment)), network, ANALYSES)


def problem_of(fragment: str = "", network: object | None = None) -> Problem:
    return problems_of(fragment, network)["base"]


def event_names(problem: Problem) -> list[str]:
    return [event.name for event in problem.events]


def faults_of(function: Callable[..., object], *arguments: object) -> tuple[Fault, ...]:
    with pytest.raises(InputError) as error:
        function(*arguments)
    return error.value.faults


def odd_network() -> Network:
    """Own names, titles, a dash in a bus's name, a switch, a link, three windings and a negative load."""
    rows = [
        ("North", "North", "line", 0, 1),
        ("South", "South", "line", 0, 1),
        ("1-3", "1-3", "line", 1, 2),
        ("T/1", "T", "transformer", 0, 4),
        ("T/2", "T", "transformer", 2, 4),
        ("T/3", "T", "transformer", 3, 4),
        ("Coupler", "Coupler", "switch", 1, 3),
        ("Cable", "Cable", "link", 0, 2),
    ]
    name, element, kind, from_bus, to_bus = map(np.array, zip(*rows, strict=True))
    return Network(
        Buses(
            name=["1", "2", "3", "St-Ives", "star"],
            title=["Ash", "Oak Hill", "Elm", "Elm", ""],
            load=[0, 100, -40, 30, 0],
            kv=[400, 400, 132, 132, 1],
            area=["East", "East", "West", "West", ""],
        ),
        Lines(name, element, kind, from_bus, to_bus, [0.1] * 6 + [0, 0], 0.0, 100.0, [100] * 7 + [0]),
        Units(name=["G1"], bus=[0], capacity=[200]),
    )


def find_elements(network, names):
    """The lines and the units that these names stand for, ascending."""
    return members(each(Lookup(network).element, names))
