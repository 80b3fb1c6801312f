"""Transformers. pandapower works out their impedances, taps and shifts itself, so ours are the same."""

from functools import partial
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from nkstudy.network.network import BASE_MVA, Bools, Complexes, Floats, Ints
from nkstudy.network.readers.ac_draft import PiSection
from nkstudy.network.readers.draft import Branches, Draft
from nkstudy.network.readers.pandapower import plain_json
from nkstudy.network.readers.pandapower.limits import rating
from nkstudy.network.readers.pandapower.tables import bus_of, circuits, in_service, is_open, rows_of
from nkstudy.network.readers.rows import Rows

_SIDES = ("hv", "mv", "lv")
_NAMEPLATE_COLUMNS = r"^(sn|vn|vkr?)(_[hml]v)?_(mva|kv|percent)$"


class _Winding(NamedTuple):
    """pandapower's branch for one winding of each transformer, with NaN for those out of service."""

    reactance: Floats
    tap: Floats
    shift_degrees: Floats
    resistance: Floats
    from_shunt: Complexes
    to_shunt: Complexes


def add_two_winding(draft: Draft, net: Any, pandapower: ModuleType) -> None:
    rows, names = circuits(draft, rows_of(net, "trafo"))
    ends = {column: bus_of(draft, rows, column) for column in ("hv_bus", "lv_bus")}
    live = in_service(rows) & ~is_open(net, rows, "t")
    (model,) = _windings(pandapower, net, "trafo", rows, ends, live)
    transformers = Branches(
        ends["hv_bus"],
        ends["lv_bus"],
        live,
        rating=rating(draft, rows, live, rows.numbers("sn_mva")),
        reactance=model.reactance,
        tap=model.tap,
        shift_degrees=model.shift_degrees,
        pi_section=partial(PiSection, model.resistance, model.from_shunt, model.to_shunt),
    )
    draft.add_lines(rows, "transformer", transformers, own_names=names)


def add_three_winding(draft: Draft, net: Any, pandapower: ModuleType) -> None:
    rows = rows_of(net, "trafo3w")
    ends = {f"{side}_bus": bus_of(draft, rows, f"{side}_bus") for side in _SIDES}
    models = _windings(pandapower, net, "trafo3w", rows, ends, in_service(rows))
    windings = []
    for side, bus, model in zip(_SIDES, ends.values(), models, strict=True):
        live = in_service(rows) & ~is_open(net, rows, "t3", at=f"{side}_bus")
        limit = rating(draft, rows, in_service(rows), rows.numbers(f"sn_{side}_mva"))
        if side == "hv":
            shift = model.shift_degrees
            section = partial(PiSection, model.resistance, model.from_shunt, model.to_shunt)
        else:
            # pandapower's two lower windings point away from the star, and ours towards it.
            shift = -model.shift_degrees
            section = partial(PiSection, model.resistance, model.to_shunt, model.from_shunt, model.tap)
        windings.append(
            Branches(bus, bus, live, limit, model.reactance, model.tap, shift, pi_section=section)
        )
    draft.add_three_winding(rows, windings, own_names=rows.texts("name").tolist())


def _windings(
    pandapower: ModuleType, net: Any, table: str, rows: Rows, ends: dict[str, Ints], live: Bools
) -> list[_Winding]:
    """The one branch of two-winding transformers, or the three of three-winding ones."""
    count = 1 if table == "trafo" else len(_SIDES)
    values = np.full((len(_Winding._fields), count, len(rows)), np.nan, complex)
    if live.any():
        _refuse_incomplete(rows, live)
        columns = _branch_columns(_net_of_only(pandapower, net, table, rows, ends, live))
        values[:, :, live] = np.reshape(columns, (len(columns), count, live.sum()))
    return [
        _Winding(reactance.real, tap.real, shift.real, resistance.real, from_shunt, to_shunt)
        for reactance, tap, shift, resistance, from_shunt, to_shunt in values.transpose(1, 0, 2)
    ]


def _refuse_incomplete(rows: Rows, live: Bools) -> None:
    rows.refuse(
        live & rows.flags("tap_dependent_impedance", False),
        "has an impedance that follows a characteristic object, which is not read",
        "Give it a trafo_characteristic_table, as pandapower 3 does.",
    )
    for column in rows.frame.filter(regex=_NAMEPLATE_COLUMNS):
        rows.refuse(live & ~np.isfinite(rows.numbers(column)), f"has no number for {column}")


def _net_of_only(
    pandapower: ModuleType, net: Any, table: str, rows: Rows, ends: dict[str, Ints], live: Bools
) -> Any:
    """A net of nothing but these transformers, so that its branches come out in their order."""
    alone = plain_json.empty_net(pandapower)
    alone.sn_mva = BASE_MVA
    pandapower.create_buses(alone, len(net.bus), rows_of(net, "bus").numbers("vn_kv"))
    single = {"parallel": 1, "df": 1.0} if table == "trafo" else {}
    alone[table] = rows.frame.assign(**ends, **single, in_service=True)[live].reset_index(drop=True)
    if "trafo_characteristic_table" in net:
        alone["trafo_characteristic_table"] = net["trafo_characteristic_table"].copy()
    pandapower.create_ext_grid(alone, alone[table]["hv_bus"].iloc[0])
    return alone


def _branch_columns(net: Any) -> _Winding:
    """The values of all the branches in pandapower's PYPOWER case of the net."""
    from pandapower.converter.pypower import to_ppc
    from pandapower.pypower.idx_brch import BR_B, BR_R, BR_X, SHIFT, TAP

    case = to_ppc(net, calculate_voltage_angles=True, check_connectivity=False, init="flat", mode="pf")
    branch = case["branch"].real.T
    shunt = case.get("branch_g", 0.0) + 1j * branch[BR_B]
    asymmetry = case.get("branch_g_asym", 0.0) + 1j * case.get("branch_b_asym", 0.0)
    return _Winding(
        branch[BR_X], branch[TAP], branch[SHIFT], branch[BR_R], shunt / 2, (shunt + asymmetry) / 2
    )
