"""What one or several results come to, in a few sentences that claim no more than is proven."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from math import isfinite, isinf

from nkstudy.display.parts import Remarks
from nkstudy.display.scenario_rows import ScenarioRows, by_analysis, scenarios_of
from nkstudy.display.sentences import (
    against_criterion,
    consequence,
    the_limit,
    verdict_on_outage,
    verdicts_in_brief,
)
from nkstudy.network.lookup import listed
from nkstudy.operation.status import GRAVEST_FIRST, gravest
from nkstudy.results.plain_values import Result
from nkstudy.wording.phrases import continuing, counted, k_values, megawatts, sentence, series


@dataclass(frozen=True)
class Conclusion:
    headline: str
    details: list[str]
    tone: str
    """The gravest verdict. Without a criterion it is `proven` if everything is, and else `unproven`."""


def conclude(results: Sequence[Result]) -> Conclusion:
    """The rows' own answer first, unless an analysis has something graver. Then what qualifies it."""
    scenarios = scenarios_of(results)
    remarks = [analysis.presentation.remarks(own) for analysis, own in by_analysis(scenarios)]
    headline, *details = _of_one(scenarios[0]) if len(scenarios) == 1 else _of_several(scenarios)
    headline = " ".join(filter(None, [headline, _incredible(results), _left_out(results)]))
    if lead := [text for each in remarks for text in each.lead]:
        if contrasts := [each.contrast for each in remarks if each.lead and each.contrast]:
            contrast = series([contrasts[0], *map(continuing, contrasts[1:])])
            headline = f"{contrast}, {continuing(headline)}"
        details = [*lead[1:], headline, *details]
        headline = lead[0]
    details += [text for each in remarks for text in each.details]
    details += _unstudied_limits(results)

    if any(rows.result.is_evaluation and rows.result.ignores_isolated for rows in scenarios):
        details.append("Load that is cut off from all supply is not counted.")
    if searched := [rows for rows in scenarios if not rows.result.is_evaluation]:
        details.append(" ".join([_tally(searched), *(text for each in remarks for text in each.loose_ends)]))
    else:
        details.append("Only this outage was looked at. Others may be worse.")
    return Conclusion(headline, details, _tone(scenarios, remarks))


def _of_one(rows: ScenarioRows) -> list[str]:
    """The main sentence on one scenario, then any that qualify it."""
    if rows.result.is_evaluation:
        assessment = rows.assessments[0]
        text = sentence(consequence(assessment))
        if assessment.verdict:
            text += f" {verdict_on_outage(assessment)}"
        return [text]
    if not rows.result.criterion:
        return [_at_the_largest_k(rows)]
    if not rows.remedy:
        return against_criterion(rows.assessments)
    gravest_today, *others_today = against_criterion(rows.today, "today ")
    return [" ".join([gravest_today, *rows.remedy.sentences]), *others_today, *rows.remedy.details]


def _of_several(scenarios: Sequence[ScenarioRows]) -> list[str]:
    """A sentence that compares the scenarios, then the main sentence on each."""
    have_verdicts = all(rows.result.criterion and not rows.result.is_evaluation for rows in scenarios)
    headline = _compare_verdicts(scenarios) if have_verdicts else _compare_sheds(scenarios)
    return [headline, *(f"{rows.label}: {_of_one(rows)[0]}" for rows in scenarios)]


def _at_the_largest_k(rows: ScenarioRows) -> str:
    """The sentence on a scenario that has no criterion."""
    found = [answer for answer in rows.answers if answer.has_state]
    if not found:
        return "No state has been found yet, so nothing is known."
    answer = found[-1]
    where = f"At k = {answer.k}"
    if answer.change and answer.change.phrase:
        where += f", {answer.change.phrase},"
    if isinf(answer.shed):
        return f"{where} {consequence(answer.assessment)}."

    amount = "no load"
    if answer.shed > answer.tie:
        amount = f"{megawatts(answer.shed)}, {answer.shed / answer.total_demand:.1%} of the demand"
    subject = _subject(rows.result)
    if not answer.is_proven:
        worse = "better" if rows.result.seeks_best else "worse"
        return f"{where} the {subject} found sheds {amount}; this is not proven, and a {worse} one may exist."
    text = f"{where} the {subject} sheds {amount}."
    if open_ks := [other.k for other in rows.answers if other.standing not in ("proven", "infeasible")]:
        text += f" Not proven at {k_values(open_ks)}."
    return text


