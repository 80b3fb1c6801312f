"""What the overloads come to, in sentences."""

from collections.abc import Sequence
from math import floor

from nkstudy.analyses.overloads.findings import is_above
from nkstudy.analyses.overloads.storage import (
    StoredLoading,
    greatest_loading,
    is_complete,
    limit_of,
    overload_verdict,
    overloaded_lines,
    stated_limit,
)
from nkstudy.display.parts import Remarks
from nkstudy.display.scenario_rows import ScenarioRows
from nkstudy.display.sentences import cause_of, loose_ends
from nkstudy.results.plain_values import Answer
from nkstudy.wording.phrases import counted, distinct

MEANING = (
    "Loadings are for today's dispatch, at the worst load for each line. "
    "The running units of each island share its imbalance by capacity."
)


def percent(loading: float) -> str:
    return f"{loading:.2f}".rstrip("0").rstrip(".") + "%"


def loading_clause(worst: StoredLoading) -> str:
    """Such as `losing 21-22 loads 23-24 to 159.17%`."""
    return f"{cause_of(worst.outage)} loads {distinct(worst.line)} to {percent(worst.loading)}"


def row_sentences(answer: Answer) -> str:
    """The greatest loading of a row, and how many lines pass the limit."""
    where = "" if answer.result.is_evaluation else f" at k = {answer.k}"
    if answer.change and answer.change.phrase:
        where += f", {answer.change.phrase}"
    worst = greatest_loading(answer)
    if worst is None:
        return f"The overloads{where} are not known yet."
    limit = limit_of(answer.result)
    the_limit = f"the limit of {percent(limit)}" if stated_limit(answer.result) else percent(limit)
    lines = overloaded_lines(answer)
    if not lines:
        finding = "no line is" if is_complete(answer) else "no line was found"
        opening = f"Before anybody acts{where}, {finding} above {the_limit}"
        return f"{opening}: at worst, {loading_clause(worst)}. {coverage(answer)}".strip()

    count = f"{counted(len(lines), 'line')} {'is' if len(lines) == 1 else 'are'}"
    if not is_complete(answer):
        count = f"at least {count}"
    text = f"Before anybody acts{where}, {count} above {the_limit}: at worst, {loading_clause(worst)}."
    already = sum(is_above(each.intact, limit) for each in lines)
    if already and any(each.outage for each in lines):
        text += f" With nothing out, {counted(already, 'line')} already {'is' if already == 1 else 'are'}."
    return f"{text} {coverage(answer)}".strip()


def coverage(answer: Answer) -> str:
    """The sentence on how much was covered, unless that is everything."""
    if is_complete(answer) or greatest_loading(answer) is None:
        return ""
    complete_k = answer["overload_complete_k"].item()
    whole = f"every outage of up to {counted(complete_k, 'event')}" if complete_k else "the intact network"
    share = floor(1000 * answer["overload_covered"].item()) / 10
    part = f"at least {percent(share)}" if share else "a small part"
    return f"That covers {whole}, and {part} of the row's outages. Others may be worse."


def conclusion_remarks(scenarios: Sequence[ScenarioRows]) -> Remarks:
    """A sentence for each scenario. One that is not secure against a stated limit leads the conclusion."""
    lead = []
    details = []
    for rows in scenarios:
        not_secure = [answer for answer in rows.answers if overload_verdict(answer) == "insecure"]
        not_secure += [answer for answer in rows.answers if overload_verdict(answer) == "undecided"]
        text = row_sentences(not_secure[0] if not_secure else rows.answers[-1])
        if len(scenarios) > 1:
            text = f"{rows.label}: {text}"
        if not_secure:
            lead.append(text)
        else:
            details.append(text)
    unfinished = loose_ends("The overloads are incomplete", scenarios, lambda answer: not is_complete(answer))
    return Remarks(lead, "After redispatch", details, unfinished)
