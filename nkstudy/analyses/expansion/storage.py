"""The candidates and the plan in the result file."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf, isfinite, isnan, nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nkstudy.analyses.expansion.expansion import Expansion, Item, expansion_of
from nkstudy.analyses.expansion.findings import PlanFindings
from nkstudy.analysis import Keys
from nkstudy.network.problem import Problem
from nkstudy.operation.row import Row
from nkstudy.operation.scaling import mw_scale_of
from nkstudy.operation.state import BoundedState
from nkstudy.operation.status import gravest, verdict_of
from nkstudy.results.dataset import in_brief, verdict_of_row
from nkstudy.results.differences import changed
from nkstudy.results.labelled_arrays import LabelledArrays
from nkstudy.results.networks import union
from nkstudy.results.plain_values import Answer, BriefState, Change, Result
from nkstudy.results.resume import Positions
from nkstudy.results.storage import ComparedAxis, Labels, OutdatedProof, Storage
from nkstudy.results.variables import ROW, Variable, brief_state, power
from nkstudy.study.schema import Study
from nkstudy.wording.lists import join_names

_CANDIDATE = ("scenario", "candidate")
_IN_MONEY = "as in the study"

VARIABLES = {
    "candidate_edit": Variable(_CANDIDATE, "", "edit"),
    "candidate_cost": Variable(_CANDIDATE, nan, "cost", _IN_MONEY),
    "plan": Variable(ROW, "", "what is built"),
    "plan_cost": Variable(ROW, nan, "cost of the best plan that is proven secure", _IN_MONEY),
    "plan_bound": Variable(ROW, 0.0, "no secure plan costs less", _IN_MONEY),
    "plan_proven": Variable(ROW, False, "the plan is secure and the cheapest"),
    **brief_state("today", ROW, "load shed in the worst state found with nothing built"),
    "today_bound": power(ROW, "with nothing built, no state is worse"),
    "today_verdict": Variable(ROW, "undecided", "with nothing built: secure, insecure or undecided"),
    "candidate_built": Variable((*ROW, "candidate"), False, "the row's network has it"),
    **brief_state("need", (*ROW, "candidate"), "load shed with one such candidate fewer"),
    "line_built": Variable((*ROW, "line"), False, "the line is new or changed"),
    "unit_built": Variable((*ROW, "unit"), False, "the unit is new or changed"),
    "built_rating": power((*ROW, "line"), "rating of a line that is new or changed"),
    "built_capacity": power((*ROW, "unit"), "capacity of a unit that is new or changed"),
}


@dataclass(frozen=True)
class StoredItem:
    """One circuit, unit or uprating that a row's network has."""

    name: str
    cost: float
    edit: dict[str, Any]
    need: BriefState | None
    """A state that breaks the criterion without it."""


@dataclass(frozen=True)
class StoredPlan:
    """A row's plan, by names."""

    built: list[StoredItem]
    """Everything, if it is proven that no plan is secure."""
    cost: float
    bound: float
    proven: bool
    today: BriefState
    today_bound: float

    @property
    def is_secure(self) -> bool:
        return isfinite(self.cost)

    @property
    def standing(self) -> str:
        if self.is_secure:
            return "proven" if self.proven else "unproven"
        return "impossible" if self.bound == inf else "none found"

    @property
    def secure_items(self) -> list[StoredItem]:
        """What the plan builds, or nothing if no secure plan is known."""
        return self.built if self.is_secure else []


def stored_plan(answer: Answer) -> StoredPlan:
    built = []
    for position in np.flatnonzero(answer["candidate_built"]).tolist():
        need = answer.brief_state("need", position)
        item = StoredItem(
            name=str(answer["candidate"][position]),
            cost=float(answer["candidate_cost"][position]),
            edit=json.loads(answer["candidate_edit"][position]),
            need=None if isnan(need.shed) else need,
        )
        built.append(item)
    return StoredPlan(
        built,
        cost=answer["plan_cost"].item(),
        bound=answer["plan_bound"].item(),
        proven=answer["plan_proven"].item(),
        today=answer.brief_state("today"),
        today_bound=answer["today_bound"].item(),
    )


