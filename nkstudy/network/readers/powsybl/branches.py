"""Lines, tie lines, boundary lines, transformers and HVDC lines. pypowsybl gives ohms and siemens."""

import numpy as np
import pandas as pd

from nkstudy.network.network import BASE_MVA, Bools, Complexes, Floats, Ints
from nkstudy.network.readers.ac_draft import PiSection
from nkstudy.network.readers.draft import Branches, Draft
from nkstudy.network.readers.powsybl.buses import bus_of
from nkstudy.network.readers.powsybl.tables import FIRST_RECTIFIES, SIDES, Tables, names_of
from nkstudy.network.readers.rows import Rows


class _Ratings:
    """The least permanent limits in MVA: of the selected groups, or of all where a side has none selected."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        limits = tables.permanent_limits
        has_selection = limits.groupby(["element_id", "side"])["selected"].transform("any")
        self._limits = limits[limits["selected"] | ~has_selection.astype(bool)]
        self.unselected = set(limits.loc[~has_selection.astype(bool), "element_id"])
        """The elements that have limits at a side, and no group of them selected."""

    def at(self, rows: Rows, *sides: str) -> Floats:
        """The least limit of any type at these sides of each row. A current is taken at nominal voltage."""
        rating = np.full(len(rows), np.inf)
        for side in sides:
            at_side = self._limits[self._limits["side"] == SIDES[side]]
            for kind, limits in at_side.groupby("type"):
                least = limits.groupby("element_id")["value"].min()
                value = least.reindex(rows.frame["id"]).to_numpy(float)
                if kind == "CURRENT":
                    value = value * (np.sqrt(3) * self._tables.kv(rows, side) / 1000)
                rating = np.fmin(rating, value)
        return rating


def add_branches(tables: Tables, draft: Draft) -> None:
    ratings = _Ratings(tables)
    _add_lines(tables, draft, ratings)
    _add_tie_lines(tables, draft, ratings)
    _add_boundary_lines(tables, draft, ratings)
    _add_two_winding(tables, draft, ratings)
    _add_three_winding(tables, draft, ratings)
    _add_dc_lines(tables, draft)
    unselected = Rows("branch", pd.DataFrame(index=sorted(ratings.unselected)))
    draft.warn(
        unselected,
        np.full(len(unselected), True),
        "No group of limits is selected, so the lowest permanent limit of any group is taken",
    )


def _add_lines(tables: Tables, draft: Draft, ratings: _Ratings) -> None:
    rows = tables.rows("lines")
    from_kv = tables.kv(rows, "1")
    to_kv = tables.kv(rows, "2")
    closed_ends = _closed_ends(rows)
    lines = Branches(
        from_bus=bus_of(draft, rows, "1"),
        to_bus=bus_of(draft, rows, "2"),
        live=np.logical_and(*closed_ends),
        rating=ratings.at(rows, "1", "2"),
        reactance=rows.numbers("x") * BASE_MVA / (from_kv * to_kv),
        pi_section=lambda: _line_section(
            rows.numbers("r"), _shunt(rows, "1"), _shunt(rows, "2"), from_kv, to_kv
        ),
        closed_ends=closed_ends,
    )
    draft.add_lines(rows, "line", lines, own_names=names_of(rows))


def _add_tie_lines(tables: Tables, draft: Draft, ratings: _Ratings) -> None:
    """Add each as one line of both halves."""
    rows = tables.rows("tie_lines")
    one, other = tables.halves(rows)
    from_kv = tables.kv(one)
    to_kv = tables.kv(other)
    closed_ends = (one.flags("connected", True), other.flags("connected", True))

    def pi_section() -> PiSection:
        resistance = one.numbers("r") + other.numbers("r")
        return _line_section(resistance, _shunt(one), _shunt(other), from_kv, to_kv)

    lines = Branches(
        from_bus=bus_of(draft, one),
        to_bus=bus_of(draft, other),
        live=np.logical_and(*closed_ends),
        rating=np.minimum(ratings.at(one, ""), ratings.at(other, "")),
        reactance=(one.numbers("x") + other.numbers("x")) * BASE_MVA / (from_kv * to_kv),
        pi_section=pi_section,
        closed_ends=closed_ends,
    )
    draft.add_lines(rows, "line", lines, own_names=names_of(rows))


def _add_boundary_lines(tables: Tables, draft: Draft, ratings: _Ratings) -> None:
    """Add those without a partner. As in powsybl, all the charging is at the network's end."""
    rows = tables.unpaired()
    kv = tables.kv(rows)
    far_end = draft.find_buses(rows, rows.frame["far_end"])
    far_kv = draft.kv[far_end]
    lines = Branches(
        from_bus=bus_of(draft, rows),
        to_bus=far_end,
        live=rows.flags("connected", True),
        rating=ratings.at(rows, ""),
        reactance=rows.numbers("x") * BASE_MVA / (kv * far_kv),
        pi_section=lambda: _line_section(
            rows.numbers("r"), _shunt(rows), np.zeros(len(rows), complex), kv, far_kv
        ),
    )
    draft.add_lines(rows, "line", lines, own_names=names_of(rows))


