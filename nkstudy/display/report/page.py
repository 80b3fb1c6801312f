"""Gathers what the page shows, and fills in the template."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import isfinite
from typing import Any

import jinja2
import xarray as xr
from markupsafe import Markup

from nkstudy.display import caveats, sheets
from nkstudy.display.ac import ac_finding, voltages_at_limits
from nkstudy.display.columns import Sheet, shortened
from nkstudy.display.conclusion import Sweep, conclude, consequence, distinct_names, sweeps_of
from nkstudy.display.plans import edits_of
from nkstudy.display.report.charts import cost_chart, shed_chart, time_chart
from nkstudy.display.report.diagram import Diagram, draw_diagram
from nkstudy.display.report.provenance import provenance_of
from nkstudy.display.report.svg import PAGE_WIDTH, PHONE_WIDTH
from nkstudy.errors import Fault, InputError
from nkstudy.results.plain_values import Answer, Result
from nkstudy.wording.phrases import k_values, printable, sentence

_SCREENS = {"wide": PAGE_WIDTH, "narrow": PHONE_WIDTH}
_STATES_DRAWN = 8


@dataclass(frozen=True)
class StateView:
    label: str
    answer: Answer
    summary: str
    diagrams: Mapping[str, Diagram] = field(default_factory=dict)
    sheets: Sequence[Sheet] = ()
    under_ac: str = ""


def render_report(datasets: Sequence[xr.Dataset], k: int | None = None) -> str:
    """`k` picks the state that is drawn: by default the first insecure one, else that of the largest k."""
    if not datasets:
        raise InputError(Fault("a report needs at least one result"))
    results = [Result(dataset) for dataset in datasets]
    if k is not None and not any(k in result.ks for result in results):
        ks = sorted({k for result in results for k in result.ks})
        raise InputError(
            Fault(f"there is no row for k = {k}", suggestion=f"The results have {k_values(ks)}.")
        )
    sweeps, named = sweeps_of(results), dict(zip(distinct_names(results), results, strict=True))
    searched = [sweep for sweep in sweeps if not sweep.result.is_evaluation]
    planned = [sweep for sweep in sweeps if sweep.result.expands]
    return _template().render(
        results=named,
        conclusion=conclude(results),
        warnings=dict.fromkeys(warning for result in results for warning in caveats.network_warnings(result)),
        shed_chart={screen: shed_chart(searched, width) for screen, width in _SCREENS.items() if searched},
        cost_chart={screen: cost_chart(planned, width) for screen, width in _SCREENS.items() if planned},
        time_chart={
            screen: time_chart(searched, width)
            for screen, width in _SCREENS.items()
            if searched and len(results) > 1
        },
        sheets={name: sheets.main_sheets(result) for name, result in named.items()},
        extra_sheets={name: sheets.extra_sheets(result) for name, result in named.items()},
        edits_of=edits_of,
        states=[_state_view(label, answer) for label, answer in _answers_to_draw(sweeps, k)],
        states_left_out=max(len(sweeps) - _STATES_DRAWN, 0),
        tied_dispatch=caveats.TIED_DISPATCH,
        provenances={name: provenance_of(result) for name, result in named.items()},
    )


def _default_k(result: Result) -> int:
    insecure = [
        answer.k
        for answer in result.answers
        if answer.verdict == "insecure" or (answer.ac and answer.ac.breaks_limit)
    ]
    found = [answer.k for answer in result.answers if answer.has_state]
    return min(insecure) if insecure else max(found or result.ks)


def _answers_to_draw(sweeps: list[Sweep], k: int | None) -> list[tuple[str, Answer]]:
    """One for each sweep, with its label. Of very many, those that shed most."""
    chosen = [
        (sweep.label if len(sweeps) > 1 else "", answer)
        for sweep in sweeps
        for answer in sweep.answers
        if answer.k == (k if k in sweep.result.ks else _default_k(sweep.result))
    ]
    heaviest = sorted(chosen, key=lambda pair: -pair[1].shed if pair[1].has_state else 0)[:_STATES_DRAWN]
    return [pair for pair in chosen if pair in heaviest]


def _state_view(label: str, answer: Answer) -> StateView:
    if not answer.has_state:
        return StateView(label, answer, "No state has been found yet.")
    shown = [sheets.islands(answer), sheets.losses(answer)]
    if isfinite(answer.shed):
        shown += [sheets.shedding_buses(answer), sheets.binding_lines(answer)]
    if answer.ac:
        shown.append(voltages_at_limits(answer))
    brief = [shortened(sheet) for sheet in shown if sheet.rows]
    diagrams = {screen: draw_diagram(answer, width) for screen, width in _SCREENS.items()}
    is_solved = answer.ac and answer.ac.worst.shed >= 0
    under_ac = consequence(ac_finding(answer, answer.ac)) if answer.ac and is_solved else ""
    return StateView(label, answer, sentence(consequence(answer.finding)), diagrams, brief, under_ac)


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
    """Keeps `842 MW`, `k = 5` and `14-16` each on one line."""
    pieces = re.findall(r"k = \S+|\S+ MW\S*|\S+", printable(text))
    return Markup(" ").join(Markup('<span class="item">{}</span>').format(piece) for piece in pieces)


def _without_control_characters(value: Any) -> Any:
    if isinstance(value, str) and not isinstance(value, Markup):
        return "\n".join(map(printable, value.split("\n")))
    return value
