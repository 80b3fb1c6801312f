"""A PyPSA CSV folder as the dataset that the same network's netCDF file would hold."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nkstudy.errors import Fault, InputError
from nkstudy.network.readers.pypsa.attributes import SERIES, TABLES
from nkstudy.network.readers.rows import Rows
from nkstudy.study.text import read_text

if TYPE_CHECKING:
    import xarray as xr

Variables = dict[str, tuple[tuple[str, ...], Any]]
"""The dimensions and values of variables, named as in PyPSA's netCDF files."""
_Record = tuple[int, list[str]]
"""A row's line number and its cells."""

MOST_TITLE_LINES = 5

_LABEL_COLUMNS = ("snapshot", "timestep")
_HOURS_COLUMNS = ("stores", "weightings")
"""Where snapshots.csv says how long each snapshot lasts for storage, in new and in old releases."""


class _SnapshotLabels(NamedTuple):
    """The ways in which a series may label its rows."""

    stated: list[list[str]]
    """The columns of snapshots.csv that name the snapshots."""
    positions: list[str]


def dataset(folder: Path, empty_network: Any, limit_bytes: int) -> "xr.Dataset":
    """The tables and series that are needed. `empty_network` gives the attributes' types and defaults."""
    import xarray as xr

    components = empty_network.components
    tables = set(TABLES) & set(components.keys())
    files = [file for file in sorted(folder.iterdir()) if file.suffix.lower() == ".csv"]
    variables: Variables = {}
    labels = _SnapshotLabels([], [])
    for file in files:
        if file.stem.lower() == "snapshots":
            with _opened(file, limit_bytes) as rows:
                variables |= _snapshots(rows)
                labels = _snapshot_labels(rows)
    for file in files:
        table, dash, attribute = file.stem.lower().partition("-")
        if table in tables and not dash:
            attributes = components[table].defaults
            with _opened(file, limit_bytes, attributes.index) as rows:
                variables |= _static(rows, table, attributes)
        elif table in tables and attribute in SERIES:
            with _opened(file, limit_bytes) as rows:
                variables |= _series(_in_order(rows, labels), f"{table}_t_{attribute}")
    _check_lengths(variables)
    return xr.Dataset(variables)


@contextmanager
def _opened(file: Path, limit_bytes: int, attributes: Collection[str] = ()) -> Iterator[Rows]:
    """The file's rows. Any fault that is found in them names the file."""
    try:
        yield _rows(read_text(file, limit_bytes), attributes)
    except InputError as error:
        raise InputError(*(replace(fault, file=str(file)) for fault in error.faults)) from error


def _rows(text: str, attributes: Collection[str]) -> Rows:
    """Every cell as text, labelled by the column of names. A table of components has `attributes`."""
    reader = csv.reader(io.StringIO(text), skipinitialspace=True)
    records = [(reader.line_num, cells) for cells in reader if any(cell.strip() for cell in cells)]
    if not records:
        raise InputError(Fault("the file is empty"))
    spelling = {_spelling_key(name): name for name in attributes}
    (header_line, header), *body = _from_header_on(records, spelling)
    if len(header) == 1 and (";" in header[0] or "\t" in header[0]):
        advice = "PyPSA's tables have commas between cells and points in numbers. Save it that way."
        raise InputError(Fault("the cells are not separated by commas", line=header_line, suggestion=advice))
    for line, cells in body:
        if len(cells) != len(header):
            cause = f"this row has {len(cells)} cells, but the header has {len(header)}"
            raise InputError(Fault(cause, line=line))
    columns = pd.Index([spelling.get(_spelling_key(name), name.strip()) for name in header])
    repeated = columns[columns.duplicated() & (columns != "")]
    if len(repeated):
        raise InputError(Fault(f"there are two columns named {repeated[0]!r}", line=header_line))
    frame = pd.DataFrame([cells for _, cells in body], columns=columns, dtype=object)
    # PyPSA takes the first column for the names, whatever its heading. That is wrong if it is an attribute.
    if columns[0] in attributes and "name" in columns:
        frame.insert(0, "name", frame.pop("name"))
    labels = pd.Index([label.strip() for label in frame.iloc[:, 0]], dtype=object, name=frame.columns[0])
    frame = frame.iloc[:, 1:].set_axis(labels)
    lines = np.array([line for line, _ in body], dtype=np.int64)
    return Rows("row", frame.loc[:, frame.columns != ""], lines)


def _spelling_key(heading: str) -> str:
    """What is left of a heading without its case and its kind of spacing, so that `P Nom` is `p_nom`."""
    return re.sub(r"[\s_-]+", "_", heading.strip().lower())


def _from_header_on(records: list[_Record], spelling: Collection[str]) -> list[_Record]:
    """The records without any titles: lines that name no attribute, above one that names several."""
    for place, (_, cells) in enumerate(records[: MOST_TITLE_LINES + 1]):
        named = {_spelling_key(cell) for cell in cells}.intersection(spelling)
        if len(named) > 1:
            return records[place:]
        if named:
            break
    return records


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
    stated = [_comparable(labels) for labels in (rows.frame.index, *columns)]
    return _SnapshotLabels(stated, positions=_comparable(range(len(rows))))


def _comparable(labels: Iterable[object]) -> list[str]:
    """The labels as text, with times that are written year first all in one spelling."""
    texts = list(map(str, labels))
    if texts and all(text[4:5] == "-" for text in texts):
        with suppress(ValueError):
            return list(map(str, pd.to_datetime(texts, format="ISO8601")))
    return texts


def _in_order(rows: Rows, snapshots: _SnapshotLabels) -> Rows:
    """A series' rows in the order of the snapshots.

    PyPSA matches them by position, so it would misread a table that someone has sorted.
    """
    own = _comparable(rows.frame.index)
    if len(own) < 2 or len(own) != len(snapshots.positions) or own in snapshots.stated:
        return rows
    labellings = [*snapshots.stated, snapshots.positions]
    for labels in labellings:
        if len(set(own)) == len(own) and set(own) == set(labels):
            return rows.take(pd.Index(own).get_indexer(labels))
    nearest = max(labellings, key=lambda labels: len(set(own) & set(labels)))
    is_stray = ~np.isin(own, nearest) | pd.Index(own).duplicated()
    rows.refuse(is_stray, "matches no snapshot of its own", "Label each row as in snapshots.csv, each once.")
    return rows


def _check_lengths(variables: Variables) -> None:
    """Refuse a series that has not one row for each snapshot."""
    count = len(variables["snapshots"][1]) if "snapshots" in variables else 1
    for name, (dimensions, values) in variables.items():
        if "snapshots" in dimensions and len(values) != count:
            file_name = name.replace("_t_", "-", 1)
            cause = f"{file_name}.csv has {len(values)} rows, but there are {count} snapshots"
            raise InputError(Fault(cause))
