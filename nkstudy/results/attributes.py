"""The attributes of a result: what it was made from, and with what."""

import json
import platform
from collections.abc import Callable, Mapping
from functools import cache
from importlib import metadata
from typing import Any

import xarray as xr

from nkstudy.network.network import Network
from nkstudy.network.problem import Problem
from nkstudy.results.variables import FORMAT_VERSION, PROOF_REVISION
from nkstudy.study.merging import merged
from nkstudy.study.schema import Study

_LIBRARIES = (
    "nkstudy",
    "highspy",
    "linopy",
    "numba",
    "numpy",
    "scipy",
    "xarray",
    "pandapower",
    "pypsa",
    "pounce-solver",
)


def attributes(study: Study, problems: Mapping[str, Problem]) -> dict[str, Any]:
    def by_scenario(value: Callable[[Network], object]) -> str:
        return json.dumps({scenario: value(problem.network) for scenario, problem in problems.items()})

    return {
        "format_version": FORMAT_VERSION,
        "proof_revision": PROOF_REVISION,
        "study": _resolved(study).model_dump_json(by_alias=True),
        "input_sha256": by_scenario(lambda network: network.sha256),
        "network_notes": by_scenario(lambda network: network.notes),
        "network_warnings": by_scenario(lambda network: network.warnings),
        "left_out": by_scenario(lambda network: network.left_out),
        "versions": json.dumps(_versions()),
    }


def is_evaluation(dataset: xr.Dataset) -> bool:
    """Whether the result is of one named outage, and not of a search."""
    return bool(dataset.attrs.get("command") == "evaluate")


def _resolved(study: Study) -> Study:
    """The study in a form that means the same once every default is written out.

    The default of `classes` depends on whether there is a list, so a scenario may have another one.
    """
    scenarios = dict(study.scenarios)
    for name, variant in study.variants().items():
        if variant.contingencies.classes != study.contingencies.classes:
            classes = list(variant.contingencies.classes)
            scenarios[name] = merged(scenarios[name], {"contingencies": {"classes": classes}})
    return study.model_copy(update={"scenarios": scenarios})


@cache
def _versions() -> dict[str, str]:
    installed = {name: found.version for name in _LIBRARIES for found in metadata.distributions(name=name)}
    return installed | {"python": platform.python_version()}
