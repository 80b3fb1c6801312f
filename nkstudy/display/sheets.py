"""The tables of a result as finished text, which the terminal and the page each lay out in their own way."""

from math import isfinite, isnan

from nkstudy.display import caveats
from nkstudy.display.ac import ac_sheet
from nkstudy.display.columns import (
    BOUND,
    DEMAND,
    ISOLATED,
    OFF_PEAK,
    OUTAGE,
    PROTECTED,
    SHED,
    STATUS,
    Column,
    Record,
    Sheet,
    by_k,
    off_peak,
    place,
)
from nkstudy.display.plans import plan_sheets
from nkstudy.results.plain_values import Answer, BriefState, Choice, Island, Result
from nkstudy.wording.phrases import as_items, counted, fixed, signed, with_amounts

_ALL_LISTED = 200
"""Outages of a row under `rank: all`."""
_ISLAND_BUSES_LISTED = 24


def main_sheets(result: Result) -> list[Sheet]:
    return [
        *(plan_sheets(result) if result.expands else ()),
        _summary(result),
        *([ac_sheet(result)] if result.checks_ac else ()),
    ]


def extra_sheets(result: Result) -> list[Sheet]:
    return [
        sheet(result)
        for sheet, is_asked in ((_ranking, result.ranks), (_protection, result.protects))
        if is_asked
    ]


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


def binding_lines(answer: Answer) -> Sheet:
    prices = answer.binding_prices
    start, end, flow = (
        answer.by_name(name, answer.bottlenecks) for name in ("line_from_bus", "line_to_bus", "flow")
    )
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
    note += " A joint line saves shed only if another is uprated too." * (0 in prices.values())
    if slight := answer.by_name("line_price", answer["line_binds"] & ~answer.bottlenecks):
        most = price_text(max(slight.values()))
        note += f" Left out: {counted(len(slight), 'line')} with a price of at most {most}."
    return Sheet("Lines that cost shed", rows, [note] if rows else [])


def price_text(price: float) -> str:
    return (
        "" if isnan(price) else "joint" if price == 0 else f"{price:.3f}" if price >= 5e-4 else f"{price:.1g}"
    )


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
    has_several_limits = bool(result.criterion) and len({answer.limit for answer in result.answers}) > 1
    any_isolated = result.ignores_isolated or any(answer.isolated > 0 for answer in result.answers)
    rows: list[Record] = [
        place(answer)
        | {
            SHED: fixed(answer.shed),
            BOUND: fixed(answer.open_bound),
            Column("Change MW", "number"): _change_from_base(answer),
            STATUS: answer.standing,
            Column("Verdict", "status"): answer.verdict,
            Column("Verdict today", "status"): answer.today.verdict if answer.today else "",
            Column("Limit MW", "number"): fixed(answer.limit) if has_several_limits else "",
            PROTECTED: as_items(answer.protected),
            Column(_groups_title(result), "list"): as_items(answer.lost_groups),
            Column("Lines lost", "list"): as_items(answer.lost_lines),
            Column("Units lost (MW)", "list"): with_amounts(answer.lost_units),
            OFF_PEAK: off_peak(answer.off_peak),
            ISOLATED: fixed(answer.isolated) if any_isolated else "",
            Column("Time s", "number"): f"{answer.seconds:.1f}",
        }
        for answer in by_k(result)
    ]
    title = "Best state for each k" if result.seeks_best else "Worst state for each k"
    notes = caveats.row_caveats(result)
    if result.is_evaluation:
        title = "The outage"
    elif result.expands:
        title += ", with its plan built"
    if any_isolated:
        notes.append(caveats.isolated_note(result))
    if any(map(_change_from_base, result.answers)):
        notes.append(f"Change: the shed less that of {result.base}, shown where both rows are proven.")
    return Sheet(title, rows, notes)


def _ranking(result: Result) -> Sheet:
    lists_all = result.study["rank"] == "all"
    most, is_of_violations = _ALL_LISTED if lists_all else None, lists_all and bool(result.criterion)
    rows = [
        place(answer) | _ranked(answer, rank, state)
        for answer in by_k(result)
        for rank, state in enumerate(answer.ranking[:most] or [None], start=1)
    ]
    notes = caveats.ranking_caveats(result) + [
        f"{caveats.rows_named([answer])}: the first {most} of {len(answer.ranking):,}. "
        "`nkstudy show --format csv --table ranking` gives them all."
        for answer in result.answers
        if most and len(answer.ranking) > most
    ]
    return Sheet("Outages that break the limit" if is_of_violations else "Ranking of outages", rows, notes)


def _ranked(answer: Answer, rank: int, state: BriefState | None) -> Record:
    complete, nothing = answer.ranking_complete, _why_none(answer)
    return {
        Column("Rank", "number"): str(rank) if state else "",
        SHED: fixed(state.shed) if state else "",
        Column("AC MW", "number"): fixed(answer["ranking_ac_shed"][rank - 1]) if state and answer.ac else "",
        Column("Ranking", "status"): "complete" if complete else "incomplete",
        OUTAGE: as_items(state.outage) if state else [nothing if complete else "none found"],
        OFF_PEAK: off_peak(dict(state.off_peak)) if state else [],
        ISOLATED: fixed(state.isolated) if state and state.isolated > 0 else "",
    }


def _why_none(answer: Answer) -> str:
    is_of_violations = answer.result.study["rank"] == "all" and answer.verdict == "secure"
    return "no outage breaks the limit" if is_of_violations else "no outage adds to the shed"


def _groups_title(result: Result) -> str:
    has_sites = {"buses", "substations"} & set(result.study["contingencies"]["classes"])
    return "Events" if has_sites or result.study["contingencies"].get("list") else "Groups lost"


def _protection(result: Result) -> Sheet:
    rows = [place(answer) | _chosen(choice) for answer in by_k(result) for choice in answer.choices]
    return Sheet("Protection for each budget", rows, caveats.protection_caveats(result))


def _chosen(choice: Choice) -> Record:
    return {
        Column("Budget", "number"): str(choice.budget),
        SHED: fixed(choice.worst.shed),
        BOUND: fixed(choice.bound) if isfinite(choice.bound) and not choice.proven else "",
        STATUS: "proven" if choice.proven else "unproven",
        PROTECTED: as_items(choice.elements),
        Column("Worst outage left", "list"): as_items(choice.worst.outage),
        OFF_PEAK: off_peak(dict(choice.worst.off_peak)),
    }


def _change_from_base(answer: Answer) -> str:
    base = answer.result.answer(answer.result.base, answer.k)
    if answer is base or not (answer.is_proven and base.is_proven):
        return ""
    return signed(answer.shed - base.shed)


def _island_buses(island: Island) -> list[str]:
    if len(island.buses) <= _ISLAND_BUSES_LISTED:
        return as_items(island.buses)
    return [counted(len(island.buses), "bus", "buses")]
