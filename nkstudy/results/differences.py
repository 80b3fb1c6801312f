"""Whether the rows of a stored result still answer a study."""

from collections.abc import Iterator
from math import inf
from typing import Any

import numpy as np
import xarray as xr

from nkstudy.network.network import Bools, Texts
from nkstudy.results.plain_values import Result
from nkstudy.results.storage import ComparedAxis
from nkstudy.study.scenarios import BASE
from nkstudy.study.schema import Study
from nkstudy.study.sections import Method
from nkstudy.wording.phrases import abbreviated, k_values, printable, series

_NAMED = 3
_LINE_VARIABLES = ("element", "kind", "from_bus", "to_bus", "reactance", "shift", "rating", "reverse_rating")
_COMPARED = (
    ComparedAxis("bus", "buses", ("bus_load", "bus_load_lower", "bus_load_upper")),
    ComparedAxis("line", "lines", tuple(f"line_{name}" for name in _LINE_VARIABLES)),
    ComparedAxis("unit", "units", ("unit_bus", "unit_capacity")),
    ComparedAxis("event", "events that can fail", ("event_elements",)),
)
_FOLLOWS = {"bus_load_lower": "bus_load", "bus_load_upper": "bus_load", "line_reverse_rating": "line_rating"}
"""Changes that go without saying once the other is told."""


def differences(stored: Result, study: Study, current: xr.Dataset) -> list[str]:
    """Each reason why the stored rows cannot be carried over, or nothing if they can.

    `current` is the study's own result, which need have no row solved.
    """
    if stored.is_evaluation:
        return ["the stored result is of one named outage, and holds no search"]
    variants = study.variants()
    found = list(_dropped_rows(stored, study))
    for key in ("state", "isolated_load"):
        found += changed(key, stored.study[key], getattr(study, key))
    for analysis in stored.known_analyses:
        found += analysis.storage.differences(stored, study)

    axes = [*_COMPARED, *(axis for analysis in stored.analyses for axis in analysis.storage.compared)]
    scenarios_by_change: dict[str, list[str]] = {}
    for scenario in filter(variants.__contains__, stored.scenarios):
        changes = list(_method_changes(stored.method(scenario), variants[scenario].method))
        least = variants[scenario].contingencies.min_probability or 0.0
        changes += changed("min_probability", stored.min_probability(scenario), least)
        before = stored.dataset.sel(scenario=scenario)
        now = current.sel(scenario=scenario)
        for axis in axes:
            if all(name in before and name in now for name in axis.variables):
                changes += _axis_changes(axis, before, now)
        for change in dict.fromkeys(changes):
            scenarios_by_change.setdefault(change, []).append(scenario)
    for change, scenarios in scenarios_by_change.items():
        found.append(
            change if scenarios == stored.scenarios else f"in scenario {series(scenarios)}, {change}"
        )
    return [printable(difference) for difference in found]


def changed(subject: str, before: Any, now: Any, units: str = "") -> list[str]:
    """The clause that tells of a changed value, or nothing if it is the same."""

    def told(value: Any) -> str:
        if value is None:
            return "not set"
        if value == inf:
            return "unlimited"
        return f"{value:.12g}{units}" if isinstance(value, float) else str(value)

    if before == now:
        return []
    return [f"{subject} was {told(before)} and is now {told(now)}"]


def _dropped_rows(stored: Result, study: Study) -> Iterator[str]:
    kept = {BASE, *study.scenarios}
    if scenarios := [scenario for scenario in stored.scenarios if scenario not in kept]:
        yield f"the stored rows of scenario {series(scenarios)} are not in the study, and would be lost"
    if ks := [k for k in stored.ks if k not in study.contingencies.k]:
        yield f"the stored rows for {k_values(ks)} are not in the study, and would be lost"


def _method_changes(before: Method, now: Method) -> Iterator[str]:
    yield from changed("method.name", before.name, now.name)
    if before.name == now.name == "paper":
        yield from changed("method.steps", before.steps, now.steps)
        yield from changed("method.big_m.angle", before.big_m.angle, now.big_m.angle)
        yield from changed("method.big_m.dual", before.big_m.dual, now.big_m.dual)


def _axis_changes(axis: ComparedAxis, before: xr.Dataset, now: xr.Dataset) -> Iterator[str]:
    old_names = _present(axis, before)
    new_names = _present(axis, now)
    for names, others, what in ((old_names, new_names, "gone"), (new_names, old_names, "new")):
        if missing := names[~np.isin(names, others)].tolist():
            yield f"these {axis.plural} are {what}: {', '.join(abbreviated(missing, _NAMED))}"
    common = {axis.dim: old_names[np.isin(old_names, new_names)]}
    variables = list(axis.variables)
    yield from _value_changes(axis, before[variables].sel(common), now[variables].sel(common))


def _present(axis: ComparedAxis, tables: xr.Dataset) -> Texts:
    """The names that one scenario has along the axis."""
    is_present = tables.get(f"{axis.dim}_present")
    if is_present is None:
        first = tables[axis.variables[0]]
        is_present = first.notnull() if first.dtype == float else first != ""
    return tables[axis.dim].to_numpy()[is_present.to_numpy()]


def _value_changes(axis: ComparedAxis, before: xr.Dataset, now: xr.Dataset) -> Iterator[str]:
    differs = {name: _differs(before[name], now[name]) for name in axis.variables}
    for name in axis.variables:
        is_told = differs[name]
        if name in _FOLLOWS:
            is_told = is_told & ~differs[_FOLLOWS[name]]
        positions = np.flatnonzero(is_told)
        meaning = now[name].attrs["long_name"]
        units = f" {now[name].attrs.get('units', '')}" if axis.has_units else ""
        for position in positions[:_NAMED]:
            subject = f"the {meaning} of {axis.dim} {before[axis.dim][position].item()}"
            yield from changed(subject, before[name][position].item(), now[name][position].item(), units)
        if len(positions) > _NAMED:
            yield f"the {meaning} differs for {len(positions) - _NAMED} more of the {axis.plural}"


def _differs(before: xr.DataArray, now: xr.DataArray) -> Bools:
    is_known = before.notnull().to_numpy() | now.notnull().to_numpy()
    return is_known & (before.to_numpy() != now.to_numpy())
