"""What one or several results come to, in a sentence that claims no more than is proven."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import isfinite, isinf

from nkstudy.display.ac import ac_finding
from nkstudy.display.plans import plan_clauses
from nkstudy.results.plain_values import Answer, Finding, Result, StoredAc
from nkstudy.wording.phrases import as_items, counted, k_values, megawatts, sentence, series

_GRAVEST_FIRST = ("insecure", "undecided", "secure")


@dataclass(frozen=True)
class Sweep:
    """The answers of one scenario of one result, over k."""

    label: str
    result: Result
    answers: list[Answer]

    @property
    def findings(self) -> list[Finding]:
        return [answer.finding for answer in self.answers]

    @property
    def today(self) -> list[Finding]:
        """Nothing, unless some row changes the network."""
        is_changed = self.result.expands or any(answer.protected for answer in self.answers)
        return [answer.today for answer in self.answers if answer.today and is_changed]


@dataclass(frozen=True)
class Conclusion:
    headline: str
    details: list[str]
    tone: str
    """The gravest verdict; without a criterion, `proven` if every row is, else `unproven`."""


_Check = tuple[Sweep, Answer, StoredAc]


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
        has_verdicts = all(result.criterion and not result.is_evaluation for result in results)
        headline = _compare_verdicts(sweeps) if has_verdicts else _compare_sheds(sweeps)
        details = [f"{sweep.label}: {_findings(sweep)[0]}" for sweep in sweeps]
    tone, checks = _tone(answers), [(s, a, a.ac) for s in sweeps for a in s.answers if a.ac]
    if breaches := [check for check in checks if check[2].breaks_limit]:
        details.insert(0, f"Under DC, {headline[0].lower()}{headline[1:]}")
        headline, tone = _ac_breach(breaches, len(sweeps) > 1), "insecure"
    elif checks:
        details.append(_ac_summary(checks))
        tone = (
            "undecided"
            if tone == "secure" and any(ac.unsolved or not ac.finished for *_, ac in checks)
            else tone
        )
    if any(result.ignores_isolated for result in results):
        details.append("Load that is cut off from all supply is not counted.")
    if searched := [answer for answer in answers if not answer.result.is_evaluation]:
        details.append(" ".join([_tally(searched), *_loose_ends(searched)]))
    else:
        details.append("Only this outage was looked at. Others may be worse.")
    return Conclusion(headline, details, tone)


def _ac_breach(breaches: list[_Check], is_one_of_several: bool) -> str:
    sweep, answer, ac = breaches[0]
    finding, ks = ac_finding(answer, ac), [a.k for other, a, _ in breaches if other is sweep]
    where = "" if sweep.result.is_evaluation else f" at {k_values(ks)}"
    where += f" in {sweep.label}" * is_one_of_several
    others = dict.fromkeys(other.label for other, *_ in breaches if other is not sweep)
    also = f" So it is in {series(others)}." if others else ""
    return (
        f"Under AC the criterion is broken{where}: {consequence(finding)}, above {_limit([finding])}.{also}"
    )


def _ac_summary(checks: list[_Check]) -> str:
    solved = [(answer, ac) for _, answer, ac in checks if ac.worst.shed >= 0]
    unsolved = sum(len(ac.unsolved) for *_, ac in checks)
    doubt = " Some states did not converge." if unsolved else ""
    doubt += " The AC check is unfinished." * (not all(ac.finished for *_, ac in checks))
    if not solved:
        return f"No state has been solved under AC.{doubt}"
    answer, ac = max(solved, key=lambda pair: pair[1].worst.shed)
    if answer.result.is_evaluation:
        return f"Under AC, {consequence(ac_finding(answer, ac))}.{doubt}"
    within = " No AC state found breaks the criterion." if answer.verdict else ""
    if ac.worst.shed <= answer.ac_noise:
        return f"No AC state found sheds load.{doubt}"
    return f"In the worst AC state found, {consequence(ac_finding(answer, ac))}.{within}{doubt}"


def _tone(answers: list[Answer]) -> str:
    verdicts = {
        finding.verdict for answer in answers for finding in (answer.finding, answer.today) if finding
    }
    if "insecure" in verdicts or "" not in verdicts:
        return next(verdict for verdict in _GRAVEST_FIRST if verdict in verdicts)
    return "proven" if all(a.is_proven for a in answers) and not _loose_ends(answers) else "unproven"


def _tally(answers: list[Answer]) -> str:
    counts = Counter(answer.standing for answer in answers)
    if len(counts) == 1 and any(answer.plan for answer in answers):
        return f"The worst state of each row's network is {answers[0].standing}."
    if len(counts) == 1:
        rows = {1: "The one row is", 2: "Both rows are"}.get(len(answers), f"All {len(answers)} rows are")
        return f"{rows} {answers[0].standing}."
    return f"Of {len(answers)} rows: {series(f'{count} {standing}' for standing, count in counts.items())}."


def _loose_ends(answers: list[Answer]) -> list[str]:
    """What can stay open in a row whose shed is proven."""
    counts = {
        "The ranking is incomplete": sum(a.result.ranks and not a.ranking_complete for a in answers),
        "The protection is not proven": sum(not all(c.proven for c in a.choices) for a in answers),
        "The cheapest plan is not proven": sum(
            not (p.proven or p.is_impossible) for a in answers if (p := a.plan)
        ),
    }
    return [f"{what} in {counted(count, 'row')}." for what, count in counts.items() if count]


def _findings(sweep: Sweep) -> list[str]:
    """The main sentence, then any that qualify it."""
    if sweep.result.is_evaluation:
        finding = sweep.answers[0].finding
        return [
            " ".join([sentence(consequence(finding)), *[verdict_on_outage(finding)] * bool(finding.verdict)])
        ]
    if not sweep.result.criterion:
        return [_extreme(sweep)]
    if not sweep.today:
        return _against_criterion(sweep.findings)
    headline, *rest = _against_criterion(sweep.today, "today ")
    if sweep.result.expands:
        needless = all(
            answer.plan and answer.plan.is_secure and not answer.plan.built for answer in sweep.answers
        )
        clauses = ["nothing needs to be built"] if needless else plan_clauses(sweep.answers)
        return [" ".join([headline, *map(sentence, clauses)]), *rest]
    remedy = "with the chosen protection"
    after = series(f"{verdict} at {k_values(ks)}" for verdict, ks in _by_verdict(sweep.findings).items())
    return [
        f"{headline} {sentence(f'{remedy}, {after}')}",
        *rest,
        *_against_criterion(sweep.findings, f"{remedy}, "),
    ]


def _by_verdict(findings: Sequence[Finding]) -> dict[str, list[int]]:
    ks = {verdict: [each.k for each in findings if each.verdict == verdict] for verdict in _GRAVEST_FIRST}
    return {verdict: values for verdict, values in ks.items() if values}


def _limit(findings: Iterable[Finding], otherwise: str = "the limit for its k") -> str:
    limits = {finding.limit for finding in findings}
    return f"the limit of {megawatts(limits.pop())}" if len(limits) == 1 else otherwise


def _against_criterion(findings: Sequence[Finding], opening: str = "") -> list[str]:
    ks, sentences = _by_verdict(findings), []
    for verdict, values in ks.items():
        own = [finding for finding in findings if finding.verdict == verdict]
        breach = consequence(own[0]) + f", above {_limit(own[:1])}" * isfinite(own[0].shed)
        reason = {
            "insecure": breach if own[0].shed > own[0].limit else "a smaller outage breaks its own limit",
            "undecided": f"it is not proven that every outage stays within {_limit(own)}",
            "secure": f"no outage sheds more than {_limit(own)}",
        }[verdict]
        sentences.append(sentence(f"{opening}{verdict} at {k_values(values)}: {reason}"))
    if "insecure" in ks and "undecided" in ks:
        sentences[0] += f" Undecided at {k_values(ks['undecided'])}."
    return sentences


def verdict_on_outage(finding: Finding) -> str:
    relation = {"insecure": "is above", "secure": "is within", "undecided": "is not proven to stay within"}
    return f"That {relation[finding.verdict]} {_limit([finding])} for k = {finding.k}: {finding.verdict}."


def _extreme(sweep: Sweep) -> str:
    found = [answer for answer in sweep.answers if answer.has_state]
    if not found:
        return "No state has been found yet, so nothing is known."
    answer = found[-1]
    where = f"At k = {answer.k}" + (
        f", with {series(as_items(answer.protected))} protected," if answer.protected else ""
    )
    if isinf(answer.shed):
        return f"{where} {consequence(answer.finding)}."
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


def _standing(findings: Sequence[Finding]) -> str:
    ks = _by_verdict(findings)
    if list(ks) == ["secure"]:
        return "secure at every k studied"
    return ", and ".join(
        f"{verdict} at {k_values(values)}" for verdict, values in ks.items() if verdict != "secure"
    )


def _compare_verdicts(sweeps: list[Sweep]) -> str:
    labels: dict[str, list[str]] = {}
    for sweep in sorted(
        sweeps, key=lambda sweep: -_GRAVEST_FIRST.index(next(iter(_by_verdict(sweep.findings))))
    ):
        words = _standing(sweep.findings)
        if sweep.result.expands:
            words = f"today {_standing(sweep.today)}, and {', and '.join(plan_clauses(sweep.answers))}"
        elif sweep.today:
            words = f"today {_standing(sweep.today)}, and with protection {words}"
        labels.setdefault(words, []).append(sweep.label)
    clauses = [
        f"{series(names)} {'is' if len(names) == 1 else 'are'} {words}" for words, names in labels.items()
    ]
    limit = _limit((finding for sweep in sweeps for finding in sweep.findings), "their limits")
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
    if result.is_evaluation:
        return "named outage"
    return "best state" if result.seeks_best else "worst outage"


def consequence(finding: Finding) -> str:
    """`losing 16-19 and G18 sheds 309 MW`."""
    if not finding.outage:
        cause = "the intact network"
    elif len(finding.outage) > 6:
        cause = f"an outage of {len(finding.outage)} events"
    else:
        cause = f"losing {series(as_items(finding.outage))}"
    if isinf(finding.shed):
        return f"{cause} {'leaves' if finding.outage else 'has'} no feasible dispatch"
    return f"{cause} sheds {megawatts(finding.shed) if finding.shed > finding.tie else 'no load'}"
