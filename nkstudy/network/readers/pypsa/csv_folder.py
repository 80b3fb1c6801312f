"""A PyPSA CSV folder as the dataset that the same network's netCDF file would hold."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nkstudy.errors import Fault, InputError
from nkstudy.network.readers.pypsa.attributes import TABLES, is_read
from nkstudy.network.readers.pypsa.csv_table import read_rows
from nkstudy.network.readers.rows import Rows
from nkstudy.study.text import read_text

if TYPE_CHECKING:
    import xarray as xr

Variables = dict[str, tuple[tuple[str, ...], Any]]
"""The dimensions and values of variables, named as in PyPSA's netCDF files."""

_DATES = ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y")
_TIME_FORMATS = ("ISO8601", *(date + time for date in _DATES for time in ("", " %H:%M", " %H:%M:%S")))
"""PyPSA's own, and those that a spreadsheet turns it into."""
_LABEL_COLUMNS = ("snapshot", "timestep")
_HOURS_COLUMNS = ("stores", "weightings")
"""Where snapshots.csv says how long each snapshot lasts for storage, in new and in old releases."""


class _SnapshotLabels(NamedTuple):
    """The ways in which a series may label its rows."""

    stated: list[list[str]]
    """Each reading of the columns of snapshots.csv that name the snapshots."""
    positions: list[str]


def dataset(folder: Path, empty_network: Any, limit_bytes: int, with_results: bool) -> "xr.Dataset":
    """The tables and series that are needed. `empty_network` gives the attributes' types and defaults."""
    import xarray as xr

    components = empty_network.components
    tables = set(TABLES) & set(components.keys())
    files = [file for file in sorted(folder.iterdir()) if file.suffix.lower() == ".csv"]
    variables: Variables = {}
    labels = _SnapshotLabels([], [])
    for file in files:
        if file.stem.lower() == "snapshots":
            with _opened(file, limit_bytes, {}) as rows:
                variables |= _snapshots(rows)
                labels = _snapshot_labels(rows)
    for file in files:
        table, dash, attribute = file.stem.lower().partition("-")
        if table in tables and not dash:
            attributes = components[table].defaults
            with _opened(file, limit_bytes, attributes["typ"].to_dict()) as rows:
                variables |= _static(rows, table, attributes)
        elif table in tables and is_read(table, attribute, with_results):
            with _opened(file, limit_bytes, {}) as rows:
                variables |= _series(_in_order(rows, labels), f"{table}_t_{attribute}")
    _check_lengths(variables)
    return xr.Dataset(variables)


@contextmanager
def _opened(file: Path, limit_bytes: int, attributes: Mapping[str, type]) -> Iterator[Rows]:
    """The file's rows. Any fault that is found in them names the file."""
    try:
        yield read_rows(read_text(file, limit_bytes), attributes)
    except InputError as error:
        raise InputError(*(replace(fault, file=str(file)) for fault in error.faults)) from error


def _static(rows: Rows, table: str, attributes: pd.DataFrame) -> Variables:
    """The variables of a table of components."""
    rows.refuse(rows.frame.index.duplicated(), "has the name of an earlier row")
    index = f"{table}_i"
    variables: Variables = {index: ((index,), rows.frame.index.to_numpy())}
    for column in rows.frame.columns:
        if column in attributes.index:
            values = _typed(rows, column, *attributes.loc[column, ["typ", "default"]])
        else:
            values = rows.texts(column)
        variables[f"{table}_{column}"] = ((index,), values)
    return variables


def _typed(rows: Rows, column: str, kind: type, default: Any) -> NDArray[Any]:
    """A column in its attribute's type, with the default for blank cells."""
    if kind is bool:
        return rows.flags(column, bool(default))
    if kind in (int, float):
        return rows.numbers(column, default)
    texts = rows.texts(column)
    return np.where(texts == "", default, texts)


