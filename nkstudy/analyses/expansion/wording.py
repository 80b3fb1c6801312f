"""Costs and plans in words."""

from collections.abc import Sequence
from math import floor, inf, isfinite, log10

from nkstudy.analyses.expansion.storage import stored_plan
from nkstudy.results.plain_values import Answer
from nkstudy.wording.phrases import k_values, series


def money(cost: float) -> str:
    """An amount of money, with thousands set apart. Empty if it is not finite."""
    if not isfinite(cost):
        return ""
    return f"{cost:,.2f}".removesuffix(".00") if cost >= 1000 else f"{cost:.6g}"


def money_at_least(bound: float) -> str:
    """A bound on a cost, rounded down so that what is shown holds too."""
    if not 0 < bound < inf:
        return money(bound)
    decimals = 2 if bound >= 1000 else 5 - floor(log10(bound))
    return money(floor(round(bound * 10**decimals, 6)) / 10**decimals)


def plan_clauses(answers: Sequence[Answer]) -> list[str]:
    """A clause for each standing, such as `the cheapest secure plan costs 110 at k = 0 and 180 at k = 1`."""
    plans = {answer.k: stored_plan(answer) for answer in answers}

    def ks_that_are(standing: str) -> list[int]:
        return [k for k, plan in plans.items() if plan.standing == standing]

    clauses = []
    if ks := ks_that_are("proven"):
        costs = [f"{money(plans[k].cost)} at k = {k}" for k in ks]
        clauses.append(f"the cheapest secure plan costs {series(costs)}")
    if ks := ks_that_are("unproven"):
        costs = [
            f"{money(plans[k].cost)} at k = {k} (none costs under {money_at_least(plans[k].bound)})"
            for k in ks
        ]
        clauses.append(f"the best secure plan found costs {series(costs)}")
    if ks := ks_that_are("impossible"):
        clauses.append(f"no plan meets the criterion at {k_values(ks)}")
    if ks := ks_that_are("none found"):
        clause = f"no secure plan has been found at {k_values(ks)}"
        bounds = [f"{money_at_least(plans[k].bound)} at k = {k}" for k in ks if plans[k].bound > 0]
        if bounds:
            clause += f"; if there is one, it costs at least {series(bounds)}"
        clauses.append(clause)
    return clauses