def _compare_verdicts(scenarios: Sequence[ScenarioRows]) -> str:
    """The verdicts of all scenarios, the mildest first. Those that fare alike are named together."""

    def mildness(rows: ScenarioRows) -> int:
        return GRAVEST_FIRST.index(gravest(answer.verdict for answer in rows.answers))

    labels_by_outcome: dict[str, list[str]] = {}
    for rows in sorted(scenarios, key=mildness, reverse=True):
        outcome = verdicts_in_brief(rows.assessments)
        if rows.remedy:
            outcome = f"today {verdicts_in_brief(rows.today)}, and {rows.remedy.clause}"
        labels_by_outcome.setdefault(outcome, []).append(rows.label)
    clauses = [
        f"{series(labels)} {'is' if len(labels) == 1 else 'are'} {outcome}"
        for outcome, labels in labels_by_outcome.items()
    ]
    limit = the_limit((each for rows in scenarios for each in rows.assessments), "their limits")
    return f"Against {limit}: {'; '.join(clauses)}."


def _compare_sheds(scenarios: Sequence[ScenarioRows]) -> str:
    """The range of the scenarios' sheds, at the largest k for which all have one."""
    subjects = {_subject(rows.result) for rows in scenarios}
    ks_with_a_shed = [{answer.k for answer in rows.answers if isfinite(answer.shed)} for rows in scenarios]
    common = set.intersection(*ks_with_a_shed)
    if len(subjects) > 1 or not common:
        results = counted(len(scenarios), "result")
        return f"These {results} share no row to compare, so each has its own finding."
    k = max(common)
    answers = {rows.label: answer for rows in scenarios for answer in rows.answers if answer.k == k}

    def reached_by(shed: float) -> str:
        labels = [label for label, answer in answers.items() if abs(answer.shed - shed) <= answer.tie]
        return f"{megawatts(shed)} in {series(labels)}"

    least = min(answer.shed for answer in answers.values())
    most = max(answer.shed for answer in answers.values())
    tie = min(answer.tie for answer in answers.values())
    amount = reached_by(most) if most - least <= tie else f"from {reached_by(least)} to {reached_by(most)}"
    if all(answer.is_proven for answer in answers.values()):
        return f"At k = {k} the {subjects.pop()} sheds {amount}."
    return f"At k = {k} the {subjects.pop()} found sheds {amount}; not all of these are proven."


def _subject(result: Result) -> str:
    if result.is_evaluation:
        return "named outage"
    return "best state" if result.seeks_best else "worst outage"


def _incredible(results: Sequence[Result]) -> str:
    """The sentence on the outages that are too unlikely to count, if a study leaves any out."""
    limits = {result.min_probability(scenario) for result in results for scenario in result.scenarios}
    if not any(limits):
        return ""
    least = f"{limits.pop():g}" if len(limits) == 1 else "the scenario's min_probability"
    return f"Only outages with a probability of at least {least} count."


def _left_out(results: Sequence[Result]) -> str:
    """The sentence on the contingencies of a list that could not be modelled, if there are any."""
    searched = [result for result in results if not result.is_evaluation]
    by_scenario = [names for result in searched for names in result.attribute("left_out").values()]
    names = list(dict.fromkeys(chain.from_iterable(by_scenario)))
    if not names:
        return ""
    contingencies = counted(len(names), "contingency", "contingencies")
    return f"This does not cover {contingencies} left out of the list: {listed(names)}."


def _unstudied_limits(results: Sequence[Result]) -> list[str]:
    """A sentence for each stricter limit that the criterion sets for a smaller k, which has no row."""
    sentences = []
    for result in results:
        if not result.criterion or result.is_evaluation:
            continue
        for k, limit in result.criterion.limits_up_to(result.ks[-1]).items():
            if k not in result.ks:
                sentences.append(
                    f"There is no row for k = {k}, whose limit of {megawatts(limit)} is stricter."
                )
    return list(dict.fromkeys(sentences))


def _tally(scenarios: Sequence[ScenarioRows]) -> str:
    """The sentence on how many rows are proven."""
    counts = Counter(answer.standing for rows in scenarios for answer in rows.answers)
    if len(counts) > 1:
        return f"Of {counts.total()} rows: {series(f'{count} {word}' for word, count in counts.items())}."
    ((standing, count),) = counts.items()
    if any(rows.remedy for rows in scenarios):
        return f"The worst state of each row's network is {standing}."
    subject = {1: "The one row is", 2: "Both rows are"}.get(count, f"All {count} rows are")
    return f"{subject} {standing}."


def _tone(scenarios: Sequence[ScenarioRows], remarks: Sequence[Remarks]) -> str:
    answers = [answer for rows in scenarios for answer in rows.answers]
    verdicts = [answer.overall_verdict for answer in answers]
    verdicts += [answer.change.today.verdict for answer in answers if answer.change]
    verdict = gravest([*verdicts, *(each.tone for each in remarks)])
    # Where some result has no criterion, the whole cannot be called secure.
    if verdict in ("insecure", "undecided") or all(verdicts):
        return verdict
    is_open = any(each.loose_ends for each in remarks) or not all(answer.is_proven for answer in answers)
    return "unproven" if is_open else "proven"
