"""What every reader fills in. The conventions and checks that all formats share are applied here."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nkstudy.errors import Fault, InputError
from nkstudy.network.capability import CapabilityCurve
from nkstudy.network.naming import distinct, element_names, preferring_own
from nkstudy.network.network import BASE_MVA, Bools, Floats, Ints, Network
from nkstudy.network.readers import assembly, outputs, remarks
from nkstudy.network.readers.ac_draft import AcDraft, PiSection
from nkstudy.network.readers.rows import Rows, as_text


@dataclass(frozen=True)
class ReadOptions:
    """What a study chooses about the reading of its network."""

    rating: Literal["A", "B", "C"] = "A"
    susceptance: Literal["1/(x*tap)", "1/x"] = "1/(x*tap)"
    phase_shifters: Literal["fixed", "ignore"] = "fixed"
    snapshot: str | int | None = None
    """PyPSA only: a snapshot's label or position. By default, that of peak load."""
    with_roster: bool = False
    with_ac: bool = False
    with_outages: bool = True
    """Whether any k is above 0, so that a source's limits for after an outage apply."""


@dataclass(frozen=True)
class Branches:
    """The electrical data of some rows of branches. A single value stands for all of them."""

    from_bus: Ints
    to_bus: Ints
    live: Bools
    rating: Floats
    reactance: Floats | float = 0.0
    """Per unit on `BASE_MVA`, without the tap."""
    tap: Floats | float = 1.0
    shift_degrees: Floats | float = 0.0
    reverse_rating: Floats | float | None = None
    set_point: Floats | float = 0.0
    """A link's scheduled flow. NaN counts as 0."""
    pi_section: Callable[[], PiSection] = PiSection
    """Called only for AC."""
    closed_ends: tuple[Bools, Bools] | None = None
    """Whether each branch is switched to its from bus and to its to bus, if the format tells them apart."""


