"""Filling in what a result from an earlier release lacks, so that no other code need ask."""

import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from pydantic_core import to_jsonable_python

from nkstudy.analysis import Analysis, Keys, asked
from nkstudy.results.attributes import is_evaluation
from nkstudy.results.variables import ANSWER, NETWORK, Variable
from nkstudy.study.schema import Study
from nkstudy.study.sections import Contingencies
from nkstudy.study.values import Section

ADDED_LATER = {
    *(name for name in NETWORK if "_source_" in name),
    *("bus_substation", "bus_x", "bus_y", "isolated", "line_price", "line_binds"),
    *("proven_k", "proven_shed", "proof_seconds"),
    *("unit_output", "line_set_point", "bus_other_output"),
}
"""The variables of every result that the first files do not have."""


def completed(dataset: xr.Dataset, analyses: Iterable[Analysis]) -> xr.Dataset:
    """The dataset with every variable and attribute of a result that is written today.

    What follows from the rest is worked out, and the others are blank. Nothing that it has is changed.
    """
    dataset = dataset.assign_attrs(_later_attributes(dataset))
    keys = json.loads(dataset.attrs["study"])
    _fill_in(dataset, NETWORK | ANSWER, _derived)
    for analysis in asked(analyses, keys, is_evaluation(dataset)):
        _fill_in(dataset, analysis.storage.variables(keys), analysis.storage.derived)
    return dataset


def _fill_in(
    dataset: xr.Dataset,
    variables: Mapping[str, Variable],
    derive: Callable[[xr.Dataset], Mapping[str, xr.DataArray]],
) -> None:
    missing = [name for name in variables if name not in dataset]
    derived = derive(dataset) if missing else {}
    for name in missing:
        variable = variables[name]
        if name in derived:
            values = derived[name].transpose(*variable.dims).to_numpy()
        else:
            values = np.full([dataset.sizes.get(dim, 0) for dim in variable.dims], variable.blank)
        dataset[name] = (variable.dims, values, variable.attrs)


def _later_attributes(dataset: xr.Dataset) -> dict[str, Any]:
    keys = json.loads(dataset.attrs["study"])
    attributes = {"proof_revision": 1, "left_out": "{}"} | dataset.attrs
    missing = _missing_keys(keys, Study)
    missing_contingencies = _missing_keys(keys["contingencies"], Contingencies)
    if missing or missing_contingencies:
        contingencies = keys["contingencies"] | missing_contingencies
        attributes["study"] = json.dumps(keys | missing | {"contingencies": contingencies})
    return attributes


def _missing_keys(keys: Keys, section: type[Section]) -> dict[str, Any]:
    """The keys that the section has gained since, each with its default."""
    return {
        name: to_jsonable_python(field.get_default(call_default_factory=True))
        for name, field in section.model_fields.items()
        if name not in keys
    }


def _derived(dataset: xr.Dataset) -> dict[str, xr.DataArray]:
    demand = dataset["island_demand"]
    without_supply = demand.where(dataset["island_capacity"] == 0).sum("island")
    return {
        "isolated": without_supply.where(demand.notnull().any("island")),
        "line_binds": dataset["line_at_limit"],
    }
