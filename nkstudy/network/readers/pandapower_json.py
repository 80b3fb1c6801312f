"""A pandapower net from its JSON, taken as plain data.

pandapower's own loader imports the modules that a file names and calls their classes, also from strings
nested in table cells, and opens any path that stands in place of a table. So it never sees the file.
"""

import json
from types import ModuleType
from typing import Any

import pandas as pd

from nkstudy.errors import Fault, InputError

_SETTINGS = ("version", "format_version", "sn_mva", "f_hz")
_SKIPPED = (
    "_",
    "res_",
    "bus_geodata",
    "line_geodata",
    "characteristic",
    "output_writer",
    "protection",
    "group",
)
_DTYPES = {"bool", "boolean", "float64", "int64", "Int64", "int32", "uint32", "object"}
_SAVE_AGAIN = "Save the net again with pandapower.to_json, from pandapower 2 or later."


def load(text: str, pandapower: ModuleType) -> Any:
    net = pandapower.create_empty_network(add_stdtypes=False)
    for name, entry in _entries(text).items():
        is_table = isinstance(entry, dict) and entry.get("_class") == "DataFrame"
        if name.startswith(_SKIPPED):
            continue
        if name in _SETTINGS:
            net[name] = _plain(entry)
        elif is_table or isinstance(net.get(name), pd.DataFrame):
            net[name] = _table(name, entry)
    # Controllers are objects, which are never built. Updating an old net would stumble on their remains.
    controllers, net["controller"] = net["controller"], net["controller"].iloc[:0]
    pandapower.convert_format(net)
    net["controller"] = controllers
    return net


def _entries(text: str) -> dict[str, Any]:
    try:
        document = json.loads(text)
        entries = document.get("_object") if document.get("_class") == "pandapowerNet" else document
        entries = json.loads(entries) if isinstance(entries, str) else entries
    except json.JSONDecodeError as error:
        raise InputError(Fault(f"This is not valid JSON: {error.msg}.", line=error.lineno)) from None
    except RecursionError:
        raise InputError(Fault("The JSON is nested too deeply to be a network.")) from None
    if not (isinstance(entries, dict) and isinstance(entries.get("bus"), dict) and "version" in entries):
        raise InputError(Fault("This JSON file is not a pandapower net.", suggestion=_SAVE_AGAIN))
    return entries


def _table(name: str, entry: Any) -> pd.DataFrame:
    try:
        content = json.loads(entry["_object"])
        if entry.get("orient") == "split":
            frame = pd.DataFrame(content["data"], content["index"], content["columns"], dtype=object)
        else:
            frame = pd.DataFrame(content, dtype=object)
            if not entry.get("is_multiindex"):
                frame.index = pd.to_numeric(frame.index)
        dtypes = dict(entry.get("dtype") or {})
    except (KeyError, TypeError, ValueError, RecursionError):
        raise InputError(Fault(f"net.{name} is not stored as a table.", suggestion=_SAVE_AGAIN)) from None
    columns = {
        column: _typed(cells, dtypes.get(column)) if column != "geo" else None
        for column, cells in frame.items()
    }
    return pd.DataFrame(columns, frame.index)


def _typed(cells: pd.Series, dtype: object) -> pd.Series:
    """The column in its declared type, unless that would change a value, as `bool("no")` does."""
    values = pd.Series([_plain(cell) for cell in cells.tolist()], cells.index, dtype=object)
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
