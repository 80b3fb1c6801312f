"""Overloads in the result file, where loadings are in percent."""

from collections.abc import Iterator, Mapping
from math import isnan, nan
from typing import Any, NamedTuple

import numpy as np

from nkstudy.analyses.overloads.findings import USUAL_LIMIT, LineLoading, OverloadFindings, is_above
from nkstudy.analysis import Keys
from nkstudy.network.problem import Problem
from nkstudy.operation.row import Row
from nkstudy.results.labelled_arrays import LabelledArrays
from nkstudy.results.plain_values import Answer, Result
from nkstudy.results.resume import Positions
from nkstudy.results.storage import ComparedAxis, Storage
from nkstudy.results.variables import ROW, Variable, power
from nkstudy.study.schema import Study
from nkstudy.wording.lists import join_names, split_names

_BY_LINE = (*ROW, "line")

VARIABLES = {
    "overload": Variable(ROW, nan, "the greatest loading of any line, before anybody acts", "%"),
    "overload_line": Variable(ROW, "", "the line that has it"),
    "overload_outage": Variable(ROW, "", "lost events"),
    "overload_intact": Variable(ROW, nan, "that line's loading with nothing out", "%"),
    "overload_flow": power(_BY_LINE, "flow in the state of the greatest loading"),
    "overload_complete_k": Variable(ROW, -1, "every outage of up to this many events is covered"),
    "overload_covered": Variable(ROW, 0.0, "at least this share of the row's outages is covered"),
    "line_loading": Variable(_BY_LINE, nan, "the greatest loading, if it is above the limit", "%"),
    "line_loading_outage": Variable(_BY_LINE, "", "lost events"),
    "line_loading_intact": Variable(_BY_LINE, nan, "the loading with nothing out", "%"),
}


class StoredLoading(NamedTuple):
    """A line's greatest loading, by names and in percent."""

    line: str
    loading: float
    outage: list[str]
    intact: float


def stated_limit(result: Result) -> float | None:
    """In percent."""
    limit = result.study["overloads"]["limit"]
    return 100 * limit if limit else None


def limit_of(result: Result) -> float:
    """In percent: the loading above which lines are listed."""
    return stated_limit(result) or 100 * USUAL_LIMIT


def greatest_loading(answer: Answer) -> StoredLoading | None:
    """The greatest of any line, once one is known."""
    if isnan(answer["overload"]):
        return None
    outage = split_names(answer["overload_outage"].item())
    return StoredLoading(
        answer["overload_line"].item(), answer["overload"].item(), outage, answer["overload_intact"].item()
    )


def overloaded_lines(answer: Answer) -> list[StoredLoading]:
    """The lines above the limit, the worst first."""
    columns = [
        answer[name] for name in ("line", "line_loading", "line_loading_outage", "line_loading_intact")
    ]
    rows = zip(*(column[~np.isnan(answer["line_loading"])].tolist() for column in columns), strict=True)
    lines = [
        StoredLoading(line, loading, split_names(outage), intact) for line, loading, outage, intact in rows
    ]
    return sorted(lines, key=lambda each: -round(each.loading, 5))


def is_complete(answer: Answer) -> bool:
    """Whether all of the row's outages are covered."""
    return bool(answer["overload_covered"] == 1)


def overload_verdict(answer: Answer) -> str:
    """The verdict against the stated limit, or an empty text if there is none."""
    if stated_limit(answer.result) is None:
        return ""
    if not np.isnan(answer["line_loading"]).all():
        return "insecure"
    return "secure" if is_complete(answer) else "undecided"


class OverloadStorage(Storage):
    def variables(self, keys: Keys) -> Mapping[str, Variable]:
        return VARIABLES

    def store(self, arrays: LabelledArrays, study: Study, problem: Problem, row: Row) -> None:
        findings = row.get(OverloadFindings)
        if not (findings and findings.lines):
            return
        problem = row.changed(problem)
        names = problem.network.lines.name
        worst = findings.lines[0]
        values: dict[str, Any] = {
            "overload": 100 * worst.loading,
            "overload_line": names[worst.line],
            "overload_outage": join_names(problem.names(worst.outage)),
            "overload_intact": 100 * worst.intact,
            "overload_flow": findings.flow,
            "overload_complete_k": findings.complete_k,
            "overload_covered": findings.covered,
        }
        arrays.put(values, scenario=row.scenario, k=row.k, line=names)
        above = [each for each in findings.lines if is_above(each.loading, findings.limit)]
        values = {
            "line_loading": [100 * each.loading for each in above],
            "line_loading_outage": [join_names(problem.names(each.outage)) for each in above],
            "line_loading_intact": [100 * each.intact for each in above],
        }
        arrays.put(values, scenario=row.scenario, k=row.k, line=names[[each.line for each in above]])

    def verdict(self, answer: Answer) -> str:
        # Lines within their limit say nothing of the shed, so by themselves they make no row secure.
        verdict = overload_verdict(answer)
        return "" if verdict == "secure" else verdict

    compared = (
        ComparedAxis("unit", "units", ("unit_output",)),
        ComparedAxis("line", "lines", ("line_set_point",)),
        ComparedAxis("bus", "buses", ("bus_other_output",)),
    )

    def differences(self, stored: Result, study: Study) -> Iterator[str]:
        if stored.study["overloads"] is not None and study.overloads is None:
            yield "the stored overloads are not in the study, and would be lost"

    def restore(self, answer: Answer, study: Study, problem: Problem, row: Row) -> None:
        assert study.overloads
        limit = study.overloads.limit or USUAL_LIMIT
        worst = greatest_loading(answer)
        if worst is None or 100 * limit != limit_of(answer.result):
            return
        problem = row.changed(problem)
        names = problem.network.lines.name
        line_of = {name: line for line, name in enumerate(names.tolist())}
        positions = Positions(problem)
        lines = tuple(
            LineLoading(
                line_of[each.line], each.loading / 100, positions.outage(each.outage), each.intact / 100
            )
            for each in [worst, *(each for each in overloaded_lines(answer) if each.line != worst.line)]
        )
        flow = answer.in_order("overload_flow", names)
        complete_k = answer["overload_complete_k"].item()
        row.put(OverloadFindings(limit, lines, flow, complete_k, answer["overload_covered"].item()))
