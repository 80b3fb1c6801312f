"""A pandapower net from its JSON, taken as plain data.

pandapower's own loader imports the modules that a file names and calls their classes, also from strings
nested in table cells, and opens any path that stands in place of a table. So it never sees the file.
"""

import json
from copy import deepcopy
from functools import cache
from types import ModuleType
from typing import Any

import pandas as pd

from nkstudy.errors import Fault, InputError

_SETTINGS = ("version", "format_version", "sn_mva", "f_hz")
_SKIPPED = ("_", "res_", "line_geodata", "characteristic", "output_writer", "protection", "group")
_DTYPES = {"bool", "boolean", "float64", "int64", "Int64", "int32", "uint32"}
_SAVE_AGAIN = "Save the net again with pandapower.to_json, from pandapower 2 or later."


def empty_net(pandapower: ModuleType) -> Any:
    """A new net without elements. Copying one is several times quicker than creating it."""
    return deepcopy(_template(pandapower))


@cache
def _template(pandapower: ModuleType) -> Any:
    return pandapower.create_empty_network(add_stdtypes=False)


def load(text: str, pandapower: ModuleType) -> Any:
    """The net that the JSON holds, in the format of the installed pandapower."""
    net = empty_net(pandapower)
    for name, entry in _entries(text).items():
        if name.startswith(_SKIPPED):
            continue
        if name in _SETTINGS:
            net[name] = _plain(entry)
        elif _is_table(entry) or isinstance(net.get(name), pd.DataFrame):
            net[name] = _table(name, entry)
    _update_format(net, pandapower)
    return net


def _update_format(net: Any, pandapower: ModuleType) -> None:
    """Let pandapower convert an old net, without the two tables that its conversion stumbles on."""
    # Controllers are objects, which are never built, so only their remains are there.
    controllers = net["controller"]
    net["controller"] = controllers.iloc[:0]
    places = net.pop("bus_geodata", None)  # Of pandapower 2, whose conversion refuses some that it wrote.
    pandapower.convert_format(net)
    if isinstance(places, pd.DataFrame) and {"x", "y"} <= set(places) and places.index.is_unique:
        points = places[["x", "y"]].reindex(net.bus.index).to_numpy().tolist()
        net.bus["geo"] = [json.dumps({"coordinates": point}) for point in points]
    net["controller"] = controllers


def _entries(text: str) -> dict[str, Any]:
    """The net's tables and settings by name, as plain JSON."""
    try:
        entries = json.loads(text)
        if entries.get("_class") == "pandapowerNet":
            entries = entries.get("_object")
        if isinstance(entries, str):
            entries = json.loads(entries)
    except json.JSONDecodeError as error:
        raise InputError(Fault(f"this is not valid JSON: {error.msg}", line=error.lineno)) from None
    except RecursionError:
        raise InputError(Fault("the JSON is nested too deeply to be a network")) from None
    if not (isinstance(entries, dict) and isinstance(entries.get("bus"), dict) and "version" in entries):
        raise InputError(Fault("this JSON file is not a pandapower net", suggestion=_SAVE_AGAIN))
    return entries


def _is_table(entry: Any) -> bool:
    return isinstance(entry, dict) and entry.get("_class") == "DataFrame"


def _table(name: str, entry: Any) -> pd.DataFrame:
    """The table that an entry holds, in either of the two forms that pandapower writes."""
    no_table = InputError(Fault(f"net.{name} is not stored as a table", suggestion=_SAVE_AGAIN))
    if not _is_table(entry):
        raise no_table
    try:
        content = json.loads(entry["_object"])
        if entry.get("orient") == "split":
            frame = pd.DataFrame(content["data"], content["index"], content["columns"], dtype=object)
        else:
            frame = pd.DataFrame(content, dtype=object)
            if not entry.get("is_multiindex"):
                frame = frame.set_axis(pd.to_numeric(frame.index)).sort_index()
        dtypes = dict(entry.get("dtype") or {})
    except (KeyError, TypeError, ValueError, RecursionError):
        raise no_table from None
    columns = {
        column: _typed(cells, dtypes.get(column)) if column != "geo" else _places(name, cells)
        for column, cells in frame.items()
    }
    return pd.DataFrame(columns, frame.index)


def _places(table: str, cells: pd.Series) -> list[str | None] | None:
    """The `geo` column as GeoJSON text. Only that of the buses is kept."""
    if table != "bus":
        return None
    return [cell if cell is None or isinstance(cell, str) else json.dumps(cell) for cell in cells.tolist()]


def _typed(cells: pd.Series, dtype: object) -> pd.Series:
    """The column in its declared type, unless that would change a value, as `bool("no")` does."""
    values = cells
    if pd.api.types.infer_dtype(cells).startswith("mixed"):
        values = pd.Series([_plain(cell) for cell in cells.tolist()], cells.index, dtype=object)
    if dtype == "object":
        return values
    if not isinstance(dtype, str) or dtype not in _DTYPES:
        return values.infer_objects()
    try:
        typed = values.astype(dtype)
    except (TypeError, ValueError, OverflowError):
        return values
    return typed if ((typed == values) | (typed.isna() & values.isna())).all() else values


def _plain(value: Any) -> Any:
    """A number or text, even if wrapped as a NumPy scalar. Of any other object, only a mark is left."""
    if isinstance(value, dict) and value.get("_module") == "numpy":
        value = value.get("_object")
    return "(an object)" if isinstance(value, dict | list) else value
