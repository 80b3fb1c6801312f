"""A result from before some variable existed, completed from what it does hold."""

import numpy as np
import xarray as xr

from nkstudy.results.variables import ANSWER, NETWORK, OPTIONAL, RANKING


def completed(dataset: xr.Dataset) -> xr.Dataset:
    expected = NETWORK | ANSWER | (RANKING if "rank" in dataset.dims else {})
    added: dict[str, object] = {
        name: (variable.dims, np.full([dataset.sizes[dim] for dim in variable.dims], variable.blank))
        for name, variable in expected.items()
        if name in OPTIONAL and name not in dataset
    }
    if "isolated" in added:
        unfed = dataset["island_demand"].where(dataset["island_capacity"] == 0).sum("island")
        added["isolated"] = unfed.where(dataset["island_demand"].notnull().any("island"))
    if "line_binds" in added:
        added["line_binds"] = dataset["line_at_limit"]
    return dataset.assign(added) if added else dataset
