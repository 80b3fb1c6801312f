"""What a reader adds to its draft for AC power flow."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from nkstudy.network.network import Bools, Complexes, Floats, Ints
from nkstudy.network.readers.rows import Rows


@dataclass(frozen=True)
class PiSection:
    """Of some branches, per unit on `BASE_MVA`. A single value stands for all of them."""

    resistance: Floats | float = 0.0
    from_shunt: Complexes | Floats | complex = 0j
    to_shunt: Complexes | Floats | complex = 0j
    far_ratio: Floats | float = 1.0
    """Of a second ideal transformer, at the to bus. The branch's `tap` is the product of the two."""

    def columns(self, rows: Rows, live: Bools, tap: Floats | float, is_in_reactance: bool) -> dict[str, Any]:
        """With the far transformer moved to the from bus."""
        square = np.square(self.far_ratio)
        near, far = self.from_shunt / square, self.to_shunt / square
        columns = {
            "resistance": self.resistance * square,
            "tap": tap / square,
            "tap_in_reactance": (tap if is_in_reactance else 1.0) / square,
            "from_conductance": np.real(near),
            "from_susceptance": np.imag(near),
            "to_conductance": np.real(far),
            "to_susceptance": np.imag(far),
        }
        is_sound = np.isfinite(sum(columns.values())) & (columns["tap"] > 0)
        rows.refuse(live & ~is_sound, "lacks a resistance, a charging or a tap, which ac_check needs")
        return columns


class AcDraft:
    """Sums by bus."""

    def __init__(self, buses: int) -> None:
        self._sums: dict[str, Floats] = defaultdict(lambda: np.zeros(buses))
        self._band = np.full((2, buses), np.nan)

    def set_band(self, rows: Rows, least: Floats, most: Floats) -> None:
        """A limit of 0 or NaN is none."""
        self._band = np.where([least > 0, (most > 0) & (most < 2)], [least, most], np.nan)
        rows.refuse(self._band[0] > self._band[1], "has a least voltage above its greatest")

    def add_loads(
        self,
        rows: Rows,
        bus: Ints,
        live: Bools,
        reactive: Floats | float = 0.0,
        conductance: Floats | float = 0.0,
    ) -> None:
        """`conductance` is the MW of the load that are a shunt's."""
        self._add(rows, bus, live, reactive=reactive, conductance=conductance)

    def add_shunts(self, rows: Rows, bus: Ints, live: Bools, supplied: Floats) -> None:
        self._add(rows, bus, live, reactors=np.minimum(supplied, 0), capacitors=np.maximum(supplied, 0))

    def add_support(self, rows: Rows, bus: Ints, live: Bools, least: Floats, most: Floats) -> None:
        self._add(rows, bus, live, least_support=np.minimum(least, 0), most_support=np.maximum(most, 0))

    def _add(self, rows: Rows, bus: Ints, live: Bools, **amounts: Floats | float) -> None:
        for name, amount in amounts.items():
            values = np.broadcast_to(amount, len(rows))
            is_known = ~np.isnan(values) if "support" in name else np.isfinite(values)
            rows.refuse(live & ~is_known, "has no number for its reactive power, which ac_check needs")
            np.add.at(self._sums[name], bus[live], values[live])

    def columns(self, load: Floats) -> dict[str, Floats]:
        """For all buses, of which any star points come last."""
        stars = (0, len(load) - self._band.shape[1])
        names = ("reactive", "conductance", "reactors", "capacitors", "least_support", "most_support")
        columns = {name: np.pad(self._sums[name], stars) for name in names}
        columns["least_voltage"], columns["most_voltage"] = np.pad(
            self._band, [(0, 0), stars], constant_values=np.nan
        )
        has_load = np.abs(load) > 1e-9
        for name in ("reactive", "conductance"):
            columns[f"{name}_share"] = np.divide(columns[name], load, out=np.zeros(len(load)), where=has_load)
        return columns | {"reactive_alone": np.where(has_load, 0.0, columns["reactive"])}
