"""The tables of a result as finished text, which the terminal and the page each lay out in their own way."""

from math import isnan

from nkstudy.display import caveats
from nkstudy.display.columns import (
    BOUND,
    DEMAND,
    ISOLATED,
    OFF_PEAK,
    SHED,
    STATUS,
    Column,
    Record,
    Sheet,
    by_k,
    off_peak,
    place,
)
from nkstudy.display.presentation import Placement
from nkstudy.display.scenario_rows import scenarios_of
from nkstudy.results.plain_values import Answer, Island, Result
from nkstudy.wording.phrases import as_items, counted, fixed, signed, with_amounts

_ISLAND_BUSES_LISTED = 24


def sheets_at(result: Result, placement: Placement) -> list[Sheet]:
    """The sheets that the analyses put in this place."""
    return [
        sheet for analysis in result.analyses for sheet in analysis.presentation.sheets(result, placement)
    ]


def main_sheets(result: Result) -> list[Sheet]:
    """The summary, and what stands right before and after it."""
    return [*sheets_at(result, "before"), _summary(result), *sheets_at(result, "after")]


def cells_of_analyses(sheet: str, answer: Answer, position: int = 0) -> Record:
    """What the analyses add to one line of the sheet with this name."""
    record: Record = {}
    for analysis in answer.result.analyses:
        record |= analysis.presentation.cells(sheet, answer, position)
    return record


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
    is_shedding = answer["bus_shed"] > 0
    demand = answer.by_name("demand", is_shedding)
    title = answer.by_name("bus_title", is_shedding)
    island = answer.by_name("bus_island", is_shedding)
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


def binding_lines(answer: Answer) -> Sheet:
    """The lines that cost shed. A result without prices has those at their limit instead."""
    prices = answer.binding_prices
    start = answer.by_name("line_from_bus", answer.bottlenecks)
    end = answer.by_name("line_to_bus", answer.bottlenecks)
    flow = answer.by_name("flow", answer.bottlenecks)
    rows: list[Record] = [
        {
            Column("Line"): line,
            Column("From"): start[line] if flow[line] > 0 else end[line],
            Column("To"): end[line] if flow[line] > 0 else start[line],
            Column("Flow MW", "number"): fixed(abs(flow[line])),
            Column("Price", "number"): price_text(price),
        }
        for line, price in prices.items()
    ]
    if any(map(isnan, prices.values())):
        return Sheet("Lines at their limit", rows)
    note = "Price: the MW of shed that one more MW of rating saves."
    if 0 in prices.values():
        note += " A joint line saves shed only if another is uprated too."
    if slight := answer.by_name("line_price", answer["line_binds"] & ~answer.bottlenecks):
        most = price_text(max(slight.values()))
        note += f" Left out: {counted(len(slight), 'line')} with a price of at most {most}."
    return Sheet("Lines that cost shed", rows, [note] if rows else [])


def price_text(price: float) -> str:
    if isnan(price):
        return ""
    if price == 0:
        return "joint"
    return f"{price:.3f}" if price >= 5e-4 else f"{price:.1g}"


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
    """A line for each row of the result."""
    has_several_limits = bool(result.criterion) and len({answer.limit for answer in result.answers}) > 1
    any_isolated = any(answer.isolated > 0 for answer in result.answers)
    rows: list[Record] = [
        {
            **place(answer),
            SHED: fixed(answer.shed),
            BOUND: fixed(answer.open_bound),
            Column("Change MW", "number"): _change_from_base(answer),
            STATUS: answer.standing,
            Column("Verdict", "status"): answer.verdict,
            Column("Verdict today", "status"): answer.change.today.verdict if answer.change else "",
            Column("Limit MW", "number"): fixed(answer.limit) if has_several_limits else "",
            **cells_of_analyses("summary", answer),
            Column(_groups_title(result), "list"): as_items(answer.lost_groups),
            Column("Lines lost", "list"): as_items(answer.lost_lines),
            Column("Units lost (MW)", "list"): with_amounts(answer.lost_units),
            OFF_PEAK: off_peak(answer.off_peak),
            ISOLATED: fixed(answer.isolated) if any_isolated else "",
            Column("Time s", "number"): f"{answer.seconds:.1f}",
        }
        for answer in by_k(result)
    ]
    notes = caveats.row_caveats(result)
    if any_isolated:
        notes.append(caveats.isolated_note(result))
    if any(map(_change_from_base, result.answers)):
        notes.append(f"Change: the shed less that of {result.base}, shown where both rows are proven.")
    return Sheet(_summary_title(result), rows, notes)


def _summary_title(result: Result) -> str:
    if result.is_evaluation:
        return "The outage"
    if result.seeks_best:
        return "Best state for each k"
    headings = [rows.remedy.heading for rows in scenarios_of([result]) if rows.remedy]
    return ", ".join(["Worst state for each k", *headings[:1]])


def _groups_title(result: Result) -> str:
    contingencies = result.study["contingencies"]
    has_sites = {"buses", "substations"} & set(contingencies["classes"])
    return "Events" if has_sites or contingencies["list"] else "Groups lost"


def _change_from_base(answer: Answer) -> str:
    base = answer.result.answer(answer.result.base, answer.k)
    if answer is base or not (answer.is_proven and base.is_proven):
        return ""
    return signed(answer.shed - base.shed)


def _island_buses(island: Island) -> list[str]:
    if len(island.buses) <= _ISLAND_BUSES_LISTED:
        return as_items(island.buses)
    return [counted(len(island.buses), "bus", "buses")]
