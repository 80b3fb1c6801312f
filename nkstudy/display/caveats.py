"""What a row that is not simply proven means, in plain words."""

from collections.abc import Callable, Iterable, Sequence

from nkstudy.results.plain_values import Answer, Result
from nkstudy.wording.phrases import k_values

TIED_DISPATCH = (
    "The flows and the split of the shed among buses come from one optimal dispatch; others may be as good."
)


def row_caveats(result: Result) -> list[str]:
    caveats = [
        caveat
        for word, meaning in _meanings(result).items()
        for caveat in _caveat(word, meaning, (a for a in result.answers if word in (a.standing, a.verdict)))
    ]
    return [
        *caveats,
        *_messages("error", result, lambda answer: [answer.error] if answer.error else []),
        *_messages("warning", result, lambda answer: answer.warnings),
        *network_warnings(result),
    ]


def isolated_note(result: Result) -> str:
    treatment = (
        "As the study asks, the shed leaves it out" if result.ignores_isolated else "The shed includes it"
    )
    return f"Isolated: the demand of islands that are left with no supply. {treatment}."


def ranking_caveats(result: Result) -> list[str]:
    meaning = (
        "these are the worst outages found. Others that belong in the list, even at its top, may be missing."
    )
    return _caveat(
        "incomplete", meaning, (answer for answer in result.answers if not answer.ranking_complete)
    )


def protection_caveats(result: Result) -> list[str]:
    budgets = result.dataset.sizes["budget"]
    unproven = "a worse outage may remain under this choice, or another choice may protect better."
    stopped = "work stopped before the whole budget was placed."
    return [
        *_caveat("unproven", unproven, (a for a in result.answers if not all(c.proven for c in a.choices))),
        *_caveat(
            "unfinished", stopped, (a for a in result.answers if not a.finished and len(a.choices) < budgets)
        ),
    ]


def network_warnings(result: Result) -> list[str]:
    return [f"warning: {warning}" for warning in network_remarks(result, "network_warnings")]


def network_remarks(result: Result, attribute: str) -> list[str]:
    """Each once, with its scenarios unless it holds for all."""
    scenarios: dict[str, list[str]] = {}
    for scenario, remarks in result.attribute(attribute).items():
        for remark in dict.fromkeys(remarks):
            scenarios.setdefault(remark, []).append(scenario)
    return [
        remark if len(names) == len(result.scenarios) else f"{remark} ({', '.join(names)})"
        for remark, names in scenarios.items()
    ]


def _meanings(result: Result) -> dict[str, str]:
    worst, worse, up = ("best", "better", "down") if result.seeks_best else ("worst", "worse", "up")
    doubt = f"A {worse} state may exist, {up} to the bound where one is shown."
    if result.is_evaluation:
        return {
            "unproven": f"another demand may be worse for this outage, up to the bound. {_advice(result)}"
        }
    return {
        "unproven": f"the shed is the {worst} found, and is not proven to be the {worst}. {doubt} "
        + _advice(result),
        "conditional": f"the shed is the {worst} only if the study's big-M values and load steps suffice, "
        f"which is not proven. {doubt} Method auto needs no such assumption.",
        "infeasible": "in this state no dispatch keeps the lines within their ratings, however much load is "
        "shed. The loop flow of a phase shifter can cause this.",
        "unfinished": "work on the row had not ended when this result was written, so it shows only what was "
        f"found until then. {doubt} `nkstudy run --resume` continues it.",
        "failed": f"an error ended the work, so the row shows only what was found before it. {doubt}",
        "undecided": "no state was found that breaks the criterion, but it is not proven that none does. "
        "Do not read it as secure.",
    }


def _advice(result: Result) -> str:
    if not all(result.method(scenario).prove for scenario in result.scenarios):
        return "No proof is tried where method.prove is false."
    if any(
        (keys.get("solver") or {}).get("gap") for keys in (result.study, *result.study["scenarios"].values())
    ):
        return "A solver.gap of 0, with enough solver.time_limit, may settle it."
    return "A longer solver.time_limit may settle it."


def _messages(kind: str, result: Result, messages_of: Callable[[Answer], list[str]]) -> list[str]:
    answers: dict[str, list[Answer]] = {}
    for answer in result.answers:
        for message in dict.fromkeys(messages_of(answer)):
            answers.setdefault(message, []).append(answer)
    return [f"{kind} ({rows_named(rows)}): {message}" for message, rows in answers.items()]


def _caveat(word: str, meaning: str, answers: Iterable[Answer]) -> list[str]:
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
