"""What a reader adds to its draft for AC power flow."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from nkstudy.network.network import Bools, Complexes, Floats, Ints
from nkstudy.network.readers.rows import Rows

NO_UPPER_VOLTAGE = 2.0
"""Per unit. Files write this or more for a bus that has no upper limit."""
NEGLIGIBLE_LOAD = 1e-9

_SUMS = ("reactive", "conductance", "reactors", "capacitors", "least_support", "most_support")


@dataclass(frozen=True)
class PiSection:
    """The AC data of some branches, per unit on `BASE_MVA`. A single value stands for all of them."""

    resistance: Floats | float = 0.0
    from_shunt: Complexes | Floats | complex = 0j
    to_shunt: Complexes | Floats | complex = 0j
    far_ratio: Floats | float = 1.0
    """Of a second ideal transformer, at the to bus. The branch's `tap` is the product of the two."""

    def columns(self, rows: Rows, live: Bools, tap: Floats | float, is_in_reactance: bool) -> dict[str, Any]:
        """The columns of `AcLines`, in which the far transformer has been moved to the from bus."""
        square = np.square(self.far_ratio)
        near = self.from_shunt / square
        far = self.to_shunt / square
        tap_in_reactance = tap if is_in_reactance else 1.0
        columns = {
            "resistance": self.resistance * square,
            "tap": tap / square,
            "tap_in_reactance": tap_in_reactance / square,
            "from_conductance": np.real(near),
            "from_susceptance": np.imag(near),
            "to_conductance": np.real(far),
            "to_susceptance": np.imag(far),
        }
        is_sound = np.isfinite(sum(columns.values())) & (columns["tap"] > 0)
        rows.refuse(live & ~is_sound, "lacks a resistance, a charging or a tap, which ac_check needs")
        return columns

    def open_ended(self, reactance: Floats | float, tap: Floats | float) -> tuple[Complexes, Complexes]:
        """The admittance at the from bus while the to end is open, and at the to bus in the reverse case."""
        impedance = self.resistance + 1j * reactance
        at_from = self.from_shunt + self.to_shunt / (1 + impedance * self.to_shunt)
        at_to = self.to_shunt + self.from_shunt / (1 + impedance * self.from_shunt)
        near_ratio = tap / self.far_ratio
        return np.asarray(at_from / near_ratio**2), np.asarray(at_to / self.far_ratio**2)


class AcDraft:
    """The AC data of the buses: their voltage bands, and the sums of what is attached to them."""

    def __init__(self, buses: int) -> None:
        self._sums: dict[str, Floats] = defaultdict(lambda: np.zeros(buses))
        self._least_voltage = np.full(buses, np.nan)
        self._most_voltage = np.full(buses, np.nan)
        self._held_voltage = np.full(buses, np.nan)
        self._support_holds_voltage = np.zeros(buses, bool)

    def set_band(self, rows: Rows, least: Floats, most: Floats) -> None:
        """Set the voltage band of every bus. A limit of 0 or NaN is none."""
        self._least_voltage, self._most_voltage = _stated_band(least, most)
        rows.refuse(self._least_voltage > self._most_voltage, "has a least voltage above its greatest")

    def narrow_band(self, bus: Ints, live: Bools, least: Floats, most: Floats) -> None:
        """Narrow the bands to the limits of equipment at these buses. A band is never made empty."""
        least, most = _stated_band(least[live], most[live])
        bus = bus[live]
        contradicts = least > self._most_voltage[bus]
        np.fmax.at(self._least_voltage, bus, np.where(contradicts, np.nan, least))
        contradicts = most < self._least_voltage[bus]
        np.fmin.at(self._most_voltage, bus, np.where(contradicts, np.nan, most))

    def hold_voltage(self, bus: Ints, set_point: Floats, is_condenser: Bools) -> None:
        """Record the voltages at which sources hold these buses. Of several at one bus, the lowest counts."""
        np.fmin.at(self._held_voltage, bus, set_point)
        self._support_holds_voltage[bus[is_condenser]] = True

    def add_loads(
        self,
        rows: Rows,
        bus: Ints,
        live: Bools,
        reactive: Floats | float = 0.0,
        conductance: Floats | float = 0.0,
    ) -> None:
        """Add reactive load. `conductance` is the MW of the active load that are a shunt's."""
        self._add(rows, bus, live, reactive=reactive, conductance=conductance)

    def add_shunts(self, rows: Rows, bus: Ints, live: Bools, supplied: Floats) -> None:
        """Add shunts that supply these Mvar at 1 per unit, which are negative for a reactor."""
        self._add(rows, bus, live, reactors=np.minimum(supplied, 0), capacitors=np.maximum(supplied, 0))

    def add_support(self, rows: Rows, bus: Ints, live: Bools, least: Floats, most: Floats) -> None:
        """Add sources of reactive power alone, with their limits widened to include zero."""
        self._add(rows, bus, live, least_support=np.minimum(least, 0), most_support=np.maximum(most, 0))

    def _add(self, rows: Rows, bus: Ints, live: Bools, **amounts: Floats | float) -> None:
        for name, amount in amounts.items():
            values = np.broadcast_to(amount, len(rows))
            may_be_unlimited = name.endswith("_support")
            is_known = ~np.isnan(values) if may_be_unlimited else np.isfinite(values)
            rows.refuse(live & ~is_known, "has no number for its reactive power, which ac_check needs")
            np.add.at(self._sums[name], bus[live], values[live])

    def columns(self, load: Floats) -> dict[str, Any]:
        """The columns of `AcBuses`. `load` is that of all buses, of which any star points come last."""
        star_points = (0, len(load) - len(self._held_voltage))
        columns = {name: np.pad(self._sums[name], star_points) for name in _SUMS}
        columns["support_holds_voltage"] = np.pad(self._support_holds_voltage, star_points)
        voltages = {
            "least_voltage": self._least_voltage,
            "most_voltage": self._most_voltage,
            "held_voltage": self._held_voltage,
        }
        for name, voltage in voltages.items():
            columns[name] = np.pad(voltage, star_points, constant_values=np.nan)
        has_load = np.abs(load) > NEGLIGIBLE_LOAD
        for name in ("reactive", "conductance"):
            columns[f"{name}_share"] = np.divide(columns[name], load, out=np.zeros(len(load)), where=has_load)
        columns["reactive_alone"] = np.where(has_load, 0.0, columns["reactive"])
        return columns


def _stated_band(least: Floats, most: Floats) -> tuple[Floats, Floats]:
    """The voltage limits, with NaN for each that stands for no limit."""
    has_most = (most > 0) & (most < NO_UPPER_VOLTAGE)
    return np.where(least > 0, least, np.nan), np.where(has_most, most, np.nan)