class ExpansionStorage(Storage):
    def variables(self, keys: Keys) -> Mapping[str, Variable]:
        return VARIABLES

    def labels(self, study: Study, problems: Mapping[str, Problem], rows: Sequence[Row]) -> Labels:
        return {"candidate": union(_names(expansion_of(problem).items) for problem in problems.values())}

    def listed(self, problem: Problem) -> Problem:
        expansion = expansion_of(problem)
        return expansion.built(expansion.new_elements)

    def store(self, arrays: LabelledArrays, study: Study, problem: Problem, row: Row) -> None:
        expansion = expansion_of(problem)
        candidates = {
            "candidate_edit": [item.edit for item in expansion.items],
            "candidate_cost": expansion.costs,
        }
        arrays.put(candidates, scenario=row.scenario, candidate=_names(expansion.items))
        if findings := row.get(PlanFindings):
            _put_plan(arrays, row, findings, expansion)
            _put_verdicts(arrays, row, findings, study, problem)

    def change(self, answer: Answer) -> Change:
        plan = stored_plan(answer)
        today = answer.assess(plan.today, plan.today_bound)
        if not plan.built:
            return Change(today, "")
        phrase = "with the plan built" if plan.is_secure else "with every candidate built"
        return Change(today, phrase, _built_network(answer))

    compared = (
        ComparedAxis("candidate", "candidates", ("candidate_edit", "candidate_cost"), has_units=False),
    )

    def differences(self, stored: Result, study: Study) -> Iterator[str]:
        yield from changed(
            "expand", "set" if stored.study["expand"] else None, "set" if study.expand else None
        )
        if stored.study["expand"] and study.expand and stored.criterion and study.criterion:
            for k in stored.ks:
                before = stored.criterion.limits_up_to(k)
                yield from changed(f"the limit by k for k = {k}", before, study.criterion.limits_up_to(k))

    def restore(self, answer: Answer, study: Study, problem: Problem, row: Row) -> None:
        if not answer.has_state:
            return
        expansion = expansion_of(problem)
        stored = stored_plan(answer)
        positions = Positions(problem)
        position_of = {item.name: position for position, item in enumerate(expansion.items)}
        built = sorted(stored.built, key=lambda item: position_of[item.name])
        findings = PlanFindings(
            built=tuple(position_of[item.name] for item in built),
            cost=stored.cost,
            bound=stored.bound,
            needs=tuple(positions.state(item.need) if item.need else None for item in built),
            today=BoundedState(positions.state(stored.today), stored.today_bound),
        )
        if _may_have_false_bound(answer, expansion):
            if findings.is_impossible:
                raise OutdatedProof
            findings = replace(findings, bound=0.0)
        row.put(findings)


def _names(items: Iterable[Item]) -> list[str]:
    return [item.name for item in items]


def _put_plan(arrays: LabelledArrays, row: Row, findings: PlanFindings, expansion: Expansion) -> None:
    items = [expansion.items[item] for item in findings.built]
    names = _names(items)
    network = expansion.whole.network
    built_rows = np.array([each for item in items for each in item.rows], int)
    is_line = built_rows < len(network.lines)
    lines = network.lines.take(built_rows[is_line])
    units = network.units.take(built_rows[~is_line] - len(network.lines))
    values = {
        "plan": join_names(names) if findings.is_secure else "",
        "plan_cost": findings.cost,
        "plan_bound": findings.bound,
        "plan_proven": findings.is_proven,
        "candidate_built": True,
        "line_built": True,
        "unit_built": True,
        "built_rating": lines.rating,
        "built_capacity": units.capacity,
    }
    arrays.put(values, scenario=row.scenario, k=row.k, candidate=names, line=lines.name, unit=units.name)
    for name, need in zip(names, findings.needs, strict=False):
        if need:
            arrays.put(
                in_brief("need", need, expansion.whole), scenario=row.scenario, k=row.k, candidate=name
            )


def _put_verdicts(
    arrays: LabelledArrays, row: Row, findings: PlanFindings, study: Study, problem: Problem
) -> None:
    """Store today's worst state and verdict, as the study without `expand` has them, and the row's."""
    today = findings.today
    assert today
    values = in_brief("today", today.state, problem)
    values["today_bound"] = today.bound
    values["today_verdict"] = verdict_of(
        today.state.shed, today.bound, study.limit(row.k), mw_scale_of(problem)
    )
    if not findings.is_secure:
        # The row's network may meet its own limit, and still break that of a smaller k.
        without_plan = "insecure" if findings.is_impossible else "undecided"
        values["verdict"] = gravest([verdict_of_row(row, study, problem), without_plan])
    arrays.put(values, scenario=row.scenario, k=row.k)


def _built_network(answer: Answer) -> dict[str, NDArray[Any]]:
    """The variables of the network that the row's plan changes."""
    line_built = answer["line_built"]
    unit_built = answer["unit_built"]
    rating = np.where(line_built, answer["built_rating"], answer["line_rating"])
    is_two_way = line_built & (answer["line_kind"] != "link")
    return {
        "line_present": answer["line_present"] | line_built,
        "line_rating": rating,
        "line_reverse_rating": np.where(is_two_way, rating, answer["line_reverse_rating"]),
        "unit_present": answer["unit_present"] | unit_built,
        "unit_capacity": np.where(unit_built, answer["built_capacity"], answer["unit_capacity"]),
    }


def _may_have_false_bound(answer: Answer, expansion: Expansion) -> bool:
    """Whether the bound on the cost may be from the MILP of revision 1, whose rounding was not safe."""
    # Here, so that showing a result need not import the solver.
    from nkstudy.analyses.expansion.plans_by_cost import QUICK_ENUMERATION, enumerating_seconds

    return answer.result.proof_revision < 2 and enumerating_seconds(expansion, inf) > QUICK_ENUMERATION
