"""PSS/E RAW files."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nkstudy.errors import Fault, InputError
from nkstudy.network.network import BASE_MVA, Bools, Complexes, Floats, Ints, Network
from nkstudy.network.readers.ac_draft import PiSection
from nkstudy.network.readers.draft import Branches, Draft, ReadOptions
from nkstudy.network.readers.psse import reactive
from nkstudy.network.readers.psse.records import Case, parse
from nkstudy.network.readers.psse.stations import Station
from nkstudy.network.readers.rows import Rows

SWING, ISOLATED = 3, 4
DEFAULT_CAPACITY = 9999.0


def read(text: str, options: ReadOptions) -> Network:
    case, draft = parse(text, options.with_ac), Draft(options)
    draft.warnings += case.warnings
    if case.is_marked_as_change:
        _check_is_whole(draft, case.sections)
    sections = case.sections
    _account_for_the_rest(draft, sections)
    _add_buses(draft, sections["bus"], case.stations)
    _add_generators(draft, sections["generator"], sections["bus"])
    _add_loads(draft, sections["load"])
    _add_consumers(draft, sections["fixed shunt"], "GL", "STATUS", "Shunt conductance is added to the load")
    _add_consumers(draft, sections["induction machine"], "PSET", "STAT", "The set power is added to the load")
    _add_branches(draft, sections["branch"], case.base_mva)
    _add_switches(draft, sections["switching device"], case.base_mva)
    has_third = sections["transformer"].numbers("K", 0) != 0
    _add_two_winding(draft, sections["transformer"].take(~has_third), case)
    _add_three_winding(draft, sections["transformer"].take(has_third), case)
    _add_dc_lines(draft, sections["two-terminal DC line"])
    _add_vsc_lines(draft, sections["VSC DC line"])
    if options.with_ac:
        reactive.add_reactive_parts(draft, sections, case.base_mva)
    return draft.finish()


def _check_is_whole(draft: Draft, sections: dict[str, Rows]) -> None:
    """Some releases of PSS/E mark whole cases as changes. A whole one has a swing bus and lacks no other."""
    buses = sections["bus"]
    named = (sections[name] for name in ("load", "generator", "branch", "transformer"))
    ends = np.concatenate([rows.numbers(key, 0) for rows in named for key in "IJK"])
    if not (
        (buses.numbers("IDE", 1) == SWING).any() and np.isin(np.abs(ends), [0, *buses.numbers("I")]).all()
    ):
        cause = (
            "the file holds changes to another case (IC = 1): it lacks a swing bus, or buses that it names"
        )
        advice = "Merge its records into that case's file. If it is whole, change its first number to 0."
        raise InputError(Fault(cause, line=1, suggestion=advice))
    draft.warnings.append(
        "The file is marked as changes to another case (IC = 1), and is read as a whole one."
    )


def _add_buses(draft: Draft, rows: Rows, stations: dict[float, Station]) -> None:
    numbers = rows.numbers("I")
    rows.refuse(~((numbers > 0) & (numbers % 1 == 0)), "has a number that is not a positive whole number")
    rows = rows.relabelled("bus", numbers.astype(np.int64))
    nowhere = Station("", np.nan, np.nan)
    own = [stations.get(number, nowhere) for number in numbers.tolist()]
    draft.set_buses(
        rows,
        names=numbers.astype(np.int64).astype(str),
        titles=rows.texts("NAME"),
        kv=rows.numbers("BASKV"),
        areas=rows.numbers("AREA", 1).astype(np.int64).astype(str),
        live=rows.codes("IDE", (1, 2, 3, ISOLATED), default=1) != ISOLATED,
        substations=[station.name for station in own],
        places=([station.longitude for station in own], [station.latitude for station in own]),
    )
    zones = rows.numbers("ZONE", 1).astype(np.int64).astype(str)
    owners = rows.numbers("OWNER", 1).astype(np.int64).astype(str)
    draft.set_zones(zones, owners)
    _add_consumers(draft, rows, "GL", "STATUS", "Shunt conductance is added to the load")


def _add_generators(draft: Draft, rows: Rows, buses: Rows) -> None:
    live, capacity = _in_service(rows, "STAT"), rows.numbers("PT", DEFAULT_CAPACITY)
    bus, minimum = _bus(draft, rows, "I"), rows.numbers("PB", 0.0)
    at_load_bus = live & (buses.numbers("IDE")[bus] == 1)
    draft.warn(
        rows, at_load_bus, "Left out, as in PSS/E, because its bus is of type 1. Type 2 would count it"
    )
    draft.warn(rows, live & np.isnan(buses.numbers("IDE")[bus]), "Counted, although its bus has no type")
    live &= ~at_load_bus
    draft.add_units(
        rows,
        bus,
        capacity,
        live,
        minimum=minimum,
        ids=_ids(rows, "ID"),
        reactive_limits=lambda: reactive.machine_limits(rows),
    )


def _add_loads(draft: Draft, rows: Rows) -> None:
    bus, live = _bus(draft, rows, "I"), _in_service(rows, "STATUS")
    varying = rows.numbers("IP", 0.0) + rows.numbers("YP", 0.0)
    draft.add_loads(rows, bus, rows.numbers("PL", 0.0) + varying, live)
    draft.note(rows, live & (varying != 0), "Load that depends on voltage is taken at 1 per unit")

    generates = rows.numbers("DGENP", 0.0) != 0
    rows, bus, live = rows.take(generates), bus[generates], live[generates]
    live &= rows.codes("DGENF", (0, 1), default=0) == 1
    draft.add_units(
        rows,
        bus,
        rows.numbers("DGENP"),
        live,
        ids="DG" + _ids(rows, "ID"),
        reactive_limits=lambda: (rows.numbers("DGENQ", 0.0), rows.numbers("DGENQ", 0.0)),
    )
    draft.note(rows, live, "Distributed generation is a unit of its present output")


def _add_consumers(draft: Draft, rows: Rows, power_field: str, status_field: str, statement: str) -> None:
    power, live = rows.numbers(power_field, 0.0), _in_service(rows, status_field)
    draft.add_loads(rows, _bus(draft, rows, "I"), power, live)
    draft.note(rows, live & (power != 0), statement)


def _add_branches(draft: Draft, rows: Rows, base_mva: float) -> None:
    lines = _series(draft, rows, _in_service(rows, "ST"), rows.numbers("X") * (BASE_MVA / base_mva))
    lines = replace(lines, pi_section=lambda: reactive.line_section(rows, base_mva))
    draft.add_lines(rows, "line", lines, ids=_ids(rows, "CKT"))
    for bus, field in ((lines.from_bus, "GI"), (lines.to_bus, "GJ")):
        power = np.where(lines.live, rows.numbers(field, 0.0) * base_mva, 0.0)
        draft.add_loads(rows, bus, power, lines.live)
        draft.note(rows, power != 0, "The conductance of a line shunt is added to its bus's load")


def _add_switches(draft: Draft, rows: Rows, base_mva: float) -> None:
    closed = rows.codes("STAT", (0, 1, 2), default=1) != 0
    switches = _series(draft, rows, closed, rows.numbers("X", 0.0) * (BASE_MVA / base_mva))
    draft.add_lines(rows, "switch", switches, ids=_ids(rows, "CKT"))


def _series(draft: Draft, rows: Rows, live: Bools, reactance: Floats) -> Branches:
    return Branches(
        _bus(draft, rows, "I"), _bus(draft, rows, "J"), live, _rating(draft, rows, live), reactance
    )


def _add_two_winding(draft: Draft, rows: Rows, case: Case) -> None:
    live, from_bus, to_bus = _in_service(rows, "STAT"), _bus(draft, rows, "I"), _bus(draft, rows, "J")
    first, second = _ratio(rows, 1, draft.kv[from_bus]), _ratio(rows, 2, draft.kv[to_bus])
    impedance = _impedance(rows, "12", case) * _correction(draft, rows, 1, first, case)
    transformers = Branches(
        from_bus,
        to_bus,
        live,
        rating=_rating(draft, rows, live, winding="1"),
        reactance=impedance.imag,
        tap=first * second,  # The impedance lies between two ideal transformers, so both ratios scale it.
        shift_degrees=rows.numbers("ANG1", 0.0),
        pi_section=lambda: PiSection(
            impedance.real,
            reactive.magnetising(rows, case.base_mva, first, draft.kv[from_bus]),
            far_ratio=second,
        ),
    )
    draft.add_lines(rows, "transformer", transformers, ids=_ids(rows, "CKT"))


def _add_three_winding(draft: Draft, rows: Rows, case: Case) -> None:
    status = rows.codes("STAT", range(5), default=1)
    status_when_off = {1: 4, 2: 2, 3: 3}
    buses = [_bus(draft, rows, field) for field in "IJK"]
    ratios = [_ratio(rows, number, draft.kv[bus]) for number, bus in enumerate(buses, start=1)]
    factors = np.array([_correction(draft, rows, n, ratio, case) for n, ratio in enumerate(ratios, start=1)])
    corrects_pairs = rows.codes("ZCOD", (0, 1), default=0) == 1
    pairs = np.array([_impedance(rows, pair, case) for pair in ("12", "23", "31")])
    pairs = pairs * np.where(corrects_pairs, factors, 1)
    # A winding's own impedance is half the sum of all pairs, less the pair that it is not in.
    legs = (pairs.sum(axis=0) / 2 - pairs[[1, 2, 0]]) * np.where(corrects_pairs, 1, factors)
    windings = []
    for number, bus, ratio, leg in zip((1, 2, 3), buses, ratios, legs, strict=True):
        live = (status != 0) & (status != status_when_off[number])
        rating, shift = _rating(draft, rows, live, winding=str(number)), rows.numbers(f"ANG{number}", 0.0)
        core = reactive.magnetising(rows, case.base_mva, ratio, draft.kv[bus]) * (number == 1)
        section = partial(PiSection, leg.real, core)
        windings.append(Branches(bus, bus, live, rating, leg.imag, ratio, shift, pi_section=section))
    draft.add_three_winding(rows, windings, ids=_ids(rows, "CKT").tolist())


def _ratio(rows: Rows, winding: int, bus_kv: Floats) -> Floats:
    """A winding's voltage in per unit of its bus's, from whichever unit CW gives it in."""
    unit = rows.codes("CW", (1, 2, 3), default=1)
    voltage, nominal_kv = rows.numbers(f"WINDV{winding}", 0.0), rows.numbers(f"NOMV{winding}", 0.0)
    nominal = np.where((unit == 3) & (nominal_kv != 0), nominal_kv / bus_kv, 1.0)
    return np.where(voltage == 0, nominal, np.where(unit == 2, voltage / bus_kv, voltage * nominal))


def _impedance(rows: Rows, pair: str, case: Case) -> Complexes:
    """Between two windings, on `BASE_MVA`, from whichever unit CZ gives it in."""
    unit = rows.codes("CZ", (1, 2, 3), default=1)
    base = np.where(unit == 1, case.base_mva, rows.numbers(f"SBASE{pair}", case.base_mva))
    first, second = rows.numbers(f"R{pair}", 0.0), rows.numbers(f"X{pair}")
    # Under CZ = 3 the two fields are the load loss in watts and the magnitude of the impedance.
    resistance = np.where(unit == 3, first / 1e6 / base, first)
    reactance = np.where(unit == 3, np.sign(second) * np.sqrt(second**2 - resistance**2), second)
    return (resistance + 1j * reactance) * np.where(base > 0, BASE_MVA / base, np.nan)


def _correction(draft: Draft, rows: Rows, winding: int, ratio: Floats, case: Case) -> Complexes:
    """The factor on a winding's impedance at its present tap or angle."""
    table, angle = rows.numbers(f"TAB{winding}", 0), rows.numbers(f"ANG{winding}", 0.0)
    absent = (table != 0) & ~np.isin(table, list(case.corrections))
    draft.warn(rows, absent, "The impedance is not corrected, since the file lacks its correction table")
    draft.note(rows, (table != 0) & ~absent, "The impedance is corrected by its table")
    factor = np.ones(len(rows), dtype=complex)
    for number, points in case.corrections.items():
        setting, uses = points[:, 0], table == number
        is_of_angle = setting[0] < 0.5 or setting[-1] > 1.5
        factor[uses] = np.interp(
            (angle if is_of_angle else ratio)[uses], setting, points[:, 1] + 1j * points[:, 2]
        )
    return factor


