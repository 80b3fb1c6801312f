"""A net's tables as `Rows`, and the columns that many of them share."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from nkstudy.network.network import Bools, Floats, Ints
from nkstudy.network.readers.draft import Draft
from nkstudy.network.readers.rows import Rows

MOST_PARALLEL = 100


def rows_of(net: Any, table: str) -> Rows:
    """The table, which is empty if the net lacks it."""
    return Rows(f"net.{table}", net[table] if table in net else pd.DataFrame())


def bus_of(draft: Draft, rows: Rows, column: str = "bus") -> Ints:
    return draft.find_buses(rows, rows.numbers(column))


def in_service(rows: Rows) -> Bools:
    return rows.flags("in_service", True)


def set_point(rows: Rows, power: Literal["p", "q"] = "p") -> Floats:
    """The active or reactive set point, summed over the phases and scaled."""
    phases = ["_a", "_b", "_c"] if "p_a_mw" in rows.frame else [""]
    suffix = "mw" if power == "p" else "mvar"
    by_phase = [rows.numbers(f"{power}{phase}_{suffix}") for phase in phases]
    return np.sum(by_phase, axis=0) * rows.numbers("scaling", 1.0)


def circuits(draft: Draft, rows: Rows) -> tuple[Rows, list[str]]:
    """A row for each of the `parallel` circuits, so that they can fail one at a time, and their own names."""
    parallel = rows.numbers("parallel", 1)
    is_valid = np.isin(parallel, range(1, MOST_PARALLEL + 1))
    rows.refuse(~is_valid, f"must have from 1 to {MOST_PARALLEL} in parallel")
    draft.note(rows, parallel > 1, "Parallel circuits are separate elements, which fail one at a time")
    counts = parallel.astype(int)
    names = [
        f"{name}#{circuit}" if name and count > 1 else name
        for name, count in zip(rows.texts("name"), counts, strict=True)
        for circuit in range(1, count + 1)
    ]
    return rows.take(np.repeat(np.arange(len(rows)), counts)), names


def is_open(net: Any, rows: Rows, kind: str, at: str | None = None) -> Bools:
    """Whether a switch whose `et` is `kind` cuts each row off: at any end, or at the bus in column `at`."""
    switches = rows_of(net, "switch")
    switches = switches.take((switches.texts("et") == kind) & ~switches.flags("closed", True))
    element = switches.numbers("element")
    switches.refuse(~np.isin(element, rows.frame.index), f"is open on a {rows.noun} that does not exist")
    if at is None:
        return np.isin(rows.frame.index, element)
    open_ends = set(zip(element, switches.numbers("bus"), strict=True))
    ends = zip(rows.frame.index, rows.numbers(at), strict=True)
    return np.array([end in open_ends for end in ends], dtype=bool)
