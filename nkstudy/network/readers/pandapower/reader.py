"""pandapower nets, from JSON or in memory."""

import json
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from nkstudy.network.network import BASE_MVA, Bools, Complexes, Floats, Ints, Network
from nkstudy.network.readers.ac_draft import PiSection
from nkstudy.network.readers.draft import Branches, Draft, ReadOptions
from nkstudy.network.readers.libraries import library
from nkstudy.network.readers.pandapower import attributes, plain_json
from nkstudy.network.readers.rows import Rows
from nkstudy.network.readers.unknown import warn_of_unknown

MOST_PARALLEL = 100
UNLIMITED_KA = 99999.0
"""What pandapower's converters write for a line that has no limit."""
SWITCH_X_PER_Z = 1 / np.sqrt(5)
"""pandapower splits a switch's impedance with r/x = 2."""

_READ = {
    *("bus", "line", "trafo", "trafo3w", "impedance", "switch", "dcline", "ext_grid", "gen", "sgen"),
    *(
        "load",
        "motor",
        "shunt",
        "ward",
        "xward",
        "asymmetric_load",
        "asymmetric_sgen",
        "storage",
        "svc",
        "ssc",
    ),
}
_NOT_MODELLED = {
    "tcsc",
    "vsc",
    "vsc_stacked",
    "vsc_bipolar",
    "b2b_vsc",
    "bi_vsc",
    "line_dc",
    "load_dc",
    "source_dc",
}


def read(source: Any, options: ReadOptions) -> Network:
    """From the text of a JSON file, or from a net, which is left as it is."""
    with library("pandapower") as pandapower:
        net = plain_json.load(source, pandapower) if isinstance(source, str) else source
        draft = Draft(options, keeps_index=True)
        _account_for_the_rest(draft, net)
        _add_buses(draft, _rows(net, "bus"))
        _add_loads(draft, net)
        _add_units(draft, net)
        _add_lines(draft, net)
        _add_two_winding(draft, net, pandapower)
        _add_three_winding(draft, net, pandapower)
        _add_impedances(draft, _rows(net, "impedance"))
        _add_switches(draft, _rows(net, "switch"))
        _add_dc_lines(draft, _rows(net, "dcline"))
        return draft.finish()


def _add_buses(draft: Draft, rows: Rows) -> None:
    own, kv, live = rows.texts("name"), rows.numbers("vn_kv"), _in_service(rows)
    rows.refuse(live & ~(kv > 0), "has no positive vn_kv")
    usable = own.all() and len(set(own)) == len(own)
    names, titles = (own, "") if usable else (rows.frame.index.astype(str).to_numpy(), own)
    x, y = np.reshape(list(map(_point, rows.texts("geo"))), (-1, 2)).T
    draft.set_buses(
        rows, names=names, titles=titles, kv=kv, areas=rows.texts("zone"), live=live, places=(x, y)
    )


def _point(geojson: str) -> tuple[float, float]:
    """A place only serves the diagram, so one that cannot be read is no fault."""
    try:
        x, y, *_ = json.loads(geojson)["coordinates"] if geojson else (np.nan, np.nan)
        return float(x), float(y)
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        return np.nan, np.nan


