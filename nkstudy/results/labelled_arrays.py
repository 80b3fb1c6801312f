"""Blank labelled arrays that are filled a scenario or a row at a time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from nkstudy.results.variables import Variable


class LabelledArrays:
    """An array for each variable, with `labels` along its dimensions."""

    def __init__(self, variables: Mapping[str, Variable], labels: Mapping[str, NDArray[Any]]) -> None:
        self._variables = variables
        self._labels = {dim: labels[dim] for variable in variables.values() for dim in variable.dims}
        self._indexes = {dim: pd.Index(values) for dim, values in self._labels.items()}
        self._arrays = {name: self._blank(variable) for name, variable in variables.items()}

    def put(self, values: Mapping[str, Any], **where: Any) -> None:
        """Set variables at one label of each leading dimension, and at any number of labels of the last."""
        positions = {dim: self._positions(dim, labels) for dim, labels in where.items()}
        for name, value in values.items():
            self._arrays[name][tuple(positions[dim] for dim in self._variables[name].dims)] = value

    def to_dataset(self) -> xr.Dataset:
        arrays = {
            name: (variable.dims, self._arrays[name].astype(type(variable.blank), copy=False), variable.attrs)
            for name, variable in self._variables.items()
        }
        return xr.Dataset(arrays, coords=self._labels)

    def _blank(self, variable: Variable) -> NDArray[Any]:
        shape = [len(self._labels[dim]) for dim in variable.dims]
        # Text is held as objects until it is complete, because a fixed width would cut it short.
        return np.full(shape, variable.blank, object if isinstance(variable.blank, str) else None)

    def _positions(self, dim: str, labels: Any) -> Any:
        index = self._indexes[dim]
        return index.get_loc(labels) if np.isscalar(labels) else index.get_indexer(labels)