def _add_dc_lines(draft: Draft, rows: Rows) -> None:
    mode, setting = rows.codes("MDC", (0, 1, 2), default=0), np.abs(rows.numbers("SETVL"))
    power = np.where(mode == 2, setting * rows.numbers("VSCHD") / 1000, setting)  # Mode 2 sets amperes.
    links = Branches(_bus(draft, rows, "IPR"), _bus(draft, rows, "IPI"), mode != 0, power, reverse_rating=0.0)
    draft.add_lines(rows, "link", links, own_names=_dc_names(rows))
    draft.note(
        rows, links.live, "Carries up to its scheduled power, from rectifier to inverter, without losses"
    )


def _add_vsc_lines(draft: Draft, rows: Rows) -> None:
    controls = np.array([rows.codes(f"TYPE{end}", (0, 1, 2)) for end in "12"])
    live = _in_service(rows, "MDC") & controls.all(axis=0)
    sizes = np.array([rows.numbers(f"SMAX{end}", 0.0) for end in "12"])
    settings = np.array([rows.numbers(f"DCSET{end}", 0.0) for end in "12"])
    scheduled = np.where(controls == 2, np.abs(settings), 0.0).max(axis=0)
    rating = np.where(sizes.any(axis=0), np.where(sizes == 0, np.inf, sizes).min(axis=0), scheduled)
    links = Branches(_bus(draft, rows, "IBUS1"), _bus(draft, rows, "IBUS2"), live, rating)
    draft.add_lines(rows, "link", links, own_names=_dc_names(rows))
    draft.note(
        rows, live, "Carries up to its converters' rating, or else its schedule, either way without losses"
    )


