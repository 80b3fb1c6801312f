"""What one or several results come to, in a sentence that claims no more than is proven."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite, isinf

from nkstudy.results.plain_values import Answer, Result
from nkstudy.wording.phrases import as_items, counted, k_values, megawatts, sentence, series

_GRAVEST_FIRST = ("insecure", "undecided", "secure")


@dataclass(frozen=True)
class Sweep:
    """The answers of one scenario of one result, over k."""

    label: str
    result: Result
    answers: list[Answer]

    def ks(self, verdict: str) -> list[int]:
        return [answer.k for answer in self.answers if answer.verdict == verdict]

    @property
    def verdict(self) -> str:
        return next((verdict for verdict in _GRAVEST_FIRST if self.ks(verdict)), "")


@dataclass(frozen=True)
class Conclusion:
    headline: str
    details: list[str]
    tone: str
    """The gravest verdict; without a criterion, `proven` if every row is, else `unproven`."""


def sweeps_of(results: Sequence[Result]) -> list[Sweep]:
    sweeps = []
    for result, name in zip(results, distinct_names(results), strict=True):
        for scenario in result.scenarios:
            parts = [name] * (len(results) > 1) + [scenario] * (len(result.scenarios) > 1)
            sweeps.append(Sweep(" / ".join(parts) or name, result, result.of_scenario(scenario)))
    return sweeps


def distinct_names(results: Sequence[Result]) -> list[str]:
    """Runs of one study are told apart by their method, and failing that by their order."""
    names = [result.name for result in results]
    names = [
        f"{name} ({result.method(result.base).name})" if names.count(name) > 1 else name
        for name, result in zip(names, results, strict=True)
    ]
    return [
        f"{name} #{order}" if names.count(name) > 1 else name for order, name in enumerate(names, start=1)
    ]


def conclude(results: Sequence[Result]) -> Conclusion:
    sweeps = sweeps_of(results)
    answers = [answer for sweep in sweeps for answer in sweep.answers]
    if len(sweeps) == 1:
        headline, *details = _findings(sweeps[0])
    else:
        headline = _compare_verdicts(sweeps) if all(s.verdict for s in sweeps) else _compare_sheds(sweeps)
        details = [f"{sweep.label}: {_findings(sweep)[0]}" for sweep in sweeps]
    return Conclusion(
        headline, [*details, " ".join([_tally(answers), *_loose_ends(answers)])], _tone(answers)
    )


def _tone(answers: list[Answer]) -> str:
    verdicts = {answer.verdict for answer in answers}
    if "insecure" in verdicts or "" not in verdicts:
        return next(verdict for verdict in _GRAVEST_FIRST if verdict in verdicts)
    return "proven" if all(a.is_proven for a in answers) and not _loose_ends(answers) else "unproven"


def _tally(answers: list[Answer]) -> str:
    counts = Counter(answer.standing for answer in answers)
    if len(counts) == 1:
        rows = {1: "The one row is", 2: "Both rows are"}.get(len(answers), f"All {len(answers)} rows are")
        return f"{rows} {answers[0].standing}."
    return f"Of {len(answers)} rows: {series(f'{count} {standing}' for standing, count in counts.items())}."


def _loose_ends(answers: list[Answer]) -> list[str]:
    """What can stay open in a row whose shed is proven."""
    counts = {
        "The ranking is incomplete": sum(a.result.ranks and not a.ranking_complete for a in answers),
        "The protection is not proven": sum(not all(c.proven for c in a.choices) for a in answers),
    }
    return [f"{what} in {counted(count, 'row')}." for what, count in counts.items() if count]


def _findings(sweep: Sweep) -> list[str]:
    """The main sentence, then any that qualify it."""
    return _against_criterion(sweep) if sweep.verdict else [_extreme(sweep)]


def _against_criterion(sweep: Sweep) -> list[str]:
    limit = f"the limit of {megawatts(sweep.result.max_shed or 0.0)}"
    protected = {
        answer.verdict: ", with the chosen protection" for answer in sweep.answers if answer.protected
    }
    reasons = {
        "undecided": f"it is not proven that every outage stays within {limit}",
        "secure": f"no outage sheds more than {limit}",
    }
    if witness := next((answer for answer in sweep.answers if answer.verdict == "insecure"), None):
        reasons["insecure"] = consequence(witness) + (f", above {limit}" if isfinite(witness.shed) else "")
    sentences = [
        sentence(f"{verdict} at {k_values(ks)}{protected.get(verdict, '')}: {reasons[verdict]}")
        for verdict in _GRAVEST_FIRST
        if (ks := sweep.ks(verdict))
    ]
    if witness and sweep.ks("undecided"):
        sentences[0] += f" Undecided at {k_values(sweep.ks('undecided'))}."
    return sentences


def _extreme(sweep: Sweep) -> str:
    found = [answer for answer in sweep.answers if answer.has_state]
    if not found:
        return "No state has been found yet, so nothing is known."
    answer = found[-1]
    where = f"At k = {answer.k}" + (
        f", with {series(as_items(answer.protected))} protected," if answer.protected else ""
    )
    if isinf(answer.shed):
        return f"{where} {consequence(answer)}."
    amount = "no load"
    if answer.shed > answer.tie:
        amount = f"{megawatts(answer.shed)}, {answer.shed / answer.total_demand:.1%} of the demand"
    subject, worse = _subject(sweep.result), "better" if sweep.result.seeks_best else "worse"
    if answer.is_proven:
        open_ks = [other.k for other in sweep.answers if other.standing not in ("proven", "infeasible")]
        return f"{where} the {subject} sheds {amount}." + (
            f" Not proven at {k_values(open_ks)}." if open_ks else ""
        )
    return f"{where} the {subject} found sheds {amount}; this is not proven, and a {worse} one may exist."


def _compare_verdicts(sweeps: list[Sweep]) -> str:
    limits = {sweep.result.max_shed or 0.0 for sweep in sweeps}
    limit = f"the limit of {megawatts(limits.pop())}" if len(limits) == 1 else "their limits"
    labels: dict[str, list[str]] = {}
    for sweep in sorted(sweeps, key=lambda sweep: -_GRAVEST_FIRST.index(sweep.verdict)):
        where = "every k studied" if sweep.verdict == "secure" else k_values(sweep.ks(sweep.verdict))
        if sweep.verdict == "insecure" and sweep.ks("undecided"):
            where += f", and undecided at {k_values(sweep.ks('undecided'))}"
        labels.setdefault(f"{sweep.verdict} at {where}", []).append(sweep.label)
    clauses = [
        f"{series(names)} {'is' if len(names) == 1 else 'are'} {words}" for words, names in labels.items()
    ]
    return f"Against {limit}: {'; '.join(clauses)}."


def _compare_sheds(sweeps: list[Sweep]) -> str:
    subjects = {_subject(sweep.result) for sweep in sweeps}
    common = set.intersection(*({a.k for a in sweep.answers if isfinite(a.shed)} for sweep in sweeps))
    if len(subjects) > 1 or not common:
        return f"These {counted(len(sweeps), 'result')} share no row to compare, so each has its own finding."
    k = max(common)
    answers = {sweep.label: answer for sweep in sweeps for answer in sweep.answers if answer.k == k}
    least, most = (pick(answer.shed for answer in answers.values()) for pick in (min, max))

    def reached_by(shed: float) -> str:
        return f"{megawatts(shed)} in {series(n for n, a in answers.items() if abs(a.shed - shed) <= a.tie)}"

    tie = min(answer.tie for answer in answers.values())
    amount = reached_by(most) if most - least <= tie else f"from {reached_by(least)} to {reached_by(most)}"
    if all(answer.is_proven for answer in answers.values()):
        return f"At k = {k} the {subjects.pop()} sheds {amount}."
    return f"At k = {k} the {subjects.pop()} found sheds {amount}; not all of these are proven."


def _subject(result: Result) -> str:
    return "best state" if result.seeks_best else "worst outage"


def consequence(answer: Answer) -> str:
    """`losing 16-19 and G18 sheds 309 MW`."""
    if not answer.outage:
        cause = "the intact network"
    elif len(answer.outage) > 6:
        cause = f"an outage of {len(answer.outage)} {'events' if answer.lost_groups else 'elements'}"
    else:
        cause = f"losing {series(as_items(answer.outage))}"
    if isinf(answer.shed):
        return f"{cause} {'leaves' if answer.outage else 'has'} no feasible dispatch"
    return f"{cause} sheds {megawatts(answer.shed) if answer.shed > answer.tie else 'no load'}"
