"""The bus view of a pypowsybl network, with the electrical model of its DC load flow."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nkstudy.network.network import BASE_MVA, Floats, Ints, Network
from nkstudy.network.readers.draft import Branches, Draft, ReadOptions
from nkstudy.network.readers.libraries import library
from nkstudy.network.readers.powsybl import files
from nkstudy.network.readers.rows import Rows

NOWHERE = "(no bus)"
"""Stands for the bus of whatever is joined to none."""
UNLIMITED = 1e9
UCTE_DEFAULT = 9999.0

_ACCOUNTED_FOR = """NETWORK SUBSTATION VOLTAGE_LEVEL AREA BUS BUSBAR_SECTION SWITCH GROUND LINE TIE_LINE
    BOUNDARY_LINE TWO_WINDINGS_TRANSFORMER THREE_WINDINGS_TRANSFORMER GENERATOR LOAD BATTERY
    SHUNT_COMPENSATOR STATIC_VAR_COMPENSATOR HVDC_LINE HVDC_CONVERTER_STATION"""


class _Model:
    """The network's tables, and what several of them need."""

    def __init__(self, network: Any, draft: Draft) -> None:
        self.network, self.draft = network, draft
        self.levels = network.get_voltage_levels()
        limits = network.get_operational_limits().reset_index()
        self._permanent = limits[(limits["acceptable_duration"] == -1) & (limits["value"] < UNLIMITED)]

    def rows(self, table: str, noun: str) -> Rows:
        return Rows(noun, getattr(self.network, f"get_{table}")(all_attributes=True))

    def bus(self, rows: Rows, side: str = "") -> Ints:
        names = rows.frame[f"bus{side}_id"].to_numpy(object)
        return self.draft.find_buses(rows, np.where(names == "", NOWHERE, names))

    def kv(self, rows: Rows, side: str = "") -> Floats:
        return self.levels["nominal_v"].reindex(rows.frame[f"voltage_level{side}_id"]).to_numpy(float)

    def rating(self, rows: Rows, *sides: str) -> Floats:
        """The least permanent limit at these sides, of any type."""
        rating = np.full(len(rows), np.inf)
        for side in sides:
            at_side = self._permanent[
                self._permanent["side"] == {"1": "ONE", "2": "TWO", "3": "THREE"}.get(side, "NONE")
            ]
            for kind, limits in at_side.groupby("type"):
                value = limits.groupby("element_id")["value"].min().reindex(rows.frame.index).to_numpy(float)
                rating = np.fmin(
                    rating, value * (np.sqrt(3) * self.kv(rows, side) / 1000 if kind == "CURRENT" else 1)
                )
        return rating


def read(source: Any, options: ReadOptions) -> Network:
    """From a path, or from a network, which is left as it is."""
    with library("pypowsybl", extra="powsybl") as pypowsybl:
        network = files.load(source, pypowsybl) if isinstance(source, Path) else source
        with _in_physical_units(network):
            model = _Model(network, Draft(options))
            boundary = model.rows("boundary_lines", "boundary line")
            unpaired = boundary.take(~boundary.flags("paired", False))
            _add_buses(model, unpaired)
            _account_for_the_rest(model)
            _add_injections(model)
            _add_lines(model)
            _add_tie_lines(model, boundary)
            _add_boundaries(model, unpaired)
            _add_two_winding(model)
            _add_three_winding(model)
            _add_dc_lines(model)
            return model.draft.finish()


@contextmanager
def _in_physical_units(network: Any) -> Iterator[None]:
    per_unit, network.per_unit = network.per_unit, False
    try:
        yield
    finally:
        network.per_unit = per_unit


