"""The AC check in words. Nothing here is ever called proven or secure."""

from collections.abc import Sequence

from nkstudy.analyses.ac.storage import LOWEST, WORST, StoredViolation, ac_tie, ac_verdict, stored_violations
from nkstudy.display.parts import Remarks
from nkstudy.display.scenario_rows import ScenarioRows
from nkstudy.display.sentences import cause_of, consequence, the_limit
from nkstudy.results.plain_values import Answer, Assessment, BriefState
from nkstudy.wording.lists import split_names
from nkstudy.wording.phrases import abbreviated, as_items, k_values, megawatts, series

MEANING = (
    "An AC shed is a local optimum: the true least shed of that state may be lower, and other states worse."
)
_NAMED = 3

Checks = Sequence[tuple[ScenarioRows, Answer]]


def ac_assessment(answer: Answer, state: BriefState) -> Assessment:
    """One of the row's AC states, with its AC shed."""
    return Assessment(answer.k, state.outage, state.shed, answer.limit, "", ac_tie(answer))


def conclusion_remarks(scenarios: Sequence[ScenarioRows]) -> Remarks:
    """A leading sentence for each kind of violation, or else the worst state; then what was checked."""
    checks = [(rows, answer) for rows in scenarios for answer in rows.answers]
    lead = [
        text for kind in ("voltage", "shed", "unsolved") for text in _lead(kind, checks, len(scenarios) > 1)
    ]
    details = []
    if not any(_has(answer, "shed") for _, answer in checks):
        details.append(_worst_shed(checks))
    if not lead and any(answer.verdict == "secure" and ac_verdict(answer) for _, answer in checks):
        lead = ["Undecided under AC: the check did not come to an answer in its time."]
    details.append(_coverage(checks))
    return Remarks(lead=lead, contrast="Under DC", details=[text for text in details if text])


def violation_clause(answer: Answer, violation: StoredViolation) -> str:
    """Such as `losing 1-2 leaves bus 3 at 0.897 p.u., below its band`."""
    cause = cause_of(violation.state.outage)
    if violation.kind == "unsolved":
        return f"AC did not converge for {cause}, so nothing is known of it"
    if violation.kind == "shed":
        assessment = ac_assessment(answer, violation.state)
        return f"{consequence(assessment)}, above {the_limit([assessment])}"
    verb = "leaves" if violation.state.outage else "has"
    clause = (
        f"{cause} {verb} bus {violation.bus} at {violation.voltage:.3f} p.u., below its band whatever is shed"
    )
    is_lowest = answer.brief_state(LOWEST).outage == violation.state.outage
    at_upper_limit = answer.by_name(f"{LOWEST}_voltage", answer[f"{LOWEST}_voltage_limit"] == "upper")
    if is_lowest and at_upper_limit:
        highest = max(at_upper_limit, key=at_upper_limit.__getitem__)
        clause += f", while bus {highest} is at its upper limit of {at_upper_limit[highest]:.3f} p.u"
    return clause


def dead_end_remark(answer: Answer, prefix: str) -> str:
    """The sentence on the dead end that causes the state with this prefix, or an empty text."""
    buses = split_names(answer[f"{prefix}_dead_end"].item())
    if not buses:
        return ""
    shed = answer[f"{prefix}_dead_end_shed"].item()
    amount = megawatts(shed) if shed > ac_tie(answer) else "no load"
    named = series(abbreviated(as_items(buses), _NAMED))
    where = f"bus {named}, an empty dead end" if len(buses) == 1 else f"buses {named}, empty dead ends"
    return (
        f"The cause is the band at {where} that an operator would switch off; the outage then sheds {amount}."
    )


def _has(answer: Answer, kind: str) -> bool:
    """Whether the row has a violation of this kind."""
    if kind == "voltage":
        return bool(answer["ac_sagging"])
    return any(violation.kind == kind for violation in stored_violations(answer))


def _lead(kind: str, checks: Checks, names_scenario: bool) -> list[str]:
    """The sentence on the first row with a violation of this kind, and then any that qualify it."""
    concerned = [(rows, answer) for rows, answer in checks if _has(answer, kind)]
    if not concerned:
        return []
    rows, answer = concerned[0]
    where = ""
    if not rows.result.is_evaluation:
        where += f" at {k_values([other.k for own, other in concerned if own is rows])}"
    if names_scenario:
        where += f" in {rows.label}"
    if answer.change and answer.change.phrase:
        where += f", {answer.change.phrase}"

    if kind == "unsolved":
        opening = "Undecided under AC" if rows.result.criterion else "The AC check is incomplete"
    else:
        opening = f"Under AC {'the criterion' if rows.result.criterion else 'the voltage band'} is broken"
    violations = [violation for violation in stored_violations(answer) if violation.kind == kind]
    if violations:
        sentences = [f"{opening}{where}: {violation_clause(answer, violations[0])}."]
    else:  # An older file only counts them.
        sentences = [
            f"{opening}{where}: no shed keeps every voltage in its band. `--resume` names the outages."
        ]
    if kind != "unsolved" and violations:
        prefix = LOWEST if kind == "voltage" else WORST
        if answer.brief_state(prefix).outage == violations[0].state.outage:
            sentences.append(dead_end_remark(answer, prefix))
    if len(violations) > 1:
        sentences.append(f"At k = {answer.k}, {len(violations):,} such states were found.")
    if others := dict.fromkeys(other.label for other, _ in concerned if other is not rows):
        sentences[0] += f" So it is in {series(others)}."
    return list(filter(None, sentences))


def _worst_shed(checks: Checks) -> str:
    """The sentences on the AC state that sheds most."""
    answers = [answer for _, answer in checks]
    solved = [answer for answer in answers if answer["ac_checked"]]
    if not solved:
        return "No state has been solved under AC."
    answer = max(solved, key=lambda answer: answer["ac_shed"].item())
    worst = ac_assessment(answer, answer.brief_state(WORST))
    if answer.result.is_evaluation:
        sentences = [f"Under AC, {consequence(worst)}."]
    elif worst.shed <= worst.tie:
        sentences = ["No AC state found sheds load."]
    else:
        sentences = [f"In the worst AC state found, {consequence(worst)}."]
        if answer.verdict and not any(map(ac_verdict, answers)):
            sentences.append("No AC state found breaks the criterion.")
    if worst.shed > worst.tie:
        sentences.append(dead_end_remark(answer, WORST))
    return " ".join(filter(None, sentences))


def _coverage(checks: Checks) -> str:
    """The sentences on what the check has left out, and on which network it was made."""
    answers = [answer for _, answer in checks]
    searched = [answer for answer in answers if not answer.result.is_evaluation]
    sentences = []
    if not all(answer["ac_finished"] for answer in answers):
        sentences.append("The AC check is unfinished.")
    if ks := sorted({answer.k for answer in searched if not answer["ac_exhaustive"]}):
        sentences.append(
            f"Only some outages were checked under AC at {k_values(ks)}, and others may be worse."
        )
    if any((answer["bus_load_lower"] < answer["bus_load_upper"]).any() for answer in searched):
        sentences.append("Outages other than a row's own or ranked ones were checked at upper demand only.")
    changes = [answer.change.phrase for answer in answers if answer.change and answer.change.phrase]
    if changes:
        phrase = changes[0] if len(set(changes)) == 1 else "as each row changes it"
        sentences.append(f"The AC check is of the network {phrase}, and not of today's.")
    return " ".join(sentences)
