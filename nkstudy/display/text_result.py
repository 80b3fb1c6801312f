"""A result as text for the terminal. It holds no markup: print it as it is."""

from collections.abc import Iterator, Sequence
from math import isfinite, isnan

from nkstudy.display import caveats, sheets
from nkstudy.display.columns import OFF_PEAK, shortened
from nkstudy.display.conclusion import conclude
from nkstudy.display.parts import Remark
from nkstudy.display.presentation import state_notes
from nkstudy.display.sentences import consequence, verdict_on_outage
from nkstudy.display.text_layout import blocks, listing, paragraph, table, terminal_width
from nkstudy.results.plain_values import Answer, Result
from nkstudy.wording.phrases import abbreviated, as_items, distinct, megawatts, sentence, with_amounts

_LISTED = 20


def render_table(result: Result, width: int | None = None) -> str:
    """The tables, a closer look at one state, and the conclusion."""
    width = width or terminal_width()
    if result.is_evaluation:
        return _render_evaluation(result, width)
    title = f"{result.name}: {result.description}" if result.description else result.name
    conclusion = conclude([result])
    return blocks(
        paragraph(title, width),
        *(table(sheet, width) for sheet in sheets.main_sheets(result)),
        *(table(sheet, width) for sheet in sheets.sheets_at(result, "details")),
        _closer_look(result, width),
        *(table(shortened(sheet), width) for sheet in sheets.sheets_at(result, "closer look")),
        "\n".join(paragraph(text, width) for text in (conclusion.headline, *conclusion.details)),
    )


def _render_evaluation(result: Result, width: int) -> str:
    """The named outage in each scenario. Nothing was searched, so there is no status to show."""
    return blocks(
        *(_evaluation(answer, width) for answer in result.answers),
        *(paragraph(warning, width) for warning in caveats.network_warnings(result)),
    )


def _evaluation(answer: Answer, width: int) -> str:
    notes = state_notes(answer)
    remarks = [remark for each in notes for remark in each.remarks]
    opening = [paragraph(text, width) for text in _evaluation_sentences(answer, remarks)]
    if answer.off_peak:
        opening.append(listing(OFF_PEAK.title, with_amounts(answer.off_peak), width))
    opening += [paragraph(f"warning: {warning}", width) for warning in answer.warnings]

    shown = [sheets.islands(answer)]
    if isfinite(answer.shed):
        shown += [sheets.shedding_buses(answer), sheets.binding_lines(answer)]
    if answer.outage:
        shown.append(sheets.losses(answer))
    shown += [sheet for each in notes for sheet in each.sheets]
    caveat = caveats.TIED_DISPATCH if answer.shed_by_bus else ""
    return blocks("\n".join(opening), *(table(sheet, width) for sheet in shown), paragraph(caveat, width))


def _evaluation_sentences(answer: Answer, remarks: Sequence[Remark]) -> Iterator[str]:
    """What the outage does. A remark that speaks against it comes before the DC answer."""
    if len(answer.result.scenarios) > 1:
        yield f"Scenario {answer.scenario}"
    yield from (remark.text for remark in remarks if remark.verdict)
    yield sentence(f"{consequence(answer.assessment)}; the demand is {megawatts(answer.total_demand)}")
    if answer.verdict:
        yield verdict_on_outage(answer.assessment)
    if answer.isolated > 0 and answer.result.ignores_isolated:
        yield f"A further {megawatts(answer.isolated)} is isolated from all supply, and is not counted."
    elif answer.isolated > 0:
        yield f"Of this shed, {megawatts(answer.isolated)} is isolated from all supply."
    yield from (remark.text for remark in remarks if not remark.verdict)


def _closer_look(result: Result, width: int) -> str:
    """Why one state sheds what it does: the heaviest of those that are insecure, or else of all."""
    shedding = [answer for answer in result.answers if answer.is_explained and answer.shed > answer.tie]
    if not shedding:
        return ""
    answer = max(shedding, key=lambda answer: (answer.verdict == "insecure", round(answer.shed, 4)))
    subject = f"{caveats.rows_named([answer])} ({answer.standing})"
    heading = paragraph(f"A closer look at {subject}: {consequence(answer.assessment)}.", width)
    listings = [
        listing(label, abbreviated(items, _LISTED), width) for label, items in _causes(answer) if items
    ]
    islands = answer.islands
    if len(islands) > 1:
        return blocks("\n".join([heading, *listings]), table(sheets.islands(answer), width))
    demand = megawatts(islands[0].demand)
    capacity = megawatts(islands[0].capacity)
    whole = f"The network stays in one piece, with {demand} of demand and {capacity} of capacity left."
    return "\n".join([heading, paragraph(whole, width), *listings])


def _causes(answer: Answer) -> Iterator[tuple[str, list[str]]]:
    """The lists that explain a state, each with its label."""
    yield "MW that each loss adds", with_amounts(answer.event_adds)
    yield "MW shed by bus (other splits may shed as little)", with_amounts(answer.shed_by_bus)
    prices = answer.binding_prices
    if any(map(isnan, prices.values())):
        yield "Lines at their limit", as_items(prices)
    else:
        priced = [f"{distinct(line)} ({sheets.price_text(price)})" for line, price in prices.items()]
        yield "Lines that cost shed (MW saved by one more MW of rating)", priced
