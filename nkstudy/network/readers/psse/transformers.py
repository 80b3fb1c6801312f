"""Two- and three-winding transformers, in each of the ways that a RAW file may state their data."""

from functools import partial

import numpy as np

from nkstudy.network.network import BASE_MVA, Complexes, Floats
from nkstudy.network.readers.ac_draft import PiSection
from nkstudy.network.readers.draft import Branches, Draft
from nkstudy.network.readers.psse import reactive
from nkstudy.network.readers.psse.case import Case
from nkstudy.network.readers.psse.columns import bus_of, ids_of, in_service, rating
from nkstudy.network.readers.rows import Rows

_STATUS_WITHOUT_WINDING = {1: 4, 2: 2, 3: 3}
_TAP_RANGE = (0.5, 1.5)
"""A correction table that reaches beyond this is of angles."""

# The codes of CW, for the winding voltages
_IN_KV = 2
_OF_WINDING_KV = 3
# The codes of CZ, for the impedances
_ON_SYSTEM_BASE = 1
_AS_LOSS_AND_MAGNITUDE = 3


def add_transformers(draft: Draft, case: Case) -> None:
    rows = case.sections["transformer"]
    has_third = rows.numbers("K", 0) != 0
    _add_two_winding(draft, rows.take(~has_third), case)
    _add_three_winding(draft, rows.take(has_third), case)


def _add_two_winding(draft: Draft, rows: Rows, case: Case) -> None:
    live = in_service(rows, "STAT")
    from_bus = bus_of(draft, rows, "I")
    to_bus = bus_of(draft, rows, "J")
    from_ratio = _ratio(rows, 1, draft.kv[from_bus])
    to_ratio = _ratio(rows, 2, draft.kv[to_bus])
    impedance = _impedance(rows, "12", case) * _correction(draft, rows, 1, from_ratio, case)

    def pi_section() -> PiSection:
        magnetising = reactive.magnetising(rows, case.base_mva, from_ratio, draft.kv[from_bus])
        return PiSection(impedance.real, magnetising, far_ratio=to_ratio)

    transformers = Branches(
        from_bus,
        to_bus,
        live,
        rating=rating(draft, rows, live, winding="1"),
        reactance=impedance.imag,
        tap=from_ratio * to_ratio,  # The impedance lies between two ideal transformers, so both scale it.
        shift_degrees=rows.numbers("ANG1", 0.0),
        pi_section=pi_section,
    )
    draft.add_lines(rows, "transformer", transformers, ids=ids_of(rows, "CKT"))


def _add_three_winding(draft: Draft, rows: Rows, case: Case) -> None:
    status = rows.codes("STAT", range(5), default=1)
    buses = [bus_of(draft, rows, field) for field in "IJK"]
    ratios = [_ratio(rows, number, draft.kv[bus]) for number, bus in enumerate(buses, start=1)]
    impedances = _star_impedances(draft, rows, ratios, case)
    windings = []
    for number, bus, ratio, impedance in zip((1, 2, 3), buses, ratios, impedances, strict=True):
        live = (status != 0) & (status != _STATUS_WITHOUT_WINDING[number])
        section = partial(PiSection, impedance.real)
        if number == 1:
            section = partial(section, reactive.magnetising(rows, case.base_mva, ratio, draft.kv[bus]))
        winding = Branches(
            from_bus=bus,
            to_bus=bus,
            live=live,
            rating=rating(draft, rows, live, winding=str(number)),
            reactance=impedance.imag,
            tap=ratio,
            shift_degrees=rows.numbers(f"ANG{number}", 0.0),
            pi_section=section,
        )
        windings.append(winding)
    draft.add_three_winding(rows, windings, ids=ids_of(rows, "CKT").tolist())


def _star_impedances(draft: Draft, rows: Rows, ratios: list[Floats], case: Case) -> Complexes:
    """The impedance from each winding to the star point, by winding and row.

    ZCOD says whether the correction tables apply to these, or to the impedances between pairs of windings.
    """
    factors = np.array([_correction(draft, rows, n, ratio, case) for n, ratio in enumerate(ratios, start=1)])
    corrects_pairs = rows.codes("ZCOD", (0, 1), default=0) == 1
    pairs = np.array([_impedance(rows, pair, case) for pair in ("12", "23", "31")])
    pairs = pairs * np.where(corrects_pairs, factors, 1)
    pair_without_winding = pairs[[1, 2, 0]]
    own = pairs.sum(axis=0) / 2 - pair_without_winding
    return own * np.where(corrects_pairs, 1, factors)


def _ratio(rows: Rows, winding: int, bus_kv: Floats) -> Floats:
    """A winding's voltage in per unit of its bus's, in whichever way CW states it."""
    code = rows.codes("CW", (1, 2, 3), default=1)
    voltage = rows.numbers(f"WINDV{winding}", 0.0)
    winding_kv = rows.numbers(f"NOMV{winding}", 0.0)
    nominal = np.where((code == _OF_WINDING_KV) & (winding_kv != 0), winding_kv / bus_kv, 1.0)
    stated = np.where(code == _IN_KV, voltage / bus_kv, voltage * nominal)
    return np.where(voltage == 0, nominal, stated)


def _impedance(rows: Rows, pair: str, case: Case) -> Complexes:
    """The impedance between two windings on `BASE_MVA`, in whichever way CZ states it."""
    code = rows.codes("CZ", (1, 2, 3), default=1)
    base_mva = np.where(code == _ON_SYSTEM_BASE, case.base_mva, rows.numbers(f"SBASE{pair}", case.base_mva))
    r_field = rows.numbers(f"R{pair}", 0.0)
    x_field = rows.numbers(f"X{pair}")
    # In a test report's terms, the two fields are the load loss in watts and the magnitude of the impedance.
    is_from_test = code == _AS_LOSS_AND_MAGNITUDE
    resistance = np.where(is_from_test, r_field / 1e6 / base_mva, r_field)
    reactance = np.where(is_from_test, np.sign(x_field) * np.sqrt(x_field**2 - resistance**2), x_field)
    return (resistance + 1j * reactance) * np.where(base_mva > 0, BASE_MVA / base_mva, np.nan)


def _correction(draft: Draft, rows: Rows, winding: int, ratio: Floats, case: Case) -> Complexes:
    """The factor on a winding's impedance at its present tap or angle."""
    table = rows.numbers(f"TAB{winding}", 0)
    angle = rows.numbers(f"ANG{winding}", 0.0)
    absent = (table != 0) & ~np.isin(table, list(case.corrections))
    draft.warn(rows, absent, "The impedance is not corrected, since the file lacks its correction table")
    draft.note(rows, (table != 0) & ~absent, "The impedance is corrected by its table")
    factor = np.ones(len(rows), dtype=complex)
    for number, points in case.corrections.items():
        settings, real, imaginary = points.T
        is_of_angle = settings[0] < _TAP_RANGE[0] or settings[-1] > _TAP_RANGE[1]
        present = angle if is_of_angle else ratio
        uses_table = table == number
        factor[uses_table] = np.interp(present[uses_table], settings, real + 1j * imaginary)
    return factor
