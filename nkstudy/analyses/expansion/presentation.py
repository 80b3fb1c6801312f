"""A plan as people read it."""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import groupby
from math import isfinite, nan
from typing import Any, ClassVar

from nkstudy.analyses.expansion.edits import edits_of
from nkstudy.analyses.expansion.expansion import expansion_of
from nkstudy.analyses.expansion.findings import COST_TOLERANCE, PlanFindings
from nkstudy.analyses.expansion.storage import StoredItem, StoredPlan, stored_plan
from nkstudy.analyses.expansion.wording import money, money_at_least, plan_clauses
from nkstudy.display.columns import (
    BOUND,
    OFF_PEAK,
    SHED,
    STATUS,
    Column,
    Columns,
    Record,
    Sheet,
    by_k,
    off_peak,
    one_record,
    place,
    state_columns,
)
from nkstudy.display.parts import Chart, Expectation, Fact, Remarks, Remedy, StateNotes, added_mark
from nkstudy.display.presentation import Placement, Presentation
from nkstudy.display.scenario_rows import ScenarioRows
from nkstudy.display.sentences import loose_ends
from nkstudy.network.problem import Problem
from nkstudy.operation.row import Row
from nkstudy.operation.tolerances import meets
from nkstudy.results.plain_values import Answer, BriefState, Result
from nkstudy.study.sections import Expect
from nkstudy.wording.phrases import as_items, fixed, k_values, megawatts, sentence

_MEANINGS = {
    "unproven": "the plan is proven secure, but a cheaper one may exist, down to the bound.",
    "impossible": "no choice of candidates meets the criterion. The row shows the network with them all.",
    "none found": "no plan was proven secure in the time. One may still exist, but none that costs less than "
    "the bound. The row shows today's network.",
}


class ExpansionPresentation(Presentation):
    tables: ClassVar[Mapping[str, str]] = {"plan": "expand"}

    def facts(self, problem: Problem) -> list[Fact]:
        expansion = expansion_of(problem)
        return [("may be built", f"{len(expansion.items)}, at {money(expansion.costs.sum())} in all")]

    def news(self, row: Row, problem: Problem) -> str:
        plan = row.get(PlanFindings)
        if plan is None or not (row.finished or plan.is_secure or plan.bound):
            return ""
        if plan.is_impossible:
            news = "no plan meets the criterion"
        elif plan.is_proven:
            news = f"a secure plan costs {money(plan.cost)}, proven"
        elif plan.is_secure:
            news = f"a secure plan costs {money(plan.cost)}, bound {money_at_least(plan.bound)}"
        else:
            news = f"no secure plan found, and any would cost at least {money_at_least(plan.bound)}"
        return f"{news} ({row.seconds:.1f} s)" if row.finished else news

    def sheets(self, result: Result, placement: Placement) -> list[Sheet]:
        if placement != "before":
            return []
        built = _items_sheet(result)
        return [_costs_sheet(result), built] if built.rows else [_costs_sheet(result)]

    def columns(self, table: str, answer: Answer, columns: Columns) -> Columns:
        if table == "summary":
            return columns | one_record(_summary_record(stored_plan(answer)))
        if table != "plan":
            return columns
        items = stored_plan(answer).secure_items
        return {
            "candidate": [item.name for item in items],
            "cost": [item.cost for item in items],
            "edit": [json.dumps(item.edit) for item in items],
            **state_columns([item.need or BriefState([], nan, []) for item in items]),
        }

    def remedy(self, answers: Sequence[Answer]) -> Remedy:
        clauses = plan_clauses(answers)
        sentences = [*map(sentence, clauses), *_smaller_limits(answers)]
        if all(plan.is_secure and not plan.built for plan in map(stored_plan, answers)):
            sentences = ["Nothing needs to be built."]
        return Remedy("with the plan", "with its plan built", sentences, ", and ".join(clauses))

    def remarks(self, scenarios: Sequence[ScenarioRows]) -> Remarks:
        def is_open(answer: Answer) -> bool:
            return stored_plan(answer).standing in ("unproven", "none found")

        must_build = any(stored_plan(answer).built for rows in scenarios for answer in rows.answers)
        return Remarks(
            loose_ends=loose_ends("The cheapest plan is not proven", scenarios, is_open),
            tone="insecure" if must_build else "",
        )

    def expectations(self, expect: Expect) -> list[Expectation]:
        def found(answer: Answer) -> tuple[float, str]:
            if not answer.result.study["expand"]:
                return nan, ""
            plan = stored_plan(answer)
            return plan.cost, plan.standing

        def tolerance(answer: Answer, cost: float) -> float:
            return COST_TOLERANCE * cost

        return [Expectation("cost", expect.cost, found, tolerance, lower_is_better=True)]

    def charts(self, scenarios: Sequence[ScenarioRows]) -> list[Chart]:
        from nkstudy.analyses.expansion.chart import cost_chart  # Only the report has matplotlib.

        return [Chart("cost", "Cost against k", partial(cost_chart, scenarios))]

    def state_notes(self, answer: Answer) -> StateNotes:
        plan = stored_plan(answer)
        listings = {"The plan, to follow a study's own edits": edits_of(plan)} if plan.secure_items else {}
        marks = [added_mark(answer["line_built"], answer["unit_built"])] if plan.built else []
        return StateNotes(marks=marks, listings=listings)


