"""Clauses and sentences about states and verdicts."""

from collections.abc import Callable, Iterable, Sequence
from math import isinf

from nkstudy.display.scenario_rows import ScenarioRows
from nkstudy.operation.status import GRAVEST_FIRST
from nkstudy.results.plain_values import Answer, Assessment
from nkstudy.wording.phrases import as_items, counted, k_values, megawatts, sentence, series

_EVENTS_NAMED = 6


def cause_of(outage: Sequence[str]) -> str:
    """The subject of a sentence, such as `losing 16-19 and G18`."""
    if not outage:
        return "the intact network"
    if len(outage) > _EVENTS_NAMED:
        return f"an outage of {len(outage)} events"
    return f"losing {series(as_items(outage))}"


def consequence(assessment: Assessment) -> str:
    """Such as `losing 16-19 and G18 sheds 309 MW`."""
    cause = cause_of(assessment.outage)
    if isinf(assessment.shed):
        verb = "leaves" if assessment.outage else "has"
        return f"{cause} {verb} no feasible dispatch"
    amount = megawatts(assessment.shed) if assessment.shed > assessment.tie else "no load"
    return f"{cause} sheds {amount}"


def the_limit(assessments: Iterable[Assessment], otherwise: str = "the limit for its k") -> str:
    """Such as `the limit of 300 MW`, if they all have the same."""
    limits = {assessment.limit for assessment in assessments}
    return f"the limit of {megawatts(limits.pop())}" if len(limits) == 1 else otherwise


def ks_by_verdict(assessments: Sequence[Assessment]) -> dict[str, list[int]]:
    """The values of k for each verdict that occurs, the gravest first."""
    ks = {verdict: [each.k for each in assessments if each.verdict == verdict] for verdict in GRAVEST_FIRST}
    return {verdict: values for verdict, values in ks.items() if values}


def against_criterion(assessments: Sequence[Assessment], opening: str = "") -> list[str]:
    """A sentence for each verdict that occurs, with its reason, the gravest first."""
    ks = ks_by_verdict(assessments)
    sentences = []
    for verdict, values in ks.items():
        own = [assessment for assessment in assessments if assessment.verdict == verdict]
        sentences.append(sentence(f"{opening}{verdict} at {k_values(values)}: {_reason(own)}"))
    if "insecure" in ks and "undecided" in ks:
        sentences[0] += f" Undecided at {k_values(ks['undecided'])}."
    return sentences


def _reason(assessments: Sequence[Assessment]) -> str:
    """Why these have the verdict that they share."""
    first = assessments[0]
    if first.verdict == "secure":
        return f"no outage sheds more than {the_limit(assessments)}"
    if first.verdict == "undecided":
        return f"it is not proven that every outage stays within {the_limit(assessments)}"
    if isinf(first.shed):
        return consequence(first)
    return f"{consequence(first)}, above {the_limit([first])}"


def verdicts_in_brief(assessments: Sequence[Assessment]) -> str:
    """Such as `insecure at k = 3, and undecided at k = 2`."""
    ks = ks_by_verdict(assessments)
    ks.pop("secure", None)
    if not ks:
        return "secure at every k studied"
    return ", and ".join(f"{verdict} at {k_values(values)}" for verdict, values in ks.items())


def verdict_on_outage(assessment: Assessment) -> str:
    """The sentence that holds one named outage against the criterion."""
    relations = {"insecure": "is above", "secure": "is within", "undecided": "is not proven to stay within"}
    relation = relations[assessment.verdict]
    return f"That {relation} {the_limit([assessment])} for k = {assessment.k}: {assessment.verdict}."


def loose_ends(what: str, scenarios: Iterable[ScenarioRows], is_open: Callable[[Answer], bool]) -> list[str]:
    """The sentence on how many rows something is open in, or nothing if there are none."""
    rows_open = sum(is_open(answer) for rows in scenarios for answer in rows.answers)
    return [f"{what} in {counted(rows_open, 'row')}."] if rows_open else []