def _add_loads(draft: Draft, net: Any) -> None:
    loads, phased, motors, shunts = (
        _rows(net, name) for name in ("load", "asymmetric_load", "motor", "shunt")
    )
    shaft = motors.numbers("pn_mech_mw") * motors.numbers("loading_percent", 100)
    driven = shaft / motors.numbers("efficiency_percent", 100) * motors.numbers("scaling", 1)
    voltage = draft.kv[_bus(draft, shunts)] / shunts.numbers("vn_kv", draft.kv[_bus(draft, shunts)])
    conducted = _shunt_power(net, shunts, "p_mw") * voltage**2
    equivalents = [_rows(net, "ward"), _rows(net, "xward")]
    for rows, power in [
        (loads, _output(loads)),
        (phased, _output(phased)),
        (motors, driven),
        (shunts, conducted),
        *((rows, rows.numbers("ps_mw") + rows.numbers("pz_mw")) for rows in equivalents),
    ]:
        draft.add_loads(rows, _bus(draft, rows), power, _in_service(rows))
        if rows is not loads:
            draft.note(rows, _in_service(rows) & (power != 0), "The active power is added to the load")
    if not draft.options.with_ac:
        return
    ac, buses = draft.ac, _rows(net, "bus")
    ac.set_band(buses, buses.numbers("min_vm_pu"), buses.numbers("max_vm_pu"))
    for rows, reactive in [
        (loads, _output(loads, "q")),
        (phased, _output(phased, "q")),
        (motors, driven * np.tan(np.arccos(motors.numbers("cos_phi")))),
        *((rows, rows.numbers("qs_mvar")) for rows in equivalents),
    ]:
        ac.add_loads(rows, _bus(draft, rows), _in_service(rows), reactive)
    for rows, active, reactive in [
        (shunts, conducted, _shunt_power(net, shunts, "q_mvar") * voltage**2),
        *((rows, rows.numbers("pz_mw"), rows.numbers("qz_mvar")) for rows in equivalents),
    ]:
        ac.add_loads(rows, _bus(draft, rows), _in_service(rows), conductance=active)
        ac.add_shunts(rows, _bus(draft, rows), _in_service(rows), -reactive)
    varies = loads.frame.filter(regex="^const_").fillna(0).to_numpy().any(axis=1)
    draft.note(
        loads, _in_service(loads) & varies, "Under AC, load that depends on voltage is taken at 1 per unit"
    )
    for rows in (equivalents[1], _rows(net, "svc"), _rows(net, "ssc")):
        draft.warn(rows, _in_service(rows), "Under AC, it gives no voltage support")


def _shunt_power(net: Any, shunts: Rows, column: str) -> Floats:
    step = shunts.numbers("step", 1)
    steps = _rows(net, "shunt_characteristic_table")
    keys = zip(steps.numbers("id_characteristic"), steps.numbers("step"), strict=True)
    listed = dict(zip(keys, steps.numbers(column), strict=True))
    looked_up = [
        listed.get(key, np.nan) for key in zip(shunts.numbers("id_characteristic_table"), step, strict=True)
    ]
    return np.where(shunts.flags("step_dependency_table", False), looked_up, shunts.numbers(column) * step)


def _add_units(draft: Draft, net: Any) -> None:
    for table in ("ext_grid", "gen", "sgen", "asymmetric_sgen"):
        rows = _rows(net, table)
        bus, live, limit = _bus(draft, rows), _in_service(rows), rows.numbers("max_p_mw")
        is_slack = rows.flags("slack", default=table == "ext_grid")
        is_dispatched = rows.flags("controllable", False) | (table in ("ext_grid", "gen"))
        at_set_point = ~is_slack & (np.isnan(limit) | ~is_dispatched)
        capacity = np.where(at_set_point, _output(rows), np.where(np.isnan(limit), np.inf, limit))
        consumes = at_set_point & (capacity < 0)
        draft.add_loads(rows, bus, np.where(consumes, -capacity, 0.0), live)
        draft.note(rows, live & consumes, "A negative set point is added to the load")
        capacity[consumes] = 0.0
        if draft.options.with_ac:
            draft.ac.add_loads(rows, bus, live & consumes, -np.nan_to_num(_output(rows, "q")))
        minimum = np.where(at_set_point, 0.0, rows.numbers("min_p_mw", 0.0))
        draft.add_units(
            rows,
            bus,
            capacity,
            live,
            minimum=minimum,
            own_names=rows.texts("name"),
            reactive_limits=partial(_reactive_limits, draft, rows, is_dispatched, consumes),
        )
        fixed = live & at_set_point & (capacity > 0)
        draft.warn(
            rows, live & at_set_point & is_dispatched, "With no max_p_mw, the set point is taken as capacity"
        )
        draft.note(rows, fixed & ~is_dispatched, "Not controllable, so the set point is taken as capacity")