def _series(rows: Rows, name: str) -> Variables:
    """The variables of a table that has a row for each snapshot and a column for each component."""
    values = np.empty(rows.frame.shape)
    for place, column in enumerate(rows.frame):
        values[:, place] = rows.numbers(column)
    index = f"{name}_i"
    return {name: (("snapshots", index), values), index: ((index,), rows.frame.columns.to_numpy())}


def _snapshots(rows: Rows) -> Variables:
    """The variables of snapshots.csv."""
    by_snapshot = ("snapshots",)
    variables: Variables = {"snapshots": (by_snapshot, np.arange(len(rows)))}
    if "period" in rows.frame:
        periods = rows.numbers("period").astype(np.int64)
        variables["snapshots_period"] = (by_snapshot, periods)
        variables["investment_periods"] = (("investment_periods",), np.unique(periods))
    labels = {column: rows.texts(column) for column in _LABEL_COLUMNS if column in rows.frame}
    if not labels:
        labels["snapshot"] = rows.frame.index.to_numpy()
    for column, texts in labels.items():
        is_numbered = all(text.isdigit() for text in texts)
        variables[f"snapshots_{column}"] = (by_snapshot, texts.astype(np.int64) if is_numbered else texts)
    for column in _HOURS_COLUMNS:
        if column in rows.frame:
            variables[f"snapshots_{column}"] = (by_snapshot, rows.numbers(column, 1.0))
    return variables


def _snapshot_labels(rows: Rows) -> _SnapshotLabels:
    columns = [rows.texts(column) for column in _LABEL_COLUMNS if column in rows.frame]
    stated = [reading for labels in (rows.frame.index, *columns) for reading in _readings(labels)]
    return _SnapshotLabels(stated, positions=[str(position) for position in range(len(rows))])


def _readings(labels: Iterable[str]) -> list[list[str]]:
    """What the labels can mean: the times in each format that fits them all, or else their own text."""
    texts = list(labels)
    if not texts or texts[0].isdigit():
        return [texts]
    readings = []
    for time_format in _TIME_FORMATS:
        with suppress(ValueError):
            readings.append(list(map(str, pd.to_datetime(texts, format=time_format))))
    return readings or [texts]


def _in_order(rows: Rows, snapshots: _SnapshotLabels) -> Rows:
    """A series' rows in the order of the snapshots.

    PyPSA matches them by position, so it would misread a table that someone has sorted.
    """
    if len(rows) < 2 or len(rows) != len(snapshots.positions):
        return rows
    readings = _readings(rows.frame.index)
    if any(own in snapshots.stated for own in readings):
        return rows
    orders = _orders(readings, snapshots.stated) or _orders(readings, [snapshots.positions])
    if len(orders) > 1:
        cause = "the rows are out of order, and their labels fit the snapshots in more than one way"
        raise InputError(Fault(cause, suggestion="Sort them as in snapshots.csv, or write the year first."))
    if orders:
        return rows.take(np.array(orders.pop()))
    pairs = product(readings, [*snapshots.stated, snapshots.positions])
    own, nearest = max(pairs, key=lambda pair: len(set(pair[0]) & set(pair[1])))
    is_stray = ~np.isin(own, nearest) | pd.Index(own).duplicated()
    rows.refuse(is_stray, "matches no snapshot of its own", "Label each row as in snapshots.csv, each once.")
    return rows


def _orders(readings: list[list[str]], labellings: list[list[str]]) -> set[tuple[int, ...]]:
    """Each order of a series' rows that gives every snapshot the row with its label."""
    return {
        tuple(pd.Index(own).get_indexer(labels).tolist())
        for own, labels in product(readings, labellings)
        if len(set(own)) == len(own) and set(own) == set(labels)
    }


def _check_lengths(variables: Variables) -> None:
    """Refuse a series that has not one row for each snapshot."""
    count = len(variables["snapshots"][1]) if "snapshots" in variables else 1
    for name, (dimensions, values) in variables.items():
        if "snapshots" in dimensions and len(values) != count:
            file_name = name.replace("_t_", "-", 1)
            cause = f"{file_name}.csv has {len(values)} rows, but there are {count} snapshots"
            raise InputError(Fault(cause))
