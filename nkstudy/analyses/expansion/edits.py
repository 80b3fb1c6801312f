"""A plan as the `network.edits` that build it."""

import yaml

from nkstudy.analyses.expansion.storage import StoredPlan, stored_plan
from nkstudy.analyses.expansion.wording import plan_clauses
from nkstudy.errors import Fault, InputError, did_you_mean
from nkstudy.results.plain_values import Answer, Result
from nkstudy.wording.phrases import k_values, printable, series


def edits_of(plan: StoredPlan) -> str:
    """The YAML for a study."""
    if not plan.built:
        return "network:\n  edits: []"
    edits = [
        yaml.safe_dump(item.edit, default_flow_style=True, sort_keys=False, width=10**6)
        for item in plan.built
    ]
    return "\n".join(["network:", "  edits:", *(f"    - {edit.strip()}" for edit in edits)])


def render_edits(result: Result, k: int | None, scenario: str | None) -> str:
    """One row's plan as YAML under a comment. By default it is that of the base scenario's largest k."""
    if not result.study["expand"]:
        raise InputError(Fault("this result has no plan", suggestion="Run the study with `expand`."))
    answer = _chosen_row(result, result.ks[-1] if k is None else k, scenario or result.base)
    plan = stored_plan(answer)
    (clause,) = plan_clauses([answer])
    if not plan.is_secure:
        raise InputError(Fault(clause, suggestion="Choose another row with --k or --scenario."))
    heading = f"# Scenario {answer.scenario}: {clause}. These follow the study's own edits."
    return f"{printable(heading)}\n{edits_of(plan)}"


def _chosen_row(result: Result, k: int, scenario: str) -> Answer:
    if k not in result.ks:
        suggestion = f"The result has {k_values(result.ks)}."
        raise InputError(Fault(f"there is no row for k = {k}", suggestion=suggestion))
    if scenario not in result.scenarios:
        suggestion = did_you_mean(scenario, result.scenarios) or f"The result has {series(result.scenarios)}."
        raise InputError(Fault(f"there is no scenario '{scenario}'", suggestion=suggestion))
    return result.answer(scenario, k)
