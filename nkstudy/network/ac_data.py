"""The columns that AC power flow needs. A network has them only if its study asks for `ac_check`.

Reactive power is in Mvar, and impedances and admittances are per unit on `BASE_MVA`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from nkstudy.network.capability import Capability, joint_curve
from nkstudy.network.lookup import listed
from nkstudy.network.network import ADDED, Bools, Buses, Floats, Lines, Network, Texts, Units

USUAL_BAND = (0.9, 1.1)
STAR_POINT_BAND = (0.5, 1.5)
"""Wide enough never to bind, since a transformer's star point is no real bus."""
ASSUMED_POWER_FACTOR = 0.95
SOURCES_WITH_AC = (
    "Use a MATPOWER, PSS/E RAW, pandapower, CGMES, XIIDM or UCTE network, or leave out ac_check."
)


@dataclass(frozen=True, eq=False)
class AcBuses(Buses):
    """Buses with their reactive load, shunts and voltage band."""

    conductance_share: Floats
    """The part of each MW of load that is shunt conductance."""
    reactive_share: Floats
    """The Mvar that go with each MW of load."""
    reactive_alone: Floats
    """The reactive load of a bus that has no active load."""
    reactors: Floats
    capacitors: Floats
    """What shunts can supply at 1 per unit: at most 0 for reactors, and at least 0 for capacitors."""
    least_support: Floats
    most_support: Floats
    """The reactive range of condensers and other sources without active power, which never fail."""
    least_voltage: Floats
    most_voltage: Floats
    held_voltage: Floats
    """The set point at which a unit or condenser holds the bus, or NaN."""
    support_holds_voltage: Bools
    """Whether a condenser holds it, so that it is held whatever becomes of the units."""


@dataclass(frozen=True, eq=False)
class AcLines(Lines):
    """Lines as π sections, each with an ideal transformer at its from bus."""

    resistance: Floats
    tap: Floats
    tap_in_reactance: Floats
    """What `reactance` has been multiplied by."""
    from_conductance: Floats
    from_susceptance: Floats
    to_conductance: Floats
    to_susceptance: Floats

    ASSUMED: ClassVar[dict[str, float]] = {"tap": 1.0, "tap_in_reactance": 1.0}


@dataclass(frozen=True, eq=False)
class AcUnits(Units):
    """Units with their reactive limits."""

    least_reactive: Floats
    most_reactive: Floats
    """The widest limits at any output. They include 0, since a unit can be switched off."""
    curve: Texts
    """The `CapabilityCurve` as text, or empty if the limits are the same at every output."""
    holds_voltage: Bools
    """Whether the unit keeps its bus at the bus's `held_voltage`."""

    ASSUMED: ClassVar[dict[str, Any]] = {"least_reactive": np.nan, "most_reactive": np.nan, "curve": ""}

    def capabilities(self, rows: Sequence[int]) -> list[Capability]:
        columns = (self.capacity, self.least_reactive, self.most_reactive, self.curve)
        return [Capability(*(column[row].item() for column in columns)) for row in rows]

    def merged(self, rows: Sequence[int]) -> dict[str, Any]:
        """The values of these units as one, in the columns that are not sums."""
        curve = joint_curve(self.capabilities(rows))
        return {
            "curve": curve.as_text() if curve else "",
            "holds_voltage": self.holds_voltage[list(rows)].any(),
        }


def ac_tables(network: Network) -> tuple[AcBuses, AcLines, AcUnits]:
    """The buses, lines and units of a network that was read with its AC data."""
    assert isinstance(network.buses, AcBuses)
    assert isinstance(network.lines, AcLines)
    assert isinstance(network.units, AcUnits)
    return network.buses, network.lines, network.units


def voltage_band(network: Network, unit_out: Bools) -> tuple[Floats, Floats]:
    """The least and the most voltage of each bus. Both are the set point while a source holds it."""
    buses, _, units = ac_tables(network)
    is_held = buses.support_holds_voltage.copy()
    is_held[units.bus[units.holds_voltage & ~unit_out]] = True
    least = np.where(is_held, buses.held_voltage, buses.least_voltage)
    most = np.where(is_held, buses.held_voltage, buses.most_voltage)
    return least, most


def with_assumptions(network: Network, band: tuple[float, float] | None) -> Network:
    """The network with the study's voltage band, and with missing AC data filled in and warned of."""
    buses, _, units = ac_tables(network)
    warnings = _assumptions(network, has_band=band is not None)
    return replace(
        network,
        buses=_with_band(buses, band),
        units=_with_reactive_limits(units),
        warnings=(*network.warnings, *warnings),
    )


def _with_band(buses: AcBuses, band: tuple[float, float] | None) -> AcBuses:
    """The buses with the study's band, or else their own, or else the usual one."""
    if band is None:
        least = np.nan_to_num(buses.least_voltage, nan=USUAL_BAND[0])
        most = np.nan_to_num(buses.most_voltage, nan=USUAL_BAND[1])
    else:
        least = np.full(len(buses), band[0])
        most = np.full(len(buses), band[1])
    is_star = _is_star_point(buses)
    return replace(
        buses,
        least_voltage=np.where(is_star, STAR_POINT_BAND[0], least),
        most_voltage=np.where(is_star, STAR_POINT_BAND[1], most),
    )


def _with_reactive_limits(units: AcUnits) -> AcUnits:
    """The units, with the assumed power factor for those that have no limits of their own."""
    assumed = units.capacity * np.tan(np.arccos(ASSUMED_POWER_FACTOR))
    is_unknown = np.isnan(units.most_reactive)
    return replace(
        units,
        least_reactive=np.where(is_unknown, -assumed, units.least_reactive),
        most_reactive=np.where(is_unknown, assumed, units.most_reactive),
    )


def _assumptions(network: Network, has_band: bool) -> Iterator[str]:
    """A warning for each kind of AC data that the network lacks."""
    buses, lines, units = ac_tables(network)
    names_by_assumption = {}
    if not has_band:
        lacks_band = np.isnan(buses.least_voltage + buses.most_voltage) & ~_is_star_point(buses)
        usual = f"buses without a voltage band get {USUAL_BAND[0]:g} to {USUAL_BAND[1]:g}"
        names_by_assumption[usual] = buses.name[lacks_band]
    lacks_limits = np.isnan(units.most_reactive)
    is_bare = (lines.source_table == ADDED) & (lines.resistance == 0) & (lines.from_susceptance == 0)
    names_by_assumption |= {
        "new lines have no resistance or charging": lines.name[is_bare],
        f"new units reach a power factor of {ASSUMED_POWER_FACTOR}": units.name[lacks_limits],
        "DC links have no losses, and neither take nor give reactive power": lines.name[lines.is_link],
    }
    for assumption, names in names_by_assumption.items():
        if len(names):
            yield f"Under AC, {assumption}: {listed(names.tolist())}."


def _is_star_point(buses: Buses) -> Bools:
    return np.char.endswith(buses.name, "/star")
