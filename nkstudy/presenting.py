"""A result's tables and page, for Python."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import cast

import pandas as pd
import xarray as xr

from nkstudy.display.export import data_frame
from nkstudy.errors import Fault, InputError
from nkstudy.results.files import write_atomically
from nkstudy.results.netcdf import open_results
from nkstudy.results.variables import CANDIDATES, NETWORK

ResultLike = xr.Dataset | str | Path


def table(result: ResultLike, name: str = "summary") -> pd.DataFrame:
    """One of the tables of `nkstudy show --table`, from a result or its file."""
    return data_frame(_opened(result), name)


def report(results: ResultLike | Iterable[ResultLike], path: str | Path, *, k: int | None = None) -> Path:
    """Write the HTML report of one result, or of several overlaid. `k` picks the state that is drawn."""
    from nkstudy.display.report import render_report

    given = [results] if isinstance(results, xr.Dataset | str | PathLike) else list(results)
    datasets, path = list(map(_opened, given)), Path(path)
    if path.exists() and any(path.samefile(each) for each in given if not isinstance(each, xr.Dataset)):
        raise InputError(
            Fault("is an input, and would be overwritten", str(path), suggestion="Name another file.")
        )
    write_atomically(path, render_report(datasets, k).encode())
    return path


def _opened(result: ResultLike) -> xr.Dataset:
    if isinstance(result, str | PathLike):
        return open_results(cast(Path, result))
    if not isinstance(result, xr.Dataset) or "study" not in result.attrs:
        advice = "Give what nkstudy.run or nkstudy.evaluate returns, or the path of a result file."
        raise InputError(Fault(f"this {type(result).__name__} is not a result", suggestion=advice))
    # Selecting one scenario or one k leaves a label without its dimension.
    whole = result.expand_dims([dim for dim in ("scenario",) if dim not in result.dims])
    if "k" in whole.dims:
        return whole
    by_row = [name for name in whole if str(name) not in NETWORK | CANDIDATES]
    return (
        whole[by_row]
        .expand_dims("k", axis=1)
        .merge(whole.drop_vars([*by_row, "k"]))
        .assign_attrs(whole.attrs)
    )