def _reactive_limits(draft: Draft, rows: Rows, is_dispatched: Bools, is_load: Bools) -> tuple[Floats, Floats]:
    """A static generator without limits stays between 0 and its set point."""
    set_point = _output(rows, "q")
    least, most = (
        np.where(
            is_dispatched, rows.numbers(column, np.where(np.isnan(set_point), default, set_point)), set_point
        )
        for column, default in (("min_q_mvar", -np.inf), ("max_q_mvar", np.inf))
    )
    if rows.noun == "net.gen":
        draft.warn(rows, _in_service(rows) & np.isinf(most), "Under AC, no max_q_mvar means no limit")
    return np.where(is_load, 0.0, least), np.where(is_load, 0.0, most)


def _add_lines(draft: Draft, net: Any) -> None:
    rows, names = _circuits(draft, _rows(net, "line"))
    from_bus, current = _bus(draft, rows, "from_bus"), rows.numbers("max_i_ka")
    kv = draft.kv[from_bus]

    def pi_section() -> PiSection:
        length, ohms = rows.numbers("length_km"), kv**2 / BASE_MVA
        by_km = 1e-6 * rows.numbers("g_us_per_km", 0.0) + 2e-9j * np.pi * net["f_hz"] * rows.numbers(
            "c_nf_per_km"
        )
        return PiSection(rows.numbers("r_ohm_per_km") * length / ohms, *[by_km * length * ohms / 2] * 2)

    lines = Branches(
        from_bus,
        to_bus=_bus(draft, rows, "to_bus"),
        live=_in_service(rows) & ~_is_open(net, rows, "l"),
        rating=_limit(rows, np.sqrt(3) * kv * np.where(current >= UNLIMITED_KA, np.inf, current)),
        reactance=rows.numbers("x_ohm_per_km") * rows.numbers("length_km") * BASE_MVA / kv**2,
        pi_section=pi_section,
    )
    draft.add_lines(rows, "line", lines, own_names=names)


def _add_two_winding(draft: Draft, net: Any, pandapower: ModuleType) -> None:
    rows, names = _circuits(draft, _rows(net, "trafo"))
    ends = {side: _bus(draft, rows, side) for side in ("hv_bus", "lv_bus")}
    live = _in_service(rows) & ~_is_open(net, rows, "t")
    ((*model, near, far),) = _winding_models(pandapower, net, "trafo", rows, ends, live)
    reactance, tap, shift, resistance = np.real(model)
    transformers = Branches(
        ends["hv_bus"],
        ends["lv_bus"],
        live,
        _limit(rows, rows.numbers("sn_mva")),
        reactance,
        tap,
        shift,
        pi_section=partial(PiSection, resistance, near, far),
    )
    draft.add_lines(rows, "transformer", transformers, own_names=names)


def _add_three_winding(draft: Draft, net: Any, pandapower: ModuleType) -> None:
    rows, sides = _rows(net, "trafo3w"), ("hv", "mv", "lv")
    ends = {f"{side}_bus": _bus(draft, rows, f"{side}_bus") for side in sides}
    models = _winding_models(pandapower, net, "trafo3w", rows, ends, _in_service(rows))
    windings = []
    for side, bus, (*model, near, far) in zip(sides, ends.values(), models, strict=True):
        reactance, tap, shift, resistance = np.real(model)
        live = _in_service(rows) & ~_is_open(net, rows, "t3", at=f"{side}_bus")
        rating = _limit(rows, rows.numbers(f"sn_{side}_mva"))
        # pandapower's two lower windings point away from the star.
        section = partial(PiSection, resistance, *((near, far) if side == "hv" else (far, near, tap)))
        shift = shift if side == "hv" else -shift
        windings.append(Branches(bus, bus, live, rating, reactance, tap, shift, pi_section=section))
    draft.add_three_winding(rows, windings, own_names=rows.texts("name").tolist())


