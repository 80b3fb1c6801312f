"""What every reader fills in. The conventions and checks that all formats share are applied here."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from nkstudy.errors import Fault, InputError
from nkstudy.network.ac_data import AcBuses, AcLines, AcUnits
from nkstudy.network.naming import distinct, element_names, line_names, preferring_own, unit_names
from nkstudy.network.network import Bools, Buses, Floats, Ints, Lines, Network, Table, Units
from nkstudy.network.readers.ac_draft import AcDraft, PiSection
from nkstudy.network.readers.rows import Rows, as_text
from nkstudy.network.roster import Roster

AnyTable = TypeVar("AnyTable", bound=Table)


@dataclass(frozen=True)
class ReadOptions:
    rating: Literal["A", "B", "C"] = "A"
    susceptance: Literal["1/(x*tap)", "1/x"] = "1/(x*tap)"
    phase_shifters: Literal["fixed", "ignore"] = "fixed"
    snapshot: str | int | None = None
    """PyPSA only: a snapshot's label or position. By default, that of peak load."""
    with_roster: bool = False
    with_ac: bool = False


@dataclass(frozen=True)
class Branches:
    """The electrical side of some rows. A single value stands for all of them."""

    from_bus: Ints
    to_bus: Ints
    live: Bools
    rating: Floats
    reactance: Floats | float = 0.0
    """Per unit on `BASE_MVA`, without the tap."""
    tap: Floats | float = 1.0
    shift_degrees: Floats | float = 0.0
    reverse_rating: Floats | float | None = None
    pi_section: Callable[[], PiSection] = PiSection
    """Called only for AC."""


