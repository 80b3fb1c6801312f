"""A result held against the values that its study expects."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import nan
from typing import Literal

import xarray as xr

from nkstudy.display.columns import SHED, STATUS, Column, K, Sheet
from nkstudy.display.plans import plan_standing
from nkstudy.display.text_layout import table, terminal_width
from nkstudy.operation.row import COST_TOLERANCE
from nkstudy.operation.tolerances import PROVEN_WITHIN, TIE
from nkstudy.results.plain_values import Answer, Result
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
    k: int
    expected: float
    outcome: Outcome
    shed: float = nan
    status: str = ""
    is_cost: bool = False
    """The values are a plan's cost, and not a shed."""

    @property
    def passed(self) -> bool:
        return self.outcome in ("matches", "improves")

    @property
    def failed(self) -> bool:
        """A skipped row has neither passed nor failed."""
        return not self.passed and self.outcome != "skipped"


def compare(dataset: xr.Dataset, expect: Expect) -> list[Comparison]:
    """One comparison for each expected k, with the base scenario."""
    result = Result(dataset)
    return [
        _compared(result.answer(result.base, k), expected, expect.gap, is_cost)
        if k in result.ks
        else Comparison(k, expected, "skipped", is_cost=is_cost)
        for is_cost, values in ((False, expect.shed), (True, expect.cost))
        for k, expected in sorted(values.items())
    ]


def render_comparisons(comparisons: Sequence[Comparison], title: str, width: int | None = None) -> str:
    has_cost = any(comparison.is_cost for comparison in comparisons)
    unit = "" if has_cost else " MW"
    rows = [
        {
            K: str(comparison.k),
            Column("Of"): ("cost" if comparison.is_cost else "shed") if has_cost else "",
            Column("Expected" + unit, "number"): fixed(comparison.expected),
            Column("Found", "number") if has_cost else SHED: fixed(comparison.shed),
            Column("Difference" + unit, "number"): (
                signed(comparison.shed - comparison.expected) if comparison.outcome != "matches" else ""
            ),
            STATUS: comparison.status,
            Column("Check", "status"): comparison.outcome,
        }
        for comparison in comparisons
    ]
    outcomes = {comparison.outcome for comparison in comparisons}
    notes = [f"{outcome}: {meaning}" for outcome, meaning in _MEANINGS.items() if outcome in outcomes]
    if any(comparison.passed and comparison.status != "proven" for comparison in comparisons):
        notes.append("A row that passes without being proven agrees with the source, and both may be wrong.")
    return table(Sheet(title, rows, [*notes, _tally(comparisons)]), width or terminal_width())


def _compared(answer: Answer, expected: float, gap: float, is_cost: bool) -> Comparison:
    found, status, tolerance = answer.shed, answer.standing, PROVEN_WITHIN * answer.tie / TIE
    if is_cost:
        found, status = (answer.plan.cost, plan_standing(answer.plan)) if answer.plan else (nan, "")
        tolerance = COST_TOLERANCE * expected
    # A better search finds more shed for the worst state, and less for the best, or a cheaper plan.
    gain = expected - found if answer.result.seeks_best or is_cost else found - expected
    outcome: Outcome = "differs"
    if answer.standing in ("unfinished", "failed"):
        outcome = "unfinished"
    elif abs(gain) <= tolerance + 1e-9:
        outcome = "matches"
    elif 0 < gain <= gap * expected + tolerance:
        outcome = "improves"
    return Comparison(answer.k, expected, outcome, found, status, is_cost)


def _tally(comparisons: Sequence[Comparison]) -> str:
    counts = Counter("passed" if c.passed else "failed" if c.failed else "skipped" for c in comparisons)
    return f"{series(f'{count} {word}' for word, count in counts.items()) or 'Nothing is expected'}."
