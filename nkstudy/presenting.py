"""Opening a result, and its tables and page, for Python."""

import json
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import cast

import pandas as pd
import xarray as xr

from nkstudy.analyses import ANALYSES
from nkstudy.display.export import data_frame
from nkstudy.errors import Fault, InputError
from nkstudy.results.completion import completed
from nkstudy.results.files import write_atomically
from nkstudy.results.netcdf import read_results
from nkstudy.results.plain_values import Result
from nkstudy.results.variables import NETWORK

ResultLike = xr.Dataset | str | Path


def open_results(path: str | Path) -> xr.Dataset:
    """Read a result into memory, leaving no file open. What an older file lacks is filled in."""
    return read_results(path, ANALYSES)


def table(result: ResultLike, name: str = "summary") -> pd.DataFrame:
    """One of the tables of `nkstudy show --table`, from a result or its file."""
    return data_frame(as_result(result), name)


def report(results: ResultLike | Iterable[ResultLike], path: str | Path, *, k: int | None = None) -> Path:
    """Write the HTML report of one result, or of several overlaid. `k` picks the state that is drawn."""
    from nkstudy.display.report import render_report

    given = [results] if isinstance(results, xr.Dataset | str | PathLike) else list(results)
    opened = list(map(as_result, given))
    path = Path(path)
    if path.exists() and any(path.samefile(each) for each in given if not isinstance(each, xr.Dataset)):
        raise InputError(
            Fault("is an input, and would be overwritten", str(path), suggestion="Name another file.")
        )
    write_atomically(path, render_report(opened, k).encode())
    return path


def as_result(result: ResultLike) -> Result:
    """A result or its file, ready to be presented."""
    if isinstance(result, str | PathLike):
        return Result(open_results(cast(Path, result)), ANALYSES)
    if not isinstance(result, xr.Dataset) or "study" not in result.attrs:
        advice = "Give what nkstudy.run or nkstudy.evaluate returns, or the path of a result file."
        raise InputError(Fault(f"this {type(result).__name__} is not a result", suggestion=advice))
    # It may be an older file that was opened with plain xarray.
    return Result(completed(_with_both_dimensions(result), ANALYSES), ANALYSES)


def _with_both_dimensions(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset with `scenario` and `k` as dimensions again, where a selection has left only a label."""
    if "scenario" not in dataset.dims:
        dataset = dataset.expand_dims("scenario")
    if "k" in dataset.dims:
        return dataset
    variables = dict(NETWORK)
    for analysis in ANALYSES:
        variables |= analysis.storage.variables(json.loads(dataset.attrs["study"]))
    by_scenario = {name for name, variable in variables.items() if "k" not in variable.dims}
    by_row = [name for name in dataset if name not in by_scenario]
    rows = dataset[by_row].expand_dims("k", axis=1)
    return rows.merge(dataset.drop_vars([*by_row, "k"])).assign_attrs(dataset.attrs)
