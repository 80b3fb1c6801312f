"""Probabilities and estimates in words. An estimate is never called proven."""

from math import floor, inf, isnan, log10

import numpy as np

from nkstudy.analyses.adequacy.estimate import Estimate
from nkstudy.analyses.adequacy.measures import EENS, SIZES
from nkstudy.analyses.adequacy.storage import estimate_after, todays_estimate
from nkstudy.display.scenario_rows import ScenarioRows


def figure(value: float, digits: int = 4) -> str:
    """A number to so many significant digits, and whole if it is larger. Empty if it is not known."""
    if isnan(value):
        return ""
    return f"{value:,.0f}" if 10**digits <= abs(value) < inf else f"{value:z,.{digits}g}"


def with_error(value: float, error: float) -> str:
    """Such as `10.51 ± 0.09`, to the digits that the error allows."""
    if error == 0:
        return figure(value, 7)
    if error == inf:
        return f"{figure(value)} ± ?"
    decimals = max(1 - floor(log10(error)), 0)
    return f"{value:,.{decimals}f} ± {error:,.{decimals}f}"


def indices(estimate: Estimate) -> str:
    """Such as `LOLE is 10.51 ± 0.09 h and EENS 1,300 ± 12 MWh`."""
    found = estimate.checkpoint
    lole = with_error(found.lole, found.lole_error)
    return f"LOLE is {lole} h and EENS {with_error(found.eens, found.eens_error)} MWh"


def scenario_sentences(rows: ScenarioRows, label: str) -> list[str]:
    """The sentences on one scenario's adequacy, today and after each row's change."""
    where = f"In {label}, over" if label else "Over"
    estimate = todays_estimate(rows.answers[0])
    if estimate is None:
        is_out_of_time = rows.answers[0]["adequacy_status"] == "out of time"
        why = "the time ran out before it had a figure" if is_out_of_time else "it is unfinished"
        return [f"There is no estimate of adequacy{f' in {label}' if label else ''}: {why}."]
    hours = "1 hour" if estimate.hours == 1 else f"{estimate.hours:,} hours"
    today = " today" if any(answer.change for answer in rows.answers) else ""
    sentences = [f"{where} {hours}, {indices(estimate)}{today}.{_shortcoming(estimate, rows)}"]
    if share := _generation_share(estimate):
        sentences.append(share)
    for answer in rows.answers:
        after = estimate_after(answer)
        if after and answer.change and answer.change.phrase:
            sentences.append(
                f"At k = {answer.k}, {answer.change.phrase}, {indices(after)}.{_shortcoming(after, rows)}"
            )
    return sentences


def _shortcoming(estimate: Estimate, rows: ScenarioRows) -> str:
    """The sentence, with a space before it, on why the estimate is less exact than was asked."""
    wanted = f"{100 * rows.result.study['adequacy']['error']:g} %"
    if estimate.status == "out of time":
        return f" The time ran out before the error was down to {wanted}."
    if estimate.status == "unfinished":
        return f" Sampling was stopped before the error was down to {wanted}."
    return ""


def _generation_share(estimate: Estimate) -> str:
    measures = estimate.measures
    if measures[EENS] == 0:
        return ""
    share = estimate.generation_eens / measures[EENS]
    return f"Of that energy, {share:.0%} is due to generation alone and {1 - share:.0%} to the network."


def hours_by_size(estimate: Estimate) -> dict[float, float]:
    """The hours with a shed above each size, from the size of the smallest losses to the largest."""
    hours = np.minimum.accumulate(estimate.measures[:EENS])  # Sampling may upset the order a little.
    first = max(np.count_nonzero(hours >= 0.99 * hours[0]) - 1, 0)
    pairs = zip(SIZES[first:].tolist(), hours[first:].tolist(), strict=True)
    return {size: above for size, above in pairs if above > 1e-6 * hours[0]}
