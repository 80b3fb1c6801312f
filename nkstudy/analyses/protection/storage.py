"""The protection in the result file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nkstudy.analyses.protection.findings import Protection, ProtectionFindings, protections_of
from nkstudy.analysis import Keys
from nkstudy.network.problem import Problem
from nkstudy.operation.row import Row
from nkstudy.results.dataset import in_brief
from nkstudy.results.differences import changed
from nkstudy.results.labelled_arrays import LabelledArrays
from nkstudy.results.plain_values import Answer, BriefState, Change, Result
from nkstudy.results.resume import Positions
from nkstudy.results.storage import Labels, Storage
from nkstudy.results.variables import ROW, Variable, brief_state, power
from nkstudy.study.schema import Study
from nkstudy.wording.lists import join_names, split_names
from nkstudy.wording.phrases import as_items, series

_BUDGET = (*ROW, "budget")

VARIABLES = {
    "protection_elements": Variable(_BUDGET, "", "elements made failure-proof"),
    **brief_state("protection", _BUDGET, "load shed in the worst state that remains"),
    "protection_bound": power(_BUDGET, "no state is worse under this choice"),
    "protection_proven": Variable(_BUDGET, False, "no state is worse and no choice is better"),
}


@dataclass(frozen=True)
class StoredProtection:
    """The protection for one budget, by names."""

    budget: int
    elements: list[str]
    worst: BriefState
    bound: float
    proven: bool


def stored_protections(answer: Answer) -> list[StoredProtection]:
    """The row's protection for each budget that has one yet."""
    return [
        StoredProtection(
            budget,
            split_names(answer["protection_elements"][budget].item()),
            worst,
            answer["protection_bound"][budget].item(),
            answer["protection_proven"][budget].item(),
        )
        for budget, worst in enumerate(answer.brief_states("protection"))
    ]


def protected_in(answer: Answer) -> list[str]:
    """What is protected in the row's own network."""
    protections = stored_protections(answer)
    return protections[-1].elements if protections else []


class ProtectionStorage(Storage):
    def variables(self, keys: Keys) -> Mapping[str, Variable]:
        return VARIABLES

    def labels(self, study: Study, problems: Mapping[str, Problem], rows: Sequence[Row]) -> Labels:
        assert study.protect
        return {"budget": np.arange(study.protect.budget + 1)}

    def store(self, arrays: LabelledArrays, study: Study, problem: Problem, row: Row) -> None:
        for budget, protection in enumerate(protections_of(row).by_budget):
            values = {
                "protection_elements": join_names(protection.elements),
                **in_brief("protection", protection.state, problem),
                "protection_bound": protection.bound,
                "protection_proven": protection.proven,
            }
            arrays.put(values, scenario=row.scenario, k=row.k, budget=budget)

    def change(self, answer: Answer) -> Change:
        today = answer.assess(answer.brief_state("protection", 0), answer["protection_bound"][0].item())
        protected = protected_in(answer)
        return Change(today, f"with {series(as_items(protected))} protected" if protected else "")

    def differences(self, stored: Result, study: Study) -> list[str]:
        before = stored.study["protect"]["budget"] if stored.study["protect"] else None
        return changed("protect.budget", before, study.protect.budget if study.protect else None)

    def restore(self, answer: Answer, study: Study, problem: Problem, row: Row) -> None:
        positions = Positions(problem)
        by_budget = tuple(
            Protection(tuple(stored.elements), positions.state(stored.worst), stored.bound, stored.proven)
            for stored in stored_protections(answer)
        )
        row.put(ProtectionFindings(by_budget))
