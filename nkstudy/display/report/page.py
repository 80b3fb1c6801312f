"""Gathers what the page shows, and fills in the template."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from math import isfinite
from typing import Any

import jinja2
from markupsafe import Markup

from nkstudy.display import caveats, sheets
from nkstudy.display.columns import Sheet, shortened
from nkstudy.display.conclusion import conclude
from nkstudy.display.parts import Chart, LineColour, Mark, OtherState, Remark
from nkstudy.display.presentation import state_notes
from nkstudy.display.report.charts import shed_chart, time_chart
from nkstudy.display.report.diagram import Diagram, draw_diagram
from nkstudy.display.report.marks import added_by_edits
from nkstudy.display.report.provenance import provenance_of
from nkstudy.display.report.svg import PAGE_WIDTH, PHONE_WIDTH
from nkstudy.display.scenario_rows import ScenarioRows, by_analysis, distinct_names, scenarios_of
from nkstudy.display.sentences import consequence
from nkstudy.errors import Fault, InputError
from nkstudy.results.plain_values import Answer, Result
from nkstudy.wording.phrases import k_values, printable, sentence

_SCREENS = {"wide": PAGE_WIDTH, "narrow": PHONE_WIDTH}
_STATES_DRAWN = 8


@dataclass(frozen=True)
class StateView:
    """One section of the page: a state in words, as a diagram, and in tables."""

    title: str
    label: str
    """Of its scenario, where there are several."""
    summary: str
    badges: Sequence[str]
    remarks: Sequence[Remark] = ()
    diagrams: Mapping[str, Diagram] = field(default_factory=dict)
    """By screen."""
    caption: str = ""
    sheets: Sequence[Sheet] = ()
    listings: Mapping[str, str] = field(default_factory=dict)


def render_report(results: Sequence[Result], k: int | None = None) -> str:
    """The page. `k` picks the state that is drawn: by default the first insecure one, else the last."""
    if not results:
        raise InputError(Fault("a report needs at least one result"))
    ks = sorted({each for result in results for each in result.ks})
    if k is not None and k not in ks:
        raise InputError(
            Fault(f"there is no row for k = {k}", suggestion=f"The results have {k_values(ks)}.")
        )
    scenarios = scenarios_of(results)
    named = dict(zip(distinct_names(results), results, strict=True))
    return _template().render(
        results=named,
        conclusion=conclude(results),
        warnings=dict.fromkeys(warning for result in results for warning in caveats.network_warnings(result)),
        screens=_SCREENS,
        charts=_charts(scenarios, is_overlay=len(results) > 1),
        sheets={name: sheets.main_sheets(result) for name, result in named.items()},
        details={name: sheets.sheets_at(result, "details") for name, result in named.items()},
        states=[view for label, answer in _answers_to_draw(scenarios, k) for view in _views(label, answer)],
        states_left_out=max(len(scenarios) - _STATES_DRAWN, 0),
        provenances={name: provenance_of(result) for name, result in named.items()},
    )


def _charts(scenarios: Sequence[ScenarioRows], is_overlay: bool) -> list[Chart]:
    charts = [
        chart for analysis, own in by_analysis(scenarios) for chart in analysis.presentation.charts(own)
    ]
    searched = [rows for rows in scenarios if not rows.result.is_evaluation]
    if any(rows.result.ks != [0] for rows in searched):
        charts.append(Chart("shed", "Load shed against k", partial(shed_chart, searched)))
    if searched and is_overlay:
        charts.append(Chart("time", "Time against k", partial(time_chart, searched)))
    return charts


def _default_k(rows: ScenarioRows) -> int:
    """The scenario's first k that is not secure, or else that of another scenario, or else the largest."""
    for answers in (rows.answers, rows.result.answers):
        for verdict in ("insecure", "undecided"):
            if ks := [
                answer.k for answer in answers if answer.overall_verdict == verdict and answer.has_state
            ]:
                return min(ks)
    found = [answer.k for answer in rows.result.answers if answer.has_state]
    return max(found or rows.result.ks)


def _answers_to_draw(scenarios: Sequence[ScenarioRows], k: int | None) -> list[tuple[str, Answer]]:
    """One row of each scenario, with its label. Of very many, those that are insecure or shed most."""
    chosen = []
    for rows in scenarios:
        drawn_k = k if k in rows.result.ks else _default_k(rows)
        label = rows.label if len(scenarios) > 1 else ""
        chosen += [(label, answer) for answer in rows.answers if answer.k == drawn_k]

    def gravity(pair: tuple[str, Answer]) -> tuple[bool, float]:
        answer = pair[1]
        return answer.overall_verdict == "insecure", answer.shed if answer.has_state else 0.0

    gravest_ones = sorted(chosen, key=gravity, reverse=True)[:_STATES_DRAWN]
    return [pair for pair in chosen if pair in gravest_ones]


def _views(label: str, answer: Answer) -> list[StateView]:
    """The sections for one row: the further states that analyses draw, and then its own."""
    title = (
        "The network after the outage" if answer.result.is_evaluation else f"The network at k = {answer.k}"
    )
    badges = [answer.standing, answer.verdict]
    if not answer.has_state:
        return [StateView(title, label, "No state has been found yet.", badges)]

    notes = state_notes(answer)
    marks = [mark for each in notes for mark in each.marks]
    if not answer.change or not answer.change.values:
        marks.append(added_by_edits(answer))
    shown = [sheets.islands(answer), sheets.losses(answer)]
    if isfinite(answer.shed):
        shown += [sheets.shedding_buses(answer), sheets.binding_lines(answer)]
    shown += [sheet for each in notes for sheet in each.sheets]
    summary = sentence(consequence(answer.assessment))
    if answer.change and answer.change.phrase:
        summary = f"{sentence(f'{answer.change.phrase}, this is the worst state found')} {summary}"
    own = StateView(
        title,
        label,
        summary,
        badges,
        remarks=[remark for each in notes for remark in each.remarks],
        diagrams=_diagrams(answer, marks),
        caption=caveats.TIED_DISPATCH if answer.is_explained else caveats.NOT_EXPLAINED,
        sheets=_in_brief(shown),
        listings={name: text for each in notes for name, text in each.listings.items()},
    )
    others = [_other_view(label, state, marks) for each in notes for state in each.other_states]
    return [*others, own]


def _other_view(label: str, state: OtherState, marks: Sequence[Mark]) -> StateView:
    return StateView(
        state.title,
        label,
        state.remark.text,
        [state.remark.verdict],
        diagrams=_diagrams(state.answer, [*state.marks, *marks], state.line_colours),
        sheets=_in_brief(state.sheets),
    )


def _diagrams(
    answer: Answer, marks: Sequence[Mark], colours: Sequence[LineColour] = ()
) -> dict[str, Diagram]:
    return {screen: draw_diagram(answer, marks, width, colours) for screen, width in _SCREENS.items()}


def _in_brief(shown: Iterable[Sheet]) -> list[Sheet]:
    return [shortened(sheet) for sheet in shown if sheet.rows]


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_without_control_characters,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["unbroken"] = _unbroken
    return environment.get_template("report.html")


def _unbroken(text: str) -> Markup:
    """The text as markup in which `842 MW`, `k = 5` and `14-16` each stay on one line."""
    pieces = re.findall(r"k = \S+|\S+ MW\S*|\S+", printable(text))
    return Markup(" ").join(Markup('<span class="item">{}</span>').format(piece) for piece in pieces)


def _without_control_characters(value: Any) -> Any:
    if isinstance(value, str) and not isinstance(value, Markup):
        return "\n".join(map(printable, value.split("\n")))
    return value