def _add_buses(model: _Model, unpaired: Rows) -> None:
    """Those of the bus view, then the far end of each boundary line that has no partner."""
    rows = model.rows("buses", "bus")
    level = model.levels.loc[rows.frame["voltage_level_id"]]
    stations = model.rows("substations", "substation")
    labelled = stations.frame.assign(label=_names(stations)).reindex(level["substation_id"]).fillna("")
    station, level_name = labelled["label"].to_numpy(object), level["name"].to_numpy(object)
    place = model.network.get_extensions("substationPosition").reindex(level["substation_id"])
    # A voltage level is often named for its voltage alone.
    readable = [
        name if not name or own in name else f"{own} {name}"
        for own, name in zip(station, level_name, strict=True)
    ]
    inner = pd.DataFrame(
        {
            "name": _unique_or(readable, rows.frame.index),
            "title": [name or own for own, name in zip(station, readable, strict=True)],
            "kv": level["nominal_v"].to_numpy(),
            "area": labelled["country"].to_numpy(object),
            "substation": station,
            "x": place["longitude"].to_numpy(float),
            "y": place["latitude"].to_numpy(float),
            "live": True,
        },
        index=rows.frame.index,
    )
    outer = pd.DataFrame(
        {"name": [f"{name}/boundary" for name in _names(unpaired)], "kv": model.kv(unpaired)}
        | {"title": unpaired.texts("pairing_key"), "area": "", "substation": ""}
        | {"live": unpaired.texts("bus_id") != ""},
        index=unpaired.frame.index,
    )
    nowhere = pd.DataFrame(
        {"name": NOWHERE, "title": "", "kv": np.nan, "area": "", "substation": "", "live": False},
        index=[NOWHERE],
    )
    is_used = (model.network.get_terminals()["bus_id"] == "").any()
    buses = pd.concat([inner, *[outer] * (len(outer) > 0), *[nowhere] * bool(is_used)])
    model.draft.set_buses(
        Rows("bus", buses),
        names=buses["name"].to_numpy(object),
        titles=buses["title"].to_numpy(object),
        kv=buses["kv"].to_numpy(float),
        areas=buses["area"].to_numpy(object),
        live=buses["live"].to_numpy(bool),
        substations=buses["substation"].to_numpy(object),
        places=(buses["x"].to_numpy(float), buses["y"].to_numpy(float)),
    )
    model.draft.add_loads(
        rows, np.arange(len(rows)), rows.numbers("fictitious_p0", 0.0), np.full(len(rows), True)
    )


def _add_injections(model: _Model) -> None:
    loads, units = model.rows("loads", "load"), model.rows("generators", "generator")
    model.draft.add_loads(loads, model.bus(loads), loads.numbers("p0"), loads.flags("connected", True))
    _add_units(model.draft, units, model.bus(units), units.flags("connected", True), _names(units))


def _add_units(draft: Draft, rows: Rows, bus: Ints, live: np.ndarray, names: list[str]) -> None:
    limit, target = rows.numbers("max_p"), rows.numbers("target_p", 0.0)
    # Such a generator mostly stands for a neighbouring network, neither endless nor absent.
    is_open = ~(limit < UNLIMITED) | ((limit == 0) & (rows.numbers("min_p", 0.0) == 0) & (target != 0))
    draft.warn(
        rows,
        live & is_open,
        "With no max_p, the set point is taken as capacity, or as load if it is negative",
    )
    draft.add_loads(rows, bus, np.where(is_open, np.maximum(-target, 0.0), 0.0), live)
    capacity, minimum = (
        np.where(is_open, np.maximum(target, 0.0), limit),
        np.where(is_open, 0.0, rows.numbers("min_p", 0.0)),
    )
    draft.add_units(rows, bus, capacity, live, minimum=minimum, own_names=names)
    draft.warn(
        rows, live & (limit == UCTE_DEFAULT), "The capacity is 9999 MW, which stands for a missing limit"
    )


def _add_lines(model: _Model) -> None:
    rows = model.rows("lines", "line")
    reactance = rows.numbers("x") * BASE_MVA / (model.kv(rows, "1") * model.kv(rows, "2"))
    lines = Branches(
        model.bus(rows, "1"), model.bus(rows, "2"), _connected(rows), model.rating(rows, "1", "2"), reactance
    )
    model.draft.add_lines(rows, "line", lines, own_names=_names(rows))


def _add_tie_lines(model: _Model, boundary: Rows) -> None:
    rows = model.rows("tie_lines", "tie line")
    one, other = (
        boundary.take(boundary.frame.index.get_indexer(rows.frame[f"boundary_line{side}_id"]))
        for side in "12"
    )
    reactance = (one.numbers("x") + other.numbers("x")) * BASE_MVA / (model.kv(one) * model.kv(other))
    rating = np.minimum(model.rating(one, ""), model.rating(other, ""))
    lines = Branches(model.bus(one), model.bus(other), _connected(rows), rating, reactance)
    model.draft.add_lines(rows, "line", lines, own_names=_names(rows))