def _winding_models(
    pandapower: ModuleType, net: Any, table: str, rows: Rows, ends: dict[str, Ints], live: Bools
) -> Complexes:
    """By winding and row: reactance, tap, shift, resistance and both shunts, as pandapower has them."""
    from pandapower.converter.pypower import to_ppc
    from pandapower.pypower import idx_brch as index

    models = np.full((1 if table == "trafo" else 3, 6, len(rows)), np.nan, complex)
    if not live.any():
        return models
    rows.refuse(
        live & rows.flags("tap_dependent_impedance", False),
        "has an impedance that follows a characteristic object, which is not read",
        "Give it a trafo_characteristic_table, as pandapower 3 does.",
    )
    for column in rows.frame.filter(regex=r"^(sn|vn|vkr?)(_[hml]v)?_(mva|kv|percent)$"):
        rows.refuse(live & ~np.isfinite(rows.numbers(column)), f"has no number for {column}")

    # In a net of nothing but these transformers, the branches come out in their order.
    alone = plain_json.empty_net(pandapower)
    alone.sn_mva = BASE_MVA
    pandapower.create_buses(alone, len(net.bus), _rows(net, "bus").numbers("vn_kv"))
    single = {"parallel": 1, "df": 1.0} if table == "trafo" else {}
    alone[table] = rows.frame.assign(**ends, **single, in_service=True)[live].reset_index(drop=True)
    if "trafo_characteristic_table" in net:
        alone["trafo_characteristic_table"] = net["trafo_characteristic_table"].copy()
    pandapower.create_ext_grid(alone, alone[table]["hv_bus"].iloc[0])
    case = to_ppc(alone, calculate_voltage_angles=True, check_connectivity=False, init="flat", mode="pf")
    branch = case["branch"].real.T
    shunt, extra = (
        case.get(f"branch_g{part}", 0.0) + 1j * susceptance
        for part, susceptance in (("", branch[index.BR_B]), ("_asym", case.get("branch_b_asym", 0.0)))
    )
    columns = [*branch[[index.BR_X, index.TAP, index.SHIFT, index.BR_R]], shunt / 2, (shunt + extra) / 2]
    models[:, :, live] = np.reshape(columns, (6, len(models), live.sum())).transpose(1, 0, 2)
    return models


def _add_impedances(draft: Draft, rows: Rows) -> None:
    live, base, reactance = _in_service(rows), rows.numbers("sn_mva"), rows.numbers("xft_pu")
    ends = _bus(draft, rows, "from_bus"), _bus(draft, rows, "to_bus")

    def pi_section() -> PiSection:
        near, far = (
            (rows.numbers(f"g{end}_pu", 0.0) + 1j * rows.numbers(f"b{end}_pu", 0.0)) * base / BASE_MVA
            for end in "ft"
        )
        return PiSection(rows.numbers("rft_pu") * BASE_MVA / base, near, far)

    lines = Branches(*ends, live, base, reactance * BASE_MVA / base, pi_section=pi_section)
    draft.add_lines(rows, "line", lines, own_names=rows.texts("name"))
    draft.note(
        rows, live, "An impedance is a line limited to its sn_mva, as in pandapower's optimal power flow"
    )
    draft.note(
        rows, live & (reactance != rows.numbers("xtf_pu")), "xft_pu holds both ways, and xtf_pu is ignored"
    )


def _add_switches(draft: Draft, rows: Rows) -> None:
    kind = rows.texts("et")
    rows.refuse(~np.isin(kind, ["b", "l", "t", "t3"]), "has an et that is none of b, l, t and t3")
    rows = rows.take(kind == "b")
    bus = _bus(draft, rows)
    switches = Branches(
        from_bus=bus,
        to_bus=_bus(draft, rows, "element"),
        live=rows.flags("closed", True),
        rating=_limit(rows, np.sqrt(3) * draft.kv[bus] * rows.numbers("in_ka")),
        reactance=np.maximum(rows.numbers("z_ohm", 0.0), 0.0)
        * SWITCH_X_PER_Z
        * BASE_MVA
        / draft.kv[bus] ** 2,
    )
    resistance = 2 * switches.reactance
    switches = replace(switches, pi_section=partial(PiSection, resistance))
    draft.add_lines(rows, "switch", switches, own_names=rows.texts("name"))


def _add_dc_lines(draft: Draft, rows: Rows) -> None:
    live, set_point = _in_service(rows), rows.numbers("p_mw")
    limit = rows.numbers("max_p_mw", np.abs(set_point))
    links = Branches(
        from_bus=_bus(draft, rows, "from_bus"),
        to_bus=_bus(draft, rows, "to_bus"),
        live=live,
        rating=np.where(set_point < 0, 0.0, limit),
        reverse_rating=np.where(set_point < 0, limit, 0.0),
    )
    draft.add_lines(rows, "link", links, own_names=rows.texts("name"))
    draft.note(rows, live, "Carries up to max_p_mw, or else its set point, in the set point's direction only")
    lossy = (rows.numbers("loss_percent", 0.0) != 0) | (rows.numbers("loss_mw", 0.0) != 0)
    draft.note(rows, live & lossy, "The losses of a DC line are ignored")