def _account_for_the_rest(draft: Draft, sections: dict[str, Rows]) -> None:
    advice = "Take it out of service, or replace it with branches, DC lines, loads or generators."
    grids, facts, models = (
        sections[name] for name in ("multi-terminal DC line", "FACTS device", "GNE device")
    )
    grids.refuse(grids.numbers("MDC", 0) != 0, "is in service, and cannot be modelled", advice)
    live = facts.numbers("MODE", 1) != 0
    facts.refuse(
        live & (facts.numbers("J", 0) != 0), "has a series element, which cannot be modelled", advice
    )
    models.refuse(np.full(len(models), True), "is a user's own model, which cannot be read", "Remove it.")
    draft.note(facts, live, "Gives only reactive power, which DC power flow leaves out")
    groups, substations = sections["multi-section line"], sections["substation"]
    draft.note(
        groups, np.full(len(groups), True), "Each section fails by itself, unless the study groups them"
    )
    if len(substations):
        draft.warnings.append(
            "The breakers in substations are not read: each bus is whole, whatever their states."
        )


def _bus(draft: Draft, rows: Rows, field: str) -> Ints:
    return draft.find_buses(rows, np.abs(rows.numbers(field)))  # A minus sign marks the metered end.


def _in_service(rows: Rows, field: str) -> Bools:
    return rows.codes(field, (0, 1), default=1) == 1


def _rating(draft: Draft, rows: Rows, live: Bools, winding: str = "") -> Floats:
    return draft.lettered_rating(rows, [f"RATE{letter}{winding}" for letter in "ABC"], live, default=0.0)


def _ids(rows: Rows, field: str) -> NDArray[Any]:
    ids = rows.texts(field)
    return np.where(ids == "", "1", ids)


def _dc_names(rows: Rows) -> list[str]:
    """Old revisions only number their DC lines, and a bare number would look like a bus."""
    return ["" if name.isdigit() else name for name in rows.texts("NAME")]
