"""A PyPSA network from netCDF or a CSV folder.

Both become one checked dataset before PyPSA sees them. Its importers set any attribute that a file names on
the network, and in CSV they read the name `007` as 7, a blank `active` as False and `no` as True.
"""

import csv
import io
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nkstudy.errors import Fault, InputError
from nkstudy.network.readers.rows import Rows
from nkstudy.study.text import read_text

if TYPE_CHECKING:
    import xarray as xr

Variables = dict[str, tuple[tuple[str, ...], Any]]
"""The dimensions and values of variables, named as in PyPSA's netCDF files."""

LIMIT_BYTES = 2 * 2**30
"""On each CSV file, and on the part of a netCDF file that is read, once unpacked."""

_TABLES = (
    *("buses", "lines", "line_types", "transformers", "transformer_types", "links", "processes"),
    *("generators", "loads", "shunt_impedances", "storage_units", "stores"),
)
SERIES = ("p_set", "p_max_pu", "p_min_pu", "s_max_pu", "efficiency", "phase_shift")


def load(path: Path, pypsa: ModuleType) -> tuple[Any, list[tuple[str, str]]]:
    """The network, and the table and attribute of every series in the source, read or not."""
    network = pypsa.Network()
    if path.is_dir():
        dataset, names = (
            _from_folder(path, network),
            [file.stem.replace("-", "_t_", 1) for file in sorted(path.glob("*.csv"))],
        )
    else:
        dataset, names = _from_netcdf(path)
    if "buses_i" not in dataset.coords:
        advice = "Save the network with export_to_netcdf or export_to_csv_folder."
        raise InputError(Fault("this is not a PyPSA network: it has no table of buses", suggestion=advice))
    dataset.attrs = {"network_pypsa_version": pypsa.__version__}
    with pypsa.option_context("general.allow_network_requests", False):  # It would look for a newer release.
        network.import_from_netcdf(dataset)
    return network, [(table, name) for table, _, name in (each.partition("_t_") for each in names) if name]


def _from_netcdf(path: Path) -> tuple["xr.Dataset", list[str]]:
    import xarray as xr

    with xr.open_dataset(path.resolve(), engine="netcdf4") as stored:
        unused = [name for name in map(str, stored.variables) if not _is_needed(name)]
        dataset = stored.drop_vars(unused)
        if dataset.nbytes > LIMIT_BYTES:
            cause = f"the network unpacks to more than {LIMIT_BYTES // 2**30} GiB"
            raise InputError(Fault(cause, suggestion="Save it with fewer snapshots."))
        return dataset.load(), list(map(str, stored.data_vars))


def _is_needed(variable: str) -> bool:
    for table in _TABLES:
        if variable.startswith(f"{table}_t_"):
            return variable.removeprefix(f"{table}_t_").removesuffix("_i") in SERIES
    return variable.startswith((*_TABLES, "snapshots", "investment_periods", "scenario"))


def _from_folder(folder: Path, empty: Any) -> "xr.Dataset":
    import xarray as xr

    labels: list[list[str]] = []

    def read_snapshots(rows: Rows) -> Variables:
        columns = (rows.texts(column) for column in ("snapshot", "timestep") if column in rows.frame)
        labels.extend(map(_comparable, [rows.frame.index, *columns, range(len(rows))]))
        return _snapshots(rows)

    readers: dict[str, Callable[[Rows], Variables]] = {"snapshots.csv": read_snapshots}
    for table in _TABLES:
        if table in empty.components.keys():  # noqa: SIM118 (iterating gives the components, not their names)
            readers[f"{table}.csv"] = partial(
                _static, table=table, attributes=empty.components[table].defaults
            )
            readers |= {
                f"{table}-{name}.csv": partial(_series, name=f"{table}_t_{name}", snapshots=labels)
                for name in SERIES
            }
    variables: Variables = {}
    for file in sorted(folder.iterdir(), key=lambda file: (file.name.lower() != "snapshots.csv", file)):
        if reader := readers.get(file.name.lower()):
            try:
                variables |= reader(_csv(file))
            except InputError as error:
                raise InputError(*(replace(fault, file=str(file)) for fault in error.faults)) from error
    count = len(variables["snapshots"][1]) if "snapshots" in variables else 1
    for name, (dimensions, values) in variables.items():
        if "snapshots" in dimensions and len(values) != count:
            file_name = name.replace("_t_", "-", 1)
            raise InputError(
                Fault(f"{file_name}.csv has {len(values)} rows, but there are {count} snapshots")
            )
    return xr.Dataset(variables)