def _add_boundaries(model: _Model, rows: Rows) -> None:
    draft, live = model.draft, rows.flags("connected", True)
    end, reactance = (
        draft.find_buses(rows, rows.frame.index),
        rows.numbers("x") * BASE_MVA / model.kv(rows) ** 2,
    )
    draft.add_lines(
        rows,
        "line",
        Branches(model.bus(rows), end, live, model.rating(rows, ""), reactance),
        own_names=_names(rows),
    )
    draft.add_loads(rows, end, rows.numbers("p0"), live)
    draft.warn(rows, live, "The exchange over the boundary is a load at the line's far end, or an injection")
    sources = model.rows("boundary_lines_generation", "boundary line")
    sources = sources.take(sources.frame.index.isin(rows.frame.index))
    place = rows.frame.index.get_indexer(sources.frame.index)
    _add_units(draft, sources, end[place], live[place], [""] * len(sources))


def _add_two_winding(model: _Model) -> None:
    rows = model.rows("2_windings_transformers", "transformer")
    transformers = Branches(
        model.bus(rows, "1"),
        model.bus(rows, "2"),
        _connected(rows),
        model.rating(rows, "1", "2"),
        *_winding(rows, "", model.kv(rows, "1"), model.kv(rows, "2")),
    )
    model.draft.add_lines(rows, "transformer", transformers, own_names=_names(rows))


def _add_three_winding(model: _Model) -> None:
    rows, windings = model.rows("3_windings_transformers", "transformer"), []
    for side in "123":
        bus, live = model.bus(rows, side), rows.flags(f"connected{side}", True)
        electrical = _winding(rows, side, model.kv(rows, side), rows.numbers("rated_u0"))
        windings.append(Branches(bus, bus, live, model.rating(rows, side), *electrical))
    model.draft.add_three_winding(rows, windings, own_names=_names(rows))


def _winding(rows: Rows, side: str, near_kv: Floats, far_kv: Floats) -> tuple[Floats, Floats, Floats]:
    """Reactance, tap and shift. The ideal transformer is at the near end, and the impedance beyond it."""
    reactance = rows.numbers(f"x{side}_at_current_tap") * BASE_MVA / far_kv**2
    return reactance, far_kv / (rows.numbers(f"rho{side}") * near_kv), -rows.numbers(f"alpha{side}")


def _add_dc_lines(model: _Model) -> None:
    rows = model.rows("hvdc_lines", "HVDC line")
    terminals = model.network.get_terminals()
    one, other = (
        Rows("converter", terminals.loc[rows.frame[f"converter_station{side}_id"]]) for side in "12"
    )
    allowed = model.network.get_extensions("hvdcOperatorActivePowerRange").reindex(rows.frame.index)
    forward, back = (
        np.fmin(rows.numbers("max_p"), allowed[f"opr_from_{way}"].to_numpy(float))
        for way in ("cs1_to_cs2", "cs2_to_cs1")
    )
    links = Branches(model.bus(one), model.bus(other), _connected(rows), forward, reverse_rating=back)
    model.draft.add_lines(rows, "link", links, own_names=_names(rows))
    model.draft.note(
        rows, links.live, "Carries up to max_p and its operator's range, either way without losses"
    )


def _account_for_the_rest(model: _Model) -> None:
    draft, rows = model.draft, Rows("element", model.network.get_identifiables())
    kind = rows.texts("type")
    is_control = kind == "OVERLOAD_MANAGEMENT_SYSTEM"
    draft.warn(rows, is_control, "Automation systems do not act")
    rows.refuse(
        ~np.isin(kind, _ACCOUNTED_FOR.split()) & ~is_control,
        lambda row: f"is a {kind[row].lower().replace('_', ' ')}, which is not modelled",
        "Remove it. Give a DC grid as HVDC lines between two converter stations.",
    )
    batteries, shunts = model.rows("batteries", "battery"), model.rows("shunt_compensators", "shunt")
    draft.warn(
        batteries,
        batteries.flags("connected", True),
        "Storage neither charges nor discharges, since it may be empty",
    )
    draft.note(
        shunts, shunts.numbers("g", 0.0) != 0, "Shunt conductance is left out, as in powsybl's DC load flow"
    )


def _connected(rows: Rows) -> np.ndarray:
    return rows.flags("connected1", True) & rows.flags("connected2", True)


def _names(rows: Rows) -> list[str]:
    return _unique_or(rows.texts("name").tolist(), rows.frame.index)


def _unique_or(names: list[str], ids: pd.Index) -> list[str]:
    is_shared = pd.Index(names, dtype=object).duplicated(keep=False)
    return [
        id_ if shared or not name else name for name, id_, shared in zip(names, ids, is_shared, strict=True)
    ]