def _add_two_winding(tables: Tables, draft: Draft, ratings: _Ratings) -> None:
    rows = tables.rows("2_windings_transformers")
    transformers = _winding(
        rows,
        "",
        buses=(bus_of(draft, rows, "1"), bus_of(draft, rows, "2")),
        kv=(tables.kv(rows, "1"), tables.kv(rows, "2")),
        closed_ends=_closed_ends(rows),
        rating=ratings.at(rows, "1", "2"),
    )
    draft.add_lines(rows, "transformer", transformers, own_names=names_of(rows))


def _add_three_winding(tables: Tables, draft: Draft, ratings: _Ratings) -> None:
    rows = tables.rows("3_windings_transformers")
    windings = []
    for side in "123":
        bus = bus_of(draft, rows, side)
        live = rows.flags(f"connected{side}", True)
        kv = (tables.kv(rows, side), rows.numbers("rated_u0"))
        rating = ratings.at(rows, side)
        windings.append(
            _winding(rows, side, buses=(bus, bus), kv=kv, closed_ends=(live, live), rating=rating)
        )
    draft.add_three_winding(rows, windings, own_names=names_of(rows))


def _add_dc_lines(tables: Tables, draft: Draft) -> None:
    rows = tables.rows("hvdc_lines")
    one = tables.converters(rows, "1")
    other = tables.converters(rows, "2")
    live = np.logical_and(*_closed_ends(rows)) & one.flags("connected", True) & other.flags("connected", True)
    allowed = _extension(tables, rows, "hvdcOperatorActivePowerRange")
    first_rectifies = rows.texts("converters_mode") == FIRST_RECTIFIES
    links = Branches(
        from_bus=bus_of(draft, one),
        to_bus=bus_of(draft, other),
        live=live,
        rating=np.fmin(rows.numbers("max_p"), allowed.numbers("opr_from_cs1_to_cs2")),
        reverse_rating=np.fmin(rows.numbers("max_p"), allowed.numbers("opr_from_cs2_to_cs1")),
        set_point=np.where(first_rectifies, 1, -1) * rows.numbers("target_p"),
    )
    draft.add_lines(rows, "link", links, own_names=names_of(rows))
    draft.note(rows, live, "Carries up to max_p and its operator's range, either way without losses")
    draft.warn(
        rows,
        live & _extension(tables, rows, "hvdcAngleDroopActivePowerControl").flags("enabled", False),
        "AC emulation is not followed: the flow is chosen freely and not by its angle droop, "
        "which can understate the shed",
    )


def _winding(
    rows: Rows,
    side: str,
    *,
    buses: tuple[Ints, Ints],
    kv: tuple[Floats, Floats],
    closed_ends: tuple[Bools, Bools],
    rating: Floats,
) -> Branches:
    """An ideal transformer at the near end, then the magnetising branch, and then the impedance."""
    near_kv, far_kv = kv

    def pi_section() -> PiSection:
        base_ohms = far_kv**2 / BASE_MVA
        magnetising = _shunt(rows, f"{side}_at_current_tap")
        return PiSection(rows.numbers(f"r{side}_at_current_tap") / base_ohms, magnetising * base_ohms)

    return Branches(
        from_bus=buses[0],
        to_bus=buses[1],
        live=np.logical_and(*closed_ends),
        rating=rating,
        reactance=rows.numbers(f"x{side}_at_current_tap") * BASE_MVA / far_kv**2,
        tap=far_kv / (rows.numbers(f"rho{side}") * near_kv),
        shift_degrees=-rows.numbers(f"alpha{side}"),
        pi_section=pi_section,
        closed_ends=closed_ends,
    )


def _line_section(
    ohms: Floats, from_siemens: Complexes, to_siemens: Complexes, from_kv: Floats, to_kv: Floats
) -> PiSection:
    """A line's π section, on the geometric mean of its ends' nominal voltages, which may differ."""
    base_ohms = from_kv * to_kv / BASE_MVA
    return PiSection(
        ohms / base_ohms, from_siemens * base_ohms, to_siemens * base_ohms, far_ratio=np.sqrt(from_kv / to_kv)
    )


def _shunt(rows: Rows, suffix: str = "") -> Complexes:
    """The admittance in the columns g and b with this suffix."""
    return rows.numbers(f"g{suffix}") + 1j * rows.numbers(f"b{suffix}")


def _closed_ends(rows: Rows) -> tuple[Bools, Bools]:
    return rows.flags("connected1", True), rows.flags("connected2", True)


def _extension(tables: Tables, rows: Rows, name: str) -> Rows:
    """An extension's columns for each row, blank where the row has none."""
    return Rows(rows.noun, tables.network.get_extensions(name).reindex(rows.frame["id"]))
