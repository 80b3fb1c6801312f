"""The tables of a result as finished text, which the terminal and the page each lay out in their own way."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import isfinite
from typing import Literal

from nkstudy.display import caveats
from nkstudy.results.plain_values import Answer, BriefState, Choice, Island, Result
from nkstudy.wording.phrases import abbreviated, as_items, counted, fixed, signed, with_amounts

Cell = str | Sequence[str]


@dataclass(frozen=True)
class Column:
    title: str
    kind: Literal["text", "number", "status", "list"] = "text"
    """The cells of a list hold several items, and may break between them."""
    always: bool = False
    """Shown even when it is empty."""


@dataclass(frozen=True)
class Sheet:
    title: str
    rows: Sequence[Mapping[Column, Cell]]
    notes: Sequence[str] = ()

    @property
    def columns(self) -> list[Column]:
        """Those that say something."""
        declared: Iterable[Column] = self.rows[0] if self.rows else ()
        return [column for column in declared if column.always or any(row[column] for row in self.rows)]


K = Column("k", "number")
SCENARIO = Column("Scenario")
SHED = Column("Shed MW", "number", always=True)
BOUND = Column("Bound MW", "number")
STATUS = Column("Status", "status")
OUTAGE = Column("Outage", "list", always=True)
OFF_PEAK = Column("Off-peak buses (MW)", "list")
PROTECTED = Column("Protected", "list")
DEMAND = Column("Demand MW", "number")

_OFF_PEAK_LISTED = 12
_ISLAND_BUSES_LISTED = 24

Record = dict[Column, Cell]


def result_sheets(result: Result) -> list[Sheet]:
    """The summary, then the ranking and the protection where the study asked for them."""
    sheets = [_summary(result)]
    if result.ranks:
        sheets.append(_ranking(result))
    if result.protects:
        sheets.append(_protection(result))
    return sheets


def islands(answer: Answer) -> Sheet:
    rows: list[Record] = [
        {
            Column("Island", "number"): str(island.number),
            DEMAND: fixed(island.demand),
            Column("Capacity MW", "number"): fixed(island.capacity),
            SHED: fixed(island.shed),
            Column("Buses", "list"): _island_buses(island),
        }
        for island in answer.islands
    ]
    return Sheet("Islands", rows)


def shedding_buses(answer: Answer) -> Sheet:
    demand, title, island = (
        answer.by_name(variable, answer["bus_shed"] > 0) for variable in ("demand", "bus_title", "bus_island")
    )
    is_split = answer["bus_island"].max() > 1
    rows: list[Record] = [
        {
            Column("Bus"): bus,
            Column("Name"): title[bus],
            Column("Island", "number"): str(island[bus]) if is_split else "",
            DEMAND: fixed(demand[bus]),
            SHED: fixed(shed),
        }
        for bus, shed in answer.shed_by_bus.items()
    ]
    return Sheet("Buses that lose load", rows)


def lines_at_limit(answer: Answer) -> Sheet:
    start, end = (answer.by_name(bus, answer["line_at_limit"]) for bus in ("line_from_bus", "line_to_bus"))
    rows: list[Record] = [
        {
            Column("Line"): line,
            Column("From"): start[line] if flow > 0 else end[line],
            Column("To"): end[line] if flow > 0 else start[line],
            Column("Flow MW", "number"): fixed(abs(flow)),
        }
        for line, flow in answer.flows_at_limit.items()
    ]
    return Sheet("Lines at their limit", rows)


def losses(answer: Answer) -> Sheet:
    units = answer.lost_units
    rows: list[Record] = [
        {
            Column("Lost"): event,
            Column("Capacity MW", "number"): fixed(units.get(event)),
            Column("Adds MW", "number"): fixed(adds),
        }
        for event, adds in answer.event_adds.items()
    ]
    note = (
        "Each figure is how far the shed falls if that loss alone is restored; they need not sum to the shed."
    )
    return Sheet("What each loss adds", rows, [note])


def _summary(result: Result) -> Sheet:
    rows: list[Record] = [
        _place(answer)
        | {
            SHED: fixed(answer.shed),
            BOUND: fixed(answer.open_bound),
            Column("Change MW", "number"): _change_from_base(answer),
            STATUS: answer.standing,
            Column("Verdict", "status"): answer.verdict,
            PROTECTED: as_items(answer.protected),
            Column("Groups lost", "list"): as_items(answer.lost_groups),
            Column("Lines lost", "list"): as_items(answer.lost_lines),
            Column("Units lost (MW)", "list"): with_amounts(answer.lost_units),
            OFF_PEAK: _off_peak(answer.off_peak),
            Column("Time s", "number"): f"{answer.seconds:.1f}",
        }
        for answer in _by_k(result)
    ]
    title = "Best state for each k" if result.seeks_best else "Worst state for each k"
    notes = caveats.row_caveats(result)
    if any(map(_change_from_base, result.answers)):
        notes.append(f"Change: the shed less that of {result.base}, shown where both rows are proven.")
    return Sheet(title, rows, notes)


def _ranking(result: Result) -> Sheet:
    rows = [
        _place(answer) | _ranked(rank, state, answer.ranking_complete)
        for answer in _by_k(result)
        for rank, state in enumerate(answer.ranking or [None], start=1)
    ]
    return Sheet("Ranking of outages", rows, caveats.ranking_caveats(result))


def _ranked(rank: int, state: BriefState | None, complete: bool) -> Record:
    nothing = "no outage adds to the shed" if complete else "none found"
    return {
        Column("Rank", "number"): str(rank) if state else "",
        SHED: fixed(state.shed) if state else "",
        Column("Ranking", "status"): "complete" if complete else "incomplete",
        OUTAGE: as_items(state.outage) if state else [nothing],
        OFF_PEAK: _off_peak(dict(state.off_peak)) if state else [],
    }


def _protection(result: Result) -> Sheet:
    rows = [_place(answer) | _chosen(choice) for answer in _by_k(result) for choice in answer.choices]
    return Sheet("Protection for each budget", rows, caveats.protection_caveats(result))


def _chosen(choice: Choice) -> Record:
    return {
        Column("Budget", "number"): str(choice.budget),
        SHED: fixed(choice.worst.shed),
        BOUND: fixed(choice.bound) if isfinite(choice.bound) and not choice.proven else "",
        STATUS: "proven" if choice.proven else "unproven",
        PROTECTED: as_items(choice.elements),
        Column("Worst outage left", "list"): as_items(choice.worst.outage),
        OFF_PEAK: _off_peak(dict(choice.worst.off_peak)),
    }


def _by_k(result: Result) -> list[Answer]:
    """So that the scenarios of one k stand together."""
    return sorted(result.answers, key=lambda answer: answer.k)


def _place(answer: Answer) -> Record:
    return {K: str(answer.k), SCENARIO: answer.scenario if len(answer.result.scenarios) > 1 else ""}


def _change_from_base(answer: Answer) -> str:
    base = answer.result.answer(answer.result.base, answer.k)
    if answer is base or not (answer.is_proven and base.is_proven):
        return ""
    return signed(answer.shed - base.shed)


def _off_peak(demands: dict[str, float]) -> list[str]:
    return abbreviated(with_amounts(demands), _OFF_PEAK_LISTED)


def _island_buses(island: Island) -> list[str]:
    if len(island.buses) <= _ISLAND_BUSES_LISTED:
        return as_items(island.buses)
    return [counted(len(island.buses), "bus", "buses")]