class Draft:
    """A network being read. It takes the buses first, then every other row, in service (`live`) or not."""

    def __init__(self, options: ReadOptions, keeps_index: bool = False) -> None:
        """With `keeps_index`, the network records each element's table and index in the source."""
        self.options = options
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._keeps_index = keeps_index
        self._three_winding: list[assembly.ThreeWinding] = []
        self._lines: list[pd.DataFrame] = []
        self._units: list[pd.DataFrame] = []

    def note(self, rows: Rows, chosen: Bools, statement: str) -> None:
        """Add a note that names the chosen rows, if there are any."""
        if chosen.any():
            self.notes.append(f"{statement}: {rows.mention(chosen)}.")

    def warn(self, rows: Rows, chosen: Bools, statement: str) -> None:
        """Add a warning that names the chosen rows, if there are any."""
        if chosen.any():
            self.warnings.append(f"{statement}: {rows.mention(chosen)}.")

    def set_buses(
        self,
        rows: Rows,
        *,
        names: ArrayLike,
        titles: ArrayLike,
        kv: Floats,
        areas: ArrayLike,
        live: Bools,
        substations: ArrayLike = "",
        places: tuple[ArrayLike, ArrayLike] = (np.nan, np.nan),
    ) -> None:
        """Set the buses. Other tables refer to a bus by its label in `rows`."""
        if not live.any():
            raise InputError(Fault("the network has no bus in service"))
        rows.refuse(rows.frame.index.duplicated(), "is defined twice")
        self.note(rows, ~live, "Out of service or isolated, and left out")
        self._keys = rows.frame.index
        self.ac = AcDraft(len(rows))
        self.kv = np.where(kv > 0, kv, np.nan)
        columns = {"name": names, "title": titles, "load": 0.0, "kv": self.kv, "area": areas, "live": live}
        self._buses = pd.DataFrame(
            columns
            | {"substation": substations, "zone": "", "owner": "", "other_output": 0.0}
            | _coordinates(*places)
            | self._source(rows)
        )

    def set_zones(self, zones: ArrayLike, owners: ArrayLike = "") -> None:
        """Set each bus's zone and owner, by which the rules of a contingency list can select it."""
        self._buses = self._buses.assign(zone=zones, owner=owners)

    def find_buses(self, rows: Rows, keys: ArrayLike) -> Ints:
        """The position of the bus that each row refers to."""
        wanted = np.asarray(keys)
        positions = self._keys.get_indexer(wanted).astype(np.int64)
        rows.refuse(
            positions < 0, lambda row: f"refers to bus {as_text(wanted[row])!r}, which does not exist"
        )
        return positions

    def lettered_rating(
        self, rows: Rows, columns: Sequence[str], live: Bools, default: float = np.nan
    ) -> Floats:
        """The chosen one of ratings A, B and C, in a format where 0 means no limit."""
        letter = self.options.rating
        rating_a = rows.numbers(columns[0])
        chosen = rows.numbers(columns["ABC".index(letter)], default)
        unrated = live & (chosen == 0) & (rating_a > 0)
        self.warn(rows, unrated, f"Rating {letter} is 0, which means no limit, although rating A is set")
        return np.where(chosen == 0, np.inf, chosen)

    def add_loads(self, rows: Rows, bus: Ints, power: Floats, live: Bools) -> None:
        """Add each row's MW to the load of its bus."""
        rows.refuse(live & ~np.isfinite(power), "has a power that is missing or not finite")
        lost = live & (power != 0) & ~self._is_live(bus)
        self.warn(
            rows, lost, f"{power[lost].sum():,.6g} MW of load is left out, its bus being out of service"
        )
        self.note(rows, ~live & (power != 0), "Out of service, and left out")
        self._buses["load"] += np.bincount(bus[live], power[live], len(self._buses))

    def add_other_output(self, bus: Ints, power: Floats, live: Bools) -> None:
        """Add to the dispatch what these rows give, although they are no units. NaN counts as 0."""
        given = live & np.isfinite(power)
        self._buses["other_output"] += np.bincount(bus[given], power[given], len(self._buses))

    def add_units(
        self,
        rows: Rows,
        bus: Ints,
        capacity: Floats,
        live: Bools,
        *,
        output: Floats,
        is_slack: Bools | bool = False,
        minimum: Floats | float = 0.0,
        own_names: ArrayLike = "",
        ids: ArrayLike = "",
        reactive_limits: Callable[[], tuple[Floats, Floats]] | None = None,
        curves: Callable[[], Mapping[int, CapabilityCurve]] = dict,
        held_voltage: Callable[[], Floats] | None = None,
    ) -> None:
        """Add a unit for each row that has a capacity. Under AC, a row without one is a condenser.

        The output of a unit that `is_slack` is whatever balances its island.
        The functions are called only for AC. `curves` are by the position of the row, and replace its
        `reactive_limits`. `held_voltage` is NaN where the voltage is free.
        """
        live = self._connected(rows, live, bus)
        rows.refuse(live & np.isnan(capacity), "has no number for its capacity")
        consumes = live & (capacity <= 0) & (np.minimum(minimum, capacity) < 0)
        is_condenser = live & (capacity <= 0) & ~consumes
        self.warn(rows, consumes, "Units that can only consume are switched off, and are not counted as load")
        self.note(rows, is_condenser, "No capacity, and left out")
        self.note(rows, live & (capacity == np.inf), "Unlimited capacity")
        self.add_other_output(bus, output, live & (capacity <= 0))
        columns: dict[str, Any] = {
            "bus": bus,
            "capacity": capacity,
            "live": live & (capacity > 0),
            "output": np.where(np.isfinite(output), output, np.nan),
            "is_slack": is_slack,
            "minimum": minimum,
        }
        if self.options.with_ac and reactive_limits:
            least, most = np.array(reactive_limits(), float)
            columns["curve"] = self._apply_curves(rows, live, capacity, curves(), least, most)
            columns |= self._reactive_columns(rows, bus, live, is_condenser, least, most)
            set_point = held_voltage() if held_voltage else np.full(len(rows), np.nan)
            holds = live & ~consumes & (set_point > 0)
            self.ac.hold_voltage(bus[holds], set_point[holds], is_condenser[holds])
            self.note(rows, holds, "Under AC, holds its bus at its voltage set point")
            columns["holds_voltage"] = holds
        self._units.append(pd.DataFrame(columns | {"own_name": own_names, "id": ids} | self._source(rows)))

    def add_lines(
        self,
        rows: Rows,
        kind: ArrayLike,
        branches: Branches,
        *,
        own_names: ArrayLike = "",
        ids: ArrayLike = "",
        link_ids: ArrayLike | None = None,
    ) -> None:
        """Add a line for each row. `kind` is as in `Lines`.

        A contingency list refers to a DC link by its `link_ids`, or else by its own name.
        """
        table = self._line_table(rows, kind, branches)
        if link_ids is None:
            link_ids = own_names
        self._lines.append(table.assign(own_name=own_names, id=ids, link_id=link_ids, element=""))
        if self.options.with_ac and branches.closed_ends:
            self._add_open_ended(rows, branches, *branches.closed_ends)

    def add_three_winding(
        self,
        rows: Rows,
        windings: Sequence[Branches],
        *,
        own_names: Sequence[str] | None = None,
        ids: Sequence[str] | None = None,
    ) -> None:
        """Add a star bus for each row, and a line to it for each winding, whatever its `to_bus` says."""
        if not len(rows):
            return
        blanks = [""] * len(rows)
        bus_names = self._buses["name"].to_numpy()
        terminals = list(zip(*(bus_names[winding.from_bus] for winding in windings), strict=True))
        elements = preferring_own(own_names or blanks, element_names(terminals, ids))
        self._three_winding += map(assembly.ThreeWinding, elements, terminals, ids or blanks)
        live = np.any([winding.live & self._is_live(winding.from_bus) for winding in windings], axis=0)
        star = self._add_star_buses(elements, windings[0].from_bus, live)
        tables = []
        for number, winding in enumerate(windings, start=1):
            winding_rows = rows.relabelled(f"winding {number} of {rows.noun}")
            table = self._line_table(winding_rows, "transformer", replace(winding, to_bus=star))
            names = [f"{element}/{number}" for element in elements]
            tables.append(table.assign(own_name=names, id="", element=elements))
        self._lines.append(pd.concat(tables).sort_index(kind="stable"))
        self.note(rows, live, "Three-winding transformers have a star bus added, and fail as one element")

    def finish(self) -> Network:
        """The network of what is in service, with its names, notes and warnings."""
        buses = self._buses.assign(name=distinct(self._buses["name"].tolist()))
        if self.options.with_ac:
            buses = buses.assign(**self.ac.columns(buses["load"].to_numpy()))
        names = buses["name"].to_numpy()
        lines, units = assembly.with_names(names, assembly.joined(self._lines), assembly.joined(self._units))
        network = assembly.live_network(buses, lines, units, self.options.with_ac)
        network = outputs.completed(network, units[units["live"].to_numpy()])
        if self.options.with_roster:
            network = replace(network, roster=assembly.roster_of(buses, lines, units, self._three_winding))
        notes = dict.fromkeys([*self.notes, *remarks.notes_on(network)])
        warnings = dict.fromkeys([*self.warnings, *remarks.warnings_on(network)])
        return replace(network, notes=tuple(notes), warnings=tuple(warnings))

    def _source(self, rows: Rows) -> dict[str, Any]:
        """The columns that say where the source has each row. Its table is the last word of the noun."""
        if not self._keeps_index:
            return {"source_table": "", "source_index": ""}
        table = rows.noun.replace(".", " ").split()[-1]
        return {"source_table": table, "source_index": rows.frame.index.astype(str).to_numpy()}

    def _is_live(self, bus: Ints) -> Bools:
        return self._buses["live"].to_numpy()[bus]

    def _connected(self, rows: Rows, live: Bools, *ends: Ints) -> Bools:
        """Whether each row and all its buses are in service. The others are noted."""
        connected = np.all([self._is_live(bus) for bus in ends], axis=0)
        self.note(rows, ~live, "Out of service, and left out")
        self.note(rows, live & ~connected, "At a bus that is out of service, and left out")
        return live & connected

    def _apply_curves(
        self,
        rows: Rows,
        live: Bools,
        capacity: Floats,
        curves: Mapping[int, CapabilityCurve],
        least: Floats,
        most: Floats,
    ) -> list[str]:
        """Set `least` and `most` to the widest limits on each row's curve, and return the curves as text."""
        texts = [""] * len(rows)
        has_dent = np.zeros(len(rows), bool)
        for row, curve in curves.items():
            if not capacity[row] > 0:
                least[row], most[row] = curve.limits_at(0.0)
                continue
            least[row] = curve.least.min()
            most[row] = curve.most.max()
            if curve.varies():
                texts[row] = curve.as_text()
                has_dent[row] = curve.has_dent(capacity[row])
        self.warn(rows, live & has_dent, "Under AC, a dent in the capability curve is filled in")
        return texts

    def _reactive_columns(
        self, rows: Rows, bus: Ints, live: Bools, is_condenser: Bools, least: Floats, most: Floats
    ) -> dict[str, Floats]:
        """The reactive limits of the units. Those of the condensers are added to their buses."""
        rows.refuse(live & (np.isnan(least) | np.isnan(most)), "lacks a reactive limit, which ac_check needs")
        self.ac.add_support(rows, bus, is_condenser, least, most)
        self.note(rows, is_condenser & (most > least), "Under AC, gives reactive power and never fails")
        return {"least_reactive": np.minimum(least, 0), "most_reactive": np.maximum(most, 0)}

    def _add_star_buses(self, elements: list[str], model_bus: Ints, live: Bools) -> Ints:
        """Add a bus for each element, with its model's kV, area and place, and return their positions."""
        first = len(self._buses)
        names = [f"{element}/star" for element in elements]
        stars = self._buses.iloc[model_bus].assign(
            name=names, title="", load=0.0, other_output=0.0, live=live, source_table="", source_index=""
        )
        self._buses = pd.concat([self._buses, stars], ignore_index=True)
        return first + np.arange(len(elements))

    def _line_table(self, rows: Rows, kind: ArrayLike, branches: Branches) -> pd.DataFrame:
        """The branches as rows of `Lines`, checked, and with the study's options applied."""
        live = self._connected(rows, branches.live, branches.from_bus, branches.to_bus)
        loops = live & (branches.from_bus == branches.to_bus)
        self.note(rows, loops, "Joins a bus to itself, and left out")
        live = live & ~loops

        reactance = branches.reactance
        rows.refuse(live & ~np.isfinite(reactance), "has a reactance that is missing or not finite")
        rating = branches.rating
        reverse_rating = rating if branches.reverse_rating is None else branches.reverse_rating
        is_rated = (rating >= 0) & (reverse_rating >= 0)
        rows.refuse(live & ~is_rated, "has a rating that is missing or negative")
        uses_tap = self.options.susceptance == "1/(x*tap)"
        if uses_tap:
            valid_tap = np.isfinite(branches.tap) & (branches.tap > 0)
            rows.refuse(live & ~valid_tap, "has a tap ratio that is not a positive number")
            reactance = reactance * branches.tap
        columns = {
            "kind": kind,
            "from_bus": branches.from_bus,
            "to_bus": branches.to_bus,
            "live": live,
            "reactance": reactance,
            "shift": self._shift(rows, live, branches.shift_degrees),
            "rating": rating,
            "reverse_rating": reverse_rating,
            "set_point": np.where(np.isfinite(branches.set_point), branches.set_point, np.zeros(len(rows))),
        }
        if self.options.with_ac:
            columns |= branches.pi_section().columns(rows, live, branches.tap, uses_tap)
        return pd.DataFrame(columns | self._source(rows))

    def _shift(self, rows: Rows, live: Bools, degrees: Floats | float) -> Floats:
        """The phase shift in radians, or 0 if the study ignores it."""
        shift = np.radians(degrees)
        if self.options.phase_shifters == "ignore":
            self.note(rows, live & (shift != 0), "The phase shift is ignored, as the study asks")
            return np.zeros(len(rows))
        rows.refuse(live & ~np.isfinite(shift), "has a phase shift that is missing or not finite")
        self.note(rows, live & (shift != 0), "The phase shift stays at the file's angle")
        return shift

    def _add_open_ended(self, rows: Rows, branches: Branches, from_closed: Bools, to_closed: Bools) -> None:
        """Add a shunt for each branch that is fed from one end only, as it still gives its charging there."""
        from_fed = from_closed & self._is_live(branches.from_bus)
        to_fed = to_closed & self._is_live(branches.to_bus)
        at_from, at_to = branches.pi_section().open_ended(branches.reactance, branches.tap)
        supplied = BASE_MVA * np.where(from_fed, at_from, at_to).imag
        is_open_ended = (from_fed != to_fed) & (supplied != 0)
        is_known = np.isfinite(supplied)
        bus = np.where(from_fed, branches.from_bus, branches.to_bus)
        self.ac.add_shunts(rows, bus, is_open_ended & is_known, supplied)
        self.note(rows, is_open_ended & is_known, "Open at one end, so under AC it is a shunt at the other")
        self.warn(rows, is_open_ended & ~is_known, "Open at one end, and lacks the data for its charging")


def _coordinates(x: ArrayLike, y: ArrayLike) -> dict[str, Floats]:
    """The columns x and y, with NaN for the place (0, 0), which is a default."""
    is_placed = (np.asarray(x) != 0) | (np.asarray(y) != 0)
    # Adding 0.0 turns an array of no dimensions into a number, which pandas repeats for every row.
    return {"x": np.where(is_placed, x, np.nan) + 0.0, "y": np.where(is_placed, y, np.nan) + 0.0}