class Draft:
    """Takes the buses first, then every other row whether in service (`live`) or not."""

    def __init__(self, options: ReadOptions, keeps_index: bool = False) -> None:
        """`keeps_index`: users know a row by its label, and its table by the last word of its noun."""
        self.options, self._keeps_index = options, keeps_index
        self._three_winding: list[tuple[str, Sequence[str], str]] = []
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._lines: list[pd.DataFrame] = []
        self._units: list[pd.DataFrame] = []

    def note(self, rows: Rows, chosen: Bools, statement: str) -> None:
        if chosen.any():
            self.notes.append(f"{statement}: {rows.mention(chosen)}.")

    def warn(self, rows: Rows, chosen: Bools, statement: str) -> None:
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
        """Other tables refer to a bus by its label in `rows`."""
        if not live.any():
            raise InputError(Fault("the network has no bus in service"))
        rows.refuse(rows.frame.index.duplicated(), "is defined twice")
        self.note(rows, ~live, "Out of service or isolated, and left out")
        self._keys, self.ac = rows.frame.index, AcDraft(len(rows))
        self.kv = np.where(kv > 0, kv, np.nan)
        columns = {"name": names, "title": titles, "load": 0.0, "kv": self.kv, "area": areas, "live": live}
        is_placed = (np.asarray(places[0]) != 0) | (np.asarray(places[1]) != 0)  # (0, 0) is a default
        x, y = (np.where(is_placed, place, np.nan) for place in places)
        self._buses = pd.DataFrame(
            columns | {"substation": substations, "x": x + 0.0, "y": y + 0.0} | self._source(rows)
        )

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
        first, chosen = rows.numbers(columns[0]), rows.numbers(columns["ABC".index(letter)], default)
        unrated = live & (chosen == 0) & (first > 0)
        self.warn(rows, unrated, f"Rating {letter} is 0, which means no limit, although rating A is set")
        return np.where(chosen == 0, np.inf, chosen)

    def add_loads(self, rows: Rows, bus: Ints, power: Floats, live: Bools) -> None:
        rows.refuse(live & ~np.isfinite(power), "has a power that is missing or not finite")
        lost = live & (power != 0) & ~self._is_live(bus)
        self.warn(
            rows, lost, f"{power[lost].sum():,.6g} MW of load is left out, its bus being out of service"
        )
        self.note(rows, ~live & (power != 0), "Out of service, and left out")
        self._buses["load"] += np.bincount(bus[live], power[live], len(self._buses))

    def add_units(
        self,
        rows: Rows,
        bus: Ints,
        capacity: Floats,
        live: Bools,
        *,
        minimum: Floats | float = 0.0,
        own_names: ArrayLike = "",
        ids: ArrayLike = "",
        reactive_limits: Callable[[], tuple[Floats, Floats]] | None = None,
    ) -> None:
        live = self._connected(rows, live, bus)
        rows.refuse(live & np.isnan(capacity), "has no number for its capacity")
        consumes = live & (capacity <= 0) & (np.minimum(minimum, capacity) < 0)
        self.warn(rows, consumes, "Units that can only consume are switched off, and are not counted as load")
        self.note(rows, live & (capacity <= 0) & ~consumes, "No capacity, and left out")
        self.note(rows, live & (capacity == np.inf), "Unlimited capacity")
        columns = {"bus": bus, "capacity": capacity, "live": live & (capacity > 0)}
        if self.options.with_ac and reactive_limits:
            least, most = reactive_limits()
            rows.refuse(
                live & (np.isnan(least) | np.isnan(most)), "lacks a reactive limit, which ac_check needs"
            )
            columns |= {"least_reactive": np.minimum(least, 0), "most_reactive": np.maximum(most, 0)}
            is_condenser = live & (capacity <= 0) & ~consumes
            self.ac.add_support(rows, bus, is_condenser, least, most)
            self.note(rows, is_condenser & (most > least), "Under AC, gives reactive power and never fails")
        self._units.append(pd.DataFrame(columns | {"own_name": own_names, "id": ids} | self._source(rows)))

    def add_lines(
        self,
        rows: Rows,
        kind: ArrayLike,
        branches: Branches,
        *,
        own_names: ArrayLike = "",
        ids: ArrayLike = "",
    ) -> None:
        self._lines.append(self._checked(rows, kind, branches).assign(own_name=own_names, id=ids, element=""))

    def add_three_winding(
        self,
        rows: Rows,
        windings: Sequence[Branches],
        *,
        own_names: Sequence[str] | None = None,
        ids: Sequence[str] | None = None,
    ) -> None:
        """Each winding runs from its bus to a new star bus, whatever its `to_bus` says."""
        if not len(rows):
            return
        bus_names = self._buses["name"].to_numpy()
        terminals = list(zip(*(bus_names[winding.from_bus] for winding in windings), strict=True))
        elements = preferring_own(own_names or [""] * len(rows), element_names(terminals, ids))
        self._three_winding += zip(elements, terminals, ids or [""] * len(rows), strict=True)
        star = len(self._buses) + np.arange(len(rows))
        live = np.any([winding.live & self._is_live(winding.from_bus) for winding in windings], axis=0)
        stars = (
            self._buses.iloc[windings[0].from_bus]
            .assign(name=[f"{element}/star" for element in elements], title="", load=0.0, live=live)
            .assign(source_table="", source_index="")
        )
        self._buses = pd.concat([self._buses, stars], ignore_index=True)
        tables = [
            self._checked(
                rows.relabelled(f"winding {number} of {rows.noun}"),
                "transformer",
                replace(winding, to_bus=star),
            ).assign(own_name=[f"{element}/{number}" for element in elements], id="", element=elements)
            for number, winding in enumerate(windings, start=1)
        ]
        self._lines.append(pd.concat(tables).sort_index(kind="stable"))
        self.note(rows, live, "Three-winding transformers have a star bus added, and fail as one element")

    def finish(self) -> Network:
        buses = self._buses.assign(name=distinct(self._buses["name"].tolist()))
        lines, units = _named(buses["name"].to_numpy(), _joined(self._lines), _joined(self._units))
        roster = self._roster(buses["name"].to_numpy(), lines, units) if self.options.with_roster else None
        position = np.cumsum(buses["live"].to_numpy()) - 1
        lines = lines.assign(from_bus=position[lines["from_bus"]], to_bus=position[lines["to_bus"]])
        units = units.assign(bus=position[units["bus"]])
        if self.options.with_ac:
            buses = buses.assign(**self.ac.columns(buses["load"].to_numpy()))
            network = Network(
                _live(AcBuses, buses), _live(AcLines, lines), _live(AcUnits, units), roster=roster
            )
        else:
            network = Network(_live(Buses, buses), _live(Lines, lines), _live(Units, units), roster=roster)
        notes, warnings = [*self.notes, *_oddities(network)], [*self.warnings, *_doubts(network)]
        return replace(network, notes=tuple(dict.fromkeys(notes)), warnings=tuple(dict.fromkeys(warnings)))

    def _roster(self, names: NDArray[Any], lines: pd.DataFrame, units: pd.DataFrame) -> Roster:
        lines = lines[(lines["name"] == lines["element"]) & (lines["kind"] != "link")]
        ends = zip(names[lines["from_bus"]], names[lines["to_bus"]], strict=True)
        return Roster(
            names,
            [
                *zip(lines["name"], ends, lines["id"], strict=True),
                *zip(units["name"], zip(names[units["bus"]]), units["id"], strict=True),
                *self._three_winding,
            ],
        )

    def _source(self, rows: Rows) -> dict[str, Any]:
        if not self._keeps_index:
            return {"source_table": "", "source_index": ""}
        table = rows.noun.replace(".", " ").split()[-1]
        return {"source_table": table, "source_index": rows.frame.index.astype(str).to_numpy()}

    def _is_live(self, bus: Ints) -> Bools:
        return self._buses["live"].to_numpy()[bus]

    def _connected(self, rows: Rows, live: Bools, *ends: Ints) -> Bools:
        connected = np.all([self._is_live(bus) for bus in ends], axis=0)
        self.note(rows, ~live, "Out of service, and left out")
        self.note(rows, live & ~connected, "At a bus that is out of service, and left out")
        return live & connected

    def _checked(self, rows: Rows, kind: ArrayLike, branches: Branches) -> pd.DataFrame:
        live = self._connected(rows, branches.live, branches.from_bus, branches.to_bus)
        loops = live & (branches.from_bus == branches.to_bus)
        self.note(rows, loops, "Joins a bus to itself, and left out")
        live = live & ~loops

        reactance, shift, rating = branches.reactance, np.radians(branches.shift_degrees), branches.rating
        reverse_rating = rating if branches.reverse_rating is None else branches.reverse_rating
        rows.refuse(live & ~np.isfinite(reactance), "has a reactance that is missing or not finite")
        rows.refuse(
            live & ~((rating >= 0) & (reverse_rating >= 0)), "has a rating that is missing or negative"
        )
        if has_tap := self.options.susceptance == "1/(x*tap)":
            valid_tap = np.isfinite(branches.tap) & (branches.tap > 0)
            rows.refuse(live & ~valid_tap, "has a tap ratio that is not a positive number")
            reactance = reactance * branches.tap
        if self.options.phase_shifters == "ignore":
            self.note(rows, live & (shift != 0), "The phase shift is ignored, as the study asks")
            shift = np.zeros(len(rows))
        rows.refuse(live & ~np.isfinite(shift), "has a phase shift that is missing or not finite")
        self.note(rows, live & (shift != 0), "The phase shift stays at the file's angle")
        return pd.DataFrame(
            {"kind": kind, "from_bus": branches.from_bus, "to_bus": branches.to_bus, "live": live}
            | {"reactance": reactance, "shift": shift, "rating": rating, "reverse_rating": reverse_rating}
            | self._source(rows)
            | (
                branches.pi_section().columns(rows, live, branches.tap, has_tap)
                if self.options.with_ac
                else {}
            )
        )


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def _named(
    bus_names: NDArray[Any], lines: pd.DataFrame, units: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    made = [
        *line_names(bus_names[lines["from_bus"]], bus_names[lines["to_bus"]], lines["id"].tolist()),
        *unit_names(bus_names[units["bus"]], units["id"].tolist()),
    ]
    is_winding = lines["element"] != ""
    own = lines["own_name"].tolist() + units["own_name"].tolist()
    names = preferring_own(own, made, reserved=set(lines["element"][is_winding]))
    lines, units = lines.assign(name=names[: len(lines)]), units.assign(name=names[len(lines) :])
    return lines.assign(element=lines["element"].where(is_winding, lines["name"])), units


def _live(table: type[AnyTable], frame: pd.DataFrame) -> AnyTable:
    kept = frame[frame["live"].to_numpy()]
    return table(**{column.name: kept[column.name].to_numpy() for column in fields(table)})


def _oddities(network: Network) -> Iterator[str]:
    lines, load = network.lines, network.buses.load
    is_branch = np.isin(lines.kind, ["line", "transformer"])
    for found, statement in [
        (load < 0, "Buses with a negative load, which is an injection that may be curtailed"),
        (is_branch & np.isinf(lines.rating), "Lines with no limit"),
        (is_branch & (lines.reactance == 0), "Lines with zero reactance"),
        (is_branch & (lines.reactance < 0), "Lines with negative reactance"),
        (lines.kind == "switch", "Closed switches, which never fail"),
        (lines.is_link, "DC links, each a lossless flow that is free between zero and its limits"),
    ]:
        if found.any():
            yield f"{statement}: {found.sum():,}."


def _doubts(network: Network) -> Iterator[str]:
    if len(network.lines) and np.isinf(network.lines.rating).all():
        yield "No line has a limit, so load is shed only where it is cut off from enough generation."
    if not len(network.units):
        yield "No unit in service has any capacity."
    if not (network.buses.load > 0).any():
        yield "No bus has any load."
