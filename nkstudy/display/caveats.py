"""What a row that is not simply proven means, in plain words."""

from collections.abc import Callable, Iterable, Sequence
from math import inf, isnan

import numpy as np

from nkstudy.results.plain_values import Answer, Result
from nkstudy.wording.phrases import counted, k_values, megawatts, rough_duration

TIED_DISPATCH = (
    "The flows and the split of the shed among buses come from one optimal dispatch; others may be as good."
)
NOT_EXPLAINED = (
    "The flows, the islands and the shed by bus were not computed for this state, "
    "so only the outage is marked."
)


def row_caveats(result: Result) -> list[str]:
    """The notes under the summary: what each status and verdict in it means, then errors and warnings."""
    caveats = []
    for word, meaning in _meanings(result).items():
        concerned = [answer for answer in result.answers if word in (answer.standing, answer.verdict)]
        caveats += caveat(word, meaning, concerned)
    return [
        *caveats,
        *_messages("outlook", result, _outlook),
        *_messages("no bound", result, _why_unbounded),
        *_messages("error", result, lambda answer: [answer.error] if answer.error else []),
        *_messages("warning", result, lambda answer: answer.warnings),
        *network_warnings(result),
    ]


def isolated_note(result: Result) -> str:
    treatment = (
        "As the study asks, the shed leaves it out" if result.ignores_isolated else "The shed includes it"
    )
    return f"Isolated: the demand of islands that are left with no supply. {treatment}."


def network_warnings(result: Result) -> list[str]:
    return [f"warning: {warning}" for warning in network_remarks(result, "network_warnings")]


def network_remarks(result: Result, attribute: str) -> list[str]:
    """The remarks in this attribute, each once, and with its scenarios unless it holds for all."""
    scenarios: dict[str, list[str]] = {}
    for scenario, remarks in result.attribute(attribute).items():
        for remark in dict.fromkeys(remarks):
            scenarios.setdefault(remark, []).append(scenario)
    return [
        remark if len(names) == len(result.scenarios) else f"{remark} ({', '.join(names)})"
        for remark, names in scenarios.items()
    ]


def _meanings(result: Result) -> dict[str, str]:
    """What each status and verdict means, other than those that need no explaining."""
    worst = "best" if result.seeks_best else "worst"
    risk = "A worse state may exist, up to the bound where one is shown."
    if result.seeks_best:
        risk = "A better state may exist, down to the bound where one is shown."
    if result.is_evaluation:
        return {
            "unproven": f"another demand may be worse for this outage, up to the bound. {_advice(result)}"
        }
    return {
        "unproven": f"the shed is the {worst} found, and is not proven to be the {worst}. {risk} "
        + _advice(result),
        "conditional": f"the shed is the {worst} only if the study's big-M values and load steps suffice, "
        f"which is not proven. {risk} Method auto needs no such assumption.",
        "infeasible": "in this state no dispatch keeps the lines within their ratings, however much load is "
        "shed. The loop flow of a phase shifter can cause this.",
        "unfinished": "work on the row had not ended when this result was written, so it shows only what was "
        f"found until then. {risk} `nkstudy run --resume` continues it.",
        "failed": f"an error ended the work, so the row shows only what was found before it. {risk}",
        "undecided": "no state was found that breaks the criterion, but it is not proven that none does. "
        "Do not read it as secure.",
    }


def _advice(result: Result) -> str:
    """What may turn an unproven row into a proven one."""
    if not all(result.method(scenario).prove for scenario in result.scenarios):
        return "No proof is tried where method.prove is false."
    solvers = [keys.get("solver") or {} for keys in (result.study, *result.study["scenarios"].values())]
    if any(solver.get("gap") for solver in solvers):
        return "A solver.gap of 0, with enough solver.time_limit, may settle it."
    return "A longer solver.time_limit may settle it."


def _outlook(answer: Answer) -> list[str]:
    """For an unproven row: the greatest k that is proven, and how long its own proof would take."""
    if answer.standing != "unproven" or answer.change or answer.result.seeks_best:
        return []
    sentences = []
    others = answer.result.of_scenario(answer.scenario)
    proven = {other.outlook.proven_k: other.outlook.proven_shed for other in others}
    proven |= {other.k: other.shed for other in others if other.is_proven}
    if k := max((k for k in proven if k < answer.k), default=0):
        sentences.append(f"the greatest k proven below it is {k}, which sheds {megawatts(proven[k])}.")
    seconds = answer.outlook.proof_seconds
    if not isnan(seconds):
        clause = f"a proof would take {rough_duration(seconds)}."
        sentences.append(clause.capitalize() if sentences else clause)
    return [" ".join(sentences)] if sentences else []


def _why_unbounded(answer: Answer) -> list[str]:
    """For an unproven row: how phase shifters leave it without a finite bound, if they do."""
    shifts = np.nan_to_num(answer["line_shift"]) != 0
    if answer.standing != "unproven" or answer.bound < inf or answer.result.is_evaluation or not shifts.any():
        return []
    reactance = answer["line_reactance"]
    if (reactance < 0).any():
        cause = "has no known limit beside a negative reactance"
    elif (reactance[shifts] == 0).any():
        cause = "has no known limit on a line without impedance"
    else:
        cause = "may by itself exceed a rating once lines are lost"
    return [
        f"the loop flow of {counted(int(shifts.sum()), 'phase shifter')} {cause}, so some outage might leave "
        "no dispatch at all. `network.phase_shifters: ignore` gives a finite bound, for the network without "
        "the shifts."
    ]


def _messages(kind: str, result: Result, messages_of: Callable[[Answer], list[str]]) -> list[str]:
    """Each message once, with the rows that have it."""
    answers: dict[str, list[Answer]] = {}
    for answer in result.answers:
        for message in dict.fromkeys(messages_of(answer)):
            answers.setdefault(message, []).append(answer)
    return [f"{kind} ({rows_named(rows)}): {message}" for message, rows in answers.items()]


def caveat(word: str, meaning: str, answers: Iterable[Answer]) -> list[str]:
    """The note on what a word means for these rows, or nothing if there are none."""
    concerned = list(answers)
    return [f"{word} ({rows_named(concerned)}): {meaning}"] if concerned else []


def rows_named(answers: Sequence[Answer]) -> str:
    """`k = 3 and 5`, for each scenario where the result has several."""
    ks: dict[str, list[int]] = {}
    for answer in answers:
        ks.setdefault(answer.scenario, []).append(answer.k)
    if len(answers[0].result.scenarios) == 1:
        return k_values(ks[answers[0].scenario])
    return "; ".join(f"{scenario}, {k_values(values)}" for scenario, values in ks.items())
