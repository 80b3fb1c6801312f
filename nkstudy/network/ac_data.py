"""The columns that AC power flow needs. A network has them only if its study asks for `ac_check`.

Reactive power is in Mvar, and impedances and admittances are per unit on `BASE_MVA`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from nkstudy.network.lookup import listed
from nkstudy.network.network import ADDED, Buses, Floats, Lines, Network, Units

USUAL_BAND = (0.9, 1.1)
ASSUMED_POWER_FACTOR = 0.95
SOURCES_WITH_AC = "Use a MATPOWER, PSS/E RAW or pandapower network, or leave out ac_check."


@dataclass(frozen=True, eq=False)
class AcBuses(Buses):
    conductance_share: Floats
    reactive_share: Floats
    """For each MW of load, so that both follow it: the part that is shunt conductance, and the Mvar."""
    reactive_alone: Floats
    """Where there is no active load."""
    reactors: Floats
    capacitors: Floats
    """What shunts can supply at 1 per unit: at most 0, and at least 0."""
    least_support: Floats
    most_support: Floats
    """Of condensers and other sources without active power, which never fail."""
    least_voltage: Floats
    most_voltage: Floats


@dataclass(frozen=True, eq=False)
class AcLines(Lines):
    """A π section, with an ideal transformer at its from bus."""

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
    least_reactive: Floats
    most_reactive: Floats
    """They include 0, since a unit can be switched off."""

    ASSUMED: ClassVar[dict[str, float]] = {"least_reactive": np.nan, "most_reactive": np.nan}


def ac_tables(network: Network) -> tuple[AcBuses, AcLines, AcUnits]:
    buses, lines, units = network.buses, network.lines, network.units
    assert isinstance(buses, AcBuses) and isinstance(lines, AcLines) and isinstance(units, AcUnits)
    return buses, lines, units


def with_assumptions(network: Network, band: tuple[float, float] | None) -> Network:
    """With the study's band, and with what is missing filled in and said."""
    buses, _, units = ac_tables(network)
    is_star = np.char.endswith(buses.name, "/star")
    limits = [
        np.where(is_star, wide, np.nan_to_num(own, nan=usual) if band is None else given)
        for wide, own, usual, given in zip(
            (0.5, 1.5), (buses.least_voltage, buses.most_voltage), USUAL_BAND, band or USUAL_BAND, strict=True
        )
    ]
    reach = units.capacity * np.tan(np.arccos(ASSUMED_POWER_FACTOR))
    is_unknown = np.isnan(units.most_reactive)
    warnings = list(_assumptions(network, has_band=band is not None))
    return replace(
        network,
        buses=replace(buses, least_voltage=limits[0], most_voltage=limits[1]),
        units=replace(
            units,
            least_reactive=np.where(is_unknown, -reach, units.least_reactive),
            most_reactive=np.where(is_unknown, reach, units.most_reactive),
        ),
        warnings=(*network.warnings, *warnings),
    )


def _assumptions(network: Network, has_band: bool) -> Iterator[str]:
    buses, lines, units = ac_tables(network)
    has_none = np.isnan(buses.least_voltage + buses.most_voltage) & ~np.char.endswith(buses.name, "/star")
    for names, assumption in (
        (
            buses.name[has_none & (not has_band)],
            "buses without a voltage band get {:g} to {:g}".format(*USUAL_BAND),
        ),
        (lines.name[lines.source_table == ADDED], "new lines have no resistance or charging"),
        (
            units.name[np.isnan(units.most_reactive)],
            f"new units reach a power factor of {ASSUMED_POWER_FACTOR}",
        ),
        (lines.name[lines.is_link], "DC links have no losses, and neither take nor give reactive power"),
    ):
        if len(names):
            yield f"Under AC, {assumption}: {listed(names.tolist())}."
