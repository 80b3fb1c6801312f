"""A result as text for the terminal. It holds no markup: print it as it is."""

from math import isfinite

import xarray as xr

from nkstudy.display import caveats, sheets
from nkstudy.display.ac import MEANING, ac_caveats, ac_finding, voltages_at_limits
from nkstudy.display.columns import OFF_PEAK, shortened
from nkstudy.display.conclusion import conclude, consequence, verdict_on_outage
from nkstudy.display.text_layout import blocks, listing, paragraph, table, terminal_width
from nkstudy.results.plain_values import Answer, Result
from nkstudy.wording.phrases import abbreviated, distinct, megawatts, sentence, with_amounts

_LISTED = 20


def render_table(dataset: xr.Dataset, width: int | None = None) -> str:
    result, width = Result(dataset), width or terminal_width()
    if result.is_evaluation:
        return render_evaluation(dataset, width)
    conclusion = conclude([result])
    return blocks(
        paragraph(f"{result.name}: {result.description}" if result.description else result.name, width),
        *(table(sheet, width) for sheet in (*sheets.main_sheets(result), *sheets.extra_sheets(result))),
        _heaviest_state(result, width),
        _heaviest_ac_state(result, width),
        "\n".join(paragraph(text, width) for text in (conclusion.headline, *conclusion.details)),
    )


def render_evaluation(dataset: xr.Dataset, width: int | None = None) -> str:
    """The named outage in each scenario. Nothing was searched, so there is no status to show."""
    result, width = Result(dataset), width or terminal_width()
    return blocks(
        *(_evaluation(answer, width) for answer in result.answers),
        *(paragraph(warning, width) for warning in caveats.network_warnings(result)),
    )


def _evaluation(answer: Answer, width: int) -> str:
    opening = [
        paragraph(
            sentence(f"{consequence(answer.finding)}; the demand is {megawatts(answer.total_demand)}"), width
        )
    ]
    if answer.verdict:
        opening.append(paragraph(verdict_on_outage(answer.finding), width))
    if answer.isolated > 0:
        opening.append(paragraph(_isolated(answer), width))
    if (ac := answer.ac) and ac.worst.shed >= 0:
        breach = f", which breaks the limit of {megawatts(answer.limit)}" * ac.breaks_limit
        found = paragraph(f"Under AC, {consequence(ac_finding(answer, ac))}{breach}. {MEANING}", width)
        opening.insert(0 if breach else len(opening), found)
    opening += [paragraph(caveat, width) for caveat in ac_caveats([answer])]
    if len(answer.result.scenarios) > 1:
        opening.insert(0, paragraph(f"Scenario {answer.scenario}", width))
    if answer.off_peak:
        opening.append(listing(OFF_PEAK.title, with_amounts(answer.off_peak), width))
    opening += [paragraph(f"warning: {warning}", width) for warning in answer.warnings]
    shown = [sheets.islands(answer)]
    if isfinite(answer.shed):
        shown += [sheets.shedding_buses(answer), sheets.binding_lines(answer)]
    if answer.outage:
        shown.append(sheets.losses(answer))
    if ac and ac.worst.shed >= 0:
        shown.append(voltages_at_limits(answer))
    caveat = caveats.TIED_DISPATCH if answer.shed_by_bus else ""
    return blocks("\n".join(opening), *(table(sheet, width) for sheet in shown), paragraph(caveat, width))


def _isolated(answer: Answer) -> str:
    amount = megawatts(answer.isolated)
    if answer.result.ignores_isolated:
        return f"A further {amount} is isolated from all supply, and is not counted."
    return f"Of this shed, {amount} is isolated from all supply."


def _heaviest_ac_state(result: Result, width: int) -> str:
    """One that breaks the limit, and otherwise the one that DC understates most."""
    checks = [(answer, answer.ac) for answer in result.answers if answer.ac and answer.ac.worst.shed > 0]
    if not checks:
        return ""
    answer, _ = max(checks, key=lambda check: (check[1].breaks_limit, check[1].worst.shed - check[1].dc_shed))
    return table(shortened(voltages_at_limits(answer)), width)


def _heaviest_state(result: Result, width: int) -> str:
    """Why the state that sheds most does so."""
    shedding = [answer for answer in result.answers if answer.is_explained and answer.shed > answer.tie]
    if not shedding:
        return ""
    answer = max(shedding, key=lambda answer: round(answer.shed, 4))
    heading = paragraph(
        f"A closer look at {caveats.rows_named([answer])} ({answer.standing}): "
        f"{consequence(answer.finding)}.",
        width,
    )
    amounts = {
        "MW that each loss adds": answer.event_adds,
        "MW shed by bus (other splits may shed as little)": answer.shed_by_bus,
    }
    listings = [
        listing(label, abbreviated(with_amounts(values), _LISTED), width)
        for label, values in amounts.items()
        if values
    ]
    if prices := answer.binding_prices:
        items = [
            f"{distinct(line)} ({sheets.price_text(price)})".removesuffix(" ()")
            for line, price in prices.items()
        ]
        title = sheets.binding_lines(answer).title
        label = f"{title} (MW saved by one more MW of rating)" if "cost" in title else title
        listings.append(listing(label, abbreviated(items, _LISTED), width))
    if len(islands := answer.islands) > 1:
        return blocks("\n".join([heading, *listings]), table(sheets.islands(answer), width))
    demand, capacity = megawatts(islands[0].demand), megawatts(islands[0].capacity)
    whole = f"The network stays in one piece, with {demand} of demand and {capacity} of capacity left."
    return "\n".join([heading, paragraph(whole, width), *listings])
