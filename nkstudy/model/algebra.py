"""Small helpers that let the constraint families speak in named dimensions."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Model, Variable
from numpy.typing import ArrayLike
from scipy import sparse

from nkstudy.model.program import Program


def along(dimension: str, values: ArrayLike) -> xr.DataArray:
    """The values as coefficients along a named dimension. Flags become 0 and 1."""
    values = np.asarray(values, dtype=float)
    return xr.DataArray(values, coords=[pd.RangeIndex(len(values), name=dimension)])


def add_variable(
    model: Model,
    name: str,
    sizes: dict[str, int],
    lower: Any = -np.inf,
    upper: Any = np.inf,
    *,
    integer: bool = False,
) -> Variable:
    """A variable over these dimensions, with bounds that are numbers or plain arrays."""
    coords = [pd.RangeIndex(size, name=dimension) for dimension, size in sizes.items()]
    shape = tuple(sizes.values())
    lower = xr.DataArray(np.full(shape, lower, dtype=float), coords=coords)
    upper = xr.DataArray(np.full(shape, upper, dtype=float), coords=coords)
    return model.add_variables(lower, upper, name=name, integer=integer)


def combine(matrix: sparse.sparray, variable: Variable, dimension: str) -> LinearExpression:
    """`matrix @ variable` along `dimension`. linopy's own product would need the matrix dense."""
    rows = sparse.csr_array(matrix)
    lengths = np.diff(rows.indptr)
    # linopy keeps as many terms in every row as in the longest, and marks the unused with NaN and -1.
    used = np.arange(lengths.max(initial=1)) < lengths[:, None]
    coefficients = np.full(used.shape, np.nan)
    coefficients[used] = rows.data
    labels = np.full(used.shape, -1)
    labels[used] = variable.labels.values[rows.indices]
    terms = xr.Dataset(
        {"coeffs": ((dimension, "_term"), coefficients), "vars": ((dimension, "_term"), labels)},
        coords={dimension: pd.RangeIndex(len(lengths))},
    )
    return LinearExpression(terms, variable.model)


def pick(variable: Variable, positions: ArrayLike, dimension: str) -> LinearExpression:
    """The entries of `variable` at these positions, along `dimension`."""
    selection = sparse.eye_array(variable.size, format="csr")[np.asarray(positions)]
    return combine(selection, variable, dimension)


def to_program(model: Model) -> Program:
    """The model as plain matrices."""
    matrices = model.matrices
    assert matrices.A is not None
    column_of = np.zeros(matrices.vlabels.max() + 1, dtype=np.int64)
    column_of[matrices.vlabels] = np.arange(len(matrices.vlabels))
    return Program(
        maximise=model.objective.sense == "max",
        cost=matrices.c,
        lower=matrices.lb,
        upper=matrices.ub,
        integer=matrices.vtypes != "C",
        matrix=matrices.A,
        row_lower=np.where(matrices.sense == "<", -np.inf, matrices.b),
        row_upper=np.where(matrices.sense == ">", np.inf, matrices.b),
        columns={name: column_of[variable.labels.values] for name, variable in model.variables.items()},
    )
