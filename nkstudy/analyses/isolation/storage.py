"""The most isolated load in the result file."""

from collections.abc import Mapping
from math import isnan

from nkstudy.analyses.isolation.findings import IsolationFindings
from nkstudy.analysis import Keys
from nkstudy.network.problem import Problem
from nkstudy.operation.row import Row
from nkstudy.operation.tolerances import meets
from nkstudy.results.labelled_arrays import LabelledArrays
from nkstudy.results.plain_values import Answer
from nkstudy.results.resume import Positions
from nkstudy.results.storage import Storage
from nkstudy.results.variables import ROW, Variable, power
from nkstudy.study.schema import Study
from nkstudy.wording.lists import join_names, split_names

VARIABLES = {
    "most_isolated": power(ROW, "the most demand that an outage was found to cut off from all supply"),
    "most_isolated_outage": Variable(ROW, "", "lost events"),
    "most_isolated_bound": power(ROW, "no outage cuts off more"),
}


def most_isolated(answer: Answer) -> float:
    """MW. It is NaN until it has been looked for."""
    return float(answer["most_isolated"])


def most_isolating_outage(answer: Answer) -> list[str]:
    return split_names(answer["most_isolated_outage"].item())


def is_the_most(answer: Answer) -> bool:
    """Whether it is proven that no outage cuts off more."""
    return meets(
        float(answer["most_isolated_bound"]) / answer.mw_scale, most_isolated(answer) / answer.mw_scale
    )


class IsolationStorage(Storage):
    def variables(self, keys: Keys) -> Mapping[str, Variable]:
        return VARIABLES

    def store(self, arrays: LabelledArrays, study: Study, problem: Problem, row: Row) -> None:
        if findings := row.get(IsolationFindings):
            values = {
                "most_isolated": findings.isolated,
                "most_isolated_outage": join_names(problem.names(findings.outage)),
                "most_isolated_bound": findings.bound,
            }
            arrays.put(values, scenario=row.scenario, k=row.k)

    def restore(self, answer: Answer, study: Study, problem: Problem, row: Row) -> None:
        if isnan(most_isolated(answer)):
            return
        outage = Positions(problem).outage(most_isolating_outage(answer))
        bound = float(answer["most_isolated_bound"])
        row.put(IsolationFindings(outage, most_isolated(answer), bound, is_the_most(answer)))