def _csv(file: Path) -> Rows:
    """Every cell as text, labelled by the first column."""
    reader = csv.reader(io.StringIO(read_text(file, LIMIT_BYTES)), skipinitialspace=True)
    records = [(reader.line_num, cells) for cells in reader if any(cell.strip() for cell in cells)]
    if not records:
        raise InputError(Fault("the file is empty"))
    (first_line, header), *body = records
    if len(header) == 1 and (";" in header[0] or "\t" in header[0]):
        advice = "PyPSA's tables have commas between cells and points in numbers. Save it that way."
        raise InputError(Fault("the cells are not separated by commas", line=first_line, suggestion=advice))
    for line, cells in body:
        if len(cells) != len(header):
            raise InputError(
                Fault(f"this row has {len(cells)} cells, but the header has {len(header)}", line=line)
            )
    frame = pd.DataFrame(
        [cells for _, cells in body], columns=[name.strip() for name in header], dtype=object
    )
    if len(repeated := frame.columns[frame.columns.duplicated() & (frame.columns != "")]):
        raise InputError(Fault(f"there are two columns named {repeated[0]!r}", line=first_line))
    labels = pd.Index([label.strip() for label in frame.iloc[:, 0]], dtype=object, name=frame.columns[0])
    frame = frame.iloc[:, 1:].set_axis(labels)
    return Rows(
        "row", frame.loc[:, frame.columns != ""], np.array([line for line, _ in body], dtype=np.int64)
    )


def _static(rows: Rows, table: str, attributes: pd.DataFrame) -> Variables:
    rows.refuse(rows.frame.index.duplicated(), "has the name of an earlier row")
    index = f"{table}_i"
    variables: Variables = {index: ((index,), rows.frame.index.to_numpy())}
    spelling = {name.lower(): name for name in attributes.index}
    for column in rows.frame.columns:
        name = spelling.get(column.lower(), column)
        kind, default = attributes.loc[name, ["typ", "default"]] if name in attributes.index else (str, "")
        values: NDArray[Any]
        if kind is bool:
            values = rows.flags(column, bool(default))
        elif kind in (int, float):
            values = rows.numbers(column, default)
        else:
            values = np.where(rows.texts(column) == "", default, rows.texts(column))
        variables[f"{table}_{name}"] = ((index,), values)
    return variables


def _comparable(labels: Iterable[object]) -> list[str]:
    """Times that are written year first, in one spelling."""
    texts = list(map(str, labels))
    if texts and all(text[4:5] == "-" for text in texts):
        with suppress(ValueError):
            return list(map(str, pd.to_datetime(texts, format="ISO8601")))
    return texts


def _in_order(rows: Rows, snapshots: list[list[str]]) -> Rows:
    """PyPSA matches rows to snapshots by position, so it would misread a table that someone has sorted.

    `snapshots` has each way of labelling them.
    """
    own = _comparable(rows.frame.index)
    if len(own) < 2 or not snapshots or len(own) != len(snapshots[0]) or own in snapshots[:-1]:
        return rows
    for labels in snapshots:
        if len(set(own)) == len(own) and set(own) == set(labels):
            return rows.take(pd.Index(own).get_indexer(labels))
    known = max(snapshots, key=lambda labels: len(set(own) & set(labels)))
    advice = "Label each row as in snapshots.csv, each once."
    rows.refuse(~np.isin(own, known) | pd.Index(own).duplicated(), "matches no snapshot of its own", advice)
    return rows


def _series(rows: Rows, name: str, snapshots: list[list[str]]) -> Variables:
    rows = _in_order(rows, snapshots)
    values = np.array([rows.numbers(column) for column in rows.frame]).reshape(rows.frame.shape[::-1]).T
    index = f"{name}_i"
    return {name: (("snapshots", index), values), index: ((index,), rows.frame.columns.to_numpy())}


def _snapshots(rows: Rows) -> Variables:
    variables: Variables = {"snapshots": (("snapshots",), np.arange(len(rows)))}
    labels = {column: rows.texts(column) for column in ("snapshot", "timestep") if column in rows.frame}
    if "period" in rows.frame:
        periods = rows.numbers("period").astype(np.int64)
        variables["snapshots_period"] = (("snapshots",), periods)
        variables["investment_periods"] = (("investment_periods",), np.unique(periods))
    for column, texts in (labels or {"snapshot": rows.frame.index.to_numpy()}).items():
        is_numbered = all(text.isdigit() for text in texts)
        variables[f"snapshots_{column}"] = (("snapshots",), texts.astype(np.int64) if is_numbered else texts)
    return variables
