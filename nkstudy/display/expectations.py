"""A result held against the values that its study expects."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import nan
from typing import Literal

from nkstudy.display.columns import SHED, STATUS, Column, K, Record, Sheet
from nkstudy.display.parts import Expectation
from nkstudy.display.text_layout import table, terminal_width
from nkstudy.operation.tolerances import PROVEN_WITHIN
from nkstudy.results.plain_values import Result
from nkstudy.study.sections import Expect
from nkstudy.wording.phrases import fixed, series, signed

Outcome = Literal["matches", "improves", "differs", "unfinished", "skipped"]

_MEANINGS = {
    "improves": "the result goes beyond the expected value, within the gap that its source was solved to.",
    "unfinished": "work on the row did not come to its end, so it does not pass.",
    "skipped": "this k was not run, so it was not checked.",
}


@dataclass(frozen=True)
class Comparison:
    """One expected value, and how the result stands to it."""

    k: int | None
    quantity: str
    expected: float
    outcome: Outcome
    found: float = nan
    status: str = ""

    @property
    def passed(self) -> bool:
        return self.outcome in ("matches", "improves")

    @property
    def failed(self) -> bool:
        """Whether it counts against the study. A skipped row has neither passed nor failed."""
        return not self.passed and self.outcome != "skipped"


def compare(result: Result, expect: Expect) -> list[Comparison]:
    """One comparison for each expected value, with the base scenario."""
    expectations = [_expected_sheds(result, expect)]
    for analysis in result.known_analyses:
        expectations += analysis.presentation.expectations(expect)
    return [
        _compared(result, expectation, k, expected, expect.gap)
        for expectation in expectations
        for k, expected in sorted(expectation.by_k.items(), key=lambda item: item[0] or 0)
    ]


def render_comparisons(comparisons: Sequence[Comparison], title: str, width: int | None = None) -> str:
    only_sheds = all(comparison.quantity == "shed" for comparison in comparisons)
    rows = [_record(comparison, only_sheds) for comparison in comparisons]
    outcomes = {comparison.outcome for comparison in comparisons}
    notes = [f"{outcome}: {meaning}" for outcome, meaning in _MEANINGS.items() if outcome in outcomes]
    if any(comparison.passed and comparison.status not in ("proven", "exact") for comparison in comparisons):
        notes.append("A row that passes without being proven agrees with the source, and both may be wrong.")
    return table(Sheet(title, rows, [*notes, _tally(comparisons)]), width or terminal_width())


def _record(comparison: Comparison, only_sheds: bool) -> Record:
    in_mw = " MW" if only_sheds else ""
    found = SHED if only_sheds else Column("Found", "number")
    difference = "" if comparison.outcome == "matches" else signed(comparison.found - comparison.expected)
    return {
        K: "" if comparison.k is None else str(comparison.k),
        Column("Of"): "" if only_sheds else comparison.quantity,
        Column(f"Expected{in_mw}", "number"): fixed(comparison.expected),
        found: fixed(comparison.found),
        Column(f"Difference{in_mw}", "number"): difference,
        STATUS: comparison.status,
        Column("Check", "status"): comparison.outcome,
    }


def _expected_sheds(result: Result, expect: Expect) -> Expectation:
    return Expectation(
        quantity="shed",
        by_k=expect.shed,
        found=lambda answer: (answer.shed, answer.standing),
        tolerance=lambda answer, _: PROVEN_WITHIN * answer.mw_scale,
        lower_is_better=result.seeks_best,
    )


def _compared(
    result: Result, expectation: Expectation, k: int | None, expected: float, gap: float
) -> Comparison:
    if k is not None and k not in result.ks:
        return Comparison(k, expectation.quantity, expected, "skipped")
    answer = result.answer(result.base, result.ks[0] if k is None else k)
    found, status = expectation.found(answer)
    tolerance = expectation.tolerance(answer, expected)
    gain = expected - found if expectation.lower_is_better else found - expected
    outcome: Outcome = "differs"
    if answer.standing in ("unfinished", "failed"):
        outcome = "unfinished"
    elif abs(gain) <= tolerance + 1e-9:
        outcome = "matches"
    elif 0 < gain <= gap * expected + tolerance:
        outcome = "improves"
    return Comparison(k, expectation.quantity, expected, outcome, found, status)


def _tally(comparisons: Sequence[Comparison]) -> str:
    """Such as `3 passed and 1 failed.`"""
    counts: Counter[str] = Counter()
    for comparison in comparisons:
        if comparison.passed:
            counts["passed"] += 1
        elif comparison.failed:
            counts["failed"] += 1
        else:
            counts["skipped"] += 1
    return f"{series(f'{count} {word}' for word, count in counts.items()) or 'Nothing is expected'}."