def _account_for_the_rest(draft: Draft, net: Any) -> None:
    for table, frame in net.items():
        if not isinstance(frame, pd.DataFrame) or frame.empty or table.startswith(("_", "res_")):
            continue
        rows = _rows(net, table)
        if table in _NOT_MODELLED:
            advice = "Take it out of service, or replace it with an impedance, a dcline, a load or a gen."
            rows.refuse(
                _in_service(rows),
                "is a series FACTS device or part of a DC grid, which is not modelled",
                advice,
            )
        elif table == "storage":
            draft.warn(
                rows, _in_service(rows), "Storage neither charges nor discharges, since it may be empty"
            )
        elif table in ("svc", "ssc"):
            draft.note(rows, _in_service(rows), "Gives only reactive power, and left out")
        elif table == "controller":
            draft.note(
                rows, _in_service(rows), "Controllers are not run, so taps and set points stay as saved"
            )
        elif table in _READ:
            warn_of_unknown(draft, rows, _in_service(rows), attributes.KNOWN, attributes.ELECTRICAL, {})
        elif {"bus", "from_bus"} & set(frame.columns) and "in_service" in frame:
            draft.warn(rows, _in_service(rows), "Elements of an unknown kind are left out")


def _rows(net: Any, table: str) -> Rows:
    return Rows(f"net.{table}", net[table] if table in net else pd.DataFrame())


def _bus(draft: Draft, rows: Rows, column: str = "bus") -> Ints:
    return draft.find_buses(rows, rows.numbers(column))


def _in_service(rows: Rows) -> Bools:
    return rows.flags("in_service", True)


def _output(rows: Rows, kind: str = "p") -> Floats:
    phases, unit = ["_a", "_b", "_c"] if "p_a_mw" in rows.frame else [""], "mw" if kind == "p" else "mvar"
    columns = [f"{kind}{phase}_{unit}" for phase in phases]
    return np.sum([rows.numbers(column) for column in columns], axis=0) * rows.numbers("scaling", 1.0)


def _limit(rows: Rows, nominal: Floats) -> Floats:
    """As in pandapower's optimal power flow, a limit that is 0 or blank is no limit."""
    limit = nominal * rows.numbers("df", 1.0) * rows.numbers("max_loading_percent", 100.0) / 100
    return np.where(np.isnan(limit) | (limit == 0), np.inf, limit)


def _circuits(draft: Draft, rows: Rows) -> tuple[Rows, list[str]]:
    """A row for each of the `parallel` circuits, so that they can fail one at a time, and their own names."""
    count = rows.numbers("parallel", 1)
    rows.refuse(
        ~np.isin(count, range(1, MOST_PARALLEL + 1)), f"must have from 1 to {MOST_PARALLEL} in parallel"
    )
    draft.note(rows, count > 1, "Parallel circuits are separate elements, which fail one at a time")
    names = [
        f"{name}#{circuit + 1}" if name and parallel > 1 else name
        for name, parallel in zip(rows.texts("name"), count.astype(int), strict=True)
        for circuit in range(parallel)
    ]
    return rows.take(np.repeat(np.arange(len(rows)), count.astype(int))), names


def _is_open(net: Any, rows: Rows, kind: str, at: str | None = None) -> Bools:
    """Whether a switch cuts each row off: at any end, or at the bus in column `at`."""
    switches = _rows(net, "switch")
    switches = switches.take((switches.texts("et") == kind) & ~switches.flags("closed", True))
    element = switches.numbers("element")
    switches.refuse(~np.isin(element, rows.frame.index), f"is open on a {rows.noun} that does not exist")
    if at is None:
        return np.isin(rows.frame.index, element)
    opened = set(zip(element, switches.numbers("bus"), strict=True))
    return np.array(
        [end in opened for end in zip(rows.frame.index, rows.numbers(at), strict=True)], dtype=bool
    )
