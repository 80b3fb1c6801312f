"""A plan as people read it: its sentence, its tables, and its edits."""

from collections.abc import Sequence
from itertools import groupby
from math import isfinite

import xarray as xr
import yaml

from nkstudy.display.columns import (
    BOUND,
    OFF_PEAK,
    SHED,
    STATUS,
    Column,
    Record,
    Sheet,
    by_k,
    off_peak,
    place,
)
from nkstudy.errors import Fault, InputError, did_you_mean
from nkstudy.operation.tolerances import meets
from nkstudy.results.plain_values import Answer, Built, Result, StoredPlan
from nkstudy.wording.phrases import as_items, fixed, k_values, megawatts, money, printable, series

_MEANINGS = {
    "unproven": "the plan is proven secure, but a cheaper one may exist, down to the bound.",
    "impossible": "no choice of candidates meets the criterion. The row shows the network with them all.",
    "none found": "no plan was proven secure in the time, and none costs less than the bound. The row shows "
    "today's network.",
}


def plan_standing(plan: StoredPlan) -> str:
    if plan.is_secure:
        return "proven" if plan.proven else "unproven"
    return "impossible" if plan.is_impossible else "none found"


def plan_clauses(answers: Sequence[Answer]) -> list[str]:
    """`the cheapest plan costs 110 at k = 0 and 180 at k = 1`, and the like for the rows that are open."""
    plans = {answer.k: answer.plan for answer in answers if answer.plan}
    ks = {
        word: [k for k, plan in plans.items() if plan_standing(plan) == word]
        for word in ("proven", *_MEANINGS)
    }

    def cost(k: int) -> str:
        bound = f" (none costs under {money(plans[k].bound)})" * (not plans[k].proven)
        return f"{money(plans[k].cost)} at k = {k}{bound}"

    clauses = {
        "proven": f"the cheapest secure plan costs {series(map(cost, ks['proven']))}",
        "unproven": f"the best secure plan found costs {series(map(cost, ks['unproven']))}",
        "impossible": f"no plan meets the criterion at {k_values(ks['impossible'])}",
        "none found": f"no secure plan has been found at {k_values(ks['none found'])}",
    }
    return [clause for word, clause in clauses.items() if ks[word]]


def plan_sheets(result: Result) -> list[Sheet]:
    plans = [(answer, answer.plan) for answer in by_k(result) if answer.plan]
    words = {plan_standing(plan) for _, plan in plans}
    notes = [f"{word}: {meaning}" for word, meaning in _MEANINGS.items() if word in words]
    rows = [place(answer) | _costed(answer, plan) for answer, plan in plans]
    items = [
        place(answer) | _needed(list(copies))
        for answer, plan in plans
        if plan.is_secure
        for _, copies in groupby(plan.built, lambda item: ({**item.edit, "name": ""}, item.cost))
    ]
    note = "Needed for: an outage that breaks the criterion if one fewer is built, and what it then sheds."
    return [
        Sheet("Cheapest plan for each k", rows, notes),
        *[Sheet("What is built", items, [note])] * bool(items),
    ]


def _costed(answer: Answer, plan: StoredPlan) -> Record:
    is_open = isfinite(plan.today_bound) and not meets(plan.today_bound, plan.today.shed)
    return {
        Column("Cost", "number", always=True): money(plan.cost),
        Column("Bound", "number"): "" if plan.proven else money(plan.bound),
        STATUS: plan_standing(plan),
        Column("Shed MW today", "number"): fixed(plan.today.shed),
        Column(f"{BOUND.title} today", "number"): fixed(plan.today_bound) if is_open else "",
        Column("Shed MW after", "number"): fixed(answer.shed) if plan.is_secure else "",
        Column("Worst outage today", "list"): as_items(plan.today.outage),
    }


def _needed(copies: list[Built]) -> Record:
    need = copies[-1].need
    return {
        Column("Built", "list"): as_items(item.name for item in copies),
        Column("What", "list"): [_what(copies[0])],
        Column("Cost", "number"): money(sum(item.cost for item in copies)),
        Column("Needed for", "list"): (as_items(need.outage) or ["the intact network"]) if need else [],
        SHED: fixed(need.shed) if need else "",
        OFF_PEAK: off_peak(dict(need.off_peak)) if need else [],
    }


def _what(item: Built) -> str:
    edit = item.edit
    if "add_unit" in edit:
        return f"unit of {megawatts(edit['capacity'])} at bus {edit['add_unit']}"
    if "add_line" in edit:
        rating = f" of {megawatts(edit['rating'])}" if edit["rating"] else ""
        return f"line{rating} from {' to '.join(edit['add_line'])}"
    return "uprating"


def edits_of(plan: StoredPlan) -> str:
    dumped = (
        yaml.safe_dump(item.edit, default_flow_style=True, sort_keys=False, width=10**6)
        for item in plan.built
    )
    return "network:\n  edits:" + ("".join(f"\n    - {edit.strip()}" for edit in dumped) or " []")


def render_edits(dataset: xr.Dataset, k: int | None, scenario: str | None) -> str:
    """By default for the largest k of the base scenario."""
    result = Result(dataset)
    k, scenario = result.ks[-1] if k is None else k, scenario or result.base
    if not result.expands:
        raise InputError(Fault("this result has no plan", suggestion="Run the study with `expand`."))
    if k not in result.ks:
        raise InputError(
            Fault(f"there is no row for k = {k}", suggestion=f"The result has {k_values(result.ks)}.")
        )
    if scenario not in result.scenarios:
        suggestion = did_you_mean(scenario, result.scenarios) or f"The result has {series(result.scenarios)}."
        raise InputError(Fault(f"there is no scenario '{scenario}'", suggestion=suggestion))
    answer = result.answer(scenario, k)
    assert answer.plan
    if not answer.plan.is_secure:
        raise InputError(
            Fault(plan_clauses([answer])[0], suggestion="Choose another row with --k or --scenario.")
        )
    heading = f"# Scenario {scenario}: {plan_clauses([answer])[0]}. These follow the study's own edits."
    return f"{printable(heading)}\n{edits_of(answer.plan)}"