def _smaller_limits(answers: Sequence[Answer]) -> list[str]:
    """The sentence on why a row has no empty plan although today's network meets its limit, if any has."""
    ks = [
        answer.k
        for answer in answers
        if answer.change and answer.change.today.verdict == "secure" and stored_plan(answer).cost != 0
    ]
    return [f"A plan for {k_values(ks)} must also meet the stricter limit of a smaller k."] if ks else []


def _summary_record(plan: StoredPlan) -> dict[str, Any]:
    return {
        "plan": [item.name for item in plan.secure_items],
        "plan_cost": plan.cost,
        "plan_bound": plan.bound,
        "plan_proven": plan.proven,
        "shed_today": plan.today.shed,
        "outage_today": plan.today.outage,
    }


def _costs_sheet(result: Result) -> Sheet:
    standings = {stored_plan(answer).standing for answer in result.answers}
    notes = [f"{word}: {meaning}" for word, meaning in _MEANINGS.items() if word in standings]
    return Sheet("Cheapest plan for each k", list(map(_cost_record, by_k(result))), notes)


def _cost_record(answer: Answer) -> Record:
    plan = stored_plan(answer)
    today_is_open = isfinite(plan.today_bound) and not meets(plan.today_bound, plan.today.shed)
    return {
        **place(answer),
        Column("Cost", "number", always=True): money(plan.cost),
        Column("Bound", "number"): "" if plan.proven else money_at_least(plan.bound),
        STATUS: plan.standing,
        Column("Shed MW today", "number"): fixed(plan.today.shed),
        Column(f"{BOUND.title} today", "number"): fixed(plan.today_bound) if today_is_open else "",
        Column("Shed MW after", "number"): fixed(answer.shed) if plan.is_secure else "",
        Column("Worst outage today", "list"): as_items(plan.today.outage),
    }


def _items_sheet(result: Result) -> Sheet:
    """A line for each candidate that is built, with all its copies."""

    def candidate_of(item: StoredItem) -> object:
        return item.edit | {"name": ""}, item.cost

    rows = [
        place(answer) | _item_record(list(copies))
        for answer in by_k(result)
        for _, copies in groupby(stored_plan(answer).secure_items, candidate_of)
    ]
    note = "Needed for: an outage that breaks the criterion if one fewer is built, and what it then sheds."
    return Sheet("What is built", rows, [note])


def _item_record(copies: list[StoredItem]) -> Record:
    record: Record = {
        Column("Built", "list"): as_items(item.name for item in copies),
        Column("What", "list"): [_described(copies[0])],
        Column("Cost", "number"): money(sum(item.cost for item in copies)),
    }
    if need := copies[-1].need:
        record[Column("Needed for", "list")] = as_items(need.outage) or ["the intact network"]
        record[SHED] = fixed(need.shed)
        record[OFF_PEAK] = off_peak(dict(need.off_peak))
    return record


def _described(item: StoredItem) -> str:
    edit = item.edit
    if "add_unit" in edit:
        return f"unit of {megawatts(edit['capacity'])} at bus {edit['add_unit']}"
    if "add_line" in edit:
        rating = f" of {megawatts(edit['rating'])}" if edit["rating"] else ""
        return f"line{rating} from {' to '.join(edit['add_line'])}"
    return "uprating"
